"""Where to drill next, to lower a version's uncertainty the most."""

from dataclasses import asdict
from typing import Any

import numpy as np

import mapping
from geodb.catalogue.access import Viewer
from geodb.catalogue.layers.content import RasterLayer
from geodb.catalogue.layers.services import get_layer
from geodb.errors import GeoDBError
from geodb.maps.access import require_inputs
from geodb.maps.inputs.layer_set import LayerSet
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.methods.abilities import SuggestsSites
from geodb.maps.models import Version
from geodb.maps.recipe_fields import split_reference
from geodb.maps.results import Results
from geodb.maps.versions.reading import can_suggest, present_model_of
from geodb.places import Places

MAX_COUNT = 100
MOST_CELLS = 250_000


def suggest(
    version: Version,
    user: Viewer,
    count: int,
    weights: str | None = None,
    within: str | None = None,
) -> dict[str, Any]:
    """A GeoJSON feature collection, best first.

    weights : a layer that says how much each place matters, such as population.
    within : a polygon layer; new holes stay inside it, but serve the whole map.
    """
    require_inputs(version.map, user)
    fitted, notes = present_model_of(version)
    if not (can_suggest(version) and isinstance(fitted, SuggestsSites)):
        raise GeoDBError(f"suggestions need a kriged or conditioned map; {version} is not one")
    revisions = [get_layer(split_reference(name)[0]).current for name in (weights, within) if name]
    layers = LayerSet({r.layer.name: {"kind": r.kind, "sha256": r.content} for r in revisions})
    inputs, site_model = fitted.inputs, fitted.site_model
    cells = _mapped_cells(inputs)
    for prior in Results(version).prior_layers:
        cells = _on_land(cells, inputs, prior)
    design = asdict(
        mapping.suggest_sites(
            site_model.model,
            site_model.data.points(cells),
            count,
            weights=layers.values_at(weights, cells) if weights else None,
            candidates=layers.polygons(within).contains(cells) if within else None,
            seed=site_model.seed,
        )
    )
    design["warnings"] = (*notes, *design["warnings"])
    longitude, latitude = cells.lonlat()
    features = []
    for properties in design.pop("suggestions"):
        cell = properties.pop("index")
        del properties["x"], properties["y"]
        coordinates = [round(float(degrees[cell]), 6) for degrees in (longitude, latitude)]
        geometry = {"type": "Point", "coordinates": coordinates}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    about = {
        "map": version.map.name,
        "version": version.number,
        "weights": weights,
        "within": within,
    }
    return {"type": "FeatureCollection", **about, **design, "features": features}


def _on_land(cells: Places, inputs: MapInputs, prior: str) -> Places:
    """Leave out water: it is a gap in a slope prior, so its large sigma would draw the holes."""
    layer = inputs.layers[prior]
    if isinstance(layer, RasterLayer) and "water" in layer.raster.header.band_names:
        return cells.take(layer.values_at(cells, "water") != 1)
    return cells


def _mapped_cells(inputs: MapInputs) -> Places:
    grid = inputs.grid
    step = int(np.ceil(np.sqrt(grid.width * grid.height / MOST_CELLS)))
    rows, columns = np.mgrid[0 : grid.height : step, 0 : grid.width : step].reshape(2, -1)
    centres = Places(*grid.centres(rows, columns), grid.crs)
    return centres.take(inputs.is_mapped(centres))
