"""Coordinate systems, and their conversion to WGS84."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from geodb.formats.gis.datums import WGS84, exact_datum, find_datum
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.records import Floats, Source
from geodb.formats.tables.column_meanings import key
from geodb.formats.tables.table import Mask

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_WGS84_KEYS = ("epsg4326", "4326", "wgs84", "crs84", "ogccrs84", "urnogcdefcrsogc13crs84")
_NAMES_A_FILE = re.compile(r"grids\s*=(?!@null\b)|init\s*=(?!epsg:)|file\s*[=\[(]", re.IGNORECASE)
_DEFINITION = re.compile(r"[\[{]|proj=|^\+?(init=)?[a-z]+:+[\w:.+]+$|^https?://www\.opengis", re.I)
_EXACT_ENOUGH_M = 1.0
_WGS84_RADIUS_M = 6_378_137.0


def is_wgs84(text: str) -> bool:
    return key(text[:100]) in _WGS84_KEYS


def parse_crs(text: str, source: Source) -> "CRS":
    crs = find_crs(text.strip())
    if crs is None:
        cause = f"{quoted(text)} is not a known horizontal coordinate system; give --crs an EPSG"
        raise refusal(source, f"{cause} code, such as EPSG:32612", "crs")
    return crs


@lru_cache(maxsize=256)
def find_crs(text: str) -> "CRS | None":
    """The horizontal system with this code, name or definition."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if _NAMES_A_FILE.search(text) or "\0" in text:
        return None
    if code := re.fullmatch(r"(?:\+init=)?(?:epsg\W*)?(\d+)", text, re.IGNORECASE):
        text = f"EPSG:{code[1]}"
    elif not _DEFINITION.search(text):
        text = exact_datum(text) or text
    try:
        crs = CRS.from_user_input(text)
        # PROJ answers any word with the nearest name it knows: "foo" gives Amersfoort.
        if not _DEFINITION.search(text) and key(crs.name) != key(text):
            return None
        crs = crs.to_2d()
    except (CRSError, ValueError, RecursionError):
        return None
    return crs if crs.is_geographic or crs.is_projected else None


def datum_system(text: str) -> str | None:
    """The system of longitudes and latitudes on the datum that a text names, or on a grid's."""
    if found := find_datum(text):
        return found
    crs = find_crs(text) if _DEFINITION.search(text) or text.isdecimal() else None
    return crs_label(crs.geodetic_crs) if crs and crs.geodetic_crs else None


@lru_cache(maxsize=256)
def utm_system(datum: str, zone: int, hemisphere: str) -> str:
    """`datum` is the code of a geographic system, and `hemisphere` N or S."""
    from pyproj.crs import CRS, ProjectedCRS
    from pyproj.crs.coordinate_operation import UTMConversion

    base = CRS(datum)
    name = f"{base.name} / UTM zone {zone}{hemisphere}"
    grid = ProjectedCRS(UTMConversion(str(zone), hemisphere), name, geodetic_crs=base)
    return crs_label(find_crs(name) or CRS(grid.to_wkt()))


def same_ellipsoid(first: "CRS", second: "CRS") -> bool:
    return abs(_radius_m(first) - _radius_m(second)) < 1


def _radius_m(crs: "CRS") -> float:
    return crs.ellipsoid.semi_major_metre if crs.ellipsoid else _WGS84_RADIUS_M


@lru_cache(maxsize=256)
def crs_label(crs: "CRS") -> str:
    authority = crs.to_authority(min_confidence=90)
    return ":".join(authority) if authority else crs.to_wkt()


@lru_cache(maxsize=256)
def _transformer(crs: "CRS") -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(crs, WGS84, always_xy=True)


def to_wgs84(crs: "CRS", x: Floats, y: Floats, source: Source) -> tuple[Floats, Floats]:
    """Longitude and latitude; infinite where there are none."""
    from pyproj.exceptions import ProjError

    try:
        longitude, latitude = _transformer(crs).transform(x.tolist(), y.tolist())
    except ProjError:
        cause = f"there is no way from {quoted(crs.name)} to WGS84; give another --crs"
        raise refusal(source, cause, "crs") from None
    return np.array(longitude), np.array(latitude)


def _shift_accuracy_m(crs: "CRS") -> float | None:
    """Of the last call of `to_wgs84`, as it depends on where the points lie. None: no shift."""
    from pyproj.exceptions import ProjError

    if crs.datum is not None and crs.datum.name.startswith("World Geodetic System 1984"):
        return 0.0
    try:
        operation = _transformer(crs).get_last_used_operation()
    except ProjError:
        operation = _transformer(crs)
    if "allpark" in operation.description:
        return None
    # A shift that the definition itself gives comes without an accuracy.
    return max(operation.accuracy, 0.0)


def refuse_unknown_shift(crs: "CRS", source: Source) -> None:
    """Call right after `to_wgs84`. Datums on the ellipsoid of WGS84, or a sphere, count as it."""
    is_sphere = crs.ellipsoid is not None and not crs.ellipsoid.inverse_flattening
    if is_sphere or abs(_radius_m(crs) - _WGS84_RADIUS_M) < 1:
        return
    if _shift_accuracy_m(crs) is None:
        datum = quoted(crs.datum.name if crs.datum else crs.name)
        cause = f"no shift from the datum {datum} to WGS84 is known for this place, and without one"
        raise refusal(source, f"{cause} it may be hundreds of metres off; convert it to WGS84")


def warn_of_datum_shift(crs: "CRS", source: Source, problem_log: ProblemLog) -> None:
    """Call right after `to_wgs84`."""
    accuracy_m = _shift_accuracy_m(crs)
    if accuracy_m is None:
        doubt = "is not known, so none was applied: positions may be off by hundreds of metres"
    elif accuracy_m > _EXACT_ENOUGH_M:
        doubt = f"is approximate: positions are good to about {accuracy_m:g} m"
    else:
        return
    problem_log.warn(source, f"the datum shift from {crs.name} to WGS84 {doubt}")


def warn_if_overruled(
    stated: str | None, given: str | None, source: Source, problem_log: ProblemLog
) -> None:
    """Warn that --crs was not used, because the file states another system."""
    if stated and given:
        crs = parse_crs(stated, source)
        if not crs.equals(parse_crs(given, source), ignore_axis_order=True):
            problem_log.warn(
                source, f"names its own system, {crs.name}, so --crs was not used", "crs"
            )


def outside_area(crs: "CRS", longitude: Floats, latitude: Floats, margin_deg: float) -> Mask:
    """The points further than the margin from where the system is meant to be used."""
    area = crs.area_of_use
    if area is None:
        return np.zeros(len(longitude), dtype=bool)
    width = (area.east - area.west) % 360 or 360
    with np.errstate(invalid="ignore"):
        east_of_edge = (longitude - area.west + margin_deg) % 360
    beside = east_of_edge > width + 2 * margin_deg
    return beside | (latitude < area.south - margin_deg) | (latitude > area.north + margin_deg)
