"""A full-page map of one band, with contours and a scale bar."""

import math

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import Geod

from geodb.archive.raster_header import Grid
from geodb.maps.inputs.snapshot import Snapshot
from geodb.maps.results import Results
from geodb.places import Places
from geodb.publish.contours import contour_lines, round_levels
from geodb.publish.exports.source import ExportSource
from geodb.publish.figures import cells
from geodb.publish.figures.hatching import hatch
from geodb.publish.figures.maps import MOST_SITES_DRAWN, SIGMA_COLOURS, VALUE_COLOURS

PAGE_WIDTH_INCHES, TALLEST_INCHES = 7.6, 8.2
SCALE_BAR_SHARE = 0.3
# As shares of the map's diagonal: shorter contours are clutter, and so are closer labels.
SHORTEST_CONTOUR, SHORTEST_LABELLED, LABEL_SPACING = 0.04, 0.15, 0.06


def band_map(source: ExportSource, name: str) -> Figure:
    version = source.version
    grid, band = source.header.grid, source.header.bands[source.band_index(name)]
    step = math.ceil(max(grid.width, grid.height) / cells.MOST_PIXELS_A_SIDE)
    values, is_estimate = source.thinned(name, step), name == "estimate"
    height = np.clip((PAGE_WIDTH_INCHES - 1.7) * grid.height / grid.width + 0.7, 3, TALLEST_INCHES)
    figure = Figure((PAGE_WIDTH_INCHES, float(height)), layout="constrained")
    axes = figure.subplots()
    is_log = is_estimate and Results(version).summary.is_logarithmic
    scale = cells.colour_scale(values, logarithmic=is_log)
    colours = VALUE_COLOURS if is_estimate else SIGMA_COLOURS
    cells.draw_cells(axes, grid, values, colours, scale, f"{band.description} ({band.units})")
    hatch([axes], version)
    levels = round_levels(*np.nanquantile(values, [0.005, 0.995]))[:: 1 if is_estimate else 2]
    _add_contours(axes, grid, list(contour_lines(grid, values, levels, step)))
    sites = Snapshot.read(version.snapshot_sha256).places
    if len(sites) <= MOST_SITES_DRAWN:
        area = cells.marker_area(len(sites)) / 2
        axes.scatter(*cells.on_grid(sites, grid), area, "black", edgecolors="w", lw=0.4, zorder=5)
    _drop_labels_under(_add_scale_bar(axes, grid), axes)
    return figure


def _add_contours(axes: Axes, grid: Grid, lines: list[tuple[float, shapely.LineString]]) -> None:
    diagonal = math.hypot(grid.width * grid.cell_width, grid.height * grid.cell_height)
    outline = [patheffects.withStroke(linewidth=1.8, foreground="#222")]
    labelled: list[shapely.Point] = []
    for level, line in sorted(lines, key=lambda pair: -pair[1].length):
        if line.length < SHORTEST_CONTOUR * diagonal:
            break
        axes.plot(*line.xy, color="white", lw=0.5)
        if line.length < SHORTEST_LABELLED * diagonal:
            continue
        for share in (0.5, 0.3, 0.7):
            spot = line.interpolate(share, normalized=True)
            if all(spot.distance(other) > LABEL_SPACING * diagonal for other in labelled):
                labelled.append(spot)
                label = axes.text(spot.x, spot.y, f"{level:g}", color="white", size=7.5, zorder=6)
                label.set(ha="center", va="center", path_effects=outline, clip_on=True)
                break


def _drop_labels_under(bar: Artist, axes: Axes) -> None:
    """A contour's "500" over the bar's "10 km" would read as another distance."""
    assert isinstance(axes.figure, Figure)
    axes.figure.draw_without_rendering()
    covered = bar.get_window_extent().padded(2)
    for label in list(axes.texts):
        if label.get_window_extent().overlaps(covered):
            label.remove()


def _add_scale_bar(axes: Axes, grid: Grid) -> Artist:
    """True on the ground, across the middle of the map."""
    west, south, east, north = grid.bounds
    middle, probe = (west + east) / 2, (east - west) / 100
    longitude, latitude = Places.of(
        [middle, middle + probe], [(south + north) / 2] * 2, grid.crs
    ).lonlat()
    metres_per_unit = Geod(ellps="WGS84").line_length(longitude, latitude) / probe
    longest = SCALE_BAR_SHARE * (east - west) * metres_per_unit
    power = 10 ** math.floor(math.log10(longest))
    metres = next(power * factor for factor in (5, 2, 1) if power * factor <= longest)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    thickness = (north - south) / 200
    return axes.add_artist(
        AnchoredSizeBar(
            axes.transData,
            metres / metres_per_unit,
            label,
            "lower left",
            0.4,
            0.6,
            4,
            size_vertical=thickness,
        )
    )
