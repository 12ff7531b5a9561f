"""Columns and remarks that change what another column means."""

import pytest
from pyproj import Transformer

from geodb.formats.tables.csv_writer import write_csv
from tests.formats.samples import HEADER, layers, read, refused, warned


@pytest.mark.parametrize(
    ("header", "row", "position"),
    [
        ("lon,EW,lat,NS", "111.5,W,40.25,N", (-111.5, 40.25)),
        ("lon,Lon hemisphere,lat,Hemisphere", "172.5,East,43.5,South", (172.5, -43.5)),
        ("Lon deg,Lon min,Lon sec,Lat deg,Lat min", "-111,30,36,40,15", (-111.51, 40.25)),
        ("Lon deg,Lon min,Lat deg,Lat min,Lat dir", "-0,30,0,45,S", (-0.5, -0.75)),
        ("lon,lat,Datum", "10,45,NAVD88", (10, 45)),
    ],
)
def test_the_parts_of_a_position_are_joined(header, row, position):
    (site,) = read(f"site,{header},vs30_mps\nA,{row},300\n").sites
    assert site.position[:2] == position


def test_impossible_minutes_are_refused():
    refused("site,lon,lon min,lat,vs30_mps\nA,10,75,45,300\n", "row 2: '75' in column 'lon min'")


def test_a_datum_column_shifts_each_site_once():
    sites = read("site,lon,lat,Datum,f0_hz\nA,139.7,35.6,Tokyo,1\nB,10,45,WGS 84,1\n").sites
    shifted = Transformer.from_crs(4301, 4326, always_xy=True).transform(139.7, 35.6)
    assert sites[0].position[:2] == pytest.approx(shifted, abs=1e-4)
    assert sites[1].position[:2] == (10, 45)
    sites[1].attributes["datum"] = "NAD27"
    assert [s.position for s in read("".join(write_csv(sites))).sites] == [
        s.position for s in sites
    ]


def test_a_site_of_another_utm_zone_is_refused():
    table = "site,x,y,Zone,vs30_mps\nA,500000,4500000,12T,300\nB,500000,4500000,11T,300\n"
    error = refused(table, "site 'B': column 'Zone' names another UTM zone", crs="EPSG:32612")
    assert len(error.problems) == 1
    assert len(read(table.replace("11T", "3"), crs="EPSG:32612").sites) == 2


def test_a_column_of_units_gives_the_unit():
    table = "site,top,bottom,Depth unit,vs (m/s)\nA,0,100,ft,200\n"
    for options in ({}, {"length_unit": "m"}):
        assert layers(read(table, **options).sites[0].profiles[0]) == [(0, 30.48, 200)]
    refused(table + "B,0,30,m,200\n", "mixes the units", length_unit="ft")
    refused(table.replace("top", "top_m"), "in m by its header, but in ft by column 'Depth unit'")


def test_levels_are_never_read_as_depths():
    table = "site,Top (m asl),vs_mps\nA,12,200\nA,2,760\n"
    refused(table, "holds levels above a datum", length_unit="m")


def test_a_lone_point_before_three_digits_is_asked_about():
    table = "site;top_m;bottom_m;vs_mps\nA;0;10;200\nA;10;40;1.200\n"
    refused(table, "--decimal")
    assert layers(read(table, decimal="comma").sites[0].profiles[0])[1] == (10, 40, 1200)


def test_an_unknown_bottom_is_no_half_space():
    refused(HEADER + "A,1,2,0,10,200\nA,1,2,10,?,760\n", r"'\?' in column 'bottom_m'")


def test_a_thickness_that_contradicts_the_depths_is_pointed_out():
    table = "site,top_m,bottom_m,thickness_m,vs_mps\nA,0,10,12,200\nA,10,40,30,760\n"
    assert warned(read(table)).count("the thickness is not") == 1


def test_seconds_under_a_header_of_milliseconds_are_refused():
    table = "site,depth_m,time_ms,offset_m\nA,10,0.05,0\nA,30,0.15,0\n"
    refused(table, "means 200,000 m/s")
    picks = read(table, columns={"time_ms": "time (s)"}).sites[0].profiles[0].data
    assert picks.time_ms.tolist() == [50, 150]
