from geodb.catalogue.admin import datasets, history_and_flags, imports, profiles, sites

__all__ = ["datasets", "history_and_flags", "imports", "profiles", "sites"]
