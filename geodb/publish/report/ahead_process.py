"""The entry point of the process that draws one version's figures ahead of its report."""

import logging
import os
import sys

from geodb.errors import GeoDBError
from geodb.runtime.bootstrap import load_django
from geodb.runtime.processes import when_stdin_closes
from geodb.runtime.starting import importing

# A larger map's report takes too much memory to be made unasked.
MOST_CELLS = 1_000_000

logger = logging.getLogger("geodb.publish.report.ahead")


def draw_figures(version_id: int) -> None:
    with importing():
        from geodb.maps.models import Version
        from geodb.publish.exports.source import ExportOptions, ExportSource
        from geodb.publish.report.page import document_of

    if version := Version.objects.filter(pk=version_id).first():
        source = ExportSource(version, ExportOptions())
        if source.header.grid.width * source.header.grid.height <= MOST_CELLS:
            document_of(source)
            logger.info("Drew the figures for the report of %s", version)


if __name__ == "__main__":
    when_stdin_closes(lambda: os._exit(1))
    load_django()
    try:
        draw_figures(int(sys.argv[1]))
    except Exception as error:
        is_fault = not isinstance(error, GeoDBError)
        logger.warning("A report's figures were not drawn ahead: %s", error, exc_info=is_fault)
