"""Read a stored version's values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from numpy.typing import NDArray

from geodb.archive.raster_header import RasterHeader, Tile
from geodb.archive.rasters import StoredRaster, TileValues
from geodb.maps.models import Version
from geodb.places import Places


class SomeBands(StoredRaster):
    """A stored raster as if it had only the named bands."""

    def __init__(self, sha256: str, names: Sequence[str]) -> None:
        super().__init__(sha256)
        self._stored_indices = [self.header.band_names.index(name) for name in names]
        bands = tuple(self.header.bands[index] for index in self._stored_indices)
        self.header = replace(self.header, bands=bands)

    def read_tile(self, tile: Tile, bands: Sequence[int] | None = None) -> NDArray:
        return super().read_tile(tile, self._as_stored(bands))

    def _read_cell(self, row: int, column: int, bands: Sequence[int] | None) -> list[float]:
        return super()._read_cell(row, column, self._as_stored(bands))

    def _as_stored(self, bands: Sequence[int] | None) -> list[int]:
        return self._stored_indices if bands is None else [self._stored_indices[b] for b in bands]


def raster_of(version: Version) -> StoredRaster:
    """Without any bands that are withheld from the user who looked the version up."""
    if version.is_sigma_withheld:
        return SomeBands(version.raster_sha256, [band["name"] for band in version.bands])
    return StoredRaster(version.raster_sha256)


class Reader:
    """A method that also stores finer cells overrides all three methods."""

    def __init__(self, version: Version) -> None:
        self.version = version
        self.raster = raster_of(version)

    def sample(self, places: Places, bands: Sequence[str] | None = None) -> dict[str, NDArray]:
        """Each band's value in the finest cell that holds each place; NaN if masked or outside."""
        known = self.raster.header.band_names
        names = known if bands is None else bands
        x, y = places.to(self.raster.grid.crs)
        values = self.raster.sample(x, y, [known.index(name) for name in names])
        return dict(zip(names, values, strict=True))

    def finest_header(self) -> RasterHeader:
        return self.raster.header

    def finest_tiles(self) -> Iterator[TileValues]:
        """The tiles of `finest_header()`, with coarser values wherever there are no finer ones."""
        return self.raster.read_tiles()
