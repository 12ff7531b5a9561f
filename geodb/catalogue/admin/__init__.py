from geodb.catalogue.admin import (
    column_mappings,
    corrections,
    datasets,
    history_and_flags,
    imports,
    profiles,
    sites,
)
from geodb.catalogue.copies import admin as duplicates

__all__ = [
    "column_mappings",
    "corrections",
    "datasets",
    "duplicates",
    "history_and_flags",
    "imports",
    "profiles",
    "sites",
]
