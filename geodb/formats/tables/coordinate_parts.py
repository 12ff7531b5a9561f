"""Longitudes and latitudes whose minutes, seconds, hemisphere or datum have their own columns."""

import re
from collections.abc import Sequence

import numpy as np

from geodb.formats.io.errors import quoted
from geodb.formats.records import Problem
from geodb.formats.tables import cells
from geodb.formats.tables.column_meanings import DATUMS, key
from geodb.formats.tables.table import Table, Text

_STEMS = {"longitude": "(lon|long|lng|longitude)", "latitude": "(lat|latitude)"}
_SIDES = {"longitude": ("e", "east", "w", "west"), "latitude": ("n", "north", "s", "south")}
_FRACTIONS = (("minutes", "(m|mm|mins?|minutes?)", 60), ("seconds", "(ss|secs?|seconds?)", 3600))
_DATUM = "(map|gps|coord|coordinate|geodetic|latlon|latlong|h)?datum"


def join_coordinate_parts(table: Table, headers: Sequence[str]) -> None:
    """`headers` are the table's own, so an export's `attribute:` columns are never taken."""
    if not (table.has("longitude") and table.has("latitude")):
        return

    def unused(pattern: str) -> list[str]:
        return [h for h in headers if h in table.extras and re.fullmatch(pattern, key(h))]

    for name, stem in _STEMS.items():
        degrees = table.numbers[name]
        if not (degrees[np.isfinite(degrees)] % 1).any():
            for part, suffix, per_degree in _FRACTIONS:
                for header in unused(stem + suffix)[:1]:
                    fraction = _sixtieths(table, header, _take(table, header, f"{name} {part}"))
                    degrees = np.round(degrees + np.copysign(fraction / per_degree, degrees), 12)
        for header in unused(f"{stem}?(ew|we|ns|sn|hem\\w*)|{stem}(dir\\w*|ref)|hem\\w*{stem}"):
            sides = [key(value) for value in table.extras[header].values]
            if set(sides) <= {"", *_SIDES[name]}:
                negative = np.isin(sides, _SIDES[name][2:])
                codes = _take(table, header, f"{name} hemisphere").codes
                degrees = np.where(negative[codes], -np.abs(degrees), degrees)
        table.numbers[name] = degrees
    # A column called Datum may as well hold the datum of heights or, in German, a date.
    for header in unused(_DATUM):
        named = any(key(value) in DATUMS for value in table.extras[header].values)
        if named and not table.has("geodetic_datum", "crs"):
            datums = _take(table, header, "geodetic_datum")
            table.texts["geodetic_datum"] = datums.mapped(lambda d: DATUMS.get(key(d), d))


def _take(table: Table, header: str, meaning: str) -> Text:
    table.columns = [
        c._replace(meaning=meaning) if c.header == header else c for c in table.columns
    ]
    return table.extras.pop(header)


def _sixtieths(table: Table, header: str, text: Text) -> np.ndarray:
    tidied = (cells.tidy(value).rstrip("'\"′″") or "0" for value in text.values)
    values = np.array(list(map(cells.plain_number, tidied)), float)[text.codes]
    for index in np.flatnonzero(~((values >= 0) & (values <= 60))).tolist():
        cause = f"{quoted(text.at(index))} in column {quoted(header)} is not a number from 0 to 60"
        table.faults.append((index, Problem(table.place(index), cause)))
    return values
