"""Cloud Optimized GeoTIFF, written a tile at a time."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from geodb.archive.raster_header import TILE_SIZE, RasterHeader
from geodb.archive.rasters import TileValues

GDAL_CACHE_MB = 256


def write_cog(
    path: Path, header: RasterHeader, tiles: Iterable[TileValues], tags: Mapping[str, str]
) -> None:
    grid = header.grid
    # GDAL's COG driver only copies, so the tiles first go to a plain GeoTIFF beside the result.
    with TemporaryDirectory(dir=path.parent) as scratch, rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_MB):
        plain = Path(scratch, "plain.tif")
        with rasterio.open(
            plain,
            "w",
            driver="GTiff",
            width=grid.width,
            height=grid.height,
            count=len(header.bands),
            dtype="float32",
            crs=grid.crs,
            transform=grid.transform,
            nodata=np.nan,
            tiled=True,
            blockxsize=TILE_SIZE,
            blockysize=TILE_SIZE,
            bigtiff="IF_SAFER",
        ) as target:
            target.update_tags(**tags)
            for index, band in enumerate(header.bands, start=1):
                target.set_band_description(index, band.name)
                target.set_band_unit(index, band.units)
                target.update_tags(index, units=band.units, long_name=band.description)
            for tile, values in tiles:
                target.write(values, window=Window.from_slices(tile.rows, tile.columns))
        rasterio.shutil.copy(
            plain,
            path,
            driver="COG",
            compress="DEFLATE",
            predictor="YES",
            blocksize=TILE_SIZE,
            # Overviews then hold real cell values: an average of classes or sigmas is neither.
            overview_resampling="NEAREST",
            bigtiff="IF_SAFER",
            num_threads="ALL_CPUS",
        )
