"""Finds the header of a sheet and gives each column its meaning."""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence

from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.records import Source
from geodb.formats.tables.cells import clean_text, looks_numeric
from geodb.formats.tables.column_meanings import FIELDS, LOOSE_SITE_KEYS, Field, key, understand
from geodb.formats.tables.columns import Column
from geodb.formats.tables.units import find_unit, is_unit

_IGNORE = ("ignore", "skip", "")
_ABOVE_TABLE = (
    *("site", "longitude", "latitude", "x", "y", "crs", "elevation_m", "vertical_datum"),
    *("water_depth_m", "offset_m", "method", "date"),
)
_NO_UNIT = ("", "-", "–", "unit", "units", "text", "id", "name", "none", "n/a")
_WORD = re.compile(r"[^\W_]+")


class GivenMeanings:
    """The user's meanings of columns, by header or by number."""

    def __init__(self, given: dict[str, str], source: Source) -> None:
        self._meanings: dict[str, tuple[Field, str] | None] = {}
        for header, meaning in given.items():
            found = understand(meaning)
            if found is None and meaning.strip().lower() not in _IGNORE:
                close = difflib.get_close_matches(meaning.lower(), FIELDS, 1)
                hint = f"did you mean {close[0]}?" if close else f"use {', '.join(FIELDS)}, ignore"
                raise refusal(source, f"--columns: no meaning {quoted(meaning)}; {hint}", "columns")
            self._meanings[key(header) or header] = found
        self.numbered = {
            int(name) - 1: found
            for name, found in self._meanings.items()
            if name.isdecimal() and len(name) < 5
        }

    def by_header(self, header: str) -> bool:
        return (key(header) or header) in self._meanings and not looks_numeric(header)

    def column(self, place: int, header: str) -> Column | None:
        if self.by_header(header):
            found = self._meanings[key(header) or header]
        elif place in self.numbered:
            found = self.numbered[place]
        else:
            return None
        if found is None:
            return Column(header, ignored=True)
        return Column(header, found[0], found[1] or _unit_in(header, found[0]))


def _unit_in(text: str, field: Field) -> str:
    """The unit at the end of a header that is otherwise not understood."""
    starts = [match.end() for match in re.finditer(r"[\s_,(\[]+", text[:200])]
    return next((text[at:] for at in starts if find_unit(field.quantity, text[at:])), "")


def header_score(row: Sequence[str], mapping: GivenMeanings) -> int:
    """How much a row looks like a header: distinct known names, less the numbers in it."""
    names = set()
    numbers = 0
    for cell in row:
        if looks_numeric(cell):
            numbers += 1
        elif mapping.by_header(cell):
            names.add(cell)
        elif found := understand(cell):
            names.add(found[0].name)
        elif key(cell) in LOOSE_SITE_KEYS:
            names.add("site")
    return len(names) - numbers


def is_units_row(row: Sequence[str]) -> bool:
    stated = [cell for cell in row if cell.strip(" ()[]").lower() not in _NO_UNIT]
    units = sum(map(is_unit, stated))
    return 2 * units >= len(stated) and not any(map(looks_numeric, row))


def understand_columns(
    source: Source,
    header: Sequence[str],
    above: Sequence[str],
    units: Sequence[str],
    mapping: GivenMeanings,
    problem_log: ProblemLog,
) -> list[Column]:
    """`above` is the row over the header, which may group columns; `units` the one below it."""
    columns = []
    mapped = set()
    group = ""
    for place, cell in enumerate(header):
        over = above[place].strip() if place < len(above) else ""
        group = over or group
        text = " ".join(clean_text(cell).split()) or over
        column = mapping.column(place, text)
        if column:
            mapped.add(place)
        elif found := understand(text) or (is_unit(text) and understand(f"{over} ({text})")):
            column = Column(text, *found)
        else:
            column = Column(text)
        if column.field and not column.unit:
            below = units[place].strip(" ()[]") if place < len(units) else ""
            if below.lower() not in _NO_UNIT:
                column.unit = below
            elif understand(group):
                column.unit = _unit_in(group, column.field)
        columns.append(column)
    _resolve_single_letters(columns, mapped)
    _choose_among_duplicates(source, columns, mapped, problem_log)
    return columns


def _resolve_single_letters(columns: list[Column], mapped: set[int]) -> None:
    """N is a northing beside E and a blow count beside a depth; Z is a depth beside Vs alone."""
    letters = {
        key(re.sub(r"[(\[].*", "", column.header)): column
        for place, column in enumerate(columns)
        if place not in mapped
    }
    present = {column.field.name for column in columns if column.field}
    deep = present & {"depth_m", "top_m", "bottom_m", "thickness_m"}
    if "n" in letters and "e" in letters and "y" not in present:
        letters["n"].field = FIELDS["y"]
    elif "e" in letters and "y" not in present:
        letters["e"].field = None
    elif "n" in letters and deep and not present & {"spt_n", "vs_mps", "time_ms"}:
        letters["n"].field = FIELDS["spt_n"]
    if "z" in letters and not deep and present & {"vs_mps", "time_ms"}:
        letters["z"].field = FIELDS["depth_m"]
        letters["z"].unit = _unit_in(letters["z"].header, FIELDS["depth_m"])
    if {"vs_mps", "top_m", "bottom_m"} <= present and "record" not in present:
        # Beside layers, a time is the time of day or a summed travel time, not an arrival.
        for column in letters.values():
            column.field = None if column.field == FIELDS["time_ms"] else column.field
    for letter, partners in (("h", {"vs_mps"}), ("t", {"depth_m"})):
        if letter in letters and not present & partners:
            letters[letter].field = None


def _choose_among_duplicates(
    source: Source, columns: list[Column], mapped: set[int], problem_log: ProblemLog
) -> None:
    """Where several columns have one meaning, keep the best, or ask the user to choose."""
    claims = defaultdict(list)
    for place, column in enumerate(columns):
        if column.field:
            claims[column.field].append(place)
    has_degrees = FIELDS["longitude"] in claims and FIELDS["latitude"] in claims
    for field, places in claims.items():
        if len(places) == 1:
            continue
        rivals = [columns[place] for place in places]
        chosen = [columns[place] for place in places if place in mapped]
        if chosen and field.name in ("site", "profile"):
            pass  # Several mapped columns make one name together.
        elif field.quantity == "coordinate" and has_degrees and not chosen:
            pass
        elif len(chosen := chosen or _best(field, rivals)) != 1:
            names = " and ".join(quoted(column.header) for column in rivals)
            cause = f"columns {names} could each be {field.name}; choose one by its number, as in"
            raise refusal(source, f'{cause} --columns "{places[0] + 1}={field.name}"', "columns")
        elif not mapped.intersection(places):
            cause = f"several columns could be {field.name}; {quoted(chosen[0].header)} was taken"
            problem_log.warn(source, f"{cause}; --columns chooses another", "columns")
        for column in rivals:
            if not any(column is kept for kept in chosen):
                column.field = None


def _best(field: Field, rivals: list[Column]) -> list[Column]:
    if exact := [column for column in rivals if key(column.header) == key(field.name)]:
        return exact
    if field.quantity == "text" and field.name != "site":
        return rivals[:1]
    units = [find_unit(field.quantity, column.unit) for column in rivals]
    if len(set(units)) < len(units):
        return []
    return [c for c, unit in zip(rivals, units, strict=True) if unit and unit.factor == 1]


def facts_above(rows: Sequence[Sequence[str]]) -> list[tuple[Column, str]]:
    """Pairs such as "Latitude: 40.7" in the lines over a table of one site."""
    facts = {}
    for row in rows:
        parts = [part.strip() for cell in row if cell.strip() for part in _label_and_value(cell)]
        for label, value in zip(parts[::2], parts[1::2], strict=False):
            found = understand(label)
            if found and found[0].name in _ABOVE_TABLE and len(key(label)) > 1:
                name, unit = found[0].name, found[1]
                facts[name] = (Column(label.strip("#: "), FIELDS[name], unit), value)
    return list(facts.values())


def _label_and_value(cell: str) -> list[str]:
    match = re.fullmatch(r"([^:=\d]{2,60})[:=](.+)", cell.strip())
    return list(match.groups()) if match and key(match[1]) != "epsg" else [cell]


def mentions_feet(rows: Sequence[Sequence[str]]) -> bool:
    words = {word for row in rows for cell in row for word in _WORD.findall(cell.lower())}
    return bool(words & {"ft", "feet", "fps"})
