"""Synthetic strong-motion flatfiles under the headers that the public ones use."""

import pytest

from geodb.site_values import profile_vs30
from tests.formats.samples import read, refused

RECORDS = [("E1", 41, -112, "A"), ("E1", 41, -112, "B"), ("E2", 42, -113, "A")]
STATIONS = {"A": (40.7, -111.9, 312), "B": (40.8, -111.8, 455)}


def flatfile(header, extra=lambda record: ""):
    rows = [",".join(map(str, [*r, *STATIONS[r[3]]])) + extra(r) for r in RECORDS]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "header",
    [
        "event_id,ev_latitude,ev_longitude,station_code,st_latitude,st_longitude,vs30_m_sec",
        "EQID,Hypocenter Latitude (deg),Hypocenter Longitude (deg),Station Name,Station Latitude,"
        "Station Longitude,Vs30 (m/s) selected for analysis",
        "evid,ev_lat,ev_lon,sta,sta_lat,sta_lon,Vs30",
        "EarthquakeId,EarthquakeLatitude,EarthquakeLongitude,StationCode,StationLatitude,"
        "StationLongitude,Measured_VS30",
        "Event,Lat.,Long.,Station,Station Lat.,Station Long.,Vs30",
        "Event,eq_lat,eq_lon,Station,lat,lon,Vs30",
    ],
)
def test_a_station_is_read_once_at_its_own_position(header):
    others = ",Date,Time,Depth (km),Mw,Source,0.01,0.02,0.03,0.05,0.1,0.2,0.3,0.5,1.0,2.0"
    sites = read(
        flatfile(header + others, lambda r: f",1/2/2003,10:{r[1]}" + f",{r[1]}" * 13)
    ).sites
    found = {s.name: (*s.position[1::-1], s.profiles[0].reported_vs30_mps) for s in sites}
    assert found == STATIONS
    assert [(len(s.profiles), s.attributes, s.profiles[0].date) for s in sites] == [
        (1, {}, None)
    ] * 2


def test_a_position_that_may_be_the_earthquakes_is_asked_about():
    table = "event_id,lat,lon,station,vs30\nE1,41,-112,A,312\nE1,41,-112,B,455\n"
    refused(table, "'lat' could be the earthquake's position")
    assert len(read(table.replace("41,-112,B", "40,-111,B")).sites) == 2
    assert read(table.replace("lat,lon", "ev_lat,ev_lon")).sites[0].position is None


def test_one_code_in_two_networks_is_two_stations():
    header = (
        "event_id,network_code,station_code,st_latitude,st_longitude,vs30_m_sec,vs30_m_sec_WA\n"
    )
    sites = read(header + "E,IT,A,1,2,300,500\nE,IV,A,3,4,,500\nE,IV,B,5,6,400,500\n").sites
    assert [(s.name, len(s.profiles)) for s in sites] == [("IT.A", 1), ("IV.A", 0), ("B", 1)]


def test_a_station_needs_its_vs30_on_one_record_only():
    result = read("event_id,station_code,vs30_m_sec\nE,A,\nF,A,312\nE,B,\nF,B,\n")
    assert [w.source.row for w in result.warnings if "has no value" in w.cause] == [4]


def test_an_inferred_vs30_is_not_taken_for_a_measurement():
    header = "EQID,Station Name,Station ID  No.,Preferred Vs30 (m/s),Measured/Inferred Class\n"
    sites = read(header + "1,Dam,-999,300,0\n1,School,-999,400,2\n").sites
    assert [profile_vs30(site.profiles[0]).basis for site in sites] == ["reported", "correlated"]
