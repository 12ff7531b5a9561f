"""Seismic cone soundings as the USGS publishes them: a heading of pairs, then the readings."""

import re

from geodb.formats.gis.crs import utm_system
from geodb.formats.gis.datums import find_datum
from geodb.formats.io.errors import refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.io.text import TextFile
from geodb.formats.logs.cone import UNNAMED
from geodb.formats.logs.cone_checks import PRESSURES
from geodb.formats.options import ReadOptions
from geodb.formats.records import Source
from geodb.formats.tables.cells import clean_text
from geodb.formats.tables.column_meanings import key
from geodb.formats.tables.columns import Column, Row, build_table, column, one_row
from geodb.formats.tables.delimited import separated_rows
from geodb.formats.tables.header_names import understand
from geodb.formats.tables.table import Table, Text

# By how a label starts, without case or punctuation.
_LABELS = {
    "filename": "site",
    "date": "date",
    "utmx": "x",
    "utmy": "y",
    "elev": "elevation_m",
    "waterdepth": "water_depth_m",
    "surfacehoriz": "offset_m",
    "source": "reference",
}
_UNIT = re.compile(r"[,(]\s*([a-z]{1,5})\s*(?:\)|:?$)", re.IGNORECASE)


def recognise(head: str) -> bool:
    start = key(head[:2000])
    return all(label in start for label in ("filename", "utmgridzone", "utmx", "tipresistance"))


def read_sounding(text: TextFile, options: ReadOptions, problem_log: ProblemLog) -> list[Table]:
    source = text.file.source
    head = text.head()
    separator = next((s for s in "\t;" if re.search(f"(?i)file name.*{s}", head)), ",")
    rows = separated_rows(source, text.lines(), separator)
    pairs: dict[str, str] = {}
    for _, cells in rows:
        header = [clean_text(cell) for cell in cells]
        if len(header) > 2 and key(header[0]).startswith("depth"):
            break
        if len(header) > 1 and len(pairs) < 100:
            pairs[header[0].strip(" :")] = header[1].strip()
    else:
        raise refusal(source, "is a USGS sounding without its row of column names")

    options = options.model_copy(update={"date_order": options.date_order or "mdy"})
    facts = {fact.field.name if fact.field else fact.header: (fact, v) for fact, v in _facts(pairs)}
    name = facts.get("site", (None, ""))[1] or options.site or text.file.stem
    facts["site"] = (column("File name", "site"), name)
    facts["method"] = (column("method", "method"), options.method or "SCPT")
    offset = [facts.pop("offset_m")] if "offset_m" in facts else []
    tables = [one_row(source, list(facts.values()), options, problem_log)]
    tables[0].kinds = ("sites",)

    readings = [(number, row) for number, row in rows if any(map(str.strip, row))]
    about_test = [facts[name] for name in ("date", "reference") if name in facts]
    trace = _trace(source, header, readings, about_test, options, problem_log)
    site = tables[0].text("site").at(0)
    for table in trace:
        table.texts["site"] = Text.constant(site, len(table))
    times = [place for place, cell in enumerate(header) if "traveltime" in key(cell)]
    time = next((place for place in times if not key(header[place]).startswith("p")), None)
    picks: list[Row] = [
        (number, [row[0], row[time], *(value for _, value in offset)])
        for number, row in readings
        if time is not None and len(row) > time and row[time].strip()
    ]
    if time is None or not picks:
        problem_log.warn(source, "the sounding has no S-wave travel times")
        return [*tables, *trace]
    columns = [_column(header[0], "depth_m"), _column(header[time], "time_ms")]
    table = build_table(source, [*columns, *(c for c, _ in offset)], picks, options, problem_log)
    table.texts["site"] = Text.constant(site, len(table))
    table.kinds = ("picks",)
    return [*tables, table, *trace]


def _trace(
    source: Source,
    header: list[str],
    readings: list[Row],
    about_test: list[tuple[Column, str]],
    options: ReadOptions,
    problem_log: ProblemLog,
) -> list[Table]:
    """The cone's own readings as a test beside the picks: its description, and its rows."""
    columns = {0: _column(header[0], "depth_m")}
    for place, label in enumerate(header):
        if (found := understand(label)) and found.field.name in PRESSURES:
            columns[place] = column(label, found.field.name, found.unit)
    rows = ((n, [row[at] if at < len(row) else "" for at in columns]) for n, row in readings)
    table = build_table(source, list(columns.values()), rows, options, problem_log)
    # The published files have mistyped codes for no value, which must not cost the picks.
    for _, fault in table.faults:
        problem_log.warn(fault.source, f"read as no value: {fault.cause.partition(';')[0]}")
    table = table.take(table.filled("depth_m"))
    if not table.filled("qc_kpa").any():
        return []
    facts = [*about_test, (column("method", "method"), "CPT")]
    described = one_row(source, facts, options, problem_log)
    described.kinds, table.kinds = ("sites",), ("cone",)
    for each in (described, table):
        each.texts["profile"] = Text.constant(UNNAMED, len(each))
    return [described, table]


def _column(label: str, name: str) -> Column:
    unit = _UNIT.search(label)
    return column(label, name, unit[1] if unit else "")


def _facts(pairs: dict[str, str]) -> list[tuple[Column, str]]:
    facts = []
    for label, value in pairs.items():
        name = next((n for start, n in _LABELS.items() if key(label).startswith(start)), None)
        facts.append((_column(label, name) if name else Column(label), value))
    values = {key(label): value for label, value in pairs.items()}
    # The letter after the zone is a latitude band: 10S is in California.
    zone = re.fullmatch(r"([1-9]\d?) ?([C-X]?)", values.get("utmgridzone", "").upper())
    datum = find_datum(values.get("datum", ""))
    if zone and datum and int(zone[1]) <= 60:
        hemisphere = "S" if "C" <= zone[2] < "N" else "N"
        system = utm_system(datum, int(zone[1]), hemisphere)
        facts.append((column("UTM Grid Zone and Datum", "crs"), system))
    else:
        facts.append((column("Datum", "geodetic_datum"), values.get("datum", "")))
    return facts
