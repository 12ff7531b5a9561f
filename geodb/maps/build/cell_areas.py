"""The ground area of a grid's cells."""

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod

from geodb.archive.raster_header import Grid, Tile
from geodb.maps.inputs.projection import TRUE_TO_SCALE, scale_error
from geodb.places import Places, lattice


def cell_areas_km2(grid: Grid, tile: Tile) -> NDArray | float:
    """The nominal area where the CRS is true to scale, else each row's on the ellipsoid."""
    crs = grid.parsed_crs
    if crs.is_projected and scale_error(grid.crs, lattice(grid.bounds, grid.crs)) <= TRUE_TO_SCALE:
        metres = crs.axis_info[0].unit_conversion_factor
        return grid.cell_width * grid.cell_height * metres**2 / 1e6
    across, down = np.array([[-0.5, 0.5, 0.5, -0.5], [-0.5, -0.5, 0.5, 0.5]])
    middle, ellipsoid = tile.columns.start + tile.width // 2, Geod(ellps="WGS84")
    outlines = (
        Places(*grid.centres(row + down, middle + across), grid.crs).lonlat()
        for row in range(tile.rows.start, tile.rows.stop)
    )
    return np.abs([[ellipsoid.polygon_area_perimeter(*corners)[0] / 1e6] for corners in outlines])
