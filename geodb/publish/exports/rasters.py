"""A version as a GeoTIFF of all its bands, or as a picture."""

import shutil
from pathlib import Path

from geodb.publish.exports.cog import write_cog
from geodb.publish.exports.source import ExportSource
from geodb.publish.figures import figure_file


def write_geotiff(source: ExportSource, path: Path) -> list[str]:
    write_cog(path, source.header, source.tiles(), source.tags())
    return []


def write_picture(source: ExportSource, path: Path) -> list[str]:
    """The map with its sites, or one of the diagnostic figures."""
    shutil.copyfile(figure_file(source.version, source.options.figure, None), path)
    return []
