"""Thinned copies of a band, so that a view of a whole map does not read all of it.

Level k holds one cell from the middle of each square of 2**k cells a side: real values, since an
average of classes or sigmas is neither. The levels lie end to end in one cached file.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Grid
from geodb.archive.rasters import StoredRaster
from geodb.publish.exports.files import cached


class Overviews:
    """Made on first need, by reading the band once."""

    def __init__(self, raster: StoredRaster, band: int) -> None:
        self.raster, self.band = raster, band
        self.grid = grid = raster.grid
        self.top_level = max((max(grid.width, grid.height) - 1).bit_length(), 1)
        name = raster.header.band_names[band]  # its index differs where bands are withheld
        path = cached(["overviews", raster.sha256, name], ".npy", self._write)
        self._levels = dict(self._split(np.load(path, mmap_mode="r")))

    def sample(self, x: NDArray, y: NDArray, level: int) -> NDArray:
        level = min(level, self.top_level)
        inside, rows, columns = self.grid.cells_at(x, y)
        values = np.full(len(x), np.nan)
        values[inside] = self._levels[level][rows >> level, columns >> level]
        return values

    def whole(self, level: int) -> tuple[Grid, NDArray]:
        height, width = self._shape(level)
        grid = replace(
            self.grid,
            cell_width=self.grid.cell_width * 2**level,
            cell_height=self.grid.cell_height * 2**level,
            width=width,
            height=height,
        )
        return grid, np.array(self._levels[level])

    def _shape(self, level: int) -> tuple[int, int]:
        return -(-self.grid.height >> level), -(-self.grid.width >> level)

    def _split(self, flat: NDArray) -> Iterator[tuple[int, NDArray]]:
        start = 0
        for level in range(1, self.top_level + 1):
            height, width = self._shape(level)
            yield level, flat[start : start + height * width].reshape(height, width)
            start += height * width

    def _write(self, path: Path) -> None:
        size = sum(int(np.prod(self._shape(level))) for level in range(1, self.top_level + 1))
        flat = np.lib.format.open_memmap(path, "w+", np.float32, (size,))
        levels = [
            (target, _middles(self.grid.height, level), _middles(self.grid.width, level))
            for level, target in self._split(flat)
        ]
        for tile, (values,) in self.raster.read_tiles([self.band]):
            for target, rows, columns in levels:
                down, across = _within(rows, tile.rows), _within(columns, tile.columns)
                target[down, across] = values[
                    np.ix_(rows[down] - tile.rows.start, columns[across] - tile.columns.start)
                ]
        flat.flush()


def _middles(count: int, level: int) -> NDArray:
    step = 2**level
    return np.minimum(np.arange(0, count, step) + step // 2, count - 1)


def _within(ordered: NDArray, span: slice) -> slice:
    return slice(*np.searchsorted(ordered, [span.start, span.stop]))
