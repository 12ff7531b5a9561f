"""A panel of a borelog, and the colours of figures. Loads without Matplotlib."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
BLUE, RED, GREEN = COLOURS[:3]
INK = "#333333"
PANEL_INCHES = 1.55
MARGINS_INCHES = 1.1


class Panel(NamedTuple):
    """`draw` gets axes whose depth scale is set."""

    label: str
    draw: Callable[["Axes"], object]
    width_inches: float = PANEL_INCHES
    least_height_inches: float = 0.0
    # The share of its width that the lines of the water table and bedrock cross.
    level_reach: float = 1.0
