"""For a table that was not understood: what was, and a --columns mapping to try."""

import difflib
import re
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geodb.formats.io.errors import quoted
from geodb.formats.options import ReadOptions
from geodb.formats.records import Floats
from geodb.formats.tables.cells import plain_number
from geodb.formats.tables.column_meanings import (
    BOUND_FIELDS,
    DEPTH_FIELDS,
    FIELDS,
    LOOSE_SITE_KEYS,
    key,
)
from geodb.formats.tables.header_names import unit_in
from geodb.formats.tables.table import Table
from geodb.formats.tables.units import find_unit

_SAMPLE_ROWS = 200
_MOST_LISTED = 12
_SAFE_IN_A_SHELL = re.compile(r"[^\"'`$!\\=\n]+")
_USUAL_VS_MPS = (50, 4000)


class _Unknown(NamedTuple):
    """A column without a meaning. `values` is None if it holds text."""

    number: int
    header: str
    values: Floats | None

    def unit(self, field: str) -> str:
        unit = find_unit(FIELDS[field].quantity, unit_in(self.header, FIELDS[field]))
        return unit.symbol if unit else ""

    def likeness(self, field: str) -> float:
        """How much its header resembles a name of the field, from 0 to 1."""
        words = [key(word) for word in re.split(r"[\W_]+", self.header[:60])] + [key(self.header)]
        names = [field.partition("_")[0], *FIELDS[field].aliases.split()]
        return max(
            1.0 if word == name or (len(name) > 2 and name in word) else _ratio(word, name)
            for word in words[-6:]
            for name in names
            if len(name) > 1
        )


def _ratio(a: str, b: str) -> float:
    return difflib.SequenceMatcher(None, a[:40], b).ratio()


def mapping_advice(table: Table, options: ReadOptions) -> str:
    """Sentences that end an error message."""
    understood = [f"{quoted(c.header)} as {c.meaning}" for c in table.columns if c.meaning]
    others = [quoted(c.header) for c in table.columns if c.header and not c.meaning]
    parts = [f"Understood: {', '.join(understood[:_MOST_LISTED]) or 'no column'}."]
    if others:
        parts.append(f"Not understood: {', '.join(others[:_MOST_LISTED])}.")
    if mapping := _likely_mapping(table, options):
        return " ".join([*parts, f"If this guess is right, give {mapping}"])
    usual = "A layered profile has site, longitude, latitude, top_m, bottom_m and vs_mps"
    return " ".join([*parts, f"{usual}; --columns gives other headers these meanings"])


def names_a_velocity(header: str) -> bool:
    has_unit = find_unit("velocity", unit_in(header, FIELDS["vs_mps"])) is not None
    return has_unit or re.search("^vs|vs30|veloc|speed", key(header)) is not None


def _likely_mapping(table: Table, options: ReadOptions) -> str:
    """The option as it would be typed, with the mapping already given. "" if there is no guess."""
    guesses = _guess(table)
    headers = [column.header for column in table.columns]
    pairs = dict(options.columns)
    for column, meaning in guesses:
        header = column.header
        is_clear = _SAFE_IN_A_SHELL.fullmatch(header) and plain_number(header) is None
        is_clear = is_clear and [key(h) for h in headers].count(key(header)) == 1
        is_named = is_clear and header != f"column {column.number}" and key(header)
        pairs[header if is_named else str(column.number)] = meaning
    text = ",".join(f"{header}={meaning}" for header, meaning in pairs.items())
    has_depth = any(meaning.startswith("depth") for _, meaning in guesses)
    points = " --depth-means point" if has_depth and not options.depth_means else ""
    return f'--columns "{text}"{points}' if guesses else ""


def _guess(table: Table) -> list[tuple[_Unknown, str]]:
    free = _unknown_columns(table)
    guesses: list[tuple[_Unknown, str]] = []

    def choose(column: _Unknown, field: str, default_unit: str = "") -> None:
        unit = f" ({default_unit})" if default_unit and not column.unit(field) else ""
        name = field.rpartition("_")[0] or field
        guesses.append((column, name + unit))
        free[:] = [other for other in free if other is not column]

    if not table.has("longitude", "latitude") or table.has("longitude") != table.has("latitude"):
        for field, column in _position(table, free).items():
            choose(column, field)
    velocity = None if table.has("vs_mps", "time_ms", "vs30_mps") else _velocity(free)
    is_deep = table.has(*DEPTH_FIELDS)
    if not is_deep and (velocity or table.has("vs_mps")):
        is_vs30 = velocity and "30" in velocity.header and not velocity.header.startswith("column")
        lengths = [] if is_vs30 else _depths([c for c in free if c is not velocity])
        for column, field in lengths:
            is_in_feet = any(c.unit("vs_mps") == "ft/s" for c in free)
            choose(column, field, "ft" if is_in_feet else "m")
        is_deep = bool(lengths)
    if velocity and velocity.values is not None:
        unit = "km/s" if np.nanmax(velocity.values) < 10 else "m/s"
        choose(velocity, "vs_mps" if is_deep else "vs30_mps", unit)
    has_names = table.has("site") or any(key(h) in LOOSE_SITE_KEYS for h in table.extras)
    if not has_names and (guesses or table.numbers):
        for column in _names(table, free):
            choose(column, "site")
    return sorted(guesses, key=lambda guess: guess[0].number)


def _unknown_columns(table: Table) -> list[_Unknown]:
    columns = []
    for number, column in enumerate(table.columns[:100], 1):
        if not column.meaning and (text := table.extras.get(column.header)):
            cells = [text.values[code] for code in text.codes[:_SAMPLE_ROWS].tolist()]
            values = np.array([plain_number(cell) for cell in cells], dtype=float)
            values[np.isinf(values)] = np.nan
            is_numeric = 2 * np.isfinite(values).sum() > sum(map(bool, cells))
            columns.append(_Unknown(number, column.header, values if is_numeric else None))
    return columns


def _position(table: Table, free: list[_Unknown]) -> dict[str, _Unknown]:
    """By their headers, or else two columns of decimals of which one passes 90."""
    angles = [
        (c, float(np.nanmax(np.abs(c.values))))
        for c in free
        if c.values is not None and np.nanmax(np.abs(c.values)) <= 360 and np.nanmax(c.values % 1)
        if np.nanmax(c.values) - np.nanmin(c.values) < 3 and not c.unit("depth_m")
    ]
    found: dict[str, _Unknown] = {}
    for field, is_beyond_90 in (("longitude", True), ("latitude", False)):
        named = [c for c, _ in angles if c.likeness(field) == 1]
        sized = [c for c, most in angles if (most > 90) == is_beyond_90]
        is_paired = found or table.has("longitude", "latitude") or is_beyond_90
        if not table.has(field) and (fitting := named or (sized[:1] if is_paired else [])):
            found[field] = fitting[0]
    return found if len(found) + table.has("longitude", "latitude") == 2 else {}


def _names(table: Table, free: list[_Unknown]) -> list[_Unknown]:
    """The one or two columns that tell the positions apart, or else a first column of text."""
    east = next((table.numbers[name] for name in ("longitude", "x") if table.has(name)), None)
    if east is None:
        return [c for c in free if c.number == 1 and c.values is None]
    placed = np.isfinite(east)
    for count in (1, 2):
        for columns in combinations(free[:6], count):
            codes = [table.extras[column.header].codes[placed].tolist() for column in columns]
            names = set(zip(*codes, strict=True))
            is_repeated = len(names) < placed.sum() or columns[0].values is None
            if is_repeated and len(names) == len(
                {*zip(east[placed].tolist(), *codes, strict=True)}
            ):
                return list(columns) if len(set(east[placed])) > 1 or columns[0].number == 1 else []
    return []


def _velocity(free: list[_Unknown]) -> _Unknown | None:
    """Of the columns with a velocity's unit or size, the likest by name, or else the slowest."""
    low, high = _USUAL_VS_MPS
    ranked = [
        (c.likeness("vs_mps") < 0.8, not c.unit("vs_mps"), float(np.nanmedian(c.values)), place)
        for place, c in enumerate(free)
        if c.values is not None and np.nanmax(c.values) > 0
        if c.unit("vs_mps") or not c.unit("depth_m")
        if c.unit("vs_mps") or c.likeness("vs_mps") == 1 or low <= np.nanmedian(c.values) <= high
    ]
    return free[min(ranked)[-1]] if ranked else None


def _depths(free: list[_Unknown]) -> list[tuple[_Unknown, str]]:
    lengths = [(c, c.values) for c in free if c.values is not None and np.nanmin(c.values) >= 0]
    for at, (top, above) in enumerate(lengths[:20]):
        for bottom, below in lengths[at + 1 : 20]:
            joins = (above[1:] == below[:-1]).sum() + (above[0] == 0)
            if joins > 0.6 * len(above) and below[0] > above[0]:
                is_count = (np.diff(below) == 1).all() and not top.unit("top_m") and above[0]
                if not is_count:
                    return [(top, "top_m"), (bottom, "bottom_m")]
    # Without a unit, a column that counts 1, 2, 3 is the layer's number.
    lengths = [
        (c, values)
        for c, values in lengths
        if c.unit("depth_m") or (np.nanmax(values) < 100 and not (np.diff(values) == 1).all())
    ]
    if not lengths:
        return []
    column, values = min(lengths, key=lambda pair: not pair[0].unit("depth_m"))
    named = max(BOUND_FIELDS, key=column.likeness)
    if column.likeness(named) >= 0.8:
        return [(column, named)]
    if values[0] == 0:
        return [(column, "top_m")]
    # Depths rise, but for where the next profile begins, and usually reach 30 m.
    steps = np.diff(values)
    is_rising = (steps > 0).sum() > 0.7 * len(steps)
    if is_rising and len(steps) > 2 and np.ptp(steps[:3]) < 1e-6:
        return [(column, "depth_m")]
    unit = find_unit("length", column.unit("depth_m") or "m")
    is_deep = column.likeness("depth_m") >= 0.8 or (unit and np.nanmax(values) * unit.factor >= 30)
    return [(column, "bottom_m" if is_rising and is_deep else "thickness_m")]
