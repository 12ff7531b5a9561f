from geodb.catalogue.admin import (
    column_mappings,
    corrections,
    datasets,
    history_and_flags,
    imports,
    profiles,
    sites,
)

__all__ = [
    "column_mappings",
    "corrections",
    "datasets",
    "history_and_flags",
    "imports",
    "profiles",
    "sites",
]
