from geodb.catalogue.admin import (
    column_mappings,
    datasets,
    history_and_flags,
    imports,
    profiles,
    sites,
)

__all__ = ["column_mappings", "datasets", "history_and_flags", "imports", "profiles", "sites"]
