"""Hatch the parts of a map that its sites support weakly, or not at all."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from geodb.maps.build.bands import SUPPORT_BAND, SUPPORT_NAMES
from geodb.maps.methods.reader import raster_of
from geodb.maps.models import Version

HATCHES = {1: "//", 2: "xx"}
# A dark line on a pale one shows on every colour of a map.
STROKES = (("#ffffff70", 1.3), ("#000000a0", 0.45))
MOST_CELLS_A_SIDE = 400


def hatch(all_axes: Iterable[Axes], version: Version) -> None:
    """With a legend under the figure. Nothing if the version lacks the band, or withholds it."""
    raster = raster_of(version)
    grid, names = raster.grid, raster.header.band_names
    if SUPPORT_BAND.name not in names:
        return
    step = math.ceil(max(grid.width, grid.height) / MOST_CELLS_A_SIDE)
    support = raster.read_band(names.index(SUPPORT_BAND.name), step=step)
    # Two points a cell, and a margin, keep the outlines on the cells' edges.
    support = np.pad(support.repeat(2, axis=0).repeat(2, axis=1), 1)
    rows, columns = ((np.arange(count) - 0.5) * step / 2 for count in support.shape)
    x, y = grid.west + columns * grid.cell_width, grid.north - rows * grid.cell_height
    present = {grade: lines for grade, lines in HATCHES.items() if (support == grade).any()}
    for axes in all_axes:
        for grade, lines in present.items():
            for colour, width in STROKES:
                area = axes.contourf(x, y, support == grade, [0.5, 2], colors="none")
                area.hatches = [lines]
                area.set(edgecolor=colour, linewidth=0, hatch_linewidth=width)
    if present:
        keys = [Patch(fc="white", ec="#333", lw=0.5, hatch=lines) for lines in present.values()]
        labels = [SUPPORT_NAMES[grade].capitalize() for grade in present]
        axes.figure.legend(keys, labels, loc="outside lower center", ncols=2, handleheight=1.4)
