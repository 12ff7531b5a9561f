"""The fine cells of a multiscale version, stored sparsely, and how they are read."""

import io
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from geodb.archive.files import read_file
from geodb.archive.raster_header import TILE_SIZE, Grid, RasterHeader, Tile
from geodb.archive.rasters import TileValues
from geodb.maps.build.cell_areas import cell_areas_km2
from geodb.maps.methods.reader import Reader
from geodb.maps.versions.class_areas import ClassAreas
from geodb.places import Places

ATTACHMENT = "fine_cells"
MOST_AVERAGED_A_SIDE = 8


@dataclass(frozen=True, eq=False)
class FineCells:
    """parents : shape (cells, 2), rows and columns of the refined cells, north row first.

    values : shape (bands, cells, factor, factor).
    """

    coarse_grid: Grid
    parents: NDArray
    values: NDArray

    @property
    def factor(self) -> int:
        return self.values.shape[-1]

    @cached_property
    def grid(self) -> Grid:
        """The grid that fine cells would fill if every cell were refined."""
        coarse, factor = self.coarse_grid, self.factor
        return replace(
            coarse,
            cell_width=coarse.cell_width / factor,
            cell_height=coarse.cell_height / factor,
            width=coarse.width * factor,
            height=coarse.height * factor,
        )

    def as_bytes(self) -> bytes:
        """Two arrays in NumPy's file format, one after the other, compressed."""
        content = io.BytesIO()
        np.save(content, np.ascontiguousarray(self.parents, "<i4"))
        np.save(content, np.ascontiguousarray(self.values, "<f4"))
        return zlib.compress(content.getvalue(), 1)

    @classmethod
    def from_bytes(cls, coarse_grid: Grid, stored: bytes) -> Self:
        content = io.BytesIO(zlib.decompress(stored))
        return cls(coarse_grid, np.load(content), np.load(content))

    @cached_property
    def _keys(self) -> NDArray:
        """Rising, with a last one that matches no cell."""
        keys = self.parents[:, 0].astype(np.int64) * self.coarse_grid.width + self.parents[:, 1]
        return np.append(keys, np.iinfo(np.int64).max)

    def at(self, rows: NDArray, columns: NDArray) -> tuple[NDArray, NDArray]:
        """Which of these cells of `grid` are refined, and all bands of those."""
        keys = rows // self.factor * self.coarse_grid.width + columns // self.factor
        slots = np.searchsorted(self._keys, keys)
        found = self._keys[slots] == keys
        within = rows[found] % self.factor, columns[found] % self.factor
        return found, self.values[:, slots[found], *within]

    def tiles(self, read_coarse: Callable[[Tile], NDArray]) -> Iterator[TileValues]:
        """The tiles of `grid`. Each lies within one coarse tile, which fills in the rest."""
        read = lru_cache(maxsize=-(-self.coarse_grid.width // TILE_SIZE))(read_coarse)
        for tile in self.grid.tiles():
            rows, columns = np.mgrid[tile.rows, tile.columns]
            coarse = read(
                self.coarse_grid.tile(tile.row // self.factor, tile.column // self.factor)
            )
            values = coarse[:, rows // self.factor % TILE_SIZE, columns // self.factor % TILE_SIZE]
            found, fine = self.at(rows, columns)
            values[:, found] = fine
            yield tile, values

    def correct_class_areas(
        self, class_areas: ClassAreas, names: Sequence[str], coarse: NDArray
    ) -> None:
        """Count the fine cells in place of their parents, whose bands `names` are `coarse`."""
        area = float(np.mean(cell_areas_km2(self.coarse_grid, self.coarse_grid.tile(0, 0))))
        parents, fine = (dict(zip(names, bands, strict=False)) for bands in (coarse, self.values))
        class_areas.refine(parents, fine, area, self.factor)

    def difference_from(self, stored: bytes) -> float:
        """The largest, as a share of the stored band's largest magnitude."""
        other = self.from_bytes(self.coarse_grid, stored)
        values = self.values[: len(other.values)]  # a version may be older than the last band
        same_cells = np.array_equal(self.parents, other.parents)
        if not same_cells or not np.array_equal(np.isnan(values), np.isnan(other.values)):
            return np.inf
        ours, theirs = np.nan_to_num(values), np.nan_to_num(other.values)
        gaps, sizes = (np.abs(v).max(axis=(1, 2, 3), initial=0) for v in (ours - theirs, theirs))
        return float(np.max(gaps / np.where(sizes > 0, sizes, 1)))


@lru_cache(maxsize=4)
def _stored(coarse_grid: Grid, sha256: str) -> FineCells:
    return FineCells.from_bytes(coarse_grid, read_file(sha256))


class FineReader(Reader):
    @property
    def fine(self) -> FineCells:
        return _stored(self.raster.grid, self.version.attachments[ATTACHMENT])

    def sample(self, places: Places, bands: Sequence[str] | None = None) -> dict[str, NDArray]:
        values, grid = super().sample(places, bands), self.fine.grid
        inside, rows, columns = grid.cells_at(*places.to(grid.crs))
        found, fine = self.fine.at(rows, columns)
        for name, band in values.items():
            band[np.flatnonzero(inside)[found]] = fine[self.raster.header.band_names.index(name)]
        return values

    def finest_header(self) -> RasterHeader:
        return replace(self.raster.header, grid=self.fine.grid)

    def finest_tiles(self) -> Iterator[TileValues]:
        return self.fine.tiles(self.raster.read_tile)

    def correct_class_areas(self, class_areas: ClassAreas) -> None:
        centres = self.raster.grid.centres(*self.fine.parents.T)
        names = self.raster.header.band_names
        self.fine.correct_class_areas(
            class_areas, names, self.raster.sample(*centres, [*range(len(names))])
        )

    def is_refined(self, place: Places) -> bool:
        _, rows, columns = self.fine.grid.cells_at(*place.to(self.fine.grid.crs))
        return bool(self.fine.at(rows, columns)[0].any())

    def across_coarse_cell(self, place: Places) -> Places:
        """The centres of its fine cells or, under a large factor, fewer that are evenly spread."""
        grid, side = self.raster.grid, min(self.fine.factor, MOST_AVERAGED_A_SIDE)
        _, row, column = grid.cells_at(*place.to(grid.crs))
        down, across = (np.indices((side, side)).reshape(2, -1) + 0.5) / side - 0.5
        return Places(*grid.centres(row + down, column + across), grid.crs)
