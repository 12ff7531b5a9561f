"""Refuse velocities and times whose neighbouring columns say that they mean something else."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geodb.formats.io.errors import quoted
from geodb.formats.tables.cells import plain_number
from geodb.formats.tables.column_meanings import key
from geodb.formats.tables.site_rows import Grouped


def _is_p_wave(cell: str) -> bool:
    return re.fullmatch(r"(p|vp|primary|compress\w*)(wave)?s?", key(cell)) is not None


def _is_not_zero(cell: str) -> bool:
    return bool(plain_number(cell.replace(",", ".")))


def _is_inclined(cell: str) -> bool:
    """A vertical hole is 0° from the vertical, or 90° from the horizontal."""
    return abs(plain_number(cell.strip("° ").replace(",", ".")) or 0) not in (0, 90)


class Condition(NamedTuple):
    """A column whose header matches, and whose cell `applies`, spoils the `fields` on its row."""

    header: str
    applies: Callable[[str], bool]
    fields: tuple[str, ...]
    remedy: str


_CONDITIONS = (
    Condition(
        r"(wave|phase)(type|mode)?$",
        _is_p_wave,
        ("time_ms", "vs_mps"),
        "Vs needs S waves, so remove the rows of P waves",
    ),
    Condition(
        r"(pre)?trigger(delay|latency|time|offset)|(time)?delay|latency",
        _is_not_zero,
        ("time_ms",),
        "correct the times for it",
    ),
    Condition(
        r"(source|shot)height",
        _is_not_zero,
        ("time_ms",),
        "give it as a negative source_depth_m",
    ),
    Condition(
        r"(hole|borehole)?inclination",
        _is_inclined,
        ("time_ms", "vs_mps"),
        "the depths must be those of a vertical hole",
    ),
)
_IS_VERTICAL = re.compile(r"(?<!not )(?<!non-)\b(vertical|corrected)\b", re.IGNORECASE)


def check_conditions(rows: Grouped) -> None:
    table = rows.table
    for header, cells in table.extras.items():
        for condition in _CONDITIONS:
            if not re.match(condition.header, key(header)):
                continue
            spoiled = np.array([condition.applies(cell) for cell in cells.values])[cells.codes]
            rows.reject(
                spoiled & table.filled(*condition.fields),
                f"column {quoted(header)} changes what the values mean; {condition.remedy}, or "
                f'give --columns "{header}=ignore" if it does not',
                "columns",
            )
    if table.has("time_ms") and _IS_VERTICAL.search(table.header("time_ms").replace("_", " ")):
        offset = table.number("offset_m") if table.has("offset_m") else rows.options.offset_m or 0
        rows.reject(
            table.filled("time_ms") & (offset > 0),
            f"the times in column {quoted(table.header('time_ms'))} are already vertical, and an "
            "offset would correct them twice; give the offset as 0",
            "offset_m",
        )
