"""Finds the encoding of a text file and opens it."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from geodb.formats.io import limits
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.files import File
from geodb.formats.io.problems import Problems

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_HEAD_CHARACTERS = 2**16
_BLOCK_BYTES = 2**20
_LINE_LIMIT = 1_000_000


class TextFile(NamedTuple):
    """A file whose every byte is known to decode."""

    file: File
    encoding: str

    def open(self) -> io.TextIOWrapper:
        """A stream with every kind of line end turned into a line feed."""
        return io.TextIOWrapper(io.BytesIO(self.file.data), self.encoding)

    def lines(self) -> Iterator[str]:
        """Lines of bounded length: splitting an endless one would take many times its size."""
        most = 2 * limits.MAX_ROWS
        for number, line in enumerate(iter(partial(self.open().readline, _LINE_LIMIT), ""), 1):
            if number > most:
                limits.check_limit(self.file.source, number, most, "lines")
            if len(line) == _LINE_LIMIT:
                source = self.file.source._replace(row=number)
                limits.check_limit(source, _LINE_LIMIT + 1, _LINE_LIMIT, "characters in a line")
            yield line

    def head(self) -> str:
        return self.open().read(_HEAD_CHARACTERS)


def as_text(file: File, encoding: str | None, findings: Problems) -> TextFile | None:
    """Return None for a file that is not text."""
    marked = next((name for mark, name in _MARKS if file.data.startswith(mark)), None)
    if stated := marked or encoding:
        if not _decodes(file.data, stated):
            cause = f"is not text in the encoding {quoted(stated)}; check --encoding, or save it"
            raise refusal(file.source, f"{cause} again as UTF-8", "encoding")
        return TextFile(file, stated)
    start = file.data[:4096]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.3 * len(start) and _decodes(file.data, name):
            text = TextFile(file, name)
            return None if _is_binary(text.head()) else text
    if _is_binary(start.decode("latin-1")):
        return None
    if _decodes(file.data, "utf-8"):
        return TextFile(file, "utf-8")
    name = _code_page(file.data)
    cause = f"is not UTF-8 and was read as {name}; if names look wrong, give --encoding"
    findings.warn(file.source, cause, "encoding")
    return TextFile(file, name)


def _is_binary(start: str) -> bool:
    return len(_BINARY.findall(start)) > 0.01 * len(start) or start.count("\0") > 0.3 * len(start)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding)
        while stream.read(_BLOCK_BYTES):
            pass
    except (ValueError, LookupError):
        return False
    return True


def _code_page(data: bytes) -> str:
    words = list(dict.fromkeys(re.findall(rb"[@-~\x80-\xff]+", data[: 4 * _BLOCK_BYTES])))
    foreign = b" ".join(word for word in words if not word.isascii())
    # Western text has lone accents among ASCII letters, too few for statistics to judge.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", foreign)))
    if 3 * in_runs > len(re.findall(rb"[\x80-\xff]", foreign)):
        from charset_normalizer import from_bytes

        for match in from_bytes(foreign, cp_isolation=_OTHER_SCRIPTS):
            if _decodes(data, match.encoding):
                return match.encoding
    return "cp1252" if _decodes(data, "cp1252") else "latin-1"
