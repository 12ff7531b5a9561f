"""Turns the cells of xlsx, xlsb and ods that the workbook library would misreport into their text.

It gives errors and uncomputed formulas as blanks, and a blank bottom is a half-space. It also
drops the zeros of a site number that is formatted as 007.
"""

import io
import re
import struct
import zipfile

from geodb.formats.io.files import File, Unpacker
from geodb.formats.io.problems import ProblemLog
from geodb.formats.tables.cells import SPREADSHEET_ERRORS

_ERROR = re.compile(rb'(<(?:\w{1,20}:)?c\b[^<>]{0,120}) t="e"')
_UNCOMPUTED = re.compile(rb'<c r="([A-Z]+\d+)"(?: s="\d+")?><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')
_STYLED_INTEGER = re.compile(rb'<c r="([A-Z]+\d+)" s="(\d{1,6})"(?: t="n")?><v>(\d{1,15})</v></c>')
_PADDING = re.compile(rb'<numFmt numFmtId="(\d+)" formatCode="(0{2,15})"')
_STYLE = re.compile(rb"<xf\b[^<>]{0,400}")
_ROOT = (
    '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    '<Relationship Id="rId1" Target="xl/workbook.xml" Type="http://schemas.openxmlformats.org/'
    'officeDocument/2006/relationships/officeDocument"/></Relationships>'
)
_TEXT_CELL = b'<c r="%s" t="str"><v>%s</v></c>'

_ODS_SUSPECT = re.compile(rb'value-type="error"|<text:p>(#|Err:)')
_ODS_CELL = re.compile(rb"<table:table-cell( [^<>]*+)(?<!/)>(?=\s*+<text:p>([^<]{1,20})<|)")
_ODS_VALUE = re.compile(rb' (office|calcext):(value-type|value|string-value)="[^"]*"')

# Record types and error codes of [MS-XLSB]: BrtCellError and BrtFmlaError, BrtCellSt, BErr.
_XLSB_ERROR_CELLS, _XLSB_TEXT_CELL = (3, 11), 6
_XLSB_ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
_OTHER_ERROR = "#ERROR!"


def as_shown(file: File, problem_log: ProblemLog) -> File:
    """The workbook with those cells as text. Checks its unpacked size too."""
    parts = {m.name.removeprefix(f"{file.name}/"): m for m in Unpacker().members(file)}
    styles = parts.get("xl/styles.xml")
    widths = _padded_widths(styles.data) if styles else {}
    changed = {}
    for name, part in parts.items():
        if name == "content.xml":
            data = _ods_sheets(part.data)
        elif "/worksheets/" not in name:
            continue
        elif name.endswith(".bin"):
            data = _xlsb_sheet(part.data)
        else:
            data = _xlsx_sheet(part, widths, problem_log)
        if data != part.data:
            changed[name] = data
    if not changed:
        return file
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        # The one hidden file that a workbook needs; the unpacker leaves such files out.
        archive.writestr("_rels/.rels", _ROOT)
        for name, part in parts.items():
            archive.writestr(name, changed.get(name, part.data))
    return File(file.name, packed.getvalue())


def _padded_widths(styles: bytes) -> dict[int, int]:
    """The number of digits by cell style, for the styles that pad with zeros."""
    formats = {b' numFmtId="%s"' % number: len(zeros) for number, zeros in _PADDING.findall(styles)}
    cell_styles = styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0]
    used = (re.search(rb' numFmtId="\d+"', style) for style in _STYLE.findall(cell_styles))
    return {at: formats[found[0]] for at, found in enumerate(used) if found and found[0] in formats}


def _xlsx_sheet(sheet: File, widths: dict[int, int], problem_log: ProblemLog) -> bytes:
    def padded(cell: re.Match[bytes]) -> bytes:
        width = widths.get(int(cell[2]))
        return _TEXT_CELL % (cell[1], cell[3].zfill(width)) if width else cell[0]

    data = _ERROR.sub(rb'\1 t="str"', sheet.data) if b' t="e"' in sheet.data else sheet.data
    if formula := _UNCOMPUTED.search(data):
        cause = f"cell {formula[1].decode()} holds a formula that was never computed"
        problem_log.warn(sheet.source, f"{cause}; open the workbook and save it again")
        data = _UNCOMPUTED.sub(_TEXT_CELL % (rb"\1", rb"=\2"), data)
    return _STYLED_INTEGER.sub(padded, data) if widths else data


def _ods_sheets(content: bytes) -> bytes:
    """LibreOffice and Excel give an error a type of its own; OpenOffice gives it the value 0."""

    def as_text(cell: re.Match[bytes]) -> bytes:
        attributes, shown = cell[1], (cell[2] or b"").decode(errors="replace")
        looks_failed = shown in SPREADSHEET_ERRORS or shown.startswith("Err:")
        if b'value-type="error"' not in attributes and not (
            looks_failed and b" table:formula=" in attributes
        ):
            return cell[0]
        text = shown if shown in SPREADSHEET_ERRORS else _OTHER_ERROR
        value = f' office:value-type="string" office:string-value="{text}"'.encode()
        return b"<table:table-cell%s%s>" % (_ODS_VALUE.sub(b"", attributes), value)

    return _ODS_CELL.sub(as_text, content) if _ODS_SUSPECT.search(content) else content


def _xlsb_sheet(sheet: bytes) -> bytes:
    """A sheet is a run of records: type, size, body. A cell's body opens with 8 bytes of place."""
    pieces = []
    start = copied = 0
    while start < len(sheet):
        kind, at = _seven_bit_number(sheet, start, 2)
        size, at = _seven_bit_number(sheet, at, 4)
        if kind in _XLSB_ERROR_CELLS and size > 8 and at + size <= len(sheet):
            text = _XLSB_ERRORS.get(sheet[at + 8], _OTHER_ERROR)
            body = sheet[at : at + 8] + struct.pack("<I", len(text)) + text.encode("utf-16-le")
            pieces += [sheet[copied:start], bytes([_XLSB_TEXT_CELL, len(body)]), body]
            copied = at + size
        start = at + size
    return b"".join([*pieces, sheet[copied:]])


def _seven_bit_number(data: bytes, start: int, most_bytes: int) -> tuple[int, int]:
    """The number, and where it ends. A byte's high bit says that another follows."""
    number, end = 0, start
    for byte in data[start : start + most_bytes]:
        number |= (byte & 0x7F) << 7 * (end - start)
        end += 1
        if byte < 0x80:
            break
    return number, end
