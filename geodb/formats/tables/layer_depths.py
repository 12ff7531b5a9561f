"""Tops and bottoms from the ways people give them: both, one, thicknesses, or a step plot."""

from dataclasses import replace

import numpy as np

from geodb.formats.io.errors import quoted, refusal
from geodb.formats.records import Floats
from geodb.formats.tables.site_rows import Grouped

_EXACT_M = 1e-6
# A depth and a thickness that were rounded apart can miss the next layer by this much.
_ROUNDED_M = 0.011
_DISAGREEING_M = 0.11


def depth_meaning(rows: Grouped) -> str:
    """What a lone depth column gives: top, bottom, point or steps."""
    table = rows.table
    if table.has("top_m") != table.has("bottom_m"):
        return "bottom" if table.has("top_m") else "top"
    meaning = rows.options.depth_means or (table.has("thickness_m") and _by_thickness(rows))
    if not meaning:
        cause = (
            f"column {quoted(table.header('depth_m'))} could give each layer's top, its bottom, or "
            "the depth of a point sample; say which with --depth-means top, bottom, point or steps"
        )
        raise refusal(table.source, cause, "depth_means")
    return meaning


def _by_thickness(rows: Grouped) -> str | None:
    """Depths and thicknesses chain up in only one way, unless all layers are equally thick."""
    rows = rows.in_order(rows.table.numbers["depth_m"])
    depth, thickness = rows.table.numbers["depth_m"], rows.table.numbers["thickness_m"]
    inner = ~rows.starts()[1:]
    with np.errstate(invalid="ignore"):
        step = np.diff(depth)[inner]
        misfits = {
            "top": np.abs(step - thickness[:-1][inner]) > _ROUNDED_M,
            "bottom": np.abs(step - thickness[1:][inner]) > _ROUNDED_M,
        }
    fitting = [meaning for meaning, misfit in misfits.items() if not misfit.any()]
    if (thickness > depth + _ROUNDED_M).any() and "bottom" in fitting:
        fitting.remove("bottom")
    return fitting[0] if len(fitting) == 1 else None


def with_bounds(rows: Grouped) -> Grouped:
    """Rows sorted by profile and depth, each with top_m and bottom_m (infinite: a half-space)."""
    table = rows.table
    if table.has("depth_m") and not (table.has("top_m") and table.has("bottom_m")):
        meaning = depth_meaning(rows)
        if meaning == "steps":
            return _from_steps(rows)
        rows = _with(rows, {"top_m" if meaning == "top" else "bottom_m": table.numbers["depth_m"]})
        table = rows.table
    if table.has("top_m"):
        return _from_tops(rows)
    return _from_bottoms(rows) if table.has("bottom_m") else _from_thicknesses(rows)


def _with(rows: Grouped, numbers: dict[str, Floats]) -> Grouped:
    return replace(rows, table=replace(rows.table, numbers=rows.table.numbers | numbers))


def _from_tops(rows: Grouped) -> Grouped:
    given = rows.table.filled("top_m")
    rows.reject(~given, "the layer has no top depth")
    rows = rows.take(given)
    rows = rows.in_order(rows.table.numbers["top_m"])
    table, last = rows.table, rows.ends()
    top = table.numbers["top_m"]
    following = np.where(last, np.inf, np.roll(top, -1))
    if not table.has("bottom_m", "thickness_m"):
        rows.warn(last, "only tops are given, so the last layer was read as a half-space")
        return _with(rows, {"bottom_m": following})
    thickness = table.number("thickness_m")
    derived = np.round(top + np.where(last & (thickness == 0), np.inf, thickness), 9)
    bottom = _snapped(table.number("bottom_m"), following, _EXACT_M)
    with np.errstate(invalid="ignore"):
        unlike = np.isfinite(bottom + derived) & (np.abs(bottom - derived) > _DISAGREEING_M)
    rows.warn(unlike, "the thickness is not the bottom less the top; the bottom was taken")
    bottom = np.where(np.isnan(bottom), _snapped(derived, following, _ROUNDED_M), bottom)
    return _with(rows, {"bottom_m": np.where(np.isnan(bottom), np.inf, bottom)})


def _from_bottoms(rows: Grouped) -> Grouped:
    surface = rows.table.numbers["bottom_m"] == 0
    rows.warn(surface, "a row that ends at depth 0 is no layer and was left out")
    rows = rows.take(~surface)
    rows = rows.in_order(rows.table.numbers["bottom_m"])
    bottom = np.nan_to_num(rows.table.numbers["bottom_m"], nan=np.inf, posinf=np.inf)
    previous = np.where(rows.starts(), 0.0, np.roll(bottom, 1))
    thickness = rows.table.number("thickness_m")
    # A blank bottom beside a thickness is no half-space.
    measured = ~rows.table.filled("bottom_m") & (thickness > 0)
    bottom = np.where(measured, np.round(previous + thickness, 9), bottom)
    with np.errstate(invalid="ignore"):
        derived = _snapped(np.round(bottom - thickness, 9), previous, _ROUNDED_M)
    top = np.where(np.isfinite(derived), derived, previous)
    rows.reject(top < 0, "the layer is thicker than its bottom is deep")
    open_below = (np.isinf(bottom) | measured) & ~rows.starts()
    open_below &= (np.roll(rows.table.rows, 1) > rows.table.rows) | np.isinf(previous)
    rows.reject(open_below, "the layer has no bottom; only the last one may be a half-space")
    return _with(rows, {"top_m": top, "bottom_m": bottom})


def _from_thicknesses(rows: Grouped) -> Grouped:
    layer = rows.table.text("layer")
    numbered = all(value.isdecimal() for value in layer.values[1:]) and layer.codes.all()
    place = np.array([float(v or 0) for v in layer.values])[layer.codes] if numbered else None
    rows = rows.in_order(place)
    thickness = rows.table.numbers["thickness_m"]
    open_ended = ~(np.isfinite(thickness) & (thickness > 0))
    misplaced = open_ended & ~rows.ends()
    cause = "the layer has no thickness, which only the last one, a half-space, may lack"
    rows.reject(misplaced, cause)
    # Whole nanometres add up exactly, so a profile's depths do not depend on those before it.
    steps = np.round(np.where(open_ended, 0, thickness) * 1e9).astype(np.int64)
    above = np.cumsum(steps) - steps
    above -= above[np.maximum.accumulate(np.arange(len(steps)) * rows.starts())]
    bounds = {"top_m": above / 1e9, "bottom_m": np.where(open_ended, np.inf, (above + steps) / 1e9)}
    return _with(rows, bounds).take(~misplaced)


def _from_steps(rows: Grouped) -> Grouped:
    """Each two successive corners at different depths bound a layer."""
    given = rows.table.filled("depth_m")
    rows.reject(~given, "the row has no depth")
    rows = rows.take(given).in_order()
    depth, vs = rows.table.numbers["depth_m"], rows.table.number("vs_mps")
    below, next_vs = np.roll(depth, -1), np.roll(vs, -1)
    inner = ~rows.ends()
    rows.reject(inner & (below < depth), "the next corner of the step plot is shallower")
    layer = inner & (below > depth)
    ramp = layer & (vs > 0) & (next_vs > 0) & (vs != next_vs)
    rows.warn(ramp, "Vs changes between two depths; the layer takes the ramp's travel time")
    vs = vs.copy()
    vs[ramp] = (next_vs[ramp] - vs[ramp]) / np.log(next_vs[ramp] / vs[ramp])
    return _with(rows, {"top_m": depth, "bottom_m": below, "vs_mps": vs}).take(layer)


def _snapped(values: Floats, targets: Floats, tolerance_m: float) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(values - targets) <= tolerance_m, targets, values)
