"""The sheets of a workbook as rows of text.

The library lays a sheet out as a full rectangle and aborts the process when that does not fit,
which a few bytes of a damaged workbook can cause. So this runs in the sandbox.
"""

import datetime
import io
import sys
from collections.abc import Iterator
from typing import NamedTuple

from geodb.formats.io.errors import refusal
from geodb.formats.io.files import File


class Sheet(NamedTuple):
    name: str
    is_visible: bool


def sheets_and_rows(file: File) -> Iterator[Sheet | list[str]]:
    """Yield each worksheet, followed by its rows from the first."""
    from python_calamine import CalamineError, PasswordError

    try:
        yield from _read(file)
    except PasswordError:
        raise refusal(file.source, "is protected by a password; save it without one") from None
    except CalamineError as error:
        # The library has no class of error for a sheet that is too large.
        if "cell limit" in str(error).lower():
            raise MemoryError from None
        raise


def _read(file: File) -> Iterator[Sheet | list[str]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
    sheets = [about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    errors = [{} for _ in sheets] if file.data.startswith(b"PK") else _xls_errors(file.data)
    for about, failed in zip(sheets, errors, strict=True):
        yield Sheet(about.name, about.visible == SheetVisibleEnum.Visible)
        sheet = workbook.get_sheet_by_name(about.name)
        if not sheet.start:
            continue
        # Rows count from the sheet's first, but columns from the first that is used.
        for number, row in enumerate(sheet.iter_rows()):
            cells = [_text(value) for value in row]
            for column, error_text in failed.get(number, ()):
                cells[column - sheet.start[1]] = error_text
            yield cells


def _text(value: object) -> str:
    if isinstance(value, float):
        # Spreadsheets keep 15 digits, and a site numbered 7 must not become "7.0".
        return f"{value:.15g}"
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _xls_errors(data: bytes) -> list[dict[int, list[tuple[int, str]]]]:
    """For each sheet, the column and text of its errors by row. Calamine gives them as blanks."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=sys.stderr, ragged_rows=True, ignore_workbook_corruption=True
    )
    return [
        {
            row: [
                (column, xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
                for column, cell in enumerate(sheet.row(row))
                if cell.ctype == xlrd.XL_CELL_ERROR
            ]
            for row in range(sheet.nrows)
            if xlrd.XL_CELL_ERROR in sheet.row_types(row)
        }
        for sheet in book.sheets()
    ]
