"""Matches files that name no site, such as H/V curves, with the table that lists them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from geodb.formats.io.errors import quoted
from geodb.formats.io.problems import ProblemLog
from geodb.formats.records import Problem, SiteRecord, Source
from geodb.formats.tables.column_meanings import DEPTH_FIELDS, FILE_KEYS, LOOSE_SITE_KEYS, key
from geodb.formats.tables.site_rows import Grouped
from geodb.formats.tables.table import Table, Text

_SUFFIX = re.compile(r"\.(hv|csv|txt)$", re.IGNORECASE)
_MOST_NAMED = 100


class _Listing(NamedTuple):
    cell: str
    site: str
    place: Source


def file_column(table: Table) -> str | None:
    headers = (header for header in table.extras if key(header) in FILE_KEYS)
    return None if table.has(*DEPTH_FIELDS) else next(headers, None)


def stem_of(path: str) -> str:
    return _SUFFIX.sub("", re.split(r"[/\\]", path)[-1])


def may_list_curves(table: Table) -> bool:
    """It has a column of files, or the peaks that someone picked on curves named as its sites."""
    has_peaks = table.has("f0_hz") and not table.has("vs30_mps", *DEPTH_FIELDS)
    return has_peaks or file_column(table) is not None


def mark_lists(lists: Sequence[Table], curves: Sequence[Table]) -> None:
    stems = {stem_of(curve.source.file).casefold() for curve in curves}
    for table in lists:
        if header := file_column(table):
            columns = [table.extras[header]]
        else:
            columns = [text for name, text in table.extras.items() if key(name) in LOOSE_SITE_KEYS]
            columns.append(table.text("site"))
        cells = (cell.casefold() for text in columns for cell in text.values)
        table.lists_curves = any(cell.endswith(".hv") or stem_of(cell) in stems for cell in cells)


def _endings(path: str) -> Iterator[str]:
    """A file a/b/c.hv may be listed as a/b/c, b/c or c, in any letter case."""
    parts = re.split(r"[/\\]", _SUFFIX.sub("", path).casefold())
    return ("/".join(parts[at:]) for at in range(len(parts)))


class ListedFiles:
    def __init__(self, problem_log: ProblemLog) -> None:
        self._problem_log = problem_log
        self._listings: list[_Listing] = []

    def note(self, rows: Grouped) -> None:
        if header := file_column(rows.table):
            for index, cell in enumerate(rows.table.extras[header].tolist()):
                if cell:
                    listing = _Listing(cell, rows.site.at(index), rows.table.place(index))
                    self._listings.append(listing)

    def name_sites(self, tables: Sequence[Table], sites: Mapping[str, SiteRecord]) -> None:
        """Give each table the site that lists its file, else the site that has its file's name."""
        listed: dict[str, _Listing] = {}
        for listing in self._listings:
            first = listed.setdefault(next(_endings(listing.cell)), listing)
            if tables and first.site != listing.site:
                cause = f"file {quoted(listing.cell)} is listed for site {quoted(first.site)} too"
                self._problem_log.error(Problem(listing.place, f"{cause}, in {first.place}"))
        by_stem = {stem_of(listing.cell).casefold(): listing for listing in listed.values()}
        stems = [stem_of(table.source.file).casefold() for table in tables]
        by_name = {_SUFFIX.sub("", name).casefold(): name for name in sites} if tables else {}
        found = set()
        for table, stem in zip(tables, stems, strict=True):
            paths = (listed[path] for path in _endings(table.source.file) if path in listed)
            if listing_of_file := next(paths, None) or by_stem.get(stem):
                found.add(listing_of_file)
                name = listing_of_file.site
            else:
                name = table.default_site
                name = name if name in sites else by_name.get(stem, name)
            table.texts["site"] = Text.constant(name, len(table))
            if name in sites and sites[name].position:
                table.numbers = {n: v for n, v in table.numbers.items() if n not in ("x", "y")}
        lost = [each for each in listed.values() if each not in found]
        lost = lost if tables else [each for each in lost if each.cell.lower().endswith(".hv")]
        if lost:
            names = [f"{quoted(each.cell)} (site {quoted(each.site)})" for each in lost]
            self._warn(lost[0].place, "listed files that are not in this import", names)

    def warn_of_bare_sites(self, sites: Iterable[SiteRecord]) -> None:
        named = {listing.site for listing in self._listings}
        without = [s for s in sites if not (s.name in named or s.profiles or s.other_logs)]
        if bare := [s for s in without if not (s.strata or s.spt or s.f0_hz or s.bedrock_depth_m)]:
            names = [quoted(site.name) for site in bare]
            self._warn(bare[0].source, "positions without a file of their name", names)

    def _warn(self, place: Source, what: str, names: list[str]) -> None:
        more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
        cause = f"{what} ({len(names):,}): {', '.join(names[:_MOST_NAMED])}{more}"
        self._problem_log.warn(place._replace(row=None), cause)
