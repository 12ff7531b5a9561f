"""Realisations and products of a version, as files."""

from pathlib import Path

import numpy as np

from geodb.maps.models import Version
from geodb.maps.versions.products import VersionProducts
from geodb.publish.exports.cog import write_cog
from geodb.publish.exports.files import cached
from geodb.publish.exports.source import ExportOptions, ExportSource
from geodb.publish.figures import draw

ROWS_AT_ONCE = 1000


def _tags(version: Version) -> dict[str, str]:
    return ExportSource(version, ExportOptions()).tags()


def realisations_file(version: Version, numbers: range, suffix: str, *, coarse: bool) -> Path:
    """A GeoTIFF (".tif") with a band for each, or a table (".csv") with a row for each cell."""
    from geodb.maps.methods.simulation.realisations import draw_again  # loads numba

    def write(path: Path) -> None:
        drawn = draw_again(version, numbers)
        if suffix == ".tif":
            write_cog(path, *drawn.raster(coarse=coarse), _tags(version))
            return
        places, size, values = drawn.cells(coarse=coarse)
        cells = np.column_stack([*places.lonlat(), size])
        formats = ["%.7f", "%.7f", "%.9g", *["%.7g"] * len(numbers)]
        with path.open("w") as table:
            print("longitude,latitude,cell", *(b.name for b in drawn.bands()), sep=",", file=table)
            for start in range(0, len(cells), ROWS_AT_ONCE):
                rows = slice(start, start + ROWS_AT_ONCE)
                np.savetxt(table, np.hstack([cells[rows], values[:, rows].T]), formats, ",")

    key = [_tags(version), version.fingerprint, numbers.start, numbers.stop, coarse]
    return cached(key, suffix, write)


def products_file(products: VersionProducts, suffix: str) -> Path:
    """A GeoTIFF (".tif") of all the product bands, or a picture (".png") of the main ones."""
    version = products.version

    def write(path: Path) -> None:
        if suffix == ".png":
            draw(path, "products:overview", products)
        else:
            write_cog(path, *products.raster(), _tags(version))

    wanted = products.section.model_dump(mode="json")
    key = [_tags(version), version.cells_key, wanted, products.coarse]
    return cached(key, suffix, write)
