"""Map each supporting source of a snapshot by itself, ready to be weighed by the measured sites."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.quantities import quantity_named
from geodb.places import Places
from geodb.site_values import rank_of
from mapping import Observations, Points, merge_colocated
from mapping.core.transforms import DEFAULT_TRANSFORM, TransformName
from mapping.errors import MappingError
from mapping.models.evidence import SourceMap


def source_maps(
    inputs: MapInputs, transform: TransformName | None, is_held_out: NDArray
) -> dict[str, SourceMap]:
    """Those among the map's own rows that are not held out, then those of `[[data.supporting]]`."""
    maps, snapshot = {}, inputs.snapshot
    for columns, usable in ((snapshot.observations, ~is_held_out), (snapshot.supporting, True)):
        names = np.array(columns.get("source", []), object)
        for name in dict.fromkeys(filter(None, names)):
            rows = np.flatnonzero((names == name) & usable).tolist()
            if not rows:
                continue
            own = {key: [column[row] for row in rows] for key, column in columns.items()}
            try:
                maps[name] = _source_map(inputs, own, transform or DEFAULT_TRANSFORM[inputs.scale])
            except MappingError as error:
                raise MappingError(f"the supporting source {name!r}: {error}") from error
    return maps


def _source_map(
    inputs: MapInputs, columns: dict[str, list[Any]], map_transform: TransformName
) -> SourceMap:
    data, least = inputs.recipe.data, min(columns["value"])
    quantity = quantity_named(columns.get("quantity", [data.modelled_quantity])[0])
    scale = "signed" if least < 0 else quantity.scale
    # Only in the map's own transform can estimates be expected to follow it one to one.
    estimates = quantity.name == data.modelled_quantity and map_transform != "normal_score"
    transform = map_transform if estimates else DEFAULT_TRANSFORM[scale]
    if not estimates and quantity.varies_by_factors and least > 0:
        transform = "log"
    xy = inputs.projection.xy(Places.of(columns["longitude"], columns["latitude"]))
    rows = Observations(
        Points(xy), columns["value"], columns["sigma"], scale=scale, names=columns["site"]
    )
    ranks = list(map(rank_of, columns["preferred"], columns["basis"]))
    merged = merge_colocated(rows, data.merge_distance, ranks, transform)
    return SourceMap.of(merged.observations, transform, estimates)
