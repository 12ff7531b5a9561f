"""A version as a GeoTIFF of all its bands, or as a picture."""

import shutil
from pathlib import Path

from geodb.publish.exports.cog import write_cog
from geodb.publish.exports.source import Source
from geodb.publish.figures import figure_file


def write_geotiff(source: Source, path: Path) -> list[str]:
    write_cog(path, source.header, source.tiles(), source.tags())
    return []


def write_picture(source: Source, path: Path) -> list[str]:
    """With the sites on it."""
    shutil.copyfile(figure_file(source.version, "map", None), path)
    return []
