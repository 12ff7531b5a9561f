"""Makes a table of each block of a text file or a worksheet, with what its notes say applied."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.options import ReadOptions
from geodb.formats.records import Source
from geodb.formats.tables.blocks import Block, read_blocks
from geodb.formats.tables.column_meanings import DEPTH_FIELDS, FIELDS, LOOSE_SITE_KEYS, key
from geodb.formats.tables.columns import Column, Row, convert_units, read_cells
from geodb.formats.tables.coordinate_parts import join_coordinate_parts
from geodb.formats.tables.notes import NAMES, OF_THE_FILE, OF_THE_SITE, OF_THE_TEST, Fact, Notes
from geodb.formats.tables.table import Table, Text
from geodb.formats.tables.unit_conversion import StatedUnit

# No velocity or position depends on these, so one that cannot be read does not stop an import.
_INCIDENTAL = ("elevation_m", "water_depth_m", "bedrock_depth_m", "f0_hz", "vs30_mps", "date")
_PARTNERS = {"longitude": "latitude", "latitude": "longitude", "x": "y", "y": "x"}


def read_sheet(
    source: Source, rows: Iterable[Row], options: ReadOptions, problem_log: ProblemLog
) -> list[Table]:
    blocks = read_blocks(source, rows, options, problem_log)
    return apply_notes(blocks, Notes(), options, problem_log)


def apply_notes(
    blocks: list[Block], elsewhere: Notes, options: ReadOptions, problem_log: ProblemLog
) -> list[Table]:
    """`elsewhere` is what other sheets of the workbook say."""
    notes = [_own_notes(block) for block in blocks]
    _name_blocks(blocks, notes)
    # What the first title says before it names a hole holds for all; so do units and datums.
    top = blocks[0].title.facts
    named_on = min((top[name].place.row or 0 for name in NAMES if name in top), default=np.inf)
    shared = {n: top[n] for n in OF_THE_TEST if n in top and (top[n].place.row or 0) < named_on}
    general = Notes()
    for others in (elsewhere, blocks[-1].footer):
        general.add(replace(others, facts=_only(others.facts, OF_THE_FILE)))
    earlier_units: list[StatedUnit] = []
    for block, own in zip(blocks, notes, strict=True):
        shared |= _only(own.facts, OF_THE_FILE)
        units = own.units if any(unit.fields for unit in own.units) else own.units + earlier_units
        earlier_units = list({u[:2]: u._replace(is_inherited=True) for u in units}.values())
        stated = Notes()
        stated.add(general)
        stated.add(replace(blocks[0].title, facts=shared, units=[]))
        stated.add(replace(own, units=units))
        _apply(block, stated, options, problem_log)
    return [block.table for block in blocks]


def _only(facts: dict[str, Fact], names: Iterable[str]) -> dict[str, Fact]:
    return {name: facts[name] for name in names if name in facts}


def _own_notes(block: Block) -> Notes:
    # A date under a table is usually that of its printing, and a short line there is no title.
    below = {n: fact for n, fact in block.footer.facts.items() if n not in ("date", "title")}
    for name, fact in below.items():
        earlier = block.title.facts.get(name)
        if (
            earlier
            and earlier.value != fact.value
            and name in (*_PARTNERS, "site", "offset_m", "source_depth_m")
        ):
            cause = f"{quoted(fact.column.header)} is {fact.value} here but {earlier.value} on row"
            raise refusal(fact.place, f"{cause} {earlier.place.row}; correct one of them")
    notes = Notes()
    notes.add(replace(block.footer, facts=below))
    notes.add(block.title)
    return notes


def _name_blocks(blocks: list[Block], notes: list[Notes]) -> None:
    """Give a fact "site" to each of several blocks that have no column of sites."""
    unnamed = [at for at, block in enumerate(blocks) if _site_column(block.table) is None]
    deep = [at for at in unnamed if blocks[at].table.has(*DEPTH_FIELDS)]
    titles = [notes[at].facts for at in deep]
    kind = next((k for k in NAMES if len(deep) > 1 and all(k in facts for facts in titles)), "site")
    for facts in titles if kind != "site" else ():
        facts["site"] = facts.pop(kind)._replace(column=Column(kind, FIELDS["site"]))
    for at in deep:
        facts, before = notes[at].facts, blocks[at - 1]
        if len(deep) == 1:
            facts.pop("profile", None)
        if at == 0:
            continue
        earlier, names = notes[at - 1].facts, _site_column(before.table)
        is_alike = _meanings(before.table) == _meanings(blocks[at].table) or _has_vs(before.table)
        is_alike &= _has_vs(blocks[at].table) == _has_vs(before.table)
        if "site" in facts and "site" not in earlier and at - 1 in deep:
            raise _needs_a_name(before.first_row)
        if "site" in facts:
            continue
        if at - 1 in deep and is_alike and "profile" not in facts:
            raise _needs_a_name(blocks[at].first_row)
        # Another kind of log, or another test, of the same hole.
        if names is not None and len(names.values) == 2:
            facts["site"] = Fact(Column("site", FIELDS["site"]), names.values[1], before.first_row)
        elif "site" in earlier:
            facts["site"] = earlier["site"]


def _meanings(table: Table) -> set[str]:
    return {*table.numbers, *table.texts}


def _has_vs(table: Table) -> bool:
    return table.has("vs_mps", "time_ms")


def _needs_a_name(place: Source) -> Exception:
    cause = "the file seems to hold several holes, and the one that starts here has no name"
    return refusal(place, f"{cause}; put a line such as 'Borehole: B2' above each")


def _site_column(table: Table) -> Text | None:
    loose = (text for header, text in table.extras.items() if key(header) in LOOSE_SITE_KEYS)
    return table.texts.get("site") or next(loose, None)


def _apply(block: Block, notes: Notes, options: ReadOptions, problem_log: ProblemLog) -> None:
    table, columns = block.table, block.columns
    for values in table.numbers.values() if notes.missing_codes else ():
        values[np.isin(values, notes.missing_codes)] = np.nan
    for name, fact in _facts_to_use(table, notes.facts, problem_log).items():
        row = [(fact.place.row or 0, [fact.value])]
        cell = read_cells(fact.place._replace(row=None), [fact.column], row, options, problem_log)
        if cell.faults and name in _INCIDENTAL:
            problem_log.warn(fact.place, f"skipped: {cell.faults[0][1].cause}")
            continue
        every_row = cell.take(np.zeros(len(table), dtype=np.int64))
        table.numbers |= every_row.numbers
        table.texts |= every_row.texts
        table.extras = every_row.extras | table.extras
        table.columns += cell.columns
        table.faults += cell.faults
        columns.append(fact.column)
    for problem, fields in notes.unusable:
        if any(np.nan_to_num(table.number(name)).any() for name in fields):
            raise refusal(problem.source, problem.cause)
    convert_units(table, columns, options, problem_log, notes.units)
    join_coordinate_parts(table, [column.header for column in columns])
    for name in notes.west_or_south & table.numbers.keys():
        if not (table.numbers[name] < 0).any():
            table.numbers[name] = -table.numbers[name]
            problem_log.warn(table.source, f"each {name} was made negative, as a note says")


def _facts_to_use(table: Table, facts: dict[str, Fact], problem_log: ProblemLog) -> dict[str, Fact]:
    """A column outranks a note, and a note about one site cannot describe several."""
    if table.has("site") and "site" in facts and not table.texts["site"].codes[0]:
        names = table.texts["site"].tolist()
        table.texts["site"] = Text.of([facts["site"].value, *names[1:]])
    is_deep = table.has(*DEPTH_FIELDS)
    names_in = table.texts.get("site") if "site" in facts else _site_column(table)
    is_one_site = len(names_in.values) <= 2 if names_in else is_deep or len(table) == 1
    used = {}
    for name, fact in facts.items():
        if table.has(name) or name in ("label", "title") or (name == "profile" and not is_deep):
            continue
        if (name == "date" and table.has("site")) or (name in OF_THE_TEST and not _is_test(table)):
            continue
        if name in _PARTNERS and _PARTNERS[name] not in facts and not table.has(_PARTNERS[name]):
            cause = f"{quoted(fact.column.header)} was not used, as no {_PARTNERS[name]} is given"
            problem_log.warn(fact.place, cause)
        elif is_one_site or name not in (*OF_THE_SITE, "site"):
            used[name] = fact
        elif name != "site":
            cause = f"{quoted(fact.column.header)} was not used, as the table has several sites"
            problem_log.warn(fact.place, cause)
    return used


def _is_test(table: Table) -> bool:
    return table.has(*DEPTH_FIELDS, "vs30_mps", "bedrock_depth_m") or not table.has("site")
