"""Reads single cells as people type them: numbers, angles, dates, flags and text.

Each function raises ValueError with the end of a sentence that starts with the cell.
"""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable

MISSING_WORDS = frozenset(
    ("", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none")
) | {"nd", "n.d.", "nodata", "no data", "missing", "unknown", "\\n", "<null>"}
MISSING_NUMBERS = (-999.0, -999.25, -999.9, -999.99, -9999.0, -99999.0, -999999.0, -32768.0)
# Grids fill gaps with numbers beyond this; netCDF's own default is 9.97e36.
FILL_MAGNITUDE = 1e20
MISSING_VELOCITIES = (9999.0, 99999.0)
# Ends a number that equals one of those codes but is meant as a value. Any reader takes 9999e0.
LITERAL_SUFFIX = "e0"
SPREADSHEET_ERRORS = frozenset(
    ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!")
) | {"#ERROR!"}
# These say that a value is not known. They are refused where a blank has a meaning of its own.
DOUBTFUL_WORDS = frozenset(("?", "unknown", "#n/a"))
POSSIBLE_YEARS = range(1800, 2201)

# 1,234 and 1.234 are the only forms that the two conventions read differently.
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ',.’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?")
_UNIT_AFTER = re.compile(r"(.*\d)\s*([^\d\s.,+-]\D*[23]?|[a-z ]+-1)", re.IGNORECASE)
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"{_PART}(?:[^\w.,]+{_PART}(?:[^\w.,]+{_PART})?)?[^\w.,]*")
_CONTROLS = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0b-\x1f\x7f\u200b\ufeff\ud800-\udfff]")
_GUARDED = re.compile(r"'+([=+\-@#%]|//)")
_LONGEST_NUMBER = 64
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x", "ja", "oui", "si", "wahr"), 1.0)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "nein", "non", "falsch"), 0.0)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"[T\s,]+\d{1,2}:\d{2}.*")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


class AmbiguousError(ValueError):
    """The cell can be read in two ways; the option named settles it."""

    def __init__(self, cause: str, option: str) -> None:
        super().__init__(cause)
        self.option = option


def clean_text(cell: str) -> str:
    """Text as it was meant, without the apostrophe that shields it from a spreadsheet."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _CONTROLS.sub("", cell)).replace("\xa0", " ")
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"') and cell[2:-1].isalnum():
        return cell[2:-1]
    return cell[1:] if _GUARDED.match(cell) else cell


def tidy(cell: str) -> str:
    """A cell that should hold a number, in plain characters."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°").replace("˚", "°"))
        cell = re.sub("[−–](?=.)", "-", cell)
    return cell.strip(" \t\n\0\x1a\u200b\ufeff").removeprefix("'")


def looks_numeric(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _PLAIN.fullmatch(tidy(cell)) is not None


def plain_number(cell: str) -> float | None:
    """For formats that never group thousands. None if the cell holds anything else."""
    return float(tidy(cell).replace(",", ".")) if looks_numeric(cell) else None


def is_missing_code(value: float) -> bool:
    return value in MISSING_NUMBERS or value in MISSING_VELOCITIES


def number_cell(value: float) -> str:
    """A number that reads back exactly, and is not taken for a code of no value."""
    return f"{value:g}{LITERAL_SUFFIX}" if is_missing_code(value) else repr(float(value))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    marks: set[str] = set()
    for cell in cells:
        number = split_unit(tidy(cell))[0]
        if len(number) > _LONGEST_NUMBER or _EITHER_WAY.fullmatch(number):
            continue
        if _PLAIN.fullmatch(number):
            marks.update(mark for mark in ".," if mark in number)
        elif (grouped := _GROUPED.fullmatch(number)) and grouped[3]:
            marks.add(grouped[3])
    return marks


def may_group_thousands(cells: Iterable[str]) -> bool:
    """Whether every point stands as in 1.200, beside whole numbers such as 450."""
    whole = False
    for cell in map(str.strip, cells):
        if "." in cell and not _EITHER_WAY.fullmatch(cell):
            return False
        whole = whole or (len(cell) == 3 and cell.isdecimal())
    return whole


def split_unit(cell: str) -> tuple[str, str]:
    match = _UNIT_AFTER.fullmatch(cell) if len(cell) <= _LONGEST_NUMBER else None
    return (match[1], match[2]) if match else (cell, "")


def parse_number(cell: str, mark: str | None) -> float:
    """`mark` is the decimal mark, or None if the table leaves it open."""
    if len(cell) > _LONGEST_NUMBER:
        raise ValueError("is not a number")
    if _EITHER_WAY.fullmatch(cell):
        if mark is None:
            raise AmbiguousError(
                "could have a decimal mark or a thousands separator; give --decimal point or "
                "--decimal comma",
                "decimal",
            )
        return float(cell.replace(",", ".") if mark in cell else re.sub("[.,]", "", cell))
    if _PLAIN.fullmatch(cell):
        if math.isfinite(value := float(cell.replace(",", "."))):
            return value
    elif grouped := _GROUPED.fullmatch(cell):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
    raise ValueError("is not a number")


def parse_angle(cell: str, hemispheres: str) -> float:
    """Degrees from decimal or degrees-minutes-seconds. `hemispheres` is "EW" or "NS"."""
    if looks_numeric(cell):
        return parse_number(cell, "," if "," in cell else ".")
    text = cell.upper()
    if re.match(r"[NSEW]?[-+ ]*\d+ ?D(EG)? ?\d", text):
        text = re.sub(r"(?<=\d) ?(DEG|D|M)|(?<=\d)S(?= ?[NSEW]$)", " ", text)
        text = text[:-1] if cell.endswith("s") and "m" in cell else text
    letters = re.findall("^[NSEW]|[NSEW]$", text)
    text = re.sub("^[NSEW]|[NSEW]$", "", text).strip()
    negative = text.startswith("-")
    match = _ANGLE.fullmatch(text.lstrip("+- ")) if len(text) <= _LONGEST_NUMBER else None
    if not match or len(letters) > 1 or text.endswith(("-", "+", ")")):
        raise ValueError("is not an angle in degrees, or in degrees, minutes and seconds")
    if letters and letters[0] not in hemispheres:
        raise ValueError(f"is marked {letters[0]}: longitude and latitude seem swapped")
    if negative and letters == [hemispheres[0]]:
        raise ValueError(f"is both negative and marked {letters[0]}")
    parts = [float(part.replace(",", ".")) for part in match.groups() if part]
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("has impossible minutes or seconds")
    degrees = round(sum(part / 60**place for place, part in enumerate(parts)), 12)
    return -degrees if negative or letters == [hemispheres[1]] else degrees


def parse_flag(cell: str) -> float:
    if cell.lower() not in _FLAGS:
        raise ValueError("is neither yes nor no")
    return _FLAGS[cell.lower()]


def date_orders(cells: Iterable[str]) -> set[str]:
    """The orders of day and month that some cell proves to be in use."""
    orders = set()
    for cell in cells:
        if match := re.match(r"(\d\d?)([-/. ])(\d\d?)\2\d\d", cell):
            if int(match[1]) > 12:
                orders.add("dmy")
            elif int(match[3]) > 12:
                orders.add("mdy")
    return orders


def parse_date(cell: str, order: str | None) -> datetime.date:
    """`order` is dmy, mdy or None. A bare year or month counts from its first day."""
    text = _CLOCK.sub("", cell[:_LONGEST_NUMBER]).lower()
    words = re.findall(r"[^\W\d]{3,}", text)
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    digits = re.findall(r"\d+", text)
    numbers = [int(part) for part in digits]
    lengths = [len(part) for part in digits]
    if months and lengths == [4]:
        year, month, day = numbers[0], months[0], 1
    elif months and len(numbers) == 2:
        day, year = numbers[::-1] if lengths[0] == 4 else numbers
        month = months[0]
    elif words or not numbers:
        raise ValueError("is not a date; write it as 2024-03-31")
    elif lengths == [8]:
        year, month, day = numbers[0] // 10_000, numbers[0] // 100 % 100, numbers[0] % 100
    elif lengths[0] == 5 and len(numbers) <= 2 and 10_000 < numbers[0] < 80_000:
        return _EXCEL_EPOCH + datetime.timedelta(numbers[0])
    elif lengths[0] == 4 and len(numbers) <= 3:
        year, month, day = [*numbers, 1, 1][:3]
    elif len(numbers) == 3:
        day, month, year = numbers
        if order is None and "." not in text and day != month and max(day, month) <= 12:
            raise AmbiguousError(
                "could have the day or the month first; give --date-order dmy or --date-order mdy",
                "date_order",
            )
        if order == "mdy" or (order is None and month > 12):
            day, month = month, day
    else:
        raise ValueError("is not a date; write it as 2024-03-31")
    if year < 100:
        year += 2000 if year <= datetime.date.today().year % 100 else 1900
    try:
        date = datetime.date(year, month, day)
    except (ValueError, OverflowError):
        date = datetime.date.min
    if date.year not in POSSIBLE_YEARS:
        raise ValueError("is not a possible date")
    return date
