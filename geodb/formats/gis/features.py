"""Opens GeoJSON, GeoPackages and shapefiles, never following a path or URL written in them."""

import json
import math
import re
import sqlite3
import tempfile
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodb.formats.gis.crs import WGS84
from geodb.formats.io import limits
from geodb.formats.io.errors import FormatError, NoTableError, refusal
from geodb.formats.io.files import SHAPEFILE_PARTS, File
from geodb.formats.io.text import TextFile
from geodb.formats.records import Problem, Source
from geodb.formats.tables.cells import clean_text

_SQLITE = b"SQLite format 3\0"
_SHAPEFILE = b"\x00\x00\x27\x0a"
_ENVELOPE_BYTES = (0, 32, 48, 48, 64, 0, 0, 0)
# Comment lines and code fences; their line ends stay, so that errors name the right line.
_WRAPPING = re.compile(r"^[ \t]{0,80}(//|```).*", re.MULTILINE)
_GEOMETRIES = ("Point", "MultiPoint", "Polygon", "MultiPolygon", "GeometryCollection")


class FeatureLayer(NamedTuple):
    """Shapely geometries (or None) with their attributes. Features count as rows, from 1."""

    source: Source
    name: str
    geometries: list[Any]
    rows: list[dict[str, Any]]
    crs: str | None
    default_crs: str | None = None


def is_json(head: str) -> bool:
    return re.match(r'\s*(\{\s*["}\'/]|\[\s*[{\[\]])', _WRAPPING.sub("", head)) is not None


def is_binary_layer(file: File) -> bool:
    return file.data.startswith(_SQLITE) or (
        file.data.startswith(_SHAPEFILE) and file.suffix != ".shx"
    )


def sibling(file: File, suffix: str, files: dict[str, File]) -> File | None:
    """`files` is keyed by name in lower case."""
    return files.get(file.name.lower().removesuffix(file.suffix) + suffix)


def binary_layers(file: File, files: dict[str, File]) -> list[FeatureLayer]:
    return _geopackage(file) if file.data.startswith(_SQLITE) else [_shapefile(file, files)]


def geojson_layer(text: TextFile) -> FeatureLayer:
    source = text.file.source
    limits.check_size(source, len(text.file.data), limits.MAX_DOCUMENT_BYTES)
    try:
        document = json.loads(_WRAPPING.sub("", text.open().read()).rstrip("\x1a\0"), strict=False)
    except json.JSONDecodeError as error:
        cause = f"is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        raise refusal(source, cause) from None
    except (RecursionError, ValueError):
        raise refusal(source, "is JSON that nests too deeply or has an endless number") from None
    features = _features(source, document)
    limits.check_limit(source, len(features), limits.MAX_ROWS, "features")
    geometries, rows, problems = [], [], []
    for number, feature in enumerate(features, 1):
        try:
            geometries.append(_shape(feature["geometry"]))
            row = {clean_text(k): _plain(v) for k, v in (feature.get("properties") or {}).items()}
            rows.append(row | ({"feature id": _plain(feature["id"])} if "id" in feature else {}))
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError):
            cause = "is not a GeoJSON feature with a readable geometry and properties"
            problems.append(Problem(source._replace(row=number), cause))
            if len(problems) == limits.MAX_PROBLEMS:
                break
    if problems:
        raise FormatError(problems)
    return FeatureLayer(source, text.file.stem, geometries, rows, _named_crs(document), WGS84)


def _features(source: Source, document: Any) -> list[Any]:
    if isinstance(document, dict):
        if isinstance(document.get("features"), list):
            return list(document["features"])
        if document.get("type") == "Feature":
            return [document]
        if document.get("type") in _GEOMETRIES:
            return [{"geometry": document}]
    elif document and isinstance(document[0], dict) and "geometry" in document[0]:
        return list(document)
    cause = 'is JSON but not GeoJSON, which has a list of "features"; or save the table as CSV'
    raise NoTableError([Problem(source, cause)])


def _shape(geometry: Any) -> Any:
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    try:
        with np.errstate(invalid="ignore"):
            return None if geometry is None else shape(geometry)
    except ShapelyError as error:
        raise ValueError from error


def _named_crs(document: Any) -> str | None:
    """The system in the member that GeoJSON had until 2016. A link is never followed."""
    try:
        properties = document["crs"]["properties"]
        return str(properties.get("name") or properties.get("code") or properties["href"])
    except (LookupError, TypeError, AttributeError):
        return None


def _plain(value: Any) -> Any:
    """A value that JSON and PostgreSQL can hold."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return None
    if value is None or isinstance(value, int):
        return value
    return clean_text(json.dumps(value) if isinstance(value, dict | list) else str(value))


def _from_wkb(blobs: Any, source: Source) -> list[Any]:
    import shapely

    try:
        with np.errstate(invalid="ignore"):
            return list(shapely.from_wkb(np.array(list(blobs), dtype=object)))
    except (shapely.errors.ShapelyError, NotImplementedError, TypeError) as error:
        raise refusal(source, f"has a geometry that is damaged or curved ({error})") from None


def _geopackage(file: File) -> list[FeatureLayer]:
    """Read with SQLite alone: GDAL would run the file's views and virtual tables."""
    with closing(sqlite3.connect(":memory:")) as database:
        try:
            # Bytes 18 and 19 ask for a write-ahead log, which a database in memory cannot have.
            database.deserialize(file.data[:18] + b"\1\1" + file.data[20:])
            database.text_factory = lambda text: text.decode(errors="replace")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.MAX_DOCUMENT_BYTES)
            database.execute("PRAGMA trusted_schema = OFF")
            stored = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
            tables = {name for (name,) in database.execute(stored)}
            if not {"gpkg_contents", "gpkg_geometry_columns", "gpkg_spatial_ref_sys"} <= tables:
                raise refusal(file.source, "is a database, but not a GeoPackage of features")
            contents = database.execute(
                "SELECT c.table_name, g.column_name, s.organization, s.organization_coordsys_id,"
                " s.definition FROM gpkg_contents c"
                " LEFT JOIN gpkg_geometry_columns g ON g.table_name = c.table_name"
                " LEFT JOIN gpkg_spatial_ref_sys s ON s.srs_id = g.srs_id"
                " WHERE c.data_type IN ('features', 'attributes') LIMIT 1000"
            )
            about = {row[0]: row for row in contents if row[0] in tables}
            layers = [_geopackage_layer(file, database, row) for row in about.values()]
        except (sqlite3.Error, UnicodeError, MemoryError) as error:
            raise refusal(file.source, f"is a damaged GeoPackage ({error})") from None
    if not layers:
        raise refusal(file.source, "is a GeoPackage without a table of features")
    return layers


def _geopackage_layer(file: File, database: sqlite3.Connection, about: Any) -> FeatureLayer:
    name, geometry_column, authority, code, definition = about
    source = Source(file.name, str(name))
    # Unlike table_xinfo this leaves out generated columns, which would run the file's SQL.
    listed = database.execute("SELECT name, pk FROM pragma_table_info(?)", [name]).fetchall()
    names = ["feature id" if is_key else column for column, is_key in listed]
    selected = ", ".join(_identifier(column) for column, _ in listed)
    most = min(limits.MAX_ROWS, limits.MAX_CELLS // max(len(names), 1))
    (count,) = database.execute(f"SELECT count(*) FROM {_identifier(name)}").fetchone()
    limits.check_limit(source, count, most, "features")
    blobs, rows = [], []
    for values in database.execute(f"SELECT {selected} FROM {_identifier(name)}"):
        row = dict(zip(names, values, strict=True))
        blob = row.pop(geometry_column, None)
        has_geometry = isinstance(blob, bytes) and len(blob) > 8
        blobs.append(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] if has_geometry else None)
        rows.append({clean_text(column): _plain(value) for column, value in row.items()})
    crs = f"EPSG:{code}" if str(authority).upper() == "EPSG" else str(definition)
    undefined = definition is None or "undefined" in crs[:40].lower()
    return FeatureLayer(
        source, str(name), _from_wkb(blobs, source), rows, None if undefined else crs
    )


def _identifier(name: object) -> str:
    return '"' + str(name).replace('"', '""') + '"'


def _shapefile(file: File, files: dict[str, File]) -> FeatureLayer:
    from pyogrio.raw import read

    source = file.source
    parts = {suffix: sibling(file, suffix, files) for suffix in SHAPEFILE_PARTS} | {".shp": file}
    if lacking := [suffix for suffix in (".shx", ".dbf") if parts[suffix] is None]:
        cause = f"is a shapefile without its {' and '.join(lacking)}; give all its parts together,"
        raise refusal(source, f"{cause} or in one zip archive")
    definition = parts.pop(".prj")
    # The index has 8 bytes for each shape, whatever number its header claims.
    most = len(parts[".shx"].data) // 8 if parts[".shx"] else 0
    limits.check_limit(source, most, limits.MAX_ROWS, "features")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for suffix, part in parts.items():
            if part:
                Path(folder, "layer" + suffix).write_bytes(part.data)
        try:
            about, _, blobs, columns = read(
                Path(folder, "layer.shp"), max_features=most, datetime_as_string=True
            )
        except (RuntimeError, ValueError, LookupError):
            raise refusal(source, "is a damaged shapefile, or its parts do not match") from None
    if blobs is None:
        raise refusal(source, "is a shapefile without shapes")
    names = [clean_text(name) for name in about["fields"]]
    values = [[_plain(value) for value in column.tolist()] for column in columns]
    rows = [
        {n: v[index] for n, v in zip(names, values, strict=True)} for index in range(len(blobs))
    ]
    crs = definition.data.decode("utf-8-sig", errors="replace").strip() if definition else ""
    return FeatureLayer(source, file.stem, _from_wkb(blobs, source), rows, crs or None)
