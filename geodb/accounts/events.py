"""Read the history that triggers keep of maps, schedules and layers, and put it into words."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from typing import Any

from django.apps import apps
from django.db.models import Model


@dataclass(frozen=True)
class Event:
    """What one request or command did. `via` is admin, rest, cli, schedule, python or database."""

    at: datetime
    username: str
    via: str
    lines: list[str]


def stored_states(model: type[Model], **where: object) -> Iterator[tuple[Any, Any]]:
    """Each stored state of the matching records, oldest first, after the record's previous one."""
    table = apps.get_model(model._meta.app_label, f"{model.__name__}Event")
    previous: dict[int, Any] = {}
    for state in table.objects.filter(**where).select_related("pgh_context").order_by("pgh_id"):
        yield previous.get(state.id), state
        previous[state.id] = state


def event_of(state: Any, lines: Iterable[str]) -> Event:
    context = state.pgh_context.metadata if state.pgh_context else {"via": "database"}
    username, via = context.get("username", "unknown"), context.get("via", "python")
    return Event(state.pgh_created_at, username, via, list(lines))


def newest_first(events: Iterable[Event]) -> list[Event]:
    """Joins the events of one transaction, and drops those that say nothing."""
    ordered = sorted(events, key=lambda event: event.at)
    joined = []
    for _, group in groupby(ordered, lambda event: (event.at, event.username)):
        parts = list(group)
        if lines := [line for part in parts for line in part.lines]:
            joined.append(replace(parts[0], lines=lines))
    return joined[::-1]


def changed_fields(old: Model, new: Model, names: Iterable[str]) -> Iterator[str]:
    labels = {name: str(getattr(new._meta.get_field(name), "verbose_name", name)) for name in names}
    before, after = ({labels[name]: getattr(row, name) for name in labels} for row in (old, new))
    return changed_values(before, after)


def changed_values(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[str]:
    for key in {**before, **after}:
        if before.get(key) != after.get(key):
            yield f"{key} {_text(before.get(key))} → {_text(after.get(key))}"


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value in (None, "", []):
        return "blank"
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
