"""The Vs30 grid that USGS ShakeMap reads.

ShakeMap never checks a grid's CRS, refuses a second band, and keeps gaps as NaN. So this is one
band in WGS84 degrees, with every cell filled.
"""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import h5netcdf
import numpy as np

from geodb.archive.raster_header import Band, Grid, RasterHeader
from geodb.archive.rasters import TileValues
from geodb.maps.inputs.layer_set import LayerSet
from geodb.maps.inputs.snapshot import Snapshot
from geodb.maps.results import Results
from geodb.places import WGS84, Places, lattice
from geodb.publish.exports.cog import write_cog
from geodb.publish.exports.source import ExportSource

SHAKEMAP_DEFAULT_MPS = 760.0
METRES_PER_ARC_SECOND = 30.87
ARC_SECONDS = (1800, 900, 600, 300, 120, 60, 30, 15, 7.5, 5, 3, 2, 1, 0.5, 0.25, 0.1, 0.05, 0.01)


def write_geotiff(source: ExportSource, path: Path) -> list[str]:
    grid, filled = _grid_in_degrees(source.header.grid), Counter[str]()
    header = RasterHeader(grid, (Band("vs30", "m/s", "Vs30"),))
    write_cog(path, header, _tiles(source, grid, filled), source.tags())
    return _notes(grid, filled)


def write_gmt_grid(source: ExportSource, path: Path) -> list[str]:
    """netCDF-4 with the variable `z`, rows south to north."""
    grid, filled = _grid_in_degrees(source.header.grid), Counter[str]()
    x, y = grid.centres(np.arange(grid.height), np.arange(grid.width))
    with h5netcdf.File(path, "w") as file:
        file.attrs.update({"Conventions": np.bytes_("COARDS, CF-1.5"), **source.tags()})
        for name, values, units in (("lon", x, "degrees_east"), ("lat", y[::-1], "degrees_north")):
            file.dimensions[name] = len(values)
            file.create_variable(name, (name,), "f8", data=values).attrs["units"] = np.bytes_(units)
        z = file.create_variable("z", ("lat", "lon"), "f4")
        z.attrs["units"] = np.bytes_("m/s")
        for tile, (plane,) in _tiles(source, grid, filled):
            z[grid.height - tile.rows.stop : grid.height - tile.rows.start, tile.columns] = plane[
                ::-1
            ]
    return _notes(grid, filled)


def _grid_in_degrees(grid: Grid) -> Grid:
    """A round number of arc-seconds, no coarser than the map's own cells."""
    if grid.parsed_crs.equals(WGS84, ignore_axis_order=True):
        return grid
    outline = lattice(grid.bounds, grid.crs, side=41)
    longitude, latitude = outline.lonlat()
    centre = outline.centre()[0]
    longitude = centre + (longitude - centre + 180) % 360 - 180
    own = grid.cell_height * 3600
    if not grid.parsed_crs.is_geographic:
        metres = grid.cell_height * grid.parsed_crs.axis_info[0].unit_conversion_factor
        own = metres / METRES_PER_ARC_SECOND
    cell = next((size for size in ARC_SECONDS if size <= own * 1.001), own) / 3600
    west, south = (math.floor(degrees.min() / cell) for degrees in (longitude, latitude))
    east, north = (math.ceil(degrees.max() / cell) for degrees in (longitude, latitude))
    return Grid(WGS84, west * cell, north * cell, cell, cell, east - west, north - south)


def _tiles(source: ExportSource, grid: Grid, filled: Counter[str]) -> Iterator[TileValues]:
    fill = source.options.fill
    priors = [] if fill else Results(source.version).prior_layers
    layers = LayerSet(Snapshot.read(source.version.snapshot_sha256).layers if priors else {})
    for tile in grid.tiles():
        centres = Places(*grid.tile_centres(tile), grid.crs)
        vs30 = source.reader.sample(centres, ["estimate"])["estimate"]
        gaps = ~(vs30 > 0)
        for prior in priors:
            if not gaps.any():
                break
            vs30[gaps] = layers.values_at(prior, centres.take(gaps))
            filled["the prior"] += int((vs30[gaps] > 0).sum())
            gaps = ~(vs30 > 0)
        vs30[gaps] = constant = fill or SHAKEMAP_DEFAULT_MPS
        filled[f"{constant:g} m/s"] += int(gaps.sum())
        yield tile, vs30.astype(np.float32).reshape(1, tile.height, tile.width)


def _notes(grid: Grid, filled: Counter[str]) -> list[str]:
    cells = grid.width * grid.height
    return [
        f"{count:,} of the {cells:,} cells are masked or outside the map, and hold {filler}."
        for filler, count in filled.items()
        if count
    ]
