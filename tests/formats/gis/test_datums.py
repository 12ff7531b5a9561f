"""A datum that a file states is used or refused, in every reader."""

import numpy as np
import pytest
from pyproj import Transformer
from shapely import Point, box

from geodb.formats import FormatError
from geodb.formats.gis.datums import find_datum
from geodb.formats.gis.vector import read_polygons
from tests.formats.boreholes.ground import group
from tests.formats.samples import LAS, USGS, geojson, read, refused, warned


def in_wgs84(code, x, y):
    shifted = Transformer.from_crs(code, 4326, always_xy=True).transform(x, y)
    return pytest.approx(shifted, abs=1e-7)


def stating(datum, x, y):
    """The same position in each format."""
    well = LAS.replace("45° 30' 0\" N", str(y)).replace("63° 15' 0\" W", str(x))
    return [
        f'site,lon,lat,Datum,vs30_mps\nA,{x},{y},"{datum}",300\n',
        f'site,lon,lat,Horizontal datum,vs30_mps\nA,{x},{y},"{datum}",300\n',
        f"site,Longitude ({datum}),Latitude ({datum}),vs30_mps\nA,{x},{y},300\n",
        group("LOCA", [{"LAT": y, "LON": x, "LLZ": datum}]),
        well.replace("EKB", f"GDAT. {datum} :\nEKB"),
    ]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *(("HK1980", 4611), ("HK80", 4611), ("Hong Kong 1980 Datum", 4611), ("AGD 66", 4202)),
        *(("OSGB 1936", 4277), ("osgb36", 4277), ("D_OSGB_1936", 4277), ("1927 NAD", 4267)),
        *(("North American Datum of 1927", 4267), ("NAD83 / NAVD88", 4269), ("NAD83(2011)", 6318)),
        *(
            ("NZGD1949", 4272),
            ("ED-50", 4230),
            ("Tokyo", 4301),
            ("JGD2011", 6668),
            ("GDA2020", 7844),
        ),
        *(("CGCS2000", 4490), ("ETRS89", 4258), ("GDA94", 4283), ("NZGD2000", 4167)),
        *(
            ("CH1903", 4149),
            ("CH1903+", 4150),
            ("WGS 1984", 4326),
            ("4611", 4611),
            ("EPSG:4202", 4202),
        ),
        *(("NAD27 ground level", 4267), ("Tokyo Peil", None)),
        *(("foo", None), ("Hong", None), ("NAVD88", None), ("2020", None), ("NAD27/NAD83", None)),
    ],
)
def test_datums_are_found_by_any_spelling(name, code):
    assert find_datum(name) == (code and f"EPSG:{code}")


@pytest.mark.parametrize(
    ("datum", "code", "x", "y"),
    [("HK1980", 4611, 114.2, 22.3), ("AGD66", 4202, 151.2, -33.9), ("OSGB 1936", 4277, -0.1, 51.5)],
)
def test_a_stated_datum_shifts_the_position(datum, code, x, y):
    for content in stating(datum, x, y):
        position = read(content).sites[0].position
        assert position[:2] == in_wgs84(code, x, y)
        # Each of these lies over 100 m from WGS84.
        assert np.hypot(position.longitude - x, position.latitude - y) > 0.001


def test_an_unknown_datum_is_refused_until_it_is_given():
    for content in stating("Atlantis 1950", 114.2, 22.3):
        refused(content, "the datum 'Atlantis 1950' is not known")
        assert read(content, crs="EPSG:4611").sites[0].position[:2] == in_wgs84(4611, 114.2, 22.3)


def test_a_datum_without_a_known_shift_is_refused():
    for content in stating("Xian 1980", 110.0, 35.0):
        refused(content, "no shift from the datum 'Xian 1980'")
    with pytest.raises(FormatError, match="no shift from the datum"):
        read_polygons(geojson((box(110, 35, 111, 36), {}), crs="EPSG:4610"), "a.json")
    refused(geojson((Point(110, 35), {"name": "A"}), crs="EPSG:4610"), "no shift from the datum")


@pytest.mark.parametrize(
    "value", ["MSL", "m AOD", "NAVD 88", "12.03.2021", "3 Mai 2021", "35.2", "n/a"]
)
def test_a_datum_column_may_hold_heights_or_dates(value):
    assert read(stating(value, 10, 45)[0]).sites[0].position[:2] == (10, 45)


def test_each_row_has_its_own_datum_and_it_outranks_the_option():
    content = "site,lon,lat,Datum\nA,114.2,22.3,HK1980\nB,114.2,22.3,\nC,114.2,22.3,Local\n"
    result = read(content, skip_bad_sites=True)
    assert [s.position[:2] for s in result.sites] == [in_wgs84(4611, 114.2, 22.3), (114.2, 22.3)]
    assert "'C' left out" in warned(result)
    assert "names its own system, Hong Kong 1980" in warned(read(content, crs="EPSG:4326"))


def test_a_grid_must_be_on_the_stated_datum():
    content = "site,x,y,Datum\nA,500000,4200000,NAD27\n"
    refused(content, "the datum is 'NAD27', but WGS 84 / UTM zone 10N", crs="EPSG:32610")
    assert read(content, crs="EPSG:26710").sites[0].position.crs == "EPSG:26710"


@pytest.mark.parametrize(
    ("zone", "datum", "code"),
    [("10S", "NAD 83", 26910), ("33T", "ED50", 23033), ("59G", "WGS-84", 32759)],
)
def test_a_usgs_zone_is_on_the_datum_and_hemisphere_given(zone, datum, code):
    content = USGS.replace("10S", zone).replace("1927 NAD", datum)
    assert read(content).sites[0].position.crs == f"EPSG:{code}"


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ({"NATE": 836000, "NATN": 820000, "NSRI": 2326}, 2326),
        ({"NATE": 836000, "NATN": 820000, "GREF": "Hong Kong 1980 Grid System"}, 2326),
        ({"NATE": 451000, "NATN": 206000, "GREF": "OSGB 1936", "NSRI": 27700, "LLZ": "?!"}, 27700),
        ({"NATE": 300000, "NATN": 250000, "GREF": "OSI", "NSRI": 29902}, 29902),
        ({"LOCX": 836000, "LOCY": 820000, "LSRI": 2326}, 2326),
        ({"LAT": 22.3, "LON": 114.2, "LLSI": 4611}, 4611),
    ],
)
def test_ags_names_its_systems_by_name_or_code(row, code):
    position = read(group("LOCA", [row])).sites[0].position
    assert position[:2] == in_wgs84(code, position.x, position.y)
    assert position.crs == f"EPSG:{code}"


def test_an_ags_grid_that_is_not_known_is_refused_by_name():
    row = {"NATE": 500_000, "NATN": 5_700_000}
    refused(group("LOCA", [row | {"GREF": "Harbour grid"}]), "'Harbour grid' is not a known")
    content = group("LOCA", [row | {"GREF": "ED50 UTM31"}])
    refused(content, "the datum is 'ED50 UTM31'", crs="EPSG:32631")
    assert read(content, crs="EPSG:23031").sites[0].position.crs == "EPSG:23031"


def test_an_ags_name_and_code_must_agree():
    refused(
        group("LOCA", [{"NATE": 1e5, "NATN": 2e5, "GREF": "OSGB", "NSRI": 2157}]),
        "row 4: LOCA_GREF",
    )
    refused(group("LOCA", [{"LAT": 51, "LON": 1, "LLZ": "OSGB36", "LLSI": 4326}]), "LOCA_LLSI")
