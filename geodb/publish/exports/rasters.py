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
    figure, coarse = source.options.figure, source.options.coarse
    shutil.copyfile(figure_file(source.version, figure, None, coarse=coarse), path)
    return []
