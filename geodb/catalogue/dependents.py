"""Which maps use a dataset or a layer. The catalogue knows nothing of maps, so it asks."""

from typing import TYPE_CHECKING

from django.dispatch import Signal

if TYPE_CHECKING:
    from django.contrib.auth.models import User
    from django.db.models import Model

    from geodb.catalogue.models import Dataset

asked_for_dependents = Signal()


def maps_using(record: "Model", user: "User | None") -> str:
    """Their names as a list in words, or "" if there are none."""
    answers = asked_for_dependents.send(type(record), record=record, user=user)
    return ", ".join(name for _, names in answers for name in names or ())


def notes_on_rename(dataset: "Dataset", old_name: str, user: "User | None") -> list[str]:
    maps = maps_using(dataset, user) if dataset.name != old_name else ""
    return [f"The recipes of these maps now name it {dataset.name!r}: {maps}."] if maps else []


def notes_on_deletion(record: "Model", user: "User | None") -> list[str]:
    """Call it before deleting."""
    maps = maps_using(record, user)
    return [f"These maps use {record}, and cannot run without it: {maps}."] if maps else []
