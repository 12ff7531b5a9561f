"""Datums by the names that people give them, looked up in PROJ's database.

PROJ's own search takes up to a second and answers with the nearest name, so its names and
aliases are indexed here and must match but for spelling.
"""

import re
import sqlite3
import unicodedata
from contextlib import closing
from functools import cache, lru_cache
from pathlib import Path

WGS84 = "EPSG:4326"

_LONGEST_NAME = 120
# Systems of latitude and longitude in degrees.
_SYSTEMS = """
    WITH system AS (
        SELECT code, name, datum_code FROM geodetic_crs
        WHERE auth_name = 'EPSG' AND NOT deprecated AND type = 'geographic 2D'
        AND coordinate_system_code = 6422
    )
    SELECT 1, name, code, datum_code FROM system
    UNION SELECT 2, d.name, s.code, d.code FROM system s
        JOIN geodetic_datum d ON d.auth_name = 'EPSG' AND d.code = s.datum_code
    UNION SELECT 3, alt_name, s.code, datum_code FROM system s JOIN alias_name a
        ON a.auth_name = 'EPSG' AND a.table_name = 'geodetic_crs' AND a.code = s.code
    UNION SELECT 3, alt_name, s.code, datum_code FROM system s JOIN alias_name a
        ON a.auth_name = 'EPSG' AND a.table_name = 'geodetic_datum' AND a.code = s.datum_code
    UNION SELECT 1, 'EPSG ' || code, code, datum_code FROM system
    ORDER BY 1, 3
"""
_HEIGHT_DATUMS = """
    SELECT name FROM vertical_datum UNION SELECT name FROM vertical_crs
    UNION SELECT alt_name FROM alias_name WHERE table_name IN ('vertical_datum', 'vertical_crs')
"""
# What logs call a level of reference, where PROJ has no such name.
_LEVEL = re.compile(
    r"\b(m ?)?(a?od|o\.d|a?msl|asl|b?gl|[cp]d|rl|nh?n|nap|ngf|ahd|slm|snm|kb|tbm|t\.?p)\b|level|"
    r"ground|surface|sea ?bed|mudline|ordnance datum|chart|geoid|height|peil|newlyn|malin|belfast",
    re.IGNORECASE,
)
_WITH_YEAR = re.compile(r"[a-z][ _-]?(19|20)?\d\d\b|datum", re.IGNORECASE)


@lru_cache(maxsize=1024)
def find_datum(text: str) -> str | None:
    """The EPSG code of longitude and latitude on this datum, as in "EPSG:4267" for "NAD 27".

    Of "NAD83 / NAVD88" or "NAD27 CONUS" the part that names a horizontal datum counts.
    """
    if not text or len(text) > _LONGEST_NAME:
        return None
    if whole := exact_datum(f"EPSG {text}" if text.isdecimal() else text):
        return whole
    parts = re.split(r"[/,;&()]| \+ | - ", text)
    # A word alone counts only with its year: "Tokyo Peil" is a datum of heights.
    parts += [word for word in text.split() if word[-1].isdecimal()]
    found = {exact_datum(part) for part in parts} - {None}
    return found.pop() if len(found) == 1 else None


def exact_datum(text: str) -> str | None:
    """As `find_datum`, for a text that is a datum's name and no more."""
    name = _spelling(text)
    if name == "wgs84":
        return WGS84
    return None if not name or name.isdecimal() else _horizontal_datums().get(name)


def is_height_datum(text: str) -> bool:
    return bool(_LEVEL.search(text[:_LONGEST_NAME])) or _spelling(text) in _height_datums()


def may_be_datum(text: str) -> bool:
    """Whether a remark beside a coordinate, as in "Latitude (HK1980)", is meant as its datum."""
    return bool(find_datum(text) or _WITH_YEAR.search(text[:_LONGEST_NAME]))


def _spelling(text: str) -> str:
    """One spelling for "1927 NAD", "NAD-27" and "NAD 1927 datum"."""
    text = unicodedata.normalize("NFKD", text[:_LONGEST_NAME]).casefold().strip()
    text = re.sub(r"^(gcs|d)_", "", text)
    words = [w for w in re.findall(r"[\w+]+", text.replace("_", " ")) if w not in ("datum", "of")]
    name = "".join(words)
    if not name.startswith("epsg"):
        name = re.sub(r"^(\d{4})(\D+)$", r"\2\1", name)
        name = re.sub(r"(?<!\d)19(?=\d\d(?!\d))", "", name)
    return name


@cache
def _horizontal_datums() -> dict[str, str]:
    """A name outranks an alias, and one that two datums share is left out."""
    first: dict[str, tuple[int, int, int]] = {}
    shared = set()
    for rank, text, code, datum in _query(_SYSTEMS):
        name = _spelling(text)
        earlier_rank, _, earlier_datum = first.setdefault(name, (rank, code, datum))
        if earlier_rank == rank and earlier_datum != datum:
            shared.add(name)
    return {name: f"EPSG:{code}" for name, (_, code, _) in first.items() if name not in shared}


@cache
def _height_datums() -> set[str]:
    return {_spelling(name.removesuffix(" height")) for (name,) in _query(_HEIGHT_DATUMS)}


def _query(sql: str) -> list[sqlite3.Row]:
    # Most files name no datum, and pyproj is slow to load.
    from pyproj.datadir import get_data_dir

    address = Path(get_data_dir(), "proj.db").as_uri()
    with closing(sqlite3.connect(f"{address}?mode=ro&immutable=1", uri=True)) as database:
        return database.execute(sql).fetchall()
