"""The report's pictures. Each is drawn once, for the page and the PDF and for any title."""

import json
import textwrap
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, NullFormatter

from geodb.maps.results.description import Diagram
from geodb.publish import figures
from geodb.publish.exports.files import cached
from geodb.publish.figures.png import comment_in, save_png
from geodb.publish.figures.style import house_style
from geodb.publish.fonts import fit_fonts
from geodb.publish.report.document import Picture
from geodb.publish.report.study import Study
from geodb.translation import local_numbers

MAP_DPI, DIAGRAM_DPI = 180, 140
# A wider diagram would be shrunk on the page until its labels were too small to read.
WIDEST_INCHES, TALLEST_INCHES = 9.0, 10.5
LETTERS_ACROSS = 80


def map_picture(study: Study, key: object, caption: str, draw: Callable[[], Figure]) -> Picture:
    """`key` covers all that the map shows beyond the version's own cells."""
    return Picture(_png(study, [key, study.is_coarse], draw, MAP_DPI), caption, "map")


def diagram_picture(study: Study, diagram: Diagram, *subjects: object) -> Picture:
    def draw() -> Figure:
        name = (
            diagram.drawing if "." in diagram.drawing else f"{figures.__name__}.{diagram.drawing}"
        )
        figure: Figure = resolve_name(name)(study.version, *subjects)
        width, height = figure.get_size_inches()
        narrower = min(WIDEST_INCHES / width, 1)
        figure.set_size_inches(width * narrower, min(height * narrower**0.7, TALLEST_INCHES))
        if figure.get_suptitle():
            figure.suptitle("")  # the caption and the footer say it
        for axes in figure.axes:
            _wrap_title(axes)
            for axis in (axes.xaxis, axes.yaxis):
                if not isinstance(axis.get_major_formatter(), NullFormatter):
                    _use_local_numbers(axis.get_major_formatter())
        return figure

    file = _png(study, [diagram.drawing, subjects], draw, DIAGRAM_DPI)
    return Picture(file, f"{diagram.title}. {diagram.caption}".strip())


def _wrap_title(axes: Axes) -> None:
    """A translated title can be wider than its panel."""
    if (title := axes.get_title()) and (grid := axes.get_gridspec()):
        letters = round(LETTERS_ACROSS / grid.ncols)
        axes.title.set_text("\n".join(textwrap.fill(line, letters) for line in title.splitlines()))


def _use_local_numbers(formatter: Formatter) -> None:
    in_english = formatter.format_ticks
    formatter.format_ticks = lambda values: [*map(local_numbers, in_english(values))]  # type: ignore[method-assign]


def _png(study: Study, key: object, draw: Callable[[], Figure], dpi: int) -> Path:
    """What the user should know of a figure is kept in its file, for each report that shows it."""

    def write(path: Path) -> None:
        with house_style(), study.shown.speaking() as untranslated:
            figure = draw()
            notes = fit_fonts(figure)
            save_png(figure, path, dpi, json.dumps([notes, sorted(untranslated)]))

    version, settings = study.version, study.settings
    stored = [str(version), version.cells_key, version.diagnostics_sha256, version.snapshot_sha256]
    file = cached(["figure", stored, settings.language, settings.translation, key], ".png", write)
    notes, untranslated = json.loads(comment_in(file))
    study.notes += notes
    study.untranslated.update(untranslated)
    return file
