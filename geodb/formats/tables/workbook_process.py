"""Run as a script: prints the workbook on standard input as JSON lines, within a memory limit.

The library lays a sheet out as a full rectangle and aborts the process when that does not fit,
which a few bytes of a damaged workbook can cause. So it runs apart, importing nothing of ours.
"""

import contextlib
import datetime
import io
import json
import sys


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


def _main(memory_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = sys.stdin.buffer.read()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    errors = [{} for _ in sheets] if data.startswith(b"PK") else _xls_errors(data)
    for about, failed in zip(sheets, errors, strict=True):
        print(json.dumps({"name": about.name, "shown": about.visible == SheetVisibleEnum.Visible}))
        sheet = workbook.get_sheet_by_name(about.name)
        if not sheet.start:
            continue
        # Rows count from the sheet's first, but columns from the first that is used.
        for number, row in enumerate(sheet.iter_rows()):
            cells = [_text(value) for value in row]
            for column, error in failed.get(number, ()):
                cells[column - sheet.start[1]] = error
            print(json.dumps(cells))


if __name__ == "__main__":
    _main(int(sys.argv[1]))
