"""Which of the positions in a row of LOCA counts, and in which coordinate system."""

from geodb.formats.boreholes.ags.dictionary import NATIONAL_GRIDS
from geodb.formats.boreholes.ags.groups import Record
from geodb.formats.gis.crs import crs_label, find_crs, same_ellipsoid
from geodb.formats.gis.datums import find_datum
from geodb.formats.options import ReadOptions
from geodb.formats.tables.cells import MISSING_WORDS, plain_number

_GRID = ("LOCA_NATE", "LOCA_NATN", "LOCA_GREF")
_DEGREES = ("LOCA_LAT", "LOCA_LON", "LOCA_LLZ")


def location(given: Record, options: ReadOptions) -> Record:
    """Keep one position: our exact degrees, else a grid that is known, else the degrees.

    Raises ValueError if a system's name and its EPSG code disagree.
    """
    row = dict(given)
    if datum := row.get("LOCA_NATD") or row.get("LOCA_DATM"):
        row["LOCA_NATD"] = datum
    if "LOCA_DLON" in row:
        row |= {"LOCA_LON": row["LOCA_DLON"], "LOCA_LAT": row.get("LOCA_DLAT", "")}
        return _without(row, _GRID)
    on_grid = _has_grid(row, "LOCA_NATE", "LOCA_NATN")
    grid = _national_grid(row) if on_grid else None
    if on_grid and (grid or options.crs or "LOCA_LAT" not in row):
        # A name that is not a known grid is refused, or else is the datum that --crs must be on.
        name = row.get("LOCA_GREF", "")
        stated = {
            "LOCA_GREF": grid or ("" if options.crs else name),
            "LOCA_LLZ": "" if grid else name,
        }
        return _without(row, (*_DEGREES, "LOCA_GREF")) | {h: v for h, v in stated.items() if v}
    if "LOCA_LAT" in row or "LOCA_LON" in row:
        return _without(row, _GRID) | {"LOCA_LLZ": _datum(row)}
    if _has_grid(row, "LOCA_LOCX", "LOCA_LOCY") and (grid := _code(row, "LOCA_LSRI")):
        local = (row.get("LOCA_LOCX", ""), row.get("LOCA_LOCY", ""), grid)
        return _without(row, _DEGREES) | dict(zip(_GRID, local, strict=True))
    return _without(row, (*_GRID, *_DEGREES))


def _without(row: Record, headings: tuple[str, ...]) -> Record:
    return {heading: value for heading, value in row.items() if heading not in headings}


def _has_grid(row: Record, east: str, north: str) -> bool:
    return plain_number(row.get(east, "")) != 0 and (east in row or north in row)


def _code(row: Record, heading: str) -> str | None:
    text = row.get(heading, "").upper().removeprefix("EPSG").strip(" :")
    return None if text.lower() in (*MISSING_WORDS, "0") else f"EPSG:{text}"


def _national_grid(row: Record) -> str | None:
    name, code = row.get("LOCA_GREF", ""), _code(row, "LOCA_NSRI")
    plain = "".join(name.upper().split()).removesuffix("1936").removesuffix("36")
    named = name if plain.startswith("EPSG") else NATIONAL_GRIDS.get(plain)
    if not named and plain not in ("", "LOCAL") and (crs := find_crs(name)) and crs.is_projected:
        named = crs_label(crs)
    _check_alike(named, code, f"LOCA_GREF is {name!r}, but LOCA_NSRI is {code}")
    return code or named


def _datum(row: Record) -> str:
    name, code = row.get("LOCA_LLZ", ""), _code(row, "LOCA_LLSI")
    if code:
        _check_alike(find_datum(name), code, f"LOCA_LLZ is {name!r}, but LOCA_LLSI is {code}")
    return code or name


def _check_alike(named: str | None, code: str | None, conflict: str) -> None:
    """Two codes may stand for one grid, as for the Irish Grid, so their definitions count."""
    if not named or not code or named == code:
        return
    first, second = find_crs(named), find_crs(code)
    if first and second:
        projections = [crs.coordinate_operation for crs in (first, second)]
        if not same_ellipsoid(first, second) or projections[0] != projections[1]:
            raise ValueError(f"{conflict}; correct one of them")
