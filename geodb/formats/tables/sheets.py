"""Finds the table in the rows of a text file or a worksheet, among titles, notes and blanks."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from geodb.formats.io import limits
from geodb.formats.io.errors import EmptyTableError, NoTableError, quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.options import ReadOptions
from geodb.formats.records import Problem, Source
from geodb.formats.tables.cells import looks_numeric, tidy
from geodb.formats.tables.column_meanings import DEPTH_FIELDS, FIELDS
from geodb.formats.tables.columns import Column, Row, build_table
from geodb.formats.tables.coordinate_parts import join_coordinate_parts
from geodb.formats.tables.headers import (
    GivenMeanings,
    facts_above,
    header_score,
    is_units_row,
    mentions_feet,
    understand_columns,
)
from geodb.formats.tables.table import Table

HEAD_ROWS = 100
MIN_HEADER_SCORE = 2
_RANGE = re.compile(r"([\d.,]{1,20}) ?(?:-|~|to) ?([\d.,]{1,20}(?: ?[a-z]{1,2})?)")
_OPEN_RANGE = re.compile(r"(?:>|below) ?([\d.,]+)|([\d.,]+) ?[-+]")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|average|mean)\W*", re.IGNORECASE)


def read_sheet(
    source: Source, rows: Iterable[Row], options: ReadOptions, problem_log: ProblemLog
) -> Table:
    stream = iter(rows)
    head = list(islice(((n, row) for n, row in stream if "".join(row).strip()), HEAD_ROWS))
    if not head:
        raise EmptyTableError([Problem(source, "is empty")])
    limits.check_limit(source, max(len(row) for _, row in head), limits.MAX_COLUMNS, "columns")
    mapping = GivenMeanings(options.columns, source)
    at, header = _find_header(source, head, mapping)
    above, body = [row for _, row in head[: max(at, 0)]], head[at + 1 :]
    units = body.pop(0)[1] if body and is_units_row(body[0][1]) else []
    groups = above[-1] if above and head[at - 1][0] == head[at][0] - 1 else []
    if any(map(looks_numeric, groups)) or not "".join(groups[1:]).strip():
        groups = []
    columns = understand_columns(source, header, groups, units, mapping, problem_log)
    if mentions_feet(above):
        _ask_for_units(source, columns, options)

    present = {column.field.name for column in columns if column.field}
    facts = [
        (column, value)
        for column, value in facts_above(above)
        if column.field
        and column.field.name not in present
        and ("site" not in present or column.field.name in ("crs", "vertical_datum"))
    ]
    data = _data_rows(source, chain(body, stream), columns, [header, units], problem_log)
    if (place := _range_column(columns, body)) is not None:
        depth = columns[place]
        columns[place : place + 1] = [
            replace(depth, field=FIELDS[n]) for n in ("top_m", "bottom_m")
        ]
        data = ((n, [*row[:place], *_ends(row[place]), *row[place + 1 :]]) for n, row in data)
    if facts:
        values = [value for _, value in facts]
        data = ((number, [*row, *values]) for number, row in data)
    table = build_table(source, [*columns, *(c for c, _ in facts)], data, options, problem_log)
    if not len(table):
        raise NoTableError([Problem(source, "has a header but no data rows")])
    join_coordinate_parts(table, [column.header for column in columns])
    return table


def _ask_for_units(source: Source, columns: list[Column], options: ReadOptions) -> None:
    for column in columns:
        if not column.field or column.unit:
            continue
        cause = f"column {quoted(column.header)} names no unit, and the title speaks of feet; give"
        if column.field.name in (*DEPTH_FIELDS, "bedrock_depth_m") and not options.length_unit:
            raise refusal(source, f"{cause} --length-unit m or ft", "length_unit")
        if column.field.quantity == "velocity" and not options.velocity_unit:
            raise refusal(source, f"{cause} --velocity-unit m/s or ft/s", "velocity_unit")


def _range_column(columns: list[Column], body: list[Row]) -> int | None:
    """The place of a lone depth column whose cells are ranges, such as 4.0-8.5."""
    deep = [p for p, c in enumerate(columns) if c.field and c.field.name in DEPTH_FIELDS]
    if len(deep) != 1 or columns[deep[0]].field != FIELDS["depth_m"]:
        return None
    cells = [tidy(row[deep[0]]) for _, row in body if len(row) > deep[0]]
    ranges = sum(_RANGE.fullmatch(cell) is not None for cell in cells)
    return deep[0] if ranges > sum(map(looks_numeric, cells)) else None


def _ends(cell: str) -> tuple[str, str]:
    text = tidy(cell)
    if match := _RANGE.fullmatch(text):
        return match[1], match[2]
    if match := _OPEN_RANGE.fullmatch(text):
        return match[1] or match[2], ""
    # A single number gives a layer of no thickness, which is refused later.
    return text, text


def _is_second_tier(row: Sequence[str]) -> bool:
    """Whether a row carries on the header above it, as From and To do under Depth."""
    return "" in row and not is_units_row(row) and not any(map(looks_numeric, row))


def _find_header(
    source: Source, head: list[Row], mapping: GivenMeanings
) -> tuple[int, Sequence[str]]:
    """The header's index in `head` and its cells; the row before the data if there is none."""
    scores = [header_score(row, mapping) for _, row in head]
    if max(scores) >= MIN_HEADER_SCORE:
        at = scores.index(max(scores))
        if at + 1 < len(head) and scores[at + 1] > 0 and _is_second_tier(head[at + 1][1]):
            at += 1
        return at, head[at][1]
    numeric = [place for place, found in mapping.numbered.items() if found and found[0].is_numeric]
    for at, (_, row) in enumerate(head):
        if any(0 <= place < len(row) and looks_numeric(row[place]) for place in numeric):
            return at - 1, [f"column {place + 1}" for place in range(len(row))]
    widest = max((row for _, row in head[:10]), key=lambda row: sum(map(bool, row)))
    cause = (
        f"no header with known column names was found (a row reads {quoted(' | '.join(widest))}). "
        "A layered profile has site, longitude, latitude, top_m, bottom_m and vs_mps. Give other "
        'names their meaning, by header or by number, as in --columns "Hole=site,4=vs (m/s)"'
    )
    raise NoTableError([Problem(source, cause, "columns")])


def _data_rows(
    source: Source,
    rows: Iterable[Row],
    columns: list[Column],
    headers: list[Sequence[str]],
    problem_log: ProblemLog,
) -> Iterator[Row]:
    """Rows of the table's width, without blank ones, comments, repeated headers and a footer."""
    width = len(columns)
    numeric = [place for place, c in enumerate(columns) if c.field and c.field.is_numeric]
    probe = numeric[-1] if numeric else 0
    repeats = [[cell.strip().lower() for cell in row if cell.strip()] for row in headers]
    names = [column.field.name if column.field else "" for column in columns]
    names_first, deep = names[0] in ("site", ""), any(name in DEPTH_FIELDS for name in names)
    # Rows of a few words, held until the next row shows whether they are notes or site names.
    held: list[Row] = []
    last: Row | None = None
    for count, item in enumerate(rows):
        row = item[1]
        if len(row) != width or not row[probe][-1:].isdigit():
            limits.check_limit(source, count, limits.MAX_ROWS, "rows")
            filled = [text for cell in row if (text := cell.strip(" \t\n\xa0\x1a\0"))]
            if not filled or [cell.lower() for cell in filled] in repeats:
                continue
            wordy = not any(map(looks_numeric, filled))
            if (
                wordy
                and filled[0].startswith(("#", "```"))
                and (len(row) != width or len(filled) == 1)
            ):
                continue
            if "".join(row[width:]).strip():
                cause = f"has {len(row)} cells, but the header has {width}; a decimal comma or a"
                place = source._replace(row=item[0])
                problem_log.error(
                    Problem(place, f"{cause} separator in a text needs quotes round it")
                )
                continue
            item = (item[0], [*row[:width], *[""] * (width - len(row))])
            if (
                wordy
                and (len(filled) == 1 or len(row) < width - 1)
                and row[0].strip()
                and width > 2
            ):
                held.append(item)
                continue
        if last:
            yield last
        if held:
            # A site's name may stand alone above its rows, or alone in a list of sites.
            names_held = int(not item[1][0].strip()) if deep else len(held)
            notes = len(held) - names_held if names_first else len(held)
            _skip_notes(source, held[:notes], problem_log)
            yield from held[notes:]
            held.clear()
        last = item
    label = next((cell.strip() for cell in last[1] if cell.strip()), "") if last else ""
    if last and _TOTAL.fullmatch(label) and "record" not in names:
        held.insert(0, last)
    elif last:
        yield last
    _skip_notes(source, held, problem_log)


def _skip_notes(source: Source, rows: list[Row], problem_log: ProblemLog) -> None:
    for number, row in rows:
        cause = f"skipped as a note: {quoted(' '.join(row).strip())}"
        problem_log.warn(source._replace(row=number), cause)
