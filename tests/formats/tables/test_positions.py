import pytest

from geodb.formats import FormatError, ReadOptions
from geodb.formats.tables.points import read_points
from tests.formats.samples import GEOPSY, read, refused, warned

# A UTM zone's false easting lies on its central meridian, and a meridian arc of 4,984,944.378 m
# (times the scale of 0.9996) on WGS84 ends at 45 degrees.
NORTHING = 4_982_950.400
UTM = f"site,x,y\nA,500000,{NORTHING}\n"


@pytest.mark.parametrize("crs", ["EPSG:32612", "32612", "epsg 32612", "WGS 84 / UTM zone 12N"])
def test_projected_coordinates_are_converted_and_kept_as_given(crs):
    result = read(UTM, crs=crs)
    position = result.sites[0].position
    assert position[:2] == pytest.approx((-111, 45), abs=1e-7)
    assert (position[2:], result.warnings) == ((500000, NORTHING, "EPSG:32612"), [])


def test_coordinates_in_kilometres_are_scaled_to_the_system():
    result = read(f"site,Easting (km),Northing (km)\nA,500,{NORTHING / 1000}", crs="EPSG:32612")
    assert result.sites[0].position[:2] == pytest.approx((-111, 45), abs=1e-7)


def test_each_row_may_name_its_system():
    result = read(f"site,x,y,EPSG\nA,500000,{NORTHING},32612\nB,500000,{NORTHING},32613")
    assert [site.position.longitude for site in result.sites] == pytest.approx([-111, -105])


def test_a_datum_in_the_header_is_applied_with_a_warning():
    result = read("site,Lon (NAD27),Lat (NAD27)\nA,-122.2,37.7")
    # In California a place lies about 95 m further west on WGS84.
    assert result.sites[0].position.longitude == pytest.approx(-122.2011, abs=1.5e-4)
    assert "datum shift from NAD27 to WGS84 is approximate" in warned(result)


def test_an_unknown_datum_shift_is_pointed_out():
    assert "hundreds of metres" in warned(read(UTM, crs="+proj=utm +zone=12 +ellps=intl"))


@pytest.mark.parametrize(
    ("content", "crs", "cause"),
    [
        (UTM, "foo", "not a known"),
        (UTM, "EPSG:999999", "not a known"),
        (UTM, "EPSG:5703", "not a known"),
        (UTM, "+proj=utm +zone=12 +nadgrids=./shift.gsb", "not a known"),
        (f"site,x,y\nA,{NORTHING},500000", "EPSG:32612", "swapped"),
        ("site,x,y\nA,-111,45", "EPSG:32612", "look like degrees"),
        (UTM, "EPSG:4326", "not degrees"),
    ],
)
def test_coordinates_that_do_not_fit_the_system_are_refused(content, crs, cause):
    refused(content, cause, crs=crs)


def test_a_position_can_be_given_for_one_site_only():
    site = read(GEOPSY, position=f"500000,{NORTHING}", crs="EPSG:32612").sites[0]
    assert site.position[:2] == pytest.approx((-111, 45), abs=1e-7)
    refused(GEOPSY, "swapped", position="45,-111")
    refused("site,vs30_mps\nA,200\nB,300", "places one site", position="1,2")


def test_points_keep_their_order_and_may_repeat_a_name():
    points = read_points(b"site,lon,lat,Depth (ft)\nB,3,4,10\nA,1,2,0\nB,5,6,20\n", "at.csv")
    assert (points.names, points.longitude.tolist()) == (["B", "A", "B"], [3, 1, 5])
    assert points.depth_m.tolist() == [3.048, 0, 6.096]


def test_points_without_names_are_numbered():
    points = read_points(f"x,y\n500000,{NORTHING}".encode(), "at.csv", ReadOptions(crs="32612"))
    assert (points.names, points.depth_m) == (["1"], None)
    with pytest.raises(FormatError, match=r"row 3.*no coordinates"):
        read_points(b"site,lon,lat\nA,1,2\nB,NA,NA\n", "at.csv")
