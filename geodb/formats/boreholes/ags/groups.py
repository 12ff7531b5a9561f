"""The syntax of AGS4 and AGS3 files: groups of rows under headings."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from geodb.formats.io import limits
from geodb.formats.io.problems import ProblemLog
from geodb.formats.io.text import TextFile
from geodb.formats.records import Problem, Source

Record = dict[str, str]

_LONGEST_FIELD = 20_000
_OPENS_ROW = re.compile(r'"[^",]+"(,|$)')
_CLOSES_ROW = re.compile(r'[^,]"$|,""$')
_BETWEEN_FIELDS = re.compile(r'", ?"')
_ESCAPED = re.compile(r"\\u\{([0-9a-f]{1,5})\}")
_NEEDS_ESCAPE = re.compile(r'[^ -~¡-ÿ]|\\(?=u\{)|"(?=[,|])|"$')


def escaped(text: str) -> str:
    """AGS4 has no line breaks in a field and no characters beyond Latin-1."""
    return _NEEDS_ESCAPE.sub(lambda match: f"\\u{{{ord(match[0]):x}}}", text)


def _unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "\\" in text else text


@dataclass
class Group:
    source: Source
    headings: list[str] = field(default_factory=list)
    units: Record = field(default_factory=dict)
    rows: list[tuple[int, Record]] = field(default_factory=list)


def read_groups(
    text: TextFile, wanted: set[str], problem_log: ProblemLog
) -> dict[str, list[Group]]:
    """Every group by name, with rows only for the wanted ones. A name may come twice."""
    source = text.file.source
    limits.check_size(source, len(text.file.data), limits.MAX_DOCUMENT_BYTES)
    groups: dict[str, list[Group]] = {}
    group = None
    version_3 = False
    pending: list[str] = []
    for number, line in _whole_lines(text):
        if group is None and not re.match(r'"?(GROUP"?,|\*\*)', line, re.IGNORECASE):
            continue
        try:
            width = len(group.headings) + (0 if version_3 else 1) if group else 0
            cells = [cell.strip() for cell in _fields(line, width)]
        except csv.Error:
            problem_log.error(Problem(source._replace(row=number), "a field is too long"))
            continue
        if not any(cells):
            continue
        if cells[0].startswith("**") or (cells[0].upper() == "GROUP" and len(cells) > 1):
            version_3 = cells[0].startswith("**")
            name = (cells[0].lstrip("*?") if version_3 else cells[1]).upper()[:10]
            groups.setdefault(name, []).append(Group(source._replace(sheet=name)))
            limits.check_limit(source, len(groups[name]), limits.MAX_FILES, "groups")
            group, pending = groups[name][-1] if name in wanted else None, []
        elif group is not None and version_3:
            # A long line of headings or units ends with a comma and goes on below.
            runs_on = line.endswith(",") and not group.rows
            pending += cells[:-1] if runs_on else cells
            if not runs_on:
                _add_line(group, number, _as_version_4(pending), problem_log)
                pending = []
        elif group is not None:
            _add_line(group, number, cells, problem_log)
    return groups


def _fields(line: str, width: int) -> list[str]:
    """The rules double a quotation mark in a field, but real files leave 52.5" and 6" single."""
    with suppress(csv.Error):
        cells = next(csv.reader([line], skipinitialspace=True, strict=True), [])
        if len(cells) == width:
            return cells
    if line.startswith('"') and line.endswith('"') and len(line) <= csv.field_size_limit():
        cells = _BETWEEN_FIELDS.split(line[1:-1])
        if len(cells) == width:
            return [cell.replace('""', '"') for cell in cells]
    return next(csv.reader([line], skipinitialspace=True), [])


def _whole_lines(text: TextFile) -> Iterator[tuple[int, str]]:
    """The rules forbid a line break inside a field, but real files have them."""
    first, held = 0, ""
    for number, raw in enumerate(text.lines(), 1):
        line = raw.strip(" \t\n\x1a\ufeff")
        if held and not _OPENS_ROW.match(line) and len(held) < _LONGEST_FIELD:
            line = f"{held} {line}"
        else:
            if held:
                yield first, held
            first = number
        held = line if line.count('"') % 2 and not _CLOSES_ROW.search(line[-3:]) else ""
        if not held:
            yield first, line
    if held:
        yield first, held


def _as_version_4(cells: list[str]) -> list[str]:
    if cells[0].startswith("*"):
        return ["HEADING", *(cell.lstrip("*?") for cell in cells)]
    kind = {"<UNITS>": "UNIT", "<CONT>": "<CONT>"}.get(cells[0].upper())
    return [kind, "", *cells[1:]] if kind else ["DATA", *cells]


def _add_line(group: Group, number: int, cells: list[str], problem_log: ProblemLog) -> None:
    kind, values = cells[0].upper(), cells[1:]
    place = group.source._replace(row=number)
    width = len(group.headings)
    if kind == "HEADING":
        limits.check_limit(place, width + len(values), limits.MAX_COLUMNS, "headings")
        group.headings += [value.upper() for value in values]
    elif kind == "UNIT":
        group.units = dict(zip(group.headings, values, strict=False))
    elif kind == "<CONT>" and group.rows:
        record = group.rows[-1][1]
        for heading, value in zip(group.headings, values, strict=False):
            if value:
                record[heading] = f"{record.get(heading, '')} {value}".strip()[:_LONGEST_FIELD]
    elif kind == "DATA" and len(values) >= width and not any(values[width:]):
        pairs = zip(group.headings, values, strict=False)
        group.rows.append((number, {h: _unescaped(value) for h, value in pairs if value}))
    elif kind == "DATA":
        cause = f"has {len(values)} fields, but the group has {width} headings; look for a stray"
        problem_log.error(Problem(place, f"{cause} quotation mark or line break"))
    elif kind != "TYPE":
        cause = "does not start with GROUP, HEADING, UNIT, TYPE or DATA; look for a line break"
        problem_log.error(Problem(place, f"{cause} inside a field"))
