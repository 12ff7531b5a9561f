"""Settle the grid of a map from its recipe and its sites."""

import math

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from geodb.archive.raster_header import Grid
from geodb.errors import GeoDBError
from geodb.formats.gis.crs import outside_area
from geodb.maps.inputs.projection import suitable_crs
from geodb.maps.recipe.schema import GridSection
from geodb.places import Places
from geodb.runtime import environment

Bounds = tuple[float, float, float, float]

DEFAULT_MAX_CELLS = 200_000_000
FEWEST_DEFAULT_CELLS_A_SIDE = 150
MARGIN = 0.05
ROUND_SIZES = (5, 2.5, 2, 1)
WHOLE_CELL_TOLERANCE = 1e-6
# A neighbouring UTM zone still serves.
AREA_OF_USE_MARGIN_DEG = 10


class GridTooLargeError(GeoDBError):
    """The grid has more cells than GEODB_MAX_CELLS."""


def resolve_grid(section: GridSection, sites: Places, outline: Places | None = None) -> Grid:
    """`outline` holds the vertices of the area to map, if the recipe names one."""
    crs = section.crs or suitable_crs(sites)
    _check_area_of_use(crs, sites)
    if section.bounds:
        grid = given_grid(section)
    else:
        bounds = _extent(outline, crs) if outline else _padded(_extent(sites, crs), MARGIN)
        cell = section.cell or _round_cell(bounds)
        _check_size(bounds, cell, crs)
        west, south = (math.floor(edge / cell) * cell for edge in bounds[:2])
        east, north = (math.floor(edge / cell + 1) * cell for edge in bounds[2:])
        grid = _covering((west, south, east, north), cell, crs)
    _check_meets_sites(grid, sites)
    return grid


def given_grid(section: GridSection) -> Grid:
    """The grid of a section with bounds, which needs no data to be known."""
    assert section.bounds
    assert section.crs
    west, south, east, north = section.bounds
    if CRS(section.crs).is_geographic and (south < -90 or north > 90 or east - west > 360):
        raise GeoDBError(
            f"grid.bounds {list(section.bounds)} are not degrees, but grid.crs is {section.crs}"
        )
    cell = section.cell or _round_cell(section.bounds)
    _check_size(section.bounds, cell, section.crs)
    return _covering(section.bounds, cell, section.crs)


def _covering(bounds: Bounds, cell: float, crs: str) -> Grid:
    """Whole cells from the north-west corner; a part cell in the east or south is completed."""
    west, south, east, north = bounds
    width, height = (
        max(1, math.ceil(length / cell - WHOLE_CELL_TOLERANCE))
        for length in (east - west, north - south)
    )
    return Grid(crs, float(west), float(north), cell, cell, width, height)


def _check_size(bounds: Bounds, cell: float, crs: str) -> None:
    width, height = bounds[2] - bounds[0], bounds[3] - bounds[1]
    units = CRS(crs).axis_info[0].unit_name
    if CRS(crs).is_geographic and cell > max(width, height):
        raise GeoDBError(
            f"grid.cell is {cell:g} degrees, more than the whole map: "
            "it is in the units of grid.crs"
        )
    limit = environment.whole("GEODB_MAX_CELLS", DEFAULT_MAX_CELLS)
    columns, rows = max(1.0, width / cell), max(1.0, height / cell)
    if columns * rows > limit:
        raise GridTooLargeError(
            f"the grid is too large: {columns:,.0f} × {rows:,.0f} cells of {cell:g} {units}, and "
            f"the limit is {limit:,} (GEODB_MAX_CELLS). Raise grid.cell or narrow grid.bounds."
        )


def _check_area_of_use(crs: str, sites: Places) -> None:
    area = CRS(crs).area_of_use
    if area and outside_area(CRS(crs), *sites.lonlat(), AREA_OF_USE_MARGIN_DEG).all():
        raise GeoDBError(
            f"grid.crs {crs} is for another part of the world than the sites: its area of use is "
            f"{_listed(area.bounds)} in degrees. {suitable_crs(sites)} would suit them."
        )


def _check_meets_sites(grid: Grid, sites: Places) -> None:
    if grid.cells_at(*sites.to(grid.crs))[0].any():
        return
    # A small grid between the sites is allowed; one beside them all is a mistake.
    west, south, east, north = _extent(sites, grid.crs)
    left, bottom, right, top = grid.bounds
    turns = (-360, 0, 360) if grid.parsed_crs.is_geographic else (0,)
    if bottom > north or top < south or all(left > east + t or right < west + t for t in turns):
        raise GeoDBError(
            f"the grid misses the data: its bounds are {_listed(grid.bounds)} in {grid.crs}, but "
            f"the sites lie within {_listed((west, south, east, north))}. "
            "Check grid.crs, grid.bounds and grid.within."
        )


def _extent(places: Places, crs: str) -> Bounds:
    x, y = places.to(crs)
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise GeoDBError(f"grid.crs {crs} is for another part of the world than the sites")
    if CRS(crs).is_geographic:
        x = _unwrapped(x, places.centre()[0])
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def _unwrapped(longitude: NDArray, centre: float) -> NDArray:
    """Continuous across the antimeridian, where they then run past 180."""
    longitude = longitude - 360 * np.round((longitude - centre) / 360)
    return longitude + 360 if longitude.min() < -180 else longitude


def _padded(bounds: Bounds, share: float) -> Bounds:
    west, south, east, north = bounds
    margin = share * max(east - west, north - south)
    return west - margin, south - margin, east + margin, north + margin


def _round_cell(bounds: Bounds) -> float:
    largest = max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / FEWEST_DEFAULT_CELLS_A_SIDE
    if largest == 0:
        raise GeoDBError("too few sites: all the data are at one place")
    power = math.floor(math.log10(largest))
    sizes = [float(f"{size}e{power}") for size in ROUND_SIZES]
    return next((size for size in sizes if size <= largest), sizes[-1])


def _listed(bounds: Bounds) -> str:
    return f"[{', '.join(f'{edge:.7g}' for edge in bounds)}]"
