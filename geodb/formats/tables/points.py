"""Places to predict at: every row of a file of points, in its order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodb.formats.io.errors import refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.options import ReadOptions
from geodb.formats.reader import read_tables
from geodb.formats.records import Floats, Problem
from geodb.formats.tables.positions import site_positions
from geodb.formats.tables.site_rows import group_rows, loose_site_column
from geodb.formats.tables.table import Table, Text


class Points(NamedTuple):
    """WGS84 degrees. `depth_m` is None when the file has no depths, and NaN where one is blank."""

    names: list[str]
    longitude: Floats
    latitude: Floats
    depth_m: Floats | None
    warnings: list[Problem]


def read_points(data: bytes, filename: str, options: ReadOptions | None = None) -> Points:
    """Names may repeat; points without one are numbered from 1."""
    options = options or ReadOptions()
    problem_log = ProblemLog()
    names: list[str] = []
    places: list[tuple[float, float]] = []
    depths = [np.empty(0)]
    for table in read_tables([(filename, data)], options, problem_log):
        if not table.has("longitude", "latitude", "x", "y"):
            cause = "has no coordinates; give columns longitude and latitude, or x and y with --crs"
            raise refusal(table.source, cause)
        numbers = [str(len(names) + n) for n in range(1, len(table) + 1)]
        labels = [name or number for name, number in zip(_labels(table), numbers, strict=True)]
        # Each row is its own point, so two rows of one name may have different positions.
        keys = [f"{label[:150]} (point {n})" for label, n in zip(labels, numbers, strict=True)]
        rows = group_rows(
            replace(table, texts=table.texts | {"site": Text.of(keys)}), options, problem_log
        )
        rows.reject(~rows.table.filled("longitude", "latitude", "x", "y"), "has no coordinates")
        positions = site_positions(rows)
        problem_log.settle()
        names += labels
        places += [positions[name][:2] for name in rows.site.tolist()]
        depths.append(table.number("depth_m"))
    problem_log.settle()
    longitude, latitude = np.array(places).reshape(-1, 2).T
    depth_m = np.concatenate(depths)
    given = None if np.isnan(depth_m).all() else depth_m
    return Points(names, longitude, latitude, given, problem_log.warnings)


def _labels(table: Table) -> list[str]:
    if not table.has("site") and (header := loose_site_column(table, deep=True)):
        return table.extras[header].tolist()
    return table.text("site").tolist()
