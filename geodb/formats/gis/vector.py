"""Points and polygons from GeoJSON, GeoPackage and shapefiles."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geodb.formats.gis import crs as systems
from geodb.formats.gis.features import (
    FeatureLayer,
    binary_layers,
    geojson_layer,
    is_binary_layer,
    is_json,
)
from geodb.formats.io import limits
from geodb.formats.io.errors import FormatError, NoTableError, quoted, refusal
from geodb.formats.io.files import File, Unpacker
from geodb.formats.io.problems import ProblemLog
from geodb.formats.io.text import as_text
from geodb.formats.options import ReadOptions
from geodb.formats.records import Problem, Source
from geodb.formats.tables.cells import clean_text
from geodb.formats.tables.column_meanings import FIELDS
from geodb.formats.tables.columns import Column, build_table, column
from geodb.formats.tables.coordinate_parts import join_coordinate_parts
from geodb.formats.tables.headers import GivenMeanings, understand_columns
from geodb.formats.tables.table import Table

if TYPE_CHECKING:
    from shapely import MultiPolygon

_PLACING = ("longitude", "latitude", "x", "y", "crs", "geodetic_datum")
_DBF_NAME_LENGTH = 10
# A straight edge in one system is a curve in another.
_PIECES_OF_AN_EXTENT = 50


class PolygonRecord(NamedTuple):
    geometry: "MultiPolygon"
    attributes: dict[str, Any]


class PolygonSet(NamedTuple):
    """Valid, two-dimensional polygons in WGS84. `crs` is the system that they came in."""

    features: list[PolygonRecord]
    crs: str
    warnings: list[Problem]


def read_polygons(
    data: bytes, filename: str, crs: str | None = None, layer: str | None = None
) -> PolygonSet:
    """Read GeoJSON, a GeoPackage or a zipped shapefile. `crs` serves where the file names none."""
    problem_log = ProblemLog()
    layers = _named(_all_layers(File(filename, data), problem_log), layer)
    areas = [one for one in layers if any(map(_polygons, one.geometries))]
    if not areas:
        raise refusal(Source(filename), "holds no polygons; import points as sites instead")
    if len(areas) > 1:
        names = ", ".join(quoted(one.name) for one in areas)
        raise refusal(
            Source(filename), f"has several polygon layers; choose one of {names}", "layer"
        )
    features, label = _in_wgs84(areas[0], crs, problem_log)
    problem_log.settle()
    if not features:
        raise refusal(areas[0].source, "its polygons enclose no area")
    return PolygonSet(features, label, problem_log.warnings)


def _all_layers(given: File, problem_log: ProblemLog) -> list[FeatureLayer]:
    files = {file.name.lower(): file for file in Unpacker().unpack(given)}
    layers = []
    for file in files.values():
        if is_binary_layer(file):
            layers += binary_layers(file, files)
        elif len(files) == 1 or file.suffix in (".json", ".geojson"):
            text = as_text(file, None, problem_log)
            if text and is_json(text.head()):
                layers.append(geojson_layer(text))
    if not layers:
        raise refusal(given.source, "is not GeoJSON, a GeoPackage or a zipped shapefile")
    return layers


def _named(layers: list[FeatureLayer], name: str | None) -> list[FeatureLayer]:
    chosen = [layer for layer in layers if not name or layer.name.casefold() == name.casefold()]
    if not chosen:
        names = ", ".join(quoted(layer.name) for layer in layers)
        raise refusal(layers[0].source, f"has no layer {quoted(name or '')}, only {names}", "sheet")
    return chosen


def _polygons(geometry: Any) -> list[Any]:
    if geometry is None or geometry.is_empty:
        return []
    if geometry.geom_type == "Polygon":
        return [geometry]
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in _polygons(part)]


def _in_wgs84(
    layer: FeatureLayer, given: str | None, problem_log: ProblemLog
) -> tuple[list[PolygonRecord], str]:
    import shapely

    source = layer.source
    name = _system(layer, given, problem_log)
    crs = systems.parse_crs(name, source)

    def convert(xy: np.ndarray) -> np.ndarray:
        return np.column_stack(systems.to_wgs84(crs, xy[:, 0], xy[:, 1], source))

    features = []
    others = 0
    for number, (geometry, row) in enumerate(zip(layer.geometries, layer.rows, strict=True), 1):
        place = source._replace(row=number)
        if not (parts := _polygons(geometry)):
            others += 1
            continue
        shape = shapely.force_2d(shapely.MultiPolygon(parts))
        if not systems.is_wgs84(name) and (np.abs(shapely.get_coordinates(shape)) < 1e9).all():
            west, south, east, north = shape.bounds
            piece = max(east - west, north - south, 1e-9) / _PIECES_OF_AN_EXTENT
            shape = shapely.transform(shapely.segmentize(shape, piece), convert)
        longitude, latitude = shapely.get_coordinates(shape).T
        on_earth = (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)
        if not on_earth.all() or systems.outside_area(crs, longitude, latitude, 10).all():
            cause = f"the coordinates do not fit {crs.name}; check their order, or give --crs"
            raise refusal(place, cause, "crs")
        if crs.is_projected and np.ptp(longitude) > 180:
            shape = shapely.set_coordinates(shape, np.column_stack([longitude % 360, latitude]))
        if not shape.is_valid:
            problem_log.warn(place, f"the polygon was repaired: {shapely.is_valid_reason(shape)}")
            shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        if parts := _polygons(_within_180(shape)):
            features.append(PolygonRecord(shapely.MultiPolygon(parts), row))
    if others:
        problem_log.warn(source, f"{others:,} features that are not polygons were left out")
    if not systems.is_wgs84(name):
        if layer.crs:
            systems.refuse_unknown_shift(crs, source)
        systems.warn_of_datum_shift(crs, source, problem_log)
    return features, systems.WGS84 if systems.is_wgs84(name) else systems.crs_label(crs)


def _within_180(shape: Any) -> Any:
    import shapely

    if shape.is_empty or shape.bounds[2] <= 180:
        return shape
    beyond = shapely.transform(shape & shapely.box(180, -90, 360, 90), lambda xy: xy - (360, 0))
    return (shape & shapely.box(-180, -90, 180, 90)) | beyond


def _system(layer: FeatureLayer, given: str | None, problem_log: ProblemLog) -> str:
    name = layer.crs or given or layer.default_crs
    if name is None:
        cause = "names no coordinate system; give it with --crs, such as --crs EPSG:4326"
        raise refusal(layer.source, cause, "crs")
    systems.warn_if_overruled(layer.crs, given, layer.source, problem_log)
    return name


def point_tables(
    layers: list[FeatureLayer], options: ReadOptions, problem_log: ProblemLog
) -> Iterator[Table]:
    """Each layer of points as a table whose columns are its attributes."""
    if len(layers) > 1:
        layers = _named(layers, options.sheet)
    skipped = []
    for layer in layers:
        try:
            if any(map(_polygons, layer.geometries)):
                cause = "holds polygons; add it as a layer instead of importing it"
                raise NoTableError([Problem(layer.source, cause)])
            if not layer.rows:
                raise NoTableError([Problem(layer.source, "holds no features")])
            yield _point_table(layer, options, problem_log)
        except NoTableError as error:
            skipped += error.problems
        except FormatError as error:
            problem_log.absorb(error)
    if len(skipped) == len(layers):
        raise NoTableError(skipped)
    for problem in skipped:
        problem_log.warn(problem.source, f"skipped: {problem.cause}")


def _point_table(layer: FeatureLayer, options: ReadOptions, problem_log: ProblemLog) -> Table:
    source = layer.source
    names = list(dict.fromkeys(name for row in layer.rows for name in row))
    limits.check_limit(source, len(names), limits.MAX_COLUMNS, "attributes")
    headers = [_in_full(name) for name in names]
    columns = understand_columns(
        source, headers, GivenMeanings(options.columns, source), problem_log
    )
    placed = any(geometry is not None for geometry in layer.geometries)
    if not placed and not any(c.field and c.field.name == "site" for c in columns):
        raise NoTableError([Problem(source, "has neither points nor a column of site names")])
    crs = _system(layer, options.crs, problem_log) if placed else ""
    if placed:
        columns = [Column(c.header) if c.field and c.field.name in _PLACING else c for c in columns]
        east, north = ("longitude", "latitude") if systems.is_wgs84(crs) else ("x", "y")
        columns += [column("geometry x", east), column("geometry y", north)]
        columns += [Column("geometry z"), column("geometry system", "crs")]

    def rows() -> Iterable[tuple[int, list[str]]]:
        for number, (geometry, row) in enumerate(zip(layer.geometries, layer.rows, strict=True), 1):
            cells = [_cell(row.get(name)) for name in names]
            if placed:
                cells += [*_point(geometry, source._replace(row=number), problem_log), crs]
            yield number, cells

    # Coordinates and numeric attributes are written out here, with a decimal point.
    options = options.model_copy(update={"decimal": options.decimal or "point"})
    table = build_table(source, columns, rows(), options, problem_log)
    if not placed:
        join_coordinate_parts(table, headers)
    return table


def _in_full(name: str) -> str:
    """A shapefile cuts a name such as elevation_m short."""
    matches = [field for field in FIELDS if field.startswith(name.lower())]
    return matches[0] if len(name) == _DBF_NAME_LENGTH and len(matches) == 1 else name


def _point(geometry: Any, place: Source, problem_log: ProblemLog) -> list[str]:
    if geometry is None or geometry.is_empty:
        return ["", "", ""]
    if geometry.geom_type == "MultiPoint" and len(geometry.geoms) == 1:
        geometry = geometry.geoms[0]
    if geometry.geom_type != "Point":
        problem_log.error(Problem(place, f"a site must be one point, not a {geometry.geom_type}"))
        return ["", "", ""]
    height = geometry.z if geometry.has_z else 0
    return [repr(geometry.x), repr(geometry.y), repr(height) if height else ""]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else clean_text(str(value))
