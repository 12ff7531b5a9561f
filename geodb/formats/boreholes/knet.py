"""Station logs of Japan's strong-motion networks, K-NET and KiK-net."""

import re
from collections.abc import Iterator

from geodb.formats.io import limits
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.io.text import TextFile
from geodb.formats.options import ReadOptions
from geodb.formats.records import Source
from geodb.formats.tables.cells import clean_text, plain_number
from geodb.formats.tables.columns import Row, build_table, column
from geodb.formats.tables.sheets import read_sheet
from geodb.formats.tables.table import Table, Text

_METHOD = "PS logging"
_LONGEST_LINE = 500
_KIKNET_HEADER = re.compile(
    r"^\W{0,20}No\.?([ \t,;]{1,20})Thickness[ \t,;]{1,20}Depth([ \t,;]{1,20}(V[ps]|Density)){1,3}"
    r"([ \t,;]{0,80}$|  ?(?=[^\s(\[,;]))",
    re.IGNORECASE | re.MULTILINE,
)
_KIKNET_ROW = re.compile(r"^[ \t]{0,20}\d{1,3}[ \t]{0,20}[,;]", re.MULTILINE)
_DASHES = re.compile(r"-{4,}")
_KNET_ROW = re.compile(r"^[ \t]{0,20}(\d{1,3}) ?m(?=[ \t]{1,40}[\d-]|[ \t]{0,80}$)", re.MULTILINE)
_KNET_STRATUM = re.compile(
    r"(?<![\d.])([\d.]{1,7}) ?m *- *(?:([\d.]{1,7}) ?m)? *([A-Za-z]\w*)?\s*$"
)
# The columns after the depth, with the code for a reading that was not taken.
_KNET_NULLS = ("999", "9999", "9999", "9.99")
_KNET_SOILS = {
    "F": "Surface soil",
    "Fl": "Fill",
    "G": "Gravel",
    "GF": "Gravelly soil",
    "S": "Sand",
    "SF": "Sandy soil",
    "M": "Silt",
    "C": "Clay",
    "O": "Organic soil",
    "V": "Volcanic ash clay",
    "Pt": "Peat",
    "R": "Rock",
}


def recognise_kiknet(head: str) -> bool:
    """The same header over an ordinary table is left to the reader of tables."""
    head = _plain(head)
    header = _KIKNET_HEADER.search(head)
    if not header:
        return False
    commas_below_spaces = header[1].isspace() and _KIKNET_ROW.search(head, header.end())
    return bool(commas_below_spaces or re.search(r"\d[ \t,;]{1,20}-{4}", head[header.end() :]))


def read_kiknet(text: TextFile, options: ReadOptions, problem_log: ProblemLog) -> list[Table]:
    source = text.file.source
    limits.check_size(source, len(text.file.data), limits.MAX_DOCUMENT_BYTES)
    tables = read_sheet(source, _kiknet_rows(text), options, problem_log)
    return [_as_station_log(table, text, options) for table in tables]


def _as_station_log(table: Table, text: TextFile, options: ReadOptions) -> Table:
    # The depth is each layer's bottom, which equal thicknesses would leave in doubt.
    if not options.depth_means and table.has("depth_m") and table.numbers["depth_m"][0] != 0:
        table.numbers["bottom_m"] = table.numbers.pop("depth_m")
        table.columns = [
            c._replace(meaning="bottom_m") if c.meaning == "depth_m" else c for c in table.columns
        ]
    table.default_site = _station(text)
    if not table.has("method"):
        table.texts["method"] = Text.constant(options.method or _METHOD, len(table))
    return table


def _kiknet_rows(text: TextFile) -> Iterator[Row]:
    """The header and the units are spaced, the rows have commas, and dashes mean no value."""
    width = 0
    for number, raw in enumerate(text.lines(), 1):
        line = _plain(raw).strip()
        if header := _KIKNET_HEADER.match(line):
            if width:
                cause = "starts a second log; give each station a file of its own"
                raise refusal(text.file.source._replace(row=number), cause)
            cells = ["Layer", *re.findall(r"\w+", header[0])[1:]]
            width = len(cells)
        elif not width:
            cells = line.split(",")
        elif line.lstrip("#%,; \t").startswith("("):
            units = re.findall(r"\([^()]*\)", line)
            cells = [*[""] * (width - len(units)), *units]
        else:
            separator = next((mark for mark in ";\t," if mark in line.replace(",\t", ",")), None)
            cells = [_DASHES.sub("", cell.strip()) for cell in line.split(separator)]
        yield number, cells


def recognise_knet(head: str) -> bool:
    """A table that names its depth column, and has no soil column, is an ordinary one."""
    start = _plain(head[:4000])
    row = _KNET_ROW.search(start)
    header = start[: row.start()].lower() if row else ""
    is_table = "depth" in header and "soil column" not in header
    return bool(re.search(r"\bn[- ]value", header)) and not is_table


def read_knet(text: TextFile, options: ReadOptions, problem_log: ProblemLog) -> list[Table]:
    """A row for each metre, down to its depth: N, Vp, Vs and density. Strata stand beside them."""
    source = text.file.source
    limits.check_size(source, len(text.file.data), limits.MAX_DOCUMENT_BYTES)
    readings, strata = _knet_rows(text, problem_log)
    tops = ["0", *(cells[0] for _, cells in readings)]
    layers = [
        (number, [top, cells[0], *cells[2:]])
        for top, (number, cells) in zip(tops, readings, strict=False)
    ]
    bounds = [column("from", "top_m", "m"), column("depth", "bottom_m", "m")]
    velocities = [column("Vp", "vp_mps", "m/s"), column("Vs", "vs_mps", "m/s")]
    parts = (
        ("layers", [*bounds, *velocities, column("density", "density_kgm3", "g/cm3")], layers),
        (
            "spt",
            [column("depth", "depth_m", "m"), column("N-value", "spt_n")],
            [(number, cells[:2]) for number, cells in readings],
        ),
        ("strata", [*bounds, column("soil", "legend"), column("soil", "description")], strata),
    )
    options = options.model_copy(update={"decimal": options.decimal or "point"})
    tables = []
    for kind, columns, rows in parts:
        if rows:
            table = build_table(source, columns, rows, options, problem_log)
            table.kinds, table.default_site = (kind,), _station(text)
            tables.append(table)
    if not readings:
        raise refusal(source, "is a K-NET log without readings")
    tables[0].texts["method"] = Text.constant(options.method or _METHOD, len(tables[0]))
    return tables


def _knet_rows(text: TextFile, problem_log: ProblemLog) -> tuple[list[Row], list[Row]]:
    """The readings, as depth and four values, and the strata."""
    source = text.file.source
    found: list[tuple[int, str, dict[int, str]]] = []
    strata: list[Row] = []
    for number, raw in enumerate(text.lines(), 1):
        line = _plain(raw).rstrip().expandtabs()
        place = source._replace(row=number)
        limits.check_limit(place, len(line), _LONGEST_LINE, "characters in a line")
        if soil := _KNET_STRATUM.search(line):
            code = soil[3] or ""
            strata.append((number, [soil[1], soil[2] or "", code, _KNET_SOILS.get(code, code)]))
            line = line[: soil.start()].rstrip()
        if row := _KNET_ROW.match(line):
            values = re.compile(r"\S+").finditer(line, row.end())
            found.append((number, row[1], {value.end(): value[0] for value in values}))
        elif found and re.match(r"\s*\d", line):
            raise refusal(place, f"{quoted(line.strip())} is not a row of a K-NET log")
        elif found and line.strip(" -"):
            problem_log.warn(place, f"skipped as a note: {quoted(line.strip())}")
    # The values are aligned to the right, which shows which of them a short row lacks.
    ends = next((list(values) for _, _, values in found if len(values) == len(_KNET_NULLS)), [])
    readings: list[Row] = [
        (number, [depth, *_knet_values(source._replace(row=number), values, ends)])
        for number, depth, values in found
    ]
    return readings, strata


def _knet_values(place: Source, by_end: dict[int, str], ends: list[int]) -> list[str]:
    values = list(by_end.values())
    if len(values) != len(_KNET_NULLS):
        if not by_end.keys() <= set(ends):
            cause = (
                f"has {len(values)} values after the depth, where K-NET has N, Vp, Vs and density"
            )
            raise refusal(place, f"{cause}; write - for one that is missing")
        values = [by_end.get(end, "") for end in ends] or [""] * len(_KNET_NULLS)
    pairs = zip(values, _KNET_NULLS, strict=True)
    values = ["" if value == null or not value.strip("-") else value for value, null in pairs]
    vp, vs = (plain_number(value) or 0 for value in values[1:3])
    if 0 < vp < vs:
        raise refusal(place, f"Vp, {vp:g}, is below Vs, {vs:g}; K-NET lists Vp first")
    return values


def _plain(text: str) -> str:
    """Without the stray characters of a copy from a web page or a terminal, keeping the indent."""
    return clean_text(f"|{text}|")[1:-1]


def _station(text: TextFile) -> str:
    """The networks name a log after its station, as in ABSH01_soil_image.txt."""
    return clean_text(text.file.stem.removesuffix("_soil_image"))
