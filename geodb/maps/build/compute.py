"""Fit, validate and archive a map. No version refers to the results until the run commits one."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from typing import Any

from geodb.archive.documents import store_document
from geodb.archive.files import store_file
from geodb.archive.raster_header import RasterHeader
from geodb.archive.rasters import TileValues, store_raster
from geodb.errors import GeoDBError
from geodb.maps.build.bands import BandStatistics
from geodb.maps.build.dask import on_cluster_if_set
from geodb.maps.build.with_products import with_products
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.inputs.snapshot import Provenance, Snapshot
from geodb.maps.methods import surface_of
from geodb.maps.methods.surface import Surface
from geodb.maps.recipe import Recipe
from geodb.maps.versions.summary import summarise

# The share of a run that is done when each stage begins.
FITTING, CELLS, VALIDATING, STORING = 0.05, 0.2, 0.85, 0.98


def compute(
    recipe: Recipe,
    snapshot: Snapshot,
    provenance: Provenance,
    progress: Callable[[str, float], None],
) -> dict[str, Any]:
    """Write everything to the archive; return the version's fields that describe it."""
    inputs = MapInputs(recipe, snapshot)
    _ = inputs.grid  # a faulty grid is refused before the fit
    progress("Fitting the model", FITTING)
    with on_cluster_if_set(surface_of(inputs)) as surface:
        return _archive(with_products(surface), provenance, progress)


def _archive(
    surface: Surface, provenance: Provenance, progress: Callable[[str, float], None]
) -> dict[str, Any]:
    inputs = surface.inputs
    recipe, snapshot, grid = inputs.recipe, inputs.snapshot, inputs.grid
    furthest = 0.0

    def report(stage: str, done: float) -> None:
        nonlocal furthest
        furthest = max(furthest, done)
        progress(stage, CELLS + furthest * (VALIDATING - CELLS))

    surface.report = report
    header = RasterHeader(grid, surface.bands())
    statistics = BandStatistics(header.bands)
    raster = store_raster(header, _watched_tiles(surface, statistics))
    warnings = [*inputs.warnings(), *surface.warnings()]
    progress("Validating", VALIDATING)
    diagnostics = surface.diagnostics()
    diagnostics["left_out"] = len(provenance.left_out)
    diagnostics["warnings"] = list(dict.fromkeys([*warnings, *diagnostics["warnings"]]))
    progress("Storing the version", STORING)
    provenance = replace(provenance, observations=provenance.observations | {"use": surface.uses()})
    band_statistics = statistics.as_json()
    return {
        "resolved": {
            "grid": asdict(grid) | {"bounds": grid.bounds},
            "distance_crs": inputs.projection.crs,
            "method": surface.parameters(),
        },
        "bands": [asdict(band) | band_statistics[band.name] for band in header.bands],
        "summary": summarise(recipe, diagnostics, provenance),
        "raster_sha256": raster,
        "attachments": {name: store_file(data) for name, data in surface.attachments().items()},
        "snapshot_sha256": snapshot.store(),
        "provenance_sha256": provenance.store(),
        "diagnostics_sha256": store_document(diagnostics),
    }


def _watched_tiles(surface: Surface, statistics: BandStatistics) -> Iterator[TileValues]:
    surface.report("Computing the cells", 0)
    for count, (tile, values) in enumerate(surface.tiles(), start=1):
        statistics.add(values)
        yield tile, values
        surface.report("Computing the cells", count / surface.inputs.grid.tile_count)
    if statistics.is_empty:
        raise GeoDBError(
            "no cell of the grid has a value: grid.mask, grid.within, grid.max_distance or the "
            "gaps of a layer leave out all of it"
        )
