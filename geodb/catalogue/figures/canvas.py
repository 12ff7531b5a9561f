"""The look that the catalogue's figures share."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geodb.catalogue.figures.panel import INK
from mapping.site import Layer

_STYLE: Any = {
    "font.size": 9,
    "svg.fonttype": "none",
    "text.parse_math": False,
    "axes.edgecolor": "#888888",
    "axes.labelcolor": INK,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "xtick.color": INK,
    "ytick.color": INK,
}
_drawing = threading.Lock()


@contextmanager
def styled() -> Iterator[None]:
    """Matplotlib's settings are global, so one figure is drawn at a time."""
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser sets the text, with fonts that Matplotlib may lack.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def as_svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def depth_axes(axes: Axes, label: str, bottom_m: float) -> None:
    """Depth runs down the page, and the scale sits on top, as on a log."""
    axes.set_ylim(bottom_m, 0)
    axes.set_xlabel(label)
    axes.xaxis.set_label_position("top")
    axes.xaxis.tick_top()
    axes.grid(True)
    axes.set_axisbelow(True)


def deepest_m(layers: Sequence[Layer]) -> float:
    """Where a plot of the layers may end: a little way into a half-space."""
    if not layers:
        return 0.0
    top, bottom, _ = layers[-1]
    return max(1.2 * top, 30.0) if bottom is None else bottom


def draw_layers(
    axes: Axes, layers: Sequence[Layer], bottom_m: float, colour: str, label: str
) -> None:
    """A staircase, broken at gaps, and dashed in a half-space."""
    velocities, depths = [], []
    above = layers[0].top_m if layers else 0.0
    for top, bottom, vs in layers:
        if top - above > 1e-3:
            velocities.append(float("nan"))
            depths.append(top)
        above = top if bottom is None else bottom
        velocities += [vs, vs]
        depths += [top, above]
        if bottom is None:
            axes.plot([vs, vs], [top, bottom_m], color=colour, linestyle="--", linewidth=1.6)
    width = 1.6 if len(layers) < 200 else 0.7
    axes.plot(velocities, depths, color=colour, linewidth=width, label=label)
