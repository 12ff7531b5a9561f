"""Workbooks: xlsx, xlsm, xlsb, xls and ods."""

import json
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import IO, Any

from geodb.formats.io import limits
from geodb.formats.io.errors import FormatError, LimitError, NoTableError, quoted, refusal
from geodb.formats.io.files import File
from geodb.formats.io.problems import Problems
from geodb.formats.options import ReadOptions
from geodb.formats.records import Problem, Source
from geodb.formats.tables.cells import SPREADSHEET_ERRORS
from geodb.formats.tables.columns import Row
from geodb.formats.tables.sheets import read_sheet
from geodb.formats.tables.table import Table
from geodb.formats.tables.workbook_cells import as_shown

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_TIME_LIMIT_S = 600
_DEFAULT_SHEET = re.compile(r"(sheet|tabelle|feuil|hoja|foglio|planilha|blad|лист) ?\d*", re.I)


def read_workbook(file: File, options: ReadOptions, findings: Problems) -> list[Table]:
    if file.data.startswith(b"PK"):
        file = as_shown(file, findings)
    tables, skipped, names = [], [], []
    failed = False
    for name, shown, rows in _sheets(file):
        source = Source(file.name, name)
        names.append(name)
        if options.sheet and options.sheet.casefold() != name.casefold():
            continue
        if not shown and not options.sheet:
            skipped.append(Problem(source, "is hidden; --sheet reads it", "sheet"))
            continue
        try:
            tables.append(read_sheet(source, _numbered(source, rows, findings), options, findings))
        except NoTableError as error:
            skipped += error.problems
        except FormatError as error:
            findings.absorb(error)
            failed = True
    if not tables and not failed:
        cause = f"has no sheet {quoted(options.sheet or '')}; its sheets are {names}"
        raise FormatError(skipped or [Problem(file.source, cause, "sheet")])
    for problem in skipped:
        if problem.cause != "is empty":
            findings.warn(problem.source, f"skipped: {problem.cause}", problem.option)
    for table in tables:
        if len(tables) > 1 and not _DEFAULT_SHEET.fullmatch(table.source.sheet):
            table.default_site = table.source.sheet
    return tables


def _numbered(source: Source, rows: Iterator[list[str]], findings: Problems) -> Iterator[Row]:
    """Also warns of the sheet's first error cell."""
    has_warned = False
    for number, row in enumerate(rows, 1):
        if not has_warned and (errors := SPREADSHEET_ERRORS.intersection(row)):
            findings.warn(source._replace(row=number), f"a cell holds the error {min(errors)}")
            has_warned = True
        yield number, row


def _sheets(file: File) -> Iterator[tuple[str, bool, Iterator[list[str]]]]:
    """Each sheet's name, whether it is shown, and its rows from the first."""
    about: dict[str, Any] = {}

    def sheet_of(item: Any) -> dict[str, Any]:
        nonlocal about
        about = item if isinstance(item, dict) else about
        return about

    for sheet, items in groupby(_items(file), sheet_of):
        yield sheet["name"], sheet["shown"], (row for row in items if isinstance(row, list))


def _items(file: File) -> Iterator[Any]:
    command = [sys.executable, "-P", str(_SCRIPT), str(limits.MAX_WORKBOOK_MEMORY_BYTES)]
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as complaints:
        given.write(file.data)
        given.seek(0)
        with subprocess.Popen(
            command, stdin=given, stdout=subprocess.PIPE, stderr=complaints
        ) as process:
            timer = threading.Timer(_TIME_LIMIT_S, process.kill)
            timer.daemon = True
            timer.start()
            try:
                for line in process.stdout or ():
                    if line.endswith(b"\n"):
                        yield json.loads(line)
                if process.wait():
                    raise _failure(file, complaints)
            finally:
                timer.cancel()
                process.kill()


def _failure(file: File, complaints: IO[bytes]) -> FormatError:
    complaints.seek(0)
    said = complaints.read(2**16).decode(errors="replace").lower()
    if "memory" in said or "cell limit" in said:
        cause = (
            f"needs more than {limits.MAX_WORKBOOK_MEMORY_BYTES // 2**20:,} MB to open, which is "
            "the limit; delete stray cells far from the table, or save the sheet as CSV"
        )
        return LimitError([Problem(file.source, cause)])
    if "password" in said:
        return refusal(file.source, "is protected by a password; save it without one")
    return refusal(file.source, "is not a workbook that can be read; save it again as xlsx or CSV")
