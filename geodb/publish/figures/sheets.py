"""A sheet of several maps on one grid, drawn from the finest cells."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from geodb.archive.raster_header import Grid, RasterHeader
from geodb.archive.rasters import TileValues
from geodb.maps.models import Version
from geodb.publish.figures.cells import MOST_PIXELS_A_SIDE, add_title


def thinned(header: RasterHeader, tiles: Iterable[TileValues]) -> dict[str, NDArray]:
    """Every band by name, with no more cells than a picture can show."""
    grid = header.grid
    step = math.ceil(max(grid.width, grid.height) / MOST_PIXELS_A_SIDE)
    shape = len(header.bands), -(-grid.height // step), -(-grid.width // step)
    bands = np.empty(shape, np.float32)
    for tile, values in tiles:
        part = values[:, -tile.rows.start % step :: step, -tile.columns.start % step :: step]
        top, left = -(-tile.rows.start // step), -(-tile.columns.start // step)
        bands[:, top : top + part.shape[1], left : left + part.shape[2]] = part
    return dict(zip(header.band_names, bands, strict=True))


def sheet(version: Version, grid: Grid, rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    """Axes row by row, each with room for a title and a colour bar."""
    shape = float(np.clip(grid.height / grid.width, 0.4, 2.0))
    width = min(12 / columns - 1.4, 4.2 / shape)
    figure = Figure(((width + 1.5) * columns, (width * shape + 1.05) * rows + 0.3))
    figure.set_layout_engine("constrained")
    add_title(figure, version)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)
