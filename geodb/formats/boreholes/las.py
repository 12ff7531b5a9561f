"""Sonic logs in LAS 1.2, 2.0 and 3.0 files."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from geodb.formats.boreholes.sonic import slowness_factor, warn_of_nulls
from geodb.formats.gis.crs import find_crs
from geodb.formats.io import limits
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.io.text import TextFile
from geodb.formats.options import ReadOptions
from geodb.formats.records import Source
from geodb.formats.tables.cells import MISSING_WORDS, parse_angle, plain_number, tidy
from geodb.formats.tables.column_meanings import MAX_VELOCITY_MPS, key
from geodb.formats.tables.columns import Column, Row, build_table, column, one_row
from geodb.formats.tables.headers import GivenMeanings
from geodb.formats.tables.table import Table, Text
from geodb.formats.tables.units import find_unit, spelling

_CURVES = {
    "vs_mps": ("VS", "SVEL", "VELS", "VEL_S", "DTS", "DTSM", "DT4S", "DTSH", "DTSD", "ACS"),
    "vp_mps": ("VP", "PVEL", "VELP", "VEL_P", "DT", "DTC", "DTCO", "DTP", "DT4P", "DT24", "AC"),
}
# Depth units of logging tools, in metres, as `spelling` gives them. ".1IN" is a tenth of an inch.
_INCHES_M = {"1in": 0.00254, "01in": 0.00254, "in": 0.0254, "inch": 0.0254, "inches": 0.0254}
_LABELLED_ANGLE = re.compile(r"(lat|lon)[a-z]*\s*=\s*(.+)", re.IGNORECASE)
_GROUND = ("GL", "GROUND", "GROUNDLEVEL")


class _Item(NamedTuple):
    name: str
    unit: str
    value: str


class _Heading(NamedTuple):
    items: dict[str, _Item]
    curves: list[_Item]

    def value(self, *names: str) -> str:
        """The first of these items that is there and not null."""
        null = self.items["NULL"].value if "NULL" in self.items else ""
        values = (self.items[name].value for name in names if name in self.items)
        return next(
            (v for v in values if v.lower() not in MISSING_WORDS and not _same(v, null)), ""
        )


def _same(a: str, b: str) -> bool:
    return plain_number(a) is not None and plain_number(a) == plain_number(b)


def recognise(head: str) -> bool:
    return bool(re.search(r"(?im)^ *~V", head) and re.search(r"(?im)^ *(VERS *\.|~W)", head))


def read_las(text: TextFile, options: ReadOptions, problem_log: ProblemLog) -> list[Table]:
    source = text.file.source
    limits.check_size(source, len(text.file.data), limits.MAX_DOCUMENT_BYTES)
    lines = enumerate(text.lines(), 1)
    heading = _read_heading(source, lines)
    curves = heading.curves
    if key(curves[0].name) in ("time", "etim"):
        raise refusal(source, "is indexed by time; a sonic log needs depths")
    places = _velocity_curves(source, curves, options)
    depth_unit = _depth_unit(source, heading, options)
    inch_m = _INCHES_M.get(spelling(depth_unit))
    # Inches go through the checks as millimetres, and are scaled below.
    columns = [column(curves[0].name, "depth_m", "mm" if inch_m else depth_unit)]
    slowness = {}
    for name, (place, unit) in places.items():
        if factor := slowness_factor(unit):
            slowness[name] = factor
        elif not unit and curves[place].name.startswith(("DT", "AC")):
            header = curves[place].name
            remedy = f'--columns "{header}={name[:2]} (us/ft)", or us/m'
            raise refusal(source, f"curve {header} names no unit; give {remedy}", "columns")
        # A slowness goes through the checks of a velocity, and is inverted below.
        columns.append(column(curves[place].name, name, "m/s" if name in slowness else unit))

    if slowness and not (depth_unit or options.length_unit):
        cause = f"neither curve {curves[0].name} nor STRT names a unit; give --length-unit m or ft"
        raise refusal(source, cause, "length_unit")

    null = [heading.items["NULL"].value] if "NULL" in heading.items else []
    update = {"missing": [*options.missing, *null], "decimal": options.decimal or "point"}
    options = options.model_copy(update=update)
    wanted = [0, *(place for place, _ in places.values())]
    # Tools write negative readings where they fail, and negative depths above the rig floor.
    rows = (
        (number, ["" if row[place].startswith("-") else row[place] for place in wanted])
        for number, row in _samples(source, lines, heading)
        if not row[0].startswith("-")
    )
    log = build_table(source, columns, rows, options, problem_log)
    stated = {name: places[name][1] for name in slowness}
    if inch_m:
        log.numbers["depth_m"] = np.round(log.numbers["depth_m"] * 1000 * inch_m, 6)
        stated["depth_m"] = depth_unit
    log.columns = [c._replace(unit=stated.get(c.meaning, c.unit)) for c in log.columns]
    for name, factor in slowness.items():
        values = log.numbers[name]
        log.numbers[name] = factor / np.where(values > factor / MAX_VELOCITY_MPS, values, np.nan)
    if not log.filled(*places).any() and not log.faults:
        raise refusal(source, "the sonic curves hold no readings")

    # An elevation without a unit is in that of the depths.
    curves[0] = curves[0]._replace(unit="" if inch_m else depth_unit)
    site = one_row(source, _site_facts(heading, text, options), options, problem_log)
    log.texts["site"] = Text.constant(site.text("site").at(0), len(log))
    log.texts["method"] = Text.constant(options.method or "sonic log", len(log))
    log.kinds = ("sonic",)
    log = _below_ground(log, heading, options, problem_log)
    for name in [name for name in _CURVES if name in places and log.filled(name).any()][:1]:
        curve = f"curve {log.header(name)}"
        warn_of_nulls(source, curve, log.numbers["depth_m"], log.numbers[name], problem_log)
    return [site, log]


def _depth_unit(source: Source, heading: _Heading, options: ReadOptions) -> str:
    """That of the first curve, or else of STRT, STOP or STEP."""
    index = heading.curves[0]
    items = [index, *(heading.items[n] for n in ("STRT", "STOP", "STEP") if n in heading.items)]
    stated = [item for item in items if item.unit]
    sizes = [(item, size) for item in stated if (size := _size_m(item.unit))]
    for item, size in sizes[1:]:
        if size != sizes[0][1]:
            if options.length_unit:
                return options.length_unit
            cause = (
                f"{sizes[0][0].name} is in {sizes[0][0].unit}, but {item.name} is in {item.unit};"
            )
            remedy = "give the unit of the depths with --length-unit"
            raise refusal(source, f"{cause} {remedy}", "length_unit")
    return stated[0].unit if stated else ""


def _size_m(unit: str) -> float | None:
    found = find_unit("length", unit)
    return found.factor if found else _INCHES_M.get(spelling(unit))


def _unit_in(description: str) -> str:
    """The unit in a curve's description, as in "shear velocity (ft/s)"."""
    words = re.findall(r"[^\s()\[\],]+", description)
    return next(
        (word for word in words if find_unit("velocity", word) or slowness_factor(word)), ""
    )


def _item(parts: dict[str, str]) -> _Item:
    """A space may part a unit from its dot, as in "DEPT. FT", or lie inside it, as in "0.1 in"."""
    name, unit, value = parts["name"].upper().rstrip(". "), parts["unit"], parts["value"]
    first, _, rest = value.partition(" ")
    if unit in ("0.1", ".1", "1") and first.lower() == "in":
        return _Item(name, f"{unit} {first}", rest.strip())
    if not unit and name in ("DEPT", "DEPTH", "STRT", "STOP", "STEP") and _size_m(first):
        return _Item(name, first, rest.strip())
    return _Item(name, unit, value)


def _read_heading(source: Source, lines: Iterator[tuple[int, str]]) -> _Heading:
    from lasio.reader import read_header_line

    heading = _Heading({}, [])
    section = ""
    for number, raw in lines:
        line = raw.strip()[:500]
        if line.startswith("~"):
            section = line[1:].upper().replace("LOG_DEFINITION", "C").replace("LOG_DATA", "A")
            section = section.replace("LOG_PARAMETER", "P")
            section = "" if "_" in section.partition(" ")[0] else section[:1]
            if section == "A" and heading.curves:
                return heading
        elif line and not line.startswith("#") and section in ("V", "W", "P", "C"):
            try:
                parts = read_header_line(line, section_name="Curves" if section == "C" else "Well")
            except (AttributeError, TypeError):
                if section == "C":
                    raise refusal(source._replace(row=number), "is not a curve's line") from None
                continue
            item = _item(parts)
            old = heading.value("VERS").startswith("1") and section == "W"
            if old and item.name not in ("STRT", "STOP", "STEP", "NULL"):
                # LAS 1.2 puts these values after the colon.
                item = item._replace(value=parts["descr"])
            if section == "C":
                heading.curves.append(item._replace(unit=item.unit or _unit_in(parts["descr"])))
                limits.check_limit(source, len(heading.curves), limits.MAX_COLUMNS, "curves")
            elif item.value:
                heading.items.setdefault(item.name, item)
    raise refusal(source, "is a LAS file without its ~Curve and ~ASCII sections")


def _velocity_curves(
    source: Source, curves: list[_Item], options: ReadOptions
) -> dict[str, tuple[int, str]]:
    """The place and unit of the Vs and Vp curves."""
    mapping = GivenMeanings(options.columns, source)
    found = {}
    free: dict[str, tuple[int, str]] = {}
    for place, curve in enumerate(curves[1:], 1):
        mapped = mapping.column(place, curve.name)
        if mapped is None:
            free.setdefault(curve.name, (place, curve.unit))
        elif mapped.field and mapped.field.name in _CURVES:
            found[mapped.field.name] = (place, mapped.unit or curve.unit)
    for name, mnemonics in _CURVES.items():
        if name not in found and (known := [free[m] for m in mnemonics if m in free]):
            found[name] = known[0]
    if not found:
        names = ", ".join(curve.name for curve in curves[:40])
        cause = f'has no sonic curve among {names}; name one, as in --columns "CURVE=vs"'
        raise refusal(source, cause, "columns")
    return found


def _samples(source: Source, lines: Iterator[tuple[int, str]], heading: _Heading) -> Iterator[Row]:
    width = len(heading.curves)
    wrapped = heading.value("WRAP").upper().startswith("Y")
    separator = "," if heading.value("DLM").upper() == "COMMA" else None
    values: list[str] = []
    first = 0
    for number, raw in lines:
        line = raw.strip(" \t\n\x1a")
        if line.startswith("~"):
            break
        if not line or line.startswith("#"):
            continue
        first = first if values else number
        values += line.split(separator)
        if len(values) == width:
            yield first, values
            values = []
        elif len(values) > width or not wrapped:
            break
    if values:
        cause = f"has {len(values)} values, but the file lists {width} curves"
        raise refusal(source._replace(row=first), cause)


def _site_facts(
    heading: _Heading, text: TextFile, options: ReadOptions
) -> list[tuple[Column, str]]:
    name = options.site or heading.value("WELL", "UWI") or text.file.stem
    facts = [(column("WELL", "site"), name)]
    facts += [(Column(item), heading.value(item)) for item in ("UWI", "COMP", "FLD")]
    if ground := next((item for item in ("EGL", "GL") if plain_number(heading.value(item))), None):
        unit = heading.items[ground].unit or heading.curves[0].unit
        facts.append((column(ground, "elevation_m", unit), heading.value(ground)))
    if options.position:
        return facts
    angles = {"lon": heading.value("LONG", "LON"), "lat": heading.value("LATI", "LAT")}
    for item in heading.items.values():
        if match := _LABELLED_ANGLE.fullmatch(item.value):
            angles[match[1].lower()] = angles[match[1].lower()] or match[2]
    x, y = heading.value("XCOORD", "X", "XWELL"), heading.value("YCOORD", "Y", "YWELL")
    if all(angles.values()) and any(plain_number(angle) != 0 for angle in angles.values()):
        for label, field, sides in (("lon", "longitude", "EW"), ("lat", "latitude", "NS")):
            value = angles[label]
            # A degree sign that went through the wrong code page comes out as any letter.
            with suppress(ValueError):
                value = repr(parse_angle(re.sub(r"[^ -~]+", " ", tidy(value)), sides))
            facts.append((column(label.upper(), field), value))
    elif plain_number(x) and plain_number(y):
        facts += [(column("X", "x"), x), (column("Y", "y"), y)]
        system = heading.value("HZCS")
        if system and (grid := find_crs(system)) and grid.is_projected:
            facts.append((column("HZCS", "crs"), system))
    if datum := heading.value("GDAT"):
        facts.append((column("GDAT", "geodetic_datum"), datum))
    return facts


def _below_ground(
    log: Table, heading: _Heading, options: ReadOptions, problem_log: ProblemLog
) -> Table:
    """Wireline depths count from the rig, some metres above the ground."""

    def metres(*names: str) -> float | None:
        for name in names:
            if (value := plain_number(heading.value(name))) is not None:
                unit = heading.items[name].unit or heading.curves[0].unit or options.length_unit
                if found := find_unit("level", unit or ""):
                    return value * found.factor
        return None

    origin = key(heading.value("LMF", "DREF")).upper()
    if origin in _GROUND:
        return log
    rig = metres("EDF", "DF") if origin == "DF" else metres("EKB", "KB", "EREF")
    ground = metres("EGL", "GL")
    height = metres("APD") if key(heading.value("PDAT")).upper() in _GROUND else None
    if height is None and rig and ground is not None:
        height = rig - ground
    if height is None or not 0 <= height < 100:
        cause = "does not say how far above the ground its depths start; they were kept as they are"
        problem_log.warn(log.source, cause)
        return log
    named = quoted(origin) if origin else "the kelly bushing"
    cause = f"depths were taken to count from {named}, {height:.4g} m up, and now count from the"
    problem_log.warn(log.source, f"{cause} ground")
    depth = log.numbers["depth_m"] = np.round(log.numbers["depth_m"] - height, 6)
    for name in _CURVES.keys() & log.numbers.keys():
        log.numbers[name][depth < 0] = np.nan
    return log
