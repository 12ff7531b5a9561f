"""A site's borehole record as a log: strata, tests and velocities against one depth scale."""

import textwrap
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from geodb.catalogue.derived.values import Model, profile_model, spt_model
from geodb.catalogue.figures import canvas
from geodb.catalogue.models import Site, Status
from geodb.catalogue.stored_records import StoredSite, read_site
from geodb.formats.records import Stratum
from geodb.site_values import principal_soil
from mapping.site import Layer

BLUE, RED, GREEN = canvas.COLOURS[:3]
PATTERNS = {
    "sand": ("#f3e3a3", "..."),
    "gravel": ("#e6c08c", "oo"),
    "silt": ("#d5ddb5", "xx"),
    "clay": ("#bcc9d6", "---"),
    "rock": ("#b9b2ad", "++"),
    "peat": ("#a98f75", "||"),
    "fill": ("#dddddd", "//"),
}
KEYWORDS = {
    "fill": ("made ground", "fill", "topsoil", "concrete", "asphalt", "tarmac"),
    "peat": ("peat",),
    "rock": ("stone", "rock", "granite", "basalt", "shale", "chalk", "gneiss", "schist", "slate"),
}
LINE_INCHES = 0.155
CHARACTERS_PER_LINE = 56
STRATA_INCHES = 4.6
PANEL_INCHES = 1.55
MARGINS_INCHES = 1.1
TALLEST_INCHES = 40.0

Series = list[tuple[str, list[Layer]]]


def draw_borelog(record: Site) -> bytes:
    site = read_site(record.pk)
    series = _velocities(site)
    bottom_m = 1.03 * _bottom_m(site, series)
    labels = [_label(stratum, len(site.strata)) for stratum in site.strata]
    needed = LINE_INCHES * sum(len(lines) + 0.5 for lines in labels)
    height = min(max(4.4, 1.1 * needed), TALLEST_INCHES)
    panels: list[tuple[float, Callable[[Axes], None]]] = []
    if site.strata:
        panels.append((STRATA_INCHES, lambda a: _strata(a, site, labels, bottom_m, height)))
    if site.spt:
        panels.append((PANEL_INCHES, lambda a: _spt(a, site, bottom_m)))
    if any(v is not None for test in site.lab_tests for v in test[2:5]):
        panels.append((PANEL_INCHES, lambda a: _index_tests(a, site, bottom_m)))
    if any(test.density_kgm3 for test in site.lab_tests):
        panels.append((PANEL_INCHES, lambda a: _density(a, site, bottom_m)))
    if series or not panels:
        panels.append((1.4 * PANEL_INCHES, lambda a: _vs(a, series, bottom_m)))
    widths = [width for width, _ in panels]
    with canvas.styled():
        size = max(sum(widths) + 0.7, 4.4), height + MARGINS_INCHES
        figure = Figure(figsize=size, layout="constrained")
        row = figure.subplots(1, len(panels), sharey=True, squeeze=False, width_ratios=widths)[0]
        row[0].set_ylabel("Depth (m)")
        for axes, (_, draw) in zip(row, panels, strict=True):
            draw(axes)
            _levels(axes, site, named=axes is row[-1])
        entries = sum(len(axes.get_legend_handles_labels()[0]) for axes in row)
        if entries:
            figure.legend(loc="outside lower center", ncols=min(entries, int(size[0] / 2)))
        return canvas.as_svg(figure)


def _velocities(site: StoredSite) -> Series:
    models: list[tuple[str, Model]] = [
        (f"Vs: {name}" if (name := p.name or p.method) else "Vs", profile_model(site, p))
        for p in site.profiles
        if p.review_status != Status.REJECTED
    ]
    if site.spt:
        models.append(("Vs estimated from SPT", spt_model(site)))
    return [
        (canvas.printable(textwrap.shorten(name, 30, placeholder="…")), model.layers)
        for name, model in models
        if not isinstance(model, str) and model.layers
    ]


def _bottom_m(site: StoredSite, series: Series) -> float:
    """A deep sonic log must not squeeze the strata of a shallow hole out of sight."""
    logged = [
        *(stratum.bottom_m for stratum in site.strata),
        *(test.depth_m for test in site.spt),
        *(test.depth_m for test in site.lab_tests),
    ]
    profiled_m = max((canvas.deepest_m(layers) for _, layers in series), default=0.0)
    if logged:
        profiled_m = min(profiled_m, max(2 * max(logged), 30.0))
    levels = [1.1 * (depth or 0.0) for depth in (site.bedrock_depth_m, site.water_depth_m)]
    return max(*logged, *levels, profiled_m, 1.0)


def _label(stratum: Stratum, count: int) -> list[str]:
    words = stratum.description or stratum.geology or stratum.legend
    text = canvas.printable(f"{stratum.top_m:.4g}–{stratum.bottom_m:.4g} m  {words}")
    return textwrap.wrap(
        text, CHARACTERS_PER_LINE, max_lines=4 if count < 50 else 1, placeholder=" …"
    )


def _material(description: str) -> str | None:
    """Words in capitals, where a log has any, name the principal material."""
    capitals = " ".join(word for word in description.split() if word.isupper())
    for text in (capitals, description):
        for material, keywords in KEYWORDS.items():
            if any(keyword in text.lower() for keyword in keywords):
                return material
        if soil := principal_soil(text):
            return soil
    return None


def _strata(
    axes: Axes, site: StoredSite, labels: list[list[str]], bottom_m: float, height_inches: float
) -> None:
    canvas.depth_axes(axes, "Strata", bottom_m)
    axes.grid(False)
    axes.set(xlim=(0, 1), xticks=[])
    line_m = LINE_INCHES * bottom_m / height_inches
    sizes = [(len(lines) + 0.5) * line_m for lines in labels]
    starts = _spread([stratum.top_m for stratum in site.strata], sizes, bottom_m)
    for stratum, lines, start in zip(site.strata, labels, starts, strict=True):
        top, bottom = stratum.top_m, stratum.bottom_m
        colour, hatch = PATTERNS.get(_material(stratum.description) or "", ("#f2f2f2", ""))
        block = Rectangle(
            (0, top), 0.11, bottom - top, fc=colour, ec="#777777", hatch=hatch, lw=0.5
        )
        axes.add_patch(block)
        if start + len(lines) * line_m <= bottom_m:
            axes.plot([0.11, 0.16, 1], [top, start, start], color="#bbbbbb", linewidth=0.5)
            text = "\n".join(lines)
            axes.text(0.17, start + 0.3 * line_m, text, va="top", size=8.5, in_layout=False)


def _spread(wanted: list[float], sizes: list[float], limit: float) -> list[float]:
    """Move labels apart, down and then back up, so that none overlaps or passes the limit."""
    starts, floor = [], 0.0
    for at, size in zip(wanted, sizes, strict=True):
        starts.append(max(at, floor))
        floor = starts[-1] + size
    ceiling = max(limit, sum(sizes))
    for index in reversed(range(len(starts))):
        ceiling = starts[index] = min(starts[index], ceiling - sizes[index])
    return starts


def _spt(axes: Axes, site: StoredSite, bottom_m: float) -> None:
    canvas.depth_axes(axes, "SPT N", bottom_m)
    most = max(50.0, *(test.n or 0.0 for test in site.spt))
    counted = [(test.n, test.depth_m) for test in site.spt if not test.refusal]
    refused = [(test.n or most, test.depth_m) for test in site.spt if test.refusal]
    if counted:
        axes.plot(*zip(*counted, strict=True), "o", color=canvas.INK, markersize=3.5)
    if refused:
        axes.plot(*zip(*refused, strict=True), ">", color=RED, markersize=5, label="SPT refusal")
    axes.set_xlim(0, 1.1 * most)


def _index_tests(axes: Axes, site: StoredSite, bottom_m: float) -> None:
    canvas.depth_axes(axes, "Limits, fines (%)", bottom_m)
    depth, _, fines, liquid, plastic = np.array([t[:5] for t in site.lab_tests], dtype=float).T
    axes.hlines(depth, plastic, liquid, color="#999999", linewidth=1)
    for values, marker, colour, label in (
        (plastic, "<", BLUE, "Plastic limit"),
        (liquid, ">", BLUE, "Liquid limit"),
        (fines, "s", GREEN, "Fines"),
    ):
        if np.isfinite(values).any():
            axes.plot(values, depth, marker, color=colour, markersize=3.5, label=label)
    axes.set_xlim(0, max(105.0, axes.get_xlim()[1]))


def _density(axes: Axes, site: StoredSite, bottom_m: float) -> None:
    canvas.depth_axes(axes, "Density (kg/m³)", bottom_m)
    tests = [(test.density_kgm3, test.depth_m) for test in site.lab_tests if test.density_kgm3]
    axes.plot(*zip(*tests, strict=True), "D", color=canvas.INK, markersize=3)
    axes.locator_params(axis="x", nbins=3)
    axes.margins(x=0.2)


def _vs(axes: Axes, series: Series, bottom_m: float) -> None:
    canvas.depth_axes(axes, "Vs (m/s)" if series else "", bottom_m)
    for index, (name, layers) in enumerate(series):
        colour = canvas.COLOURS[index % len(canvas.COLOURS)]
        shown = [layer for layer in layers if layer.top_m < bottom_m]
        canvas.draw_layers(axes, shown, bottom_m, colour, name if index < 6 else "")
    axes.set_xlim(0, 1.05 * axes.get_xlim()[1])
    if not series:
        axes.set_xticks([])


def _levels(axes: Axes, site: StoredSite, named: bool) -> None:
    """Across the strata they stop short of the descriptions."""
    reach = 0.11 if axes.get_xlabel() == "Strata" else 1.0
    rock = "Bedrock" if site.bedrock_reached else "No rock down to"
    for depth_m, name, colour, style in (
        (site.water_depth_m, "Water table", canvas.COLOURS[5], "--"),
        (site.bedrock_depth_m, rock, "#6b4f36", "-" if site.bedrock_reached else ":"),
    ):
        if depth_m is not None:
            label = f"{name} {depth_m:.4g} m" if named else ""
            axes.axhline(max(depth_m, 0), 0, reach, color=colour, linestyle=style, label=label)
