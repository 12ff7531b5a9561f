"""Derive a Vs30 prior from an elevation layer, by topographic slope."""

import math
from typing import Literal

import numpy as np
from django.contrib.auth.models import User
from numpy.typing import NDArray
from pyproj import CRS, Geod
from rasterio.warp import Resampling, reproject
from scipy.ndimage import map_coordinates

from geodb.archive.raster_header import Band, Grid
from geodb.catalogue.layers.content import RasterLayer
from geodb.catalogue.layers.models import Kind
from geodb.catalogue.layers.services import (
    SavedRevision,
    check_may_add,
    save_revision,
    source_revision,
)
from geodb.catalogue.layers.storing import raster_content
from geodb.errors import GeoDBError
from geodb.formats.tables.units import FOOT_M
from geodb.places import WGS84, Places, lattice
from mapping.priors.slope import CALIBRATED_CELL_DEG, is_at_height, require_elevations, slope_prior

BANDS = (
    Band("vs30", "m/s", "Vs30 from topographic slope"),
    Band("sigma", "ln", "Standard deviation of ln Vs30"),
    Band("slope", "m/m", "Slope at 30 arc-seconds"),
)
WATER_BAND = Band("water", "", "1 where the elevation layer shows water")
METRE_NAMES = ("", "m", "metre", "metres", "meter", "meters")
FOOT_NAMES = ("ft", "foot", "feet", "us survey foot", "us-ft", "ftus")
METRES_PER_DEGREE = 111_320
FINE_CELLS_ACROSS = 12


def derive_slope_prior(
    name: str,
    dem: str,
    user: User | None,
    *,
    region: Literal["active", "stable"] = "active",
    water_elevation: float | None = None,
    feet: bool = False,
) -> SavedRevision:
    """`water_elevation` is the exact height that the DEM gives to water, which gets no Vs30."""
    check_may_add(name, user)
    source = source_revision(dem, Kind.RASTER, derived_name=name)
    raster = RasterLayer(dem, source.content).raster
    units = raster.header.bands[0].units.strip().lower()
    if not may_be_elevation(units):
        raise GeoDBError(f"layer {dem!r} is in {units}, so it holds no elevations")
    grid, crs, warnings = raster.grid, raster.grid.parsed_crs, []
    feet = feet or units in FOOT_NAMES or (not units and _is_in_feet(crs, axis=2))
    if not (feet or units) and len(crs.axis_info) == 2 and _is_in_feet(crs, axis=0):
        warnings.append(
            f"The coordinates of layer {dem!r} are in feet, and its heights were taken as metres. "
            "If they are feet too, say so: otherwise Vs30 comes out too high."
        )
    scale = FOOT_M if feet else 1.0
    elevation = raster.read_band(0).astype(float) * scale
    water_m = None if water_elevation is None else water_elevation * scale
    if not crs.is_geographic:
        # Averaging would hide an undeclared gap among real heights.
        require_elevations(np.nanmin(elevation), np.nanmax(elevation))
        elevation, grid = _in_degrees(elevation, grid, water_m)
    prior = slope_prior(
        elevation,
        west_deg=grid.west,
        north_deg=grid.north,
        cell_deg=(grid.cell_width, grid.cell_height),
        region=region,
        water_elevation_m=water_m,
    )
    height, width = prior.vs30_mps.shape
    cells = Grid(grid.crs, prior.west_deg, prior.north_deg, *prior.cell_deg, width, height)
    bands, values = list(BANDS), [prior.vs30_mps, prior.sigma_ln, prior.slope]
    if prior.water.any():
        bands.append(WATER_BAND)
        values.append(prior.water.astype(float))
    derived_from = {
        "method": "topographic slope",
        **source.as_source(),
        "region": region,
        "water_elevation": water_elevation,
        "metres_per_unit": scale,
    }
    content = raster_content(cells, bands, np.stack(values), [*warnings, *prior.warnings])
    return save_revision(name, content, user, derived_from=derived_from)


def may_be_elevation(units: str) -> bool:
    return units.strip().lower() in METRE_NAMES + FOOT_NAMES


def _is_in_feet(crs: CRS, axis: int) -> bool:
    return len(crs.axis_info) > axis and "foot" in crs.axis_info[axis].unit_name.lower()


def _in_degrees(elevation: NDArray, grid: Grid, water: float | None) -> tuple[NDArray, Grid]:
    """Resample to cells that nest in 30 arc-second ones, unless the source is coarser."""
    outline = lattice(grid.bounds, grid.crs, side=21)
    longitude, latitude = outline.lonlat()
    centre = outline.centre()[0]
    longitude = centre + (longitude - centre + 180) % 360 - 180
    coarse, source = CALIBRATED_CELL_DEG, _cell_m(grid) / METRES_PER_DEGREE
    # A warp's average treats a source cell as level. That makes a staircase of the terrain,
    # unless several lie across each new cell, which narrows towards the poles.
    is_fine = source <= coarse / FINE_CELLS_ACROSS * math.cos(math.radians(abs(latitude).max()))
    if is_fine:
        cell = coarse / 4
    else:
        cell = source if source > 1.1 * coarse else coarse / math.ceil(coarse / source - 0.1)
    west = math.floor(longitude.min() / coarse) * coarse
    north = math.ceil(latitude.max() / coarse) * coarse
    width, height = (math.ceil(d / cell) for d in (longitude.max() - west, north - latitude.min()))
    target = Grid(WGS84, west, north, cell, cell, width, height)
    if is_fine:
        return _averaged(elevation, grid, target), target
    return _interpolated(elevation, grid, target, water), target


def _cell_m(grid: Grid) -> float:
    """The longer side of the middle cell on the ground, which Web Mercator overstates."""
    rows, columns = grid.height // 2 + np.array([0, 0, 1]), grid.width // 2 + np.array([0, 1, 0])
    x, y = Places(*grid.centres(rows, columns), grid.crs).lonlat()
    return max(Geod(ellps="WGS84").inv(x[0], y[0], x[i], y[i])[2] for i in (1, 2))


def _averaged(elevation: NDArray, grid: Grid, target: Grid) -> NDArray:
    warped = np.full((target.height, target.width), np.nan)
    reproject(
        elevation,
        warped,
        src_transform=grid.transform,
        src_crs=grid.crs,
        src_nodata=np.nan,
        dst_transform=target.transform,
        dst_crs=WGS84,
        dst_nodata=np.nan,
        resampling=Resampling.average,
    )
    return warped


def _interpolated(elevation: NDArray, grid: Grid, target: Grid, water: float | None) -> NDArray:
    """Interpolate between four heights. A warp would extend the edge cells as flat ground."""
    warped = np.empty((target.height, target.width))
    for tile in target.tiles():
        x, y = Places(*target.tile_centres(tile), WGS84).to(grid.crs)
        at = [(grid.north - y) / grid.cell_height - 0.5, (x - grid.west) / grid.cell_width - 0.5]
        heights = map_coordinates(elevation, at, order=1, cval=np.nan)
        if water is not None:
            nearest = map_coordinates(elevation, at, order=0, cval=np.nan)
            heights[is_at_height(nearest, water)] = water
        warped[tile.rows, tile.columns] = heights.reshape(tile.height, tile.width)
    return warped
