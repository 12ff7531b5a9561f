"""Strata, penetration tests and laboratory results from the rows of a table."""

from collections.abc import Iterable, Iterator

import numpy as np

from geodb.formats.records import Floats, LabTest, SptTest, Stratum
from geodb.formats.tables.column_meanings import DEPTH_FIELDS
from geodb.formats.tables.layer_depths import with_bounds
from geodb.formats.tables.site_rows import Grouped

STRATUM_FIELDS = ("description", "geology", "legend")
LAB_FIELDS = ("density_kgm3", "fines_percent", "liquid_limit_percent", "plastic_limit_percent")

Entries = Iterable[tuple[str, Stratum | SptTest | LabTest]]


def strata(rows: Grouped) -> Entries:
    # Rows without a description still count towards the depths, unless each row has its own.
    declared = rows.table.kinds == ("strata",)
    if rows.table.has("top_m") and rows.table.has("bottom_m"):
        rows = rows.take(rows.table.filled(*STRATUM_FIELDS) | declared)
    rows = with_bounds(rows.take(rows.table.filled(*DEPTH_FIELDS, *STRATUM_FIELDS)))
    rows = rows.take(rows.table.filled(*STRATUM_FIELDS) | declared)
    top, bottom = rows.table.numbers["top_m"], rows.table.numbers["bottom_m"]
    rows.reject(
        bottom < top, lambda i: f"the base, {bottom[i]:g} m, is above the top, {top[i]:g} m"
    )
    flat = np.isinf(bottom) | (bottom == top)
    rows.warn(flat, "a stratum without a base below its top was left out of the log")
    rows = rows.take(~flat)
    table = rows.table
    texts = [table.text(name).tolist() for name in STRATUM_FIELDS]
    bounds = [table.numbers[name].tolist() for name in ("top_m", "bottom_m")]
    return zip(rows.site.tolist(), map(Stratum, *bounds, *texts, table.rows.tolist()), strict=True)


def spt(rows: Grouped) -> Entries:
    rows = rows.take(rows.table.filled("spt_n") | (rows.table.number("spt_refusal") == 1))
    rows, depth = _with_depth(rows)
    table = rows.table
    tests = map(
        SptTest,
        depth,
        _optional(table.number("spt_n")),
        (table.number("spt_refusal") == 1).tolist(),
        _optional(table.number("energy_ratio_percent")),
        table.rows.tolist(),
    )
    return zip(rows.site.tolist(), tests, strict=True)


class LabResults:
    """Gathers index tests; those that name the same sample and depth become one entry."""

    def __init__(self) -> None:
        self._tests: list[tuple[str, LabTest]] = []
        self._places: dict[tuple[str, float, str], int] = {}

    def add(self, rows: Grouped) -> None:
        rows, depths = _with_depth(rows.take(rows.table.filled(*LAB_FIELDS)))
        table = rows.table
        results = [_optional(table.number(name)) for name in LAB_FIELDS]
        tests = map(LabTest, depths, *results, table.rows.tolist())
        samples = table.text("sample").tolist()
        for site, sample, test in zip(rows.site.tolist(), samples, tests, strict=True):
            place = len(self._tests)
            if table.has("sample"):
                place = self._places.setdefault((site, test.depth_m, sample), place)
            new = {name: v for name in LAB_FIELDS if (v := getattr(test, name)) is not None}
            earlier = self._tests[place][1] if place < len(self._tests) else None
            if earlier and all(getattr(earlier, name) is None for name in new):
                self._tests[place] = (site, earlier._replace(**new))
            else:
                self._tests.append((site, test))

    def entries(self) -> Entries:
        return self._tests


def _with_depth(rows: Grouped) -> tuple[Grouped, list[float]]:
    depth = rows.table.number("depth_m")
    depth = np.where(np.isnan(depth), rows.table.number("top_m"), depth)
    placed = np.isfinite(depth)
    rows.reject(~placed, "the test has no depth")
    return rows.take(placed), depth[placed].tolist()


def _optional(values: Floats) -> Iterator[float | None]:
    return (None if value != value else value for value in values.tolist())
