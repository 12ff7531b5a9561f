from typing import Any

from django.apps import AppConfig
from django.db.models import Q

from geodb.catalogue.dependents import asked_for_dependents


class MapsConfig(AppConfig):
    name = "geodb.maps"

    def ready(self) -> None:
        asked_for_dependents.connect(name_dependent_maps)


def name_dependent_maps(record: Any, user: Any, **signal: Any) -> list[str]:
    """The maps whose recipes name a dataset or layer. Those closed to the user are only counted."""
    # Models cannot be imported while Django loads this module.
    from geodb.catalogue.models import Dataset
    from geodb.maps.access import open_maps
    from geodb.maps.history import layers_used_by
    from geodb.maps.models import Map

    if isinstance(record, Dataset):
        own = Q(recipe__data__datasets__contains=record.name)
        supporting = Q(recipe__data__supporting__contains=[{"datasets": [record.name]}])
        using = [map_.pk for map_ in Map.objects.filter(own | supporting)]
    else:
        using = [map_.pk for map_ in Map.objects.all() if record.name in layers_used_by(map_)]
    names = [map_.name for map_ in open_maps(user).filter(pk__in=using)]
    if closed := len(using) - len(names):
        names.append(f"{closed} that you may not see")
    return names
