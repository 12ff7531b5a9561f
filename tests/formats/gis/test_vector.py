import sqlite3

import pytest
import shapely
from shapely import Point, box

from geodb.formats import FormatError, read_files
from geodb.formats.gis.vector import read_polygons
from tests.formats.samples import geojson, read, refused, warned, written_by_gdal, zipped

# On the central meridian of UTM zone 12, at 45 degrees north.
EAST, NORTH = 500_000.0, 4_982_950.4
COLUMNS = {"site": ["007"], "vs30_mps": [310.5], "elevation_m": [12.0]}

pytestmark = pytest.mark.filterwarnings("ignore:Normalized/laundered", "ignore:'crs' was not")


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
def test_points_come_with_their_attributes_and_system(name):
    files = written_by_gdal(name, [Point(EAST, NORTH)], COLUMNS, "EPSG:32612")
    (site,) = read_files(files.items()).sites
    assert site.position[:2] == pytest.approx((-111, 45), abs=1e-7)
    assert (site.name, site.position.crs, site.elevation_m) == ("007", "EPSG:32612", 12)
    assert site.profiles[0].reported_vs30_mps == 310.5


def test_a_shapefile_needs_its_parts_and_a_system():
    files = written_by_gdal("a.shp", [Point(EAST, NORTH)], COLUMNS, None)
    refused(files["a.shp"], r"without its \.shx and \.dbf", "a.shp")
    refused(zipped(files), "--crs")
    assert read(zipped(files), crs="32612").sites[0].position.longitude == pytest.approx(-111)


def test_geojson_errors_count_features_as_rows():
    point = Point(1, 2), {"name": "A", "Vs30": "300"}
    refused(geojson(point, (Point(3, 4), {"name": "B", "Vs30": "3l0"})), "row 2: '3l0'")
    refused(geojson(point, (shapely.LineString([(0, 0), (1, 1)]), {})), "row 2: a site must be one")
    refused(geojson(point)[:-3], "not valid JSON at line 1")
    refused(geojson((box(0, 0, 1, 1), {})), "add it as a layer")


def test_geojson_copied_with_a_comment_and_a_code_fence():
    data = b"```json\n// synthetic\n" + geojson((Point(1, 2), {"name": "A"})) + b"\n```"
    assert read(data).sites[0].position[:2] == (1, 2)


def test_a_view_in_a_geopackage_is_never_run():
    database = sqlite3.connect(":memory:")
    database.deserialize(written_by_gdal("a.gpkg", [Point(1, 2)], COLUMNS, "EPSG:4326")["a.gpkg"])
    database.executescript(
        "CREATE VIEW v AS SELECT 'B' site, 200 vs30_mps;"
        "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('v', 'attributes')"
    )
    assert [site.name for site in read(database.serialize()).sites] == ["007"]


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
def test_polygons_arrive_in_wgs84(name):
    shapes = [box(EAST, NORTH, EAST + 1000, NORTH + 1000)]
    files = written_by_gdal(name, shapes, {"name": ["lake"]}, "EPSG:32612")
    (lake,) = read_polygons(zipped(files), "a.zip").features
    assert lake.geometry.bounds[:2] == pytest.approx((-111, 45), abs=1e-5)
    assert (lake.geometry.geom_type, lake.attributes["name"]) == ("MultiPolygon", "lake")


def test_a_bow_tie_is_repaired_and_other_shapes_are_left_out():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    result = read_polygons(geojson((bow_tie, {}), (Point(1, 1), {})), "a.json")
    assert [feature.geometry.area for feature in result.features] == [2]
    assert "repaired" in warned(result)
    assert "1 features that are not polygons" in warned(result)


def test_a_polygon_across_the_antimeridian_is_cut_there():
    (feature,) = read_polygons(geojson((box(179, 0, 182, 1), {})), "a.json").features
    assert feature.geometry.equals(box(179, 0, 180, 1) | box(-180, 0, -178, 1))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (geojson((box(EAST, NORTH, EAST + 1, NORTH + 1), {})), "--crs"),
        (geojson((Point(1, 2), {})), "holds no polygons"),
        (b"<OGRVRTDataSource><OGRVRTLayer name='a'/></OGRVRTDataSource>", "is not GeoJSON"),
    ],
    ids=["projected", "points", "vrt"],
)
def test_bad_polygon_files(data, cause):
    with pytest.raises(FormatError, match=cause):
        read_polygons(data, "a.json")
