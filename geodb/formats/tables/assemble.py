"""Merges the tables of one import into site records."""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import numpy as np

from geodb.formats.io import limits
from geodb.formats.io.errors import FormatError, quoted
from geodb.formats.io.problems import ProblemLog
from geodb.formats.logs import PROFILE_LOGS, SITE_LOGS
from geodb.formats.logs.base import Entry, SiteLog
from geodb.formats.logs.named import NamedLog
from geodb.formats.logs.velocities import check_velocities
from geodb.formats.options import ReadOptions
from geodb.formats.records import (
    REVIEW_STATUSES,
    Integers,
    Position,
    Problem,
    ProfileRecord,
    ReadResult,
    SiteRecord,
    Source,
    TableReading,
)
from geodb.formats.tables.column_advice import advice_on_column
from geodb.formats.tables.column_meanings import FIELDS
from geodb.formats.tables.listed_files import ListedFiles, mark_lists, may_list_curves
from geodb.formats.tables.open_water import doubt_of_water_table, may_be_open_water
from geodb.formats.tables.positions import site_positions
from geodb.formats.tables.reported_values import BOUND_SIGNS, REPORTED, REPORTED_COLUMNS
from geodb.formats.tables.row_kinds import by_profile, set_aside_unused, split_by_kind
from geodb.formats.tables.site_rows import Grouped, first_rows, group_rows
from geodb.formats.tables.table import Table, Text

# The attribute of a site that each column fills.
SITE_FIELDS = {
    **{name: name for name in ("accuracy_m", "elevation_m", "vertical_datum", "water_depth_m")},
    **{name: name for name in ("bedrock_depth_m", "bedrock_reached", *REPORTED_COLUMNS)},
    **{f"site_{name}": name for name in ("preferred", "review_status", "review_reason")},
}
PROFILE_FIELDS = (
    *("method", "date", "sigma_ln", "reference"),
    *("preferred", "review_status", "review_reason"),
)
_CHOICES = {
    **dict.fromkeys(("review_status", "site_review_status"), REVIEW_STATUSES),
    **{each.bound: tuple(BOUND_SIGNS) for each in REPORTED.values()},
}
_SAME_PLACE_DEG = 1e-5
_SPELLING = re.compile(r"(?<!\d)(?:[\s_.-]+0*|0+)")


def named_logs() -> list[NamedLog]:
    return [log for log in SITE_LOGS.values() if isinstance(log, NamedLog)]


class Assembler:
    """Takes tables with `add`, and gives their sites with `finish`."""

    def __init__(self, options: ReadOptions, problem_log: ProblemLog) -> None:
        self._options = options
        self._problem_log = problem_log
        self._sites: dict[str, SiteRecord] = {}
        self._profiles: dict[tuple[str, str], ProfileRecord] = {}
        self._readings: list[TableReading] = []
        self._listed_files = ListedFiles(problem_log)
        self._unlisted: list[Table] = []
        self._lists: list[Table] = []
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        self._water_columns: dict[str, tuple[str, Source]] = {}
        self._row_count = self._reading_count = 0

    def add(self, table: Table) -> None:
        readings = int(table.filled("qc_kpa", "qt_kpa").sum())
        self._reading_count += readings
        self._row_count += len(table) - readings
        most = limits.MAX_CONE_READINGS
        limits.check_limit(table.source, self._reading_count, most, "cone readings in one import")
        limits.check_limit(table.source, self._row_count, limits.MAX_ROWS, "rows in one import")
        if table.is_listed_elsewhere:
            self._unlisted.append(table)
        elif may_list_curves(table):
            self._lists.append(table)  # whether it does is known once all files are read
        else:
            self._read(table)

    def _read(self, table: Table) -> None:
        rows = group_rows(table, self._options, self._problem_log)
        if not len(rows.table):
            return
        self._listed_files.note(rows)
        for log in named_logs():
            log.claim(rows)
        _check_choices(rows)
        self._add_sites(rows)
        parts = split_by_kind(rows)
        kinds = tuple(kind for kind, _ in parts)
        set_aside_unused(rows, kinds)
        self._add_attributes(rows)
        columns = tuple(rows.table.columns)
        self._readings.append(TableReading(table.source, kinds, len(table), columns))
        is_survey = {"bedrock", *(log.kind for log in named_logs())}.intersection(kinds)
        if is_survey and not {"reported", *PROFILE_LOGS}.intersection(kinds):
            self._describe_survey(rows)
        elif table.has("vs30_mps", *PROFILE_FIELDS) or PROFILE_LOGS.keys() & kinds:
            for named, their_parts in by_profile(rows, parts):
                self._add_profiles(named, their_parts)
        for kind, part in parts:
            if kind in SITE_LOGS:
                self._entries[kind] += SITE_LOGS[kind].read(part)

    def _add_sites(self, rows: Grouped) -> None:
        table, names = rows.table, rows.site.values
        first = first_rows(rows.site.codes, rows.site.codes > 0, len(names))
        first, (file, sheet, _) = np.sort(first[first >= 0]), table.source
        opening = zip(rows.site.take(first).tolist(), table.rows[first].tolist(), strict=True)
        for name, row in opening:
            if name not in self._sites:
                self._sites[name] = SiteRecord(name, source=Source(file, sheet, row))
        limits.check_limit(table.source, len(self._sites), limits.MAX_SITES, "sites")
        self._place(rows, site_positions(rows))
        name_of_row = rows.site.tolist()
        for field, attribute in SITE_FIELDS.items():
            values = dict(_single_values(rows, rows.site.codes, field))
            for index, value in values.items():
                _set(self._sites[name_of_row[index]], attribute, value, rows, index)
            if field == "water_depth_m" and may_be_open_water(table):
                header = table.header(field)
                self._water_columns |= {name_of_row[i]: (header, table.place(i)) for i in values}
        if table.has("notes"):
            notes: dict[str, dict[str, None]] = defaultdict(dict)
            for name, note in zip(name_of_row, table.texts["notes"].tolist(), strict=True):
                if note:
                    notes[name][note] = None
            for name, lines in notes.items():
                site = self._sites[name]
                site.notes = "\n".join(dict.fromkeys(filter(None, [site.notes, *lines])))

    def _add_attributes(self, rows: Grouped) -> None:
        table, names = rows.table, rows.site.values
        varying = []
        for header, text in table.extras.items():
            if advice := advice_on_column(table, header):
                self._problem_log.warn(table.source, *advice)
            filled = first_rows(rows.site.codes, text.codes > 0, len(names))
            if ((text.codes > 0) & (text.codes != text.codes[filled[rows.site.codes]])).any():
                varying.append(quoted(header))
                continue
            for index in filled[filled >= 0].tolist():
                self._sites[rows.site.at(index)].attributes.setdefault(header, text.at(index))
        if varying:
            cause = f"these columns were not read: {', '.join(varying)}"
            self._problem_log.warn(table.source, cause, "columns")

    def _place(self, rows: Grouped, positions: dict[str, Position]) -> None:
        moved = set()
        for name, position in positions.items():
            site = self._sites[name]
            if site.position is None:
                site.position = position
            elif math.dist(site.position[:2], position[:2]) > _SAME_PLACE_DEG:
                moved.add(name)
        if moved:
            index = np.unique(rows.site.codes, return_index=True)[1]
            for row in (row for row in index.tolist() if rows.site.at(row) in moved):
                earlier = self._sites[rows.site.at(row)].source
                rows.reject_row(row, f"the position differs from that in {earlier}")

    def _describe_survey(self, rows: Grouped) -> None:
        """In a table of bedrock depths, say, the method is not that of the site's profiles."""
        for field in PROFILE_FIELDS:
            for index, value in _single_values(rows, rows.site.codes, field):
                self._sites[rows.site.at(index)].attributes.setdefault(field, str(value))

    def _add_profiles(self, rows: Grouped, parts: list[tuple[str, Grouped]]) -> None:
        table = rows.table
        names = table.text("profile")
        numbers, first = np.unique(rows.profile, return_index=True)
        opening = dict(zip(numbers.tolist(), first.tolist(), strict=True))
        profiles = {}
        for number, index in sorted(opening.items(), key=lambda item: item[1]):
            pair = (rows.site.at(index), names.at(index))
            if pair not in self._profiles:
                self._profiles[pair] = ProfileRecord(pair[1], source=table.place(index))
            profiles[number] = self._profiles[pair]

        for kind, part in parts:
            for number, data in PROFILE_LOGS[kind].read(part) if kind in PROFILE_LOGS else ():
                profile = profiles[number]
                if profile.data is not None:
                    cause = f"already has {profile.kind} in {profile.source}; name separate tests"
                    rows.reject_row(opening[number], f"{cause} in a profile column")
                    continue
                row = int(data.rows.min()) if data.rows is not None else None
                profile.data, profile.source = data, table.source._replace(row=row)
        if table.has("vs30_mps"):
            vs30 = table.numbers["vs30_mps"]
            vs30[vs30 == 0] = np.nan
            check_velocities(rows, "vs30_mps")
            if [kind for kind, _ in parts] == ["reported"]:
                lacks_value = ~np.isin(rows.profile, rows.profile[~np.isnan(vs30)])
                lacks_value &= np.isin(np.arange(len(table)), first)
                rows.warn(lacks_value, "Vs30 is blank or 0, so the site has no value")
        for field in ("vs30_mps", *PROFILE_FIELDS):
            attribute = "reported_vs30_mps" if field == "vs30_mps" else field
            for index, value in _single_values(rows, rows.profile, field):
                _set(profiles[int(rows.profile[index])], attribute, value, rows, index)

    def _add_log(self, log: SiteLog, entries: list[Entry]) -> None:
        """Give each site its rows in order of depth, with repeats left out."""
        distinct: dict[str, dict[tuple[Any, ...], Any]] = defaultdict(dict)
        for entry in log.combine(entries):
            distinct[entry.site][log.cells(entry.row)] = entry.row
        for name, rows in distinct.items():
            ordered = sorted(rows.values(), key=attrgetter(log.columns[0]))
            self._sites[name].set_log(log.name, tuple(ordered))

    def _read_each(self, tables: list[Table]) -> None:
        for table in tables:
            try:
                self._read(table)
            except FormatError as error:
                self._problem_log.absorb(error)

    def finish(self) -> ReadResult:
        mark_lists(self._lists, self._unlisted)
        self._read_each(self._lists)
        self._listed_files.name_sites(self._unlisted, self._sites)
        self._read_each(self._unlisted)
        try:
            for kind, entries in self._entries.items():
                self._add_log(SITE_LOGS[kind], entries)
        except FormatError as error:
            self._problem_log.absorb(error)
        self._attach_profiles()
        if self._unlisted:
            self._listed_files.warn_of_bare_sites(self._sites.values())
        for name, column in self._water_columns.items():
            if problem := doubt_of_water_table(self._sites[name], *column):
                self._problem_log.error(problem, name)
        self._apply_position()
        self._warn_of_look_alikes()
        options = self._options
        for site in self._sites.values():
            if site.bedrock_depth_m is None:
                site.bedrock_reached = None
            elif site.bedrock_reached is None:
                site.bedrock_reached = True
            if site.position is not None and site.accuracy_m is None:
                site.accuracy_m = options.accuracy_m
            if site.elevation_m is not None:
                site.vertical_datum = site.vertical_datum or options.vertical_datum
            for profile in site.profiles:
                profile.method = profile.method or options.method
        for log in PROFILE_LOGS.values():
            log.complete(self._sites.values(), self._problem_log)
        left_out = self._problem_log.settle(self._sites.keys(), options.skip_bad_sites)
        sites = [site for site in self._sites.values() if site.name not in left_out]
        warnings = list(dict.fromkeys(self._problem_log.warnings))
        return ReadResult(sites, self._readings, warnings, sorted(left_out))

    def _warn_of_look_alikes(self) -> None:
        """BH-1 and bh 01 stay two sites, but without two positions they may well be one."""
        seen: dict[str, SiteRecord] = {}
        for site in self._sites.values():
            other = seen.setdefault(_SPELLING.sub("", site.name.casefold()), site)
            if other is not site and len({site.position, other.position} - {None}) < 2:
                cause = f"{quoted(site.name)} and {quoted(other.name)} were read as different sites"
                self._problem_log.warn(site.source, f"{cause}; if they are one, spell them alike")

    def _attach_profiles(self) -> None:
        """A method or date with no measurement of its own describes the site's other records."""
        bare = []
        for (name, _), profile in self._profiles.items():
            if profile.data is None and profile.reported_vs30_mps is None:
                bare.append((self._sites[name], profile))
            else:
                self._sites[name].profiles.append(profile)
        for site, defaults in bare:
            for field in PROFILE_FIELDS:
                value = getattr(defaults, field)
                if value is not None and not site.profiles:
                    site.attributes.setdefault(field, str(value))
                for profile in site.profiles if not defaults.name else ():
                    if getattr(profile, field) is None:
                        setattr(profile, field, value)

    def _apply_position(self) -> None:
        unplaced = [site for site in self._sites.values() if site.position is None]
        if self._options.position is None or not unplaced:
            return
        site = unplaced[0]
        if len(unplaced) > 1:
            cause = f"--position places one site, but {len(unplaced)} have no coordinates; add a"
            problem = Problem(Source(site.source.file), f"{cause} table of sites", "position")
            self._problem_log.error(problem)
            return
        names = ("x", "y") if self._options.crs else ("longitude", "latitude")
        table = Table(Source("the position given"), np.zeros(1, dtype=np.int64))
        table.numbers = {
            n: np.array([v]) for n, v in zip(names, self._options.position, strict=True)
        }
        table.texts["site"] = Text.of([site.name])
        rows = group_rows(table, self._options, self._problem_log)
        site.position = site_positions(rows).get(site.name)


def _check_choices(rows: Grouped) -> None:
    texts = rows.table.texts
    for field in texts.keys() & _CHOICES.keys():
        chosen = texts[field] = texts[field].mapped(str.lower)
        known = np.array([value in ("", *_CHOICES[field]) for value in chosen.values])
        rows.reject(~known[chosen.codes], f"{field} must be one of {', '.join(_CHOICES[field])}")


def _single_values(rows: Grouped, groups: np.ndarray, field: str) -> Iterator[tuple[int, Any]]:
    """The row and value of a field that each group gives once, or the same on all its rows."""
    table = rows.table
    if not table.has(field):
        return
    filled = table.filled(field)
    values = table.numbers[field] if field in table.numbers else table.texts[field].codes
    first = first_rows(groups, filled, groups.max() + 1)
    own = first[groups]
    header = table.header(field)
    hint = "name separate tests in a profile column" if groups is rows.profile else "correct it"
    rows.reject(
        filled & (values != values[own]),
        lambda i: (
            f"{quoted(header)} is {_value(table, field, i)} here but "
            f"{_value(table, field, own[i])} on row {table.rows[own[i]]}; {hint}, or give "
            f'--columns "{header}=ignore"'
        ),
    )
    given = first[first >= 0]
    yield from zip(given.tolist(), _values(table, field, given), strict=True)


def _values(table: Table, field: str, indices: Integers) -> list[Any]:
    if field in table.texts:
        return table.texts[field].take(indices).tolist()
    numbers, quantity = table.numbers[field][indices], FIELDS[field].quantity
    if quantity == "date":
        return [datetime.date.fromordinal(int(number)) for number in numbers.tolist()]
    return numbers.astype(bool if quantity == "flag" else float).tolist()


def _value(table: Table, field: str, index: int) -> Any:
    return _values(table, field, np.array([index]))[0]


def _set(
    record: SiteRecord | ProfileRecord, attribute: str, value: Any, rows: Grouped, index: int
) -> None:
    earlier = getattr(record, attribute)
    if earlier is None:
        setattr(record, attribute, value)
    elif earlier != value:
        rows.reject_row(index, f"{attribute} is {value} here but {earlier} in {record.source}")
