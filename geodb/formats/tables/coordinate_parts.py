"""Longitudes and latitudes whose minutes, seconds, hemisphere or datum have their own columns."""

import re
from collections.abc import Sequence

import numpy as np

from geodb.formats.gis.datums import find_datum, is_height_datum
from geodb.formats.io.errors import quoted
from geodb.formats.records import Problem
from geodb.formats.tables import cells
from geodb.formats.tables.column_meanings import key
from geodb.formats.tables.table import Table, Text

_STEMS = {"longitude": "(lon|long|lng|longitude)", "latitude": "(lat|latitude)"}
_SIDES = {"longitude": ("e", "east", "w", "west"), "latitude": ("n", "north", "s", "south")}
_FRACTIONS = (("minutes", "(m|mm|mins?|minutes?)", 60), ("seconds", "(ss|secs?|seconds?)", 3600))
_DATUM = (
    "(map|gps|coord|coordinates?|position|reference|geo|geodetic|geographic|latlon|latlong|xy|h|"
    "horiz|horz)?datum(name|code|h|horizontal|geodesico|geodetico)?|測地系"
)
# These may also hold words such as "geographic", so they count only where they name a datum.
_SYSTEM = (
    "(spatial|coordinate|coord|geodetic)?(ref|reference)?(sys|system|frame)|srs|projection|坐标系"
)
_MONTH = "jan|feb|m[aä]r|ma[iy]|apr|ju[nl]|aug|sep|o[ck]t|nov|de[cz]"
_DATE = re.compile(rf"\d\d?\W{{1,2}}({_MONTH}).*|({_MONTH})\w?\W.*|\d{{4}}-\d.*", re.IGNORECASE)
_MOST_DATUMS = 200


def join_coordinate_parts(table: Table, headers: Sequence[str]) -> None:
    """`headers` are the table's own, so an export's `attribute:` columns are never taken."""

    def unused(pattern: str) -> list[str]:
        return [h for h in headers if h in table.extras and re.fullmatch(pattern, key(h))]

    in_degrees = table.has("longitude") and table.has("latitude")
    for header in unused(f"{_DATUM}|{_SYSTEM}") if in_degrees or table.has("x") else ():
        values = table.extras[header].values[1 : _MOST_DATUMS + 1]
        may_be_unknown = in_degrees and re.fullmatch(_DATUM, key(header))
        names_datum = states_datum if may_be_unknown else find_datum
        if not table.has("geodetic_datum") and any(map(names_datum, values)):
            table.texts["geodetic_datum"] = _take(table, header, "geodetic_datum")
    if not in_degrees:
        return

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


def may_name_datum(header: str) -> bool:
    return re.fullmatch(f"{_DATUM}|{_SYSTEM}", key(header)) is not None


def states_datum(text: str) -> bool:
    """Whether a "datum" is a horizontal one, known or not.

    It may as well be the datum of heights, a level or, in German, a date.
    """
    if find_datum(text):
        return True
    if text.lower() in cells.MISSING_WORDS or re.fullmatch(r"[\d\W]+(m|ft)?", text):
        return False
    return not (_DATE.fullmatch(text) or is_height_datum(text))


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
