"""Read a background velocity model at any points. Needs the archive only.

A 3D volume is kept as a raster with a band for each depth, and a 1D table as a document.
"""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from geodb.archive.documents import read_document
from geodb.archive.rasters import StoredRaster
from geodb.catalogue.layers.models import Kind
from geodb.errors import GeoDBError
from geodb.formats.tables.cells import number_cell
from geodb.places import Places


class Background(ABC):
    """Velocities that are linear between `depth_m`, and constant above the first of them."""

    depth_m: NDArray
    # The least Vs at each of those depths.
    slowest_mps: NDArray

    @abstractmethod
    def columns(self, places: Places, wave: str = "vs") -> NDArray:
        """Shape (places, depths), in m/s, of "vs" or "vp". NaN in gaps and outside."""

    def down(self, columns: NDArray, depth_m: NDArray) -> NDArray:
        """Interpolate columns at depths of shape (d,) or (places, d). NaN below the model."""
        known = self.depth_m
        depth = np.atleast_2d(depth_m)
        position = np.interp(depth, known, np.arange(len(known)))
        above, below = (
            np.take_along_axis(columns, rounded(position).astype(np.intp), axis=1)
            for rounded in (np.floor, np.ceil)
        )
        return np.where(depth <= known[-1], above + (below - above) * (position % 1), np.nan)


class TableLayer(Background):
    def __init__(self, sha256: str) -> None:
        self._table = {name: np.array(v, float) for name, v in read_document(sha256).items()}
        self.depth_m, self.slowest_mps = self._table["depth_m"], self._table["vs_mps"]

    def columns(self, places: Places, wave: str = "vs") -> NDArray:
        return np.broadcast_to(self._table[f"{wave}_mps"], (len(places), len(self.depth_m)))


class VolumeLayer(Background):
    """Bilinear between cell centres. A place has a value if the cell that holds it has one."""

    def __init__(self, sha256: str) -> None:
        raster = StoredRaster(sha256)
        self.grid, names = raster.grid, raster.header.band_names
        self.depth_m = np.array([float(name[3:-1]) for name in names if name.startswith("vs_")])
        values = np.empty((self.grid.height, self.grid.width, len(names)), np.float32)
        for tile, planes in raster.read_tiles():
            values[tile.rows, tile.columns] = np.moveaxis(planes, 0, -1)
        count = len(self.depth_m)
        self.cells = {"vs": values[..., :count], "vp": values[..., count:]}
        self.slowest_mps = np.fmin.reduce(self.cells["vs"], axis=(0, 1))

    def columns(self, places: Places, wave: str = "vs") -> NDArray:
        grid, cells = self.grid, self.cells[wave]
        result = np.full((len(places), len(self.depth_m)), np.nan)
        if not cells.size:
            return result
        x, y = places.to(grid.crs)
        inside, row, column = grid.cells_at(x, y)
        centre_x, centre_y = grid.centres(row, column)
        east = x[inside] - centre_x
        if grid.parsed_crs.is_geographic:
            east = (east + 180) % 360 - 180
        east, south = east / grid.cell_width, (centre_y - y[inside]) / grid.cell_height
        other_row = np.clip(row + np.sign(south).astype(int), 0, grid.height - 1)
        other_column = np.clip(column + np.sign(east).astype(int), 0, grid.width - 1)
        total = weights = 0 * cells[row, column].astype(float)
        for r, down in ((row, 1 - np.abs(south)), (other_row, np.abs(south))):
            for c, across in ((column, 1 - np.abs(east)), (other_column, np.abs(east))):
                values = cells[r, c]
                weight = (down * across)[:, None] * np.isfinite(values)
                total, weights = total + weight * np.nan_to_num(values), weights + weight
        result[inside] = total / weights
        return result


def open_background(name: str, kind: str, sha256: str) -> Background:
    if kind not in (Kind.VOLUME, Kind.TABLE):
        raise GeoDBError(
            f"layer {name!r} is of kind {kind}; a background is a 3D netCDF volume or a table of "
            "Vs with depth"
        )
    return _volume(sha256) if kind == Kind.VOLUME else TableLayer(sha256)


@lru_cache(maxsize=2)
def _volume(sha256: str) -> VolumeLayer:
    return VolumeLayer(sha256)


def table_csv(sha256: str) -> str:
    """A stored table as points, which reads back as the same layer."""
    table, names = read_document(sha256), ("depth_m", "vs_mps", "vp_mps")
    rows = zip(*(table[name] for name in names), strict=True)
    lines = [
        names,
        *(["" if value is None else number_cell(value) for value in row] for row in rows),
    ]
    return "".join(f"{','.join(line)}\n" for line in lines)
