"""AGS4 and AGS3 ground investigations: locations, water strikes, logs and velocity tests."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from geodb.formats.boreholes.ags.cone import CONE_GROUPS, cone_tests, with_older_names
from geodb.formats.boreholes.ags.dictionary import GROUPS, Heading
from geodb.formats.boreholes.ags.groups import Group, Record, read_groups
from geodb.formats.boreholes.ags.locations import location
from geodb.formats.boreholes.ags.runs import profile_tables
from geodb.formats.boreholes.ags.seismic import described, seismic_runs
from geodb.formats.boreholes.ags.wireline import RUN_HEADINGS, named, wireline_runs
from geodb.formats.io import limits
from geodb.formats.io.errors import FormatError, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.io.text import TextFile
from geodb.formats.logs import SITE_LOGS
from geodb.formats.options import ReadOptions
from geodb.formats.records import Problem
from geodb.formats.tables.cells import clean_text, plain_number
from geodb.formats.tables.columns import Column, build_table, column
from geodb.formats.tables.csv_writer import guarded_text
from geodb.formats.tables.table import Table, Text

_WATER = ("WSTG", "WSTD", "WSTK")
_BOOKKEEPING = {"PROJ", "TRAN", "ABBR", "DICT", "TYPE", "UNIT", "FILE", "SAMP", "CODE"}
_READ = {"LOCA", "HOLE", "ISTG", "ISTA", "ISTS", "WGPG", "WGPT", "HORN", *_WATER, *CONE_GROUPS}
_KEPT_AS_TEXT = ("LOCA_TYPE", "LOCA_FDEP", "LOCA_STAR", "LOCA_ENDD")
_MAX_ATTRIBUTES = 200
_MAX_GRIDS = 20
# Within this of the vertical, lengths along a hole are depths to 1.5%.
_MOST_TILT_DEG = 10

# A group, the headings to read from it, and the kind of its rows.
_Part = tuple[Group, Sequence[Heading], str]


def recognise(head: str) -> bool:
    version_4 = r'^\W{0,3}GROUP"? *, *"?\w+"?[, ]*\n\s*"?HEADING'
    return bool(re.search(rf'(?im){version_4}|^ *"\*\*\??[A-Z]{{4}}"', head))


def read_ags(text: TextFile, options: ReadOptions, problem_log: ProblemLog) -> Iterator[Table]:
    source = text.file.source
    log_groups = {
        name: log
        for log in SITE_LOGS.values()
        for name in log.ags_groups
        if name not in _BOOKKEEPING
    }
    wanted = {*_READ, *log_groups}
    groups = read_groups(text, wanted, problem_log)
    if unread := sorted(groups.keys() - wanted - _BOOKKEEPING):
        problem_log.warn(source, f"these groups were not read: {', '.join(unread[:100])}")
    groups["LOCA"] = groups.get("LOCA", []) + groups.pop("HOLE", [])
    for group in (group for same in groups.values() for group in same):
        _rename_version_3(group)
    if not any(group.rows for same in groups.values() for group in same):
        raise refusal(source, "is an AGS file without locations, logs or tests")

    with_older_names(groups)
    parts: list[_Part] = []
    for group in groups["LOCA"]:
        parts.append((_located(group, options, problem_log), GROUPS["LOCA"], "sites"))
    if not any("LOCA_WTAB" in group.headings for group in groups["LOCA"]):
        for group in _water_levels(
            [g for name in (*_WATER, "SCPG", "LOCA") for g in groups.get(name, [])], problem_log
        ):
            parts.append((group, GROUPS["WSTG"], "sites"))
    for name, log in log_groups.items():
        for group in groups.get(name, []):
            parts.append((_edited(group, log.from_ags), log.ags_groups[name], log.kind))

    # The format fixes the decimal mark and, through its dictionary, the units.
    options = options.model_copy(update={"decimal": options.decimal or "point"})
    yield from _tables(parts, options, problem_log)
    setups = groups.get("ISTG", [])
    runs = [
        *seismic_runs(setups, groups.get("ISTA", []), groups.get("ISTS", []), options, problem_log),
        *wireline_runs(groups.get("WGPT", []), options, problem_log),
    ]
    pushes, readings = cone_tests(groups.get("SCPG", []), groups.get("SCPT", []), problem_log)
    pushed = {row.get("LOCA_ID", "") for group in readings for _, row in group.rows}
    _refuse_inclined(groups.get("HORN", []), {run.site for run in runs} | pushed, problem_log)
    yield from profile_tables(runs, problem_log)
    parts = [(described(group, runs), GROUPS["ISTG"], "tests") for group in setups]
    parts += [(named(group, runs), RUN_HEADINGS, "tests") for group in groups.get("WGPG", [])]
    parts += [(group, GROUPS["SCPT"], "cone") for group in readings]
    parts += [(group, GROUPS["SCPG"], "tests") for group in pushes]
    yield from _tables(parts, options, problem_log)


def _tables(parts: list[_Part], options: ReadOptions, problem_log: ProblemLog) -> Iterator[Table]:
    for group, headings, kind in parts:
        try:
            if group.rows:
                yield _table(group, headings, kind, options, problem_log)
        except FormatError as error:
            problem_log.absorb(error)


def _rename_version_3(group: Group) -> None:
    if "HOLE_ID" in group.headings:
        names = {h: re.sub("^HOLE_", "LOCA_", h) for h in group.headings}
        group.headings = list(names.values())
        group.units = {names[h]: unit for h, unit in group.units.items()}
        group.rows = [(n, {names[h]: value for h, value in row.items()}) for n, row in group.rows]


def _edited(group: Group, edit: Callable[[Record], Record]) -> Group:
    return replace(group, rows=[(number, edit(row)) for number, row in group.rows])


def _table(
    group: Group,
    headings: Sequence[Heading],
    kind: str,
    options: ReadOptions,
    problem_log: ProblemLog,
) -> Table:
    present = {heading for _, row in group.rows for heading in row}
    if "LOCA_ID" not in present:
        raise refusal(group.source, "names no location in LOCA_ID")
    present |= {heading.name for heading in headings if heading.always_read}
    # A position needs both coordinates, even where one is blank throughout.
    for pair in ({"LOCA_NATE", "LOCA_NATN"}, {"LOCA_LAT", "LOCA_LON"}):
        present |= {*pair, "LOCA_LLZ"} if pair & present else set()
    columns = [
        column(h.name, h.field, group.units.get(h.name) or h.unit)
        for h in headings
        if h.field and h.name in present
    ]
    columns += [Column(name) for name in _KEPT_AS_TEXT if name in present]
    # `build_table` strips the apostrophe that guards a formula in a spreadsheet, so add one.
    cell = [str if c.field and c.field.is_numeric else guarded_text for c in columns]
    rows = (
        (number, [form(row.get(c.header, "")) for c, form in zip(columns, cell, strict=True)])
        for number, row in group.rows
    )
    table = build_table(group.source, columns, rows, options, problem_log)
    table.kinds = (kind,)
    if "LOCA_ATTR" in present:
        attributes = [_attributes(row.get("LOCA_ATTR", "")) for _, row in group.rows]
        for name in list(dict.fromkeys(n for row in attributes for n in row))[:_MAX_ATTRIBUTES]:
            table.extras[name] = Text.of(row.get(name, "") for row in attributes)
    return table


def _attributes(text: str) -> dict[str, str]:
    with suppress(ValueError, AttributeError, RecursionError):
        return {
            clean_text(name): clean_text(guarded_text(str(v)))
            for name, v in json.loads(text).items()
        }
    return {}


def _number(row: Record, heading: str) -> float | None:
    return plain_number(row.get(heading, ""))


def _located(group: Group, options: ReadOptions, problem_log: ProblemLog) -> Group:
    # PROJ takes up to a second to give up on a name.
    grids = {row.get("LOCA_GREF") for _, row in group.rows}
    limits.check_limit(group.source, len(grids), _MAX_GRIDS, "coordinate systems")
    rows = []
    for number, row in group.rows:
        try:
            rows.append((number, location(row, options)))
        except ValueError as error:
            place = group.source._replace(row=number)
            problem_log.error(Problem(place, str(error)), row.get("LOCA_ID"))
    return replace(group, rows=rows)


def _refuse_inclined(groups: list[Group], tested: set[str], problem_log: ProblemLog) -> None:
    for group in groups:
        for number, row in group.rows:
            # The angle counts from the horizontal, but loggers also write 0 for a vertical hole.
            angle, site = _number(row, "HORN_INCL"), row.get("LOCA_ID", "")
            if angle and site in tested and abs(abs(angle) - 90) > _MOST_TILT_DEG:
                cause = f"HORN_INCL is {angle:g} degrees from the horizontal, but velocity tests"
                problem = Problem(
                    group.source._replace(row=number), f"{cause} need a vertical hole"
                )
                problem_log.error(problem, site)


def _water_levels(groups: list[Group], problem_log: ProblemLog) -> list[Group]:
    """For each hole, the shallowest level at which water was struck or to which it rose."""
    levels: dict[str, tuple[float, int, Record]] = {}
    unit = ""
    for group in groups:
        for heading in ("WSTG_DPTH", "WSTD_POST", "WSTK_DEP", "WSTK_POST", "SCPG_WAT"):
            unit = unit or group.units.get(heading, "")
            for number, row in group.rows:
                depth, site = _number(row, heading), row.get("LOCA_ID", "")
                # Loggers fill an unread level with 0.
                if depth and depth > -100 and (site not in levels or depth < levels[site][0]):
                    levels[site] = (depth, number, {"LOCA_ID": site, "WSTG_DPTH": row[heading]})
        for number, row in group.rows:
            # Offshore files give the depth of the sea here, and often in SCPG_WAT too.
            if (_number(row, "LOCA_WDEP") or 0) > 0:
                site = row.get("LOCA_ID", "")
                levels[site] = (0.0, number, {"LOCA_ID": site, "WSTG_DPTH": "0"})
    if not levels:
        return []
    cause = "each hole's water table was taken as the shallowest level that the file gives it"
    if any(depth == 0 for depth, _, _ in levels.values()):
        cause += ", and as 0 where LOCA_WDEP gives a depth of open water"
    problem_log.warn(groups[0].source._replace(sheet=""), cause)
    rows = [(number, row) for _, number, row in levels.values()]
    return [Group(groups[0].source, units={"WSTG_DPTH": unit}, rows=rows)]
