"""Look layers up, and save their revisions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from geodb.accounts.history import acting_as, name_of
from geodb.accounts.roles import Role, require_role
from geodb.archive.files import store_file
from geodb.catalogue.dependents import maps_using, notes_on_deletion
from geodb.catalogue.layers.history import claim_layer
from geodb.catalogue.layers.models import NOTES, Kind, Layer, LayerRevision
from geodb.errors import ConflictError, GeoDBError, NotFoundError
from geodb.names import NAME_RULE, hint, is_valid_name

RESERVED_NAMES = ("x", "y")  # a recipe's drift terms


class LayerInUseError(ConflictError):
    """Maps use the layer, and the caller asked to leave it alone if so."""


@dataclass(frozen=True)
class LayerContent:
    """A layer's values, already in the archive."""

    kind: Kind
    sha256: str
    summary: dict[str, Any]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SavedRevision:
    revision: LayerRevision
    created: bool
    warnings: list[str]

    def summary(self) -> str:
        return f"{self.revision}{'' if self.created else ' (unchanged)'}: {self.revision.outline()}"


def get_layer(name: str) -> Layer:
    found = Layer.objects.filter(name=name).first() if is_valid_name(name) else None
    if found is None:
        known = Layer.objects.values_list("name", flat=True)
        raise NotFoundError(f"unknown layer {name!r}; {hint(name, known)}")
    return found


def source_revision(name: str, kind: Kind, *, derived_name: str) -> LayerRevision:
    """The current revision of a layer that another is to be derived from."""
    revision = get_layer(name).current
    if name == derived_name:
        raise GeoDBError(f"the new layer needs another name than its source, {name!r}")
    if revision.kind != kind:
        raise GeoDBError(
            f"this needs a layer of kind {kind.value}, but {name!r} is {revision.kind}"
        )
    return revision


def check_may_add(name: str, user: User | None) -> None:
    require_role(user, Role.CURATOR)
    if name in RESERVED_NAMES:
        raise GeoDBError(f"{name!r} cannot name a layer: in a recipe it means a coordinate")
    if not is_valid_name(name):
        raise GeoDBError(f"{name!r} cannot name a layer: {NAME_RULE}")


def save_revision(
    name: str,
    content: LayerContent,
    user: User | None,
    *,
    original: tuple[str, bytes] | None = None,
    derived_from: dict[str, Any] | None = None,
) -> SavedRevision:
    """Make the content the layer's current revision, unless it is that already."""
    file_name, file_sha256 = (original[0], store_file(original[1])) if original else ("", "")
    with transaction.atomic(), acting_as(user):
        layer, _ = Layer.objects.select_for_update().get_or_create(name=name)
        current = layer.revisions.first()
        if current and (current.kind, current.content) == (content.kind, content.sha256):
            return SavedRevision(current, False, content.warnings)
        revision = layer.revisions.create(
            number=current.number + 1 if current else 1,
            kind=content.kind,
            content=content.sha256,
            summary=content.summary,
            file_name=file_name,
            file_sha256=file_sha256,
            derived_from=derived_from or {},
            author=name_of(user),
        )
    warnings = list(content.warnings)
    if maps := maps_using(layer, user):
        warnings.append(
            f"These maps use layer {name}, and take this revision at their next run: {maps}."
        )
    return SavedRevision(revision, True, warnings)


@transaction.atomic
def guard_replacement(
    name: str,
    save: Callable[[], SavedRevision],
    user: User | None,
    *,
    if_unused: bool = False,
    revision: str | None = None,
) -> SavedRevision:
    """Call `save`, and take it back if it replaced content that it should have left.

    That is content that maps use, with `if_unused`; or that is no longer `revision`.
    """
    stored = (
        Layer.objects.select_for_update().filter(name=name).first() if is_valid_name(name) else None
    )
    if stored is None:
        return save()
    try:
        claim_layer(stored, revision)
        if if_unused:
            _refuse_if_used(stored, user)
    except ConflictError:
        if (saved := save()).created:  # the same content again, as by a double click, is no fault
            raise
        return saved
    return save()


@transaction.atomic
def describe_layer(
    layer: Layer, user: User | None, notes: dict[str, Any], revision: str | None = None
) -> None:
    """Set those of description, credit and licence that `notes` gives."""
    require_role(user, Role.CURATOR)
    stored = claim_layer(layer, revision)
    for name in NOTES:
        setattr(layer, name, getattr(stored, name) if notes.get(name) is None else notes[name])
    layer.full_clean()
    with acting_as(user):
        layer.save()


@transaction.atomic
def delete_layer(
    layer: Layer, user: User | None, *, if_unused: bool = False, revision: str | None = None
) -> list[str]:
    """Returns the warnings to pass on. Stored versions keep their copy of the content."""
    require_role(user, Role.CURATOR)
    claim_layer(layer, revision)
    if if_unused:
        _refuse_if_used(layer, user)
    warnings = notes_on_deletion(layer, user)
    with acting_as(user):
        layer.delete()
    return warnings


def _refuse_if_used(layer: Layer, user: User | None) -> None:
    if maps := maps_using(layer, user):
        raise LayerInUseError(f"these maps use layer {layer}: {maps}")
