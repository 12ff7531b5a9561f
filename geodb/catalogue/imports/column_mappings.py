"""Column mappings saved under a name, for files that keep arriving in one layout."""

import json
import zlib

from django.contrib.auth.models import User

from geodb.accounts.roles import Role, require_role
from geodb.catalogue.models import ColumnMapping
from geodb.errors import GeoDBError, NotFoundError, StaleRevisionError
from geodb.formats import ReadOptions
from geodb.names import NAME_RULE, hint, is_valid_name


def get_mapping(name: str) -> ColumnMapping:
    found = ColumnMapping.objects.filter(name=name).first()
    if found is None:
        known = ColumnMapping.objects.values_list("name", flat=True)
        raise NotFoundError(f"unknown column mapping {name!r}: {hint(name, known)}")
    return found


def with_mapping(options: ReadOptions, name: str | None) -> ReadOptions:
    """Add a saved mapping to the options. Columns given now take precedence."""
    if not name:
        return options
    return options.model_copy(update={"columns": get_mapping(name).columns | options.columns})


def mapping_revision(mapping: ColumnMapping) -> int:
    """Mappings have no history, so a checksum tells whether one has changed."""
    return zlib.crc32(json.dumps([mapping.name, mapping.columns], sort_keys=True).encode())


def claim_mapping(mapping: ColumnMapping, revision: int | None) -> None:
    """Lock a mapping for the rest of the transaction. Refuse if it is no longer at `revision`."""
    stored = ColumnMapping.objects.select_for_update().filter(pk=mapping.pk).first()
    if stored is None:
        raise StaleRevisionError("This column mapping was deleted after you opened it.")
    if revision not in (None, mapping_revision(stored)):
        pairs = ", ".join(f"{header}={meaning}" for header, meaning in stored.columns.items())
        raise StaleRevisionError(
            f"This column mapping was changed after you opened it, to {stored.name}: {pairs}."
        )


def save_mapping(name: str, columns: dict[str, str], user: User | None) -> ColumnMapping:
    """Save under `name`, in place of any mapping that has it."""
    require_role(user, Role.CURATOR)
    if not columns:
        raise GeoDBError("a column mapping needs at least one column")
    if not is_valid_name(name):
        raise GeoDBError(f"{name!r} cannot name a mapping: {NAME_RULE}")
    return ColumnMapping.objects.update_or_create(name=name, defaults={"columns": columns})[0]


def delete_mapping(name: str, user: User | None) -> None:
    require_role(user, Role.CURATOR)
    get_mapping(name).delete()
