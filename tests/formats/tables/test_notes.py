"""Holes listed one under the other, comments, and what notes say about a table."""

import random

import numpy as np
import pytest

from geodb.formats.tables.csv_writer import write_csv
from tests.formats.samples import content_of, layers, read, refused, warned, workbook

HEAD = "Thickness (m),Vs (m/s)\n"
ROWS_1, ROWS_2 = "10,100\n20,400\n", "5,150\n25,300\n"
LAYERS_1, LAYERS_2 = [(0, 10, 100), (10, 30, 400)], [(0, 5, 150), (5, 30, 300)]
TWO = f"Borehole: B1\n{HEAD}{ROWS_1}\nBorehole: B2\n{HEAD}{ROWS_2}"
STACKED = {
    "a title each": TWO,
    "no blank row": TWO.replace("\n\n", "\n"),
    "labels in cells": TWO.replace(": ", ":,"),
    "labels without colons": TWO.replace(": ", ","),
    "titles without colons": TWO.replace(":", ""),
    "bare names": TWO.replace("Borehole: ", ""),
    "names in brackets": TWO.replace("Borehole: B1", "[B1]").replace("Borehole: B2", "[B2]"),
    "dashes": TWO.replace(":", " -"),
    "titles in the last column": TWO.replace("Borehole", ",Borehole"),
    "comments": TWO.replace("Borehole", "# Borehole"),
    "stations": TWO.replace("Borehole", "Station"),
    "profiles": TWO.replace("Borehole", "Profile"),
    "another language": TWO.replace("Borehole: ", "孔号："),
    "spaces": TWO.replace(",", "   "),
    "tabs": TWO.replace(",", "\t"),
    "one header": f"Borehole: B1\n{HEAD}{ROWS_1}Borehole: B2\n{ROWS_2}",
    "header first": f"{HEAD}Borehole: B1\n{ROWS_1}Borehole: B2\n{ROWS_2}",
    "a project above": "Site: Harbour\nSurvey of 2020\n" + TWO.replace("B2", "B2\nSite: Harbour"),
    "totals": TWO.replace("400\n", "400\nTotal,500\n") + "Total,450\n",
    "other columns": f"Hole: B1\n{HEAD}{ROWS_1}Hole: B2\n"
    "Vs (km/s),top_m,bottom_m\n0.15,0,5\n0.3,5,30",
    "other units": "Hole: B1\nH,Vs\nm,m/s\n10,100\n20,400\n"
    "Hole: B2\nH,Vs\ncm,m/s\n500,150\n2500,300",
    "a second page": TWO.replace("10,100\n", f"10,100\nPage 2\nBorehole: B1 (continued)\n{HEAD}"),
    "an empty hole last": f"{TWO}\nBorehole: B3\n{HEAD}",
    "an empty hole between": TWO.replace("Borehole: B2", f"Borehole: B3\n{HEAD}Borehole: B2"),
    "a column of sites left blank": "site,thickness_m,vs_mps\nHole: B1\n,10,100\n,20,400\n"
    "Hole: B2\n,5,150\n,25,300",
    "a table above each": f"Hole,Lat,Lon\nB1,1,2\n{HEAD}{ROWS_1}\n"
    f"Hole,Lat,Lon\nB2,3,4\n{HEAD}{ROWS_2}",
}


def profiles(result):
    return {site.name: layers(site.profiles[0]) for site in result.sites}


@pytest.mark.parametrize("form", STACKED)
def test_holes_listed_one_under_the_other_stay_apart(form):
    assert profiles(read(STACKED[form])) == {"B1": LAYERS_1, "B2": LAYERS_2}


def test_each_block_has_its_own_facts_and_shares_those_of_the_file():
    content = (
        f"Method: MASW\nLatitude: 40,5\nBorehole: B1; Longitude: -111\n{HEAD}{ROWS_1}"
        f"Water depth (m):,3\n\nLatitude,41,N\nBorehole: B2  Longitude: 112 W\n{HEAD}{ROWS_2}"
    )
    rows = [line.split(",") for line in content.splitlines()]
    for sites in (read(content).sites, read(workbook({"Logs": rows})).sites):
        facts = [(s.name, *s.position[:2], s.water_depth_m, s.profiles[0].method) for s in sites]
        assert facts == [("B1", -111, 40.5, 3, "MASW"), ("B2", -112, 41, None, "MASW")]


def test_a_hole_without_rows_gives_the_next_one_no_position():
    empty = f"Borehole: B3\nLatitude: 1\nLongitude: 2\n{HEAD}"
    sites = read(TWO.replace("Borehole: B2", f"{empty}Borehole: B2")).sites
    assert [(site.name, site.position) for site in sites] == [("B1", None), ("B2", None)]


def test_blocks_of_mapped_columns_keep_their_own_units():
    content = "Hole: A\nZ1 (m),V (ft/s)\n30,1000\nHole: B\nZ1 (m),V (m/s)\n30,300\n"
    found = profiles(read(content, columns="1=thickness_m,2=vs_mps"))
    assert found == {"A": [(0, 30, 304.8)], "B": [(0, 30, 300)]}


def test_blocks_of_reported_values():
    sites = read("Hole: A\nlat,lon,vs30\n1,2,312\nHole: B\nlat,lon,vs30\n3,4,455\n").sites
    assert [(s.name, s.profiles[0].reported_vs30_mps) for s in sites] == [("A", 312), ("B", 455)]


def test_a_hole_may_have_several_tests_and_kinds_of_log():
    spt = "Depth (m),SPT N\n2,14\n"
    content = f"Hole: B1\nTest: a\n{HEAD}{ROWS_1}\nTest: b\n{HEAD}{ROWS_2}\n{spt}"
    (site,) = read(content).sites
    assert [(p.name, layers(p)) for p in site.profiles] == [("a", LAYERS_1), ("b", LAYERS_2)]
    assert (site.name, site.spt[0][:2]) == ("B1", (2, 14))


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (f"{HEAD}{ROWS_1}\n{HEAD}{ROWS_2}", 5),
        (f"North field\n{HEAD}{ROWS_1}South field\n{HEAD}{ROWS_2}", 5),
        (f"{HEAD}{ROWS_1}Borehole: B1\n{ROWS_2}Borehole: B2\n", 1),
        (f"Hole: B1\nLat: 1\nLon: 2\n{HEAD}{ROWS_1}Lat: 3\nLon: 4\n{ROWS_2}", 7),
        (f"Line: L1\n{HEAD}{ROWS_1}Line: L2\n{ROWS_2}", 5),
        (f"Hole: B1\n{HEAD}{ROWS_1}\nBy the school\n{ROWS_2}", 6),
        (f"Hole: B1\n{HEAD}{ROWS_1}B2\n{ROWS_2}", 5),
    ],
)
def test_a_second_hole_without_a_name_is_refused(content, row):
    refused(content, f"row {row}: the file seems to hold several holes")


SITES = "site,lon,lat,vs30_mps\nA,1,2,312\n{}\nB,3,4,455\n"


@pytest.mark.parametrize(
    "row",
    [
        "#C,5,6,900",
        "# C,5,6,900",
        '"#C",5,6,900',
        "//C,5,6,900",
        "#C,5",
        "#Crosshole,5,6,900",
        "# see 5, 6 and 7",
    ],
)
@pytest.mark.parametrize("separator", ",\t ")
def test_a_row_that_is_commented_out_is_no_site(row, separator):
    for content in (SITES.format(row), SITES.format("").replace("\nA", f"\n{row}\nA")):
        assert [site.name for site in read(content.replace(",", separator)).sites] == ["A", "B"]


def test_comments_and_names_that_start_alike():
    assert "row 3: skipped as a comment" in warned(read(SITES.format("#C,5,6,900")))
    assert profiles(read(f"{HEAD}10,100\n#7,900\n20,400\n")) == {"holes": LAYERS_1}
    assert [site.name for site in read("site,vs30_mps\n#1,200\n# May\n#2,300").sites] == [
        "#1",
        "#2",
    ]
    refused(SITES.format("#7,5,6,900"), "'#7' could be a name")
    refused("site,thickness_m,vs_mps\nA,9,100\n#B,5,200\n,9,300", "rows below take their site")
    sites = read(SITES.format("'#7,5,6,900")).sites
    assert [site.name for site in read("".join(write_csv(sites))).sites] == ["A", "#7", "B"]


BARE = "Thickness,Vs\n100,1000\n"


@pytest.mark.parametrize(
    "note",
    [
        "Depths in feet and velocities in ft/s",
        "Note: thickness in ft, Vs in feet per second.",
        "Units: ft, fps",
        "Units:,English",
        "# All values are in ft and ft/s",
    ],
)
def test_units_in_a_note_are_used_wherever_it_stands(note):
    rows = [line.split(",") for line in BARE.split()]
    for content in (
        f"{note}\n{BARE}",
        f"{BARE}\n{note}\n",
        f'Thickness,Vs,,\n100,1000,,"{note}"\n',
        workbook({"Read me": [[note]], "Sheet2": rows}),
    ):
        assert profiles(read(content, length_unit="m")) == {"holes": [(0, 30.48, 304.8)]}


@pytest.mark.parametrize(
    "note",
    [
        "Depths converted from feet",
        "Water depth in feet",
        "Elevations in feet",
        "Sampled at intervals of 5 ft",
        "Depths in metres (1 m = 3.28 ft)",
        "Notes (a) (b) (c) (d) (e) (f) (g) (h) (i) (j) (k) (l) (m) (n) (o) (p) (q) (r) (s) (t) (u)",
        "Elevation: see the drawing",
    ],
)
def test_a_note_about_something_else_changes_nothing(note):
    for content in (f"{note}\n{HEAD}{ROWS_1}", f"{HEAD}{ROWS_1}{note}\n"):
        assert profiles(read(content)) == {"holes": LAYERS_1}


@pytest.mark.parametrize(
    ("note", "cause"),
    [
        ("All depths in feet", "in m by its header, but in ft by the note 'All depths in feet'"),
        ("Vs in km/s", "in m/s by its header, but in km/s by the note"),
        ("Velocities are to be multiplied by 10", "cannot be applied"),
        ("Depths are measured from the rig floor", "cannot be applied"),
    ],
)
def test_a_note_that_contradicts_the_table_is_refused(note, cause):
    refused(f"{note}\n{HEAD}{ROWS_1}", f"row 1: .*{cause}")
    refused(f"{HEAD}{ROWS_1}{note}\n", f"row 4: .*{cause}")


@pytest.mark.parametrize(
    "content",
    [
        f"{HEAD}{ROWS_1}\nBorehole: B1\nLatitude: 40.5\nLongitude,-111\n",
        "Thickness (m),Vs (m/s),,Borehole:,B1\n10,100,,Latitude,40.5\n20,400,,Longitude,-111\n",
        "Thickness (m),Vs (m/s),,,\n10,100,,Lat:,40.5\n20,400,,Lon:,-111\n,,,Hole:,B1\n",
        f"Borehole:,B1,Lat:,40.5,Lon:,-111,Method:,MASW\n{HEAD}{ROWS_1}",
        f"Hole=B1 Lat=40.5 Lon=111\nLongitudes are in degrees west\n{HEAD}{ROWS_1}",
    ],
)
def test_facts_are_used_wherever_they_stand(content):
    (site,) = read(content).sites
    assert (site.name, site.position[:2], layers(site.profiles[0])) == (
        "B1",
        (-111, 40.5),
        LAYERS_1,
    )


@pytest.mark.parametrize(
    "note",
    [
        "Datum: NAD27",
        "Coordinates are on NAD 27",
        "CRS,EPSG:4267",
        "Bay survey (NAD27)",
        "Horizontal datum,NAD27",
        "Positions refer to North American Datum 1927",
    ],
)
def test_a_datum_in_a_note_is_applied(note):
    table = "site,lon,lat\nA,-122.2,37.7\nB,-122.3,37.8\n"
    for content in (f"{note}\n{table}", f"{table}{note}\n"):
        # In California a place lies about 95 m further west on WGS84.
        assert read(content).sites[0].position.longitude == pytest.approx(-122.2011, abs=1.5e-4)


@pytest.mark.parametrize("note", ["Datum: XQ1980", "Coordinates are in XQ1980"])
def test_an_unknown_datum_in_a_note_is_refused_by_name(note):
    refused(f"site,lon,lat\nA,114.2,22.3\n{note}\n", "'XQ1980' is not known")


def test_a_source_depth_in_a_note_is_used():
    notes = "Source offset: 3 m\nSource depth: 26 m\n"
    as_notes = read(f"{notes}depth_m,time_ms\n30,25\n").sites[0].profiles[0]
    as_columns = read("offset_m,source_depth_m,depth_m,time_ms\n3,26,30,25\n").sites[0].profiles[0]
    assert content_of(as_notes.data) == content_of(as_columns.data)
    assert content_of(as_notes.data) != content_of(
        read("offset_m,depth_m,time_ms\n3,30,25").sites[0].profiles[0].data
    )


def test_facts_about_the_test_hold_beside_a_column_of_sites():
    table = "site,depth_m,time_ms\nA,5,20\nB,5,40\n"
    result = read(f"Cross-hole survey\nLatitude: 40\n{table}Source offset:,4,m\n")
    # The rays are level and 4 m long, and take 20 ms and 40 ms.
    assert [s.profiles[0].data.vs_mps.tolist() for s in result.sites] == [[200], [100]]
    assert "'Latitude' was not used" in warned(result)


def test_a_code_for_no_value_in_a_note_is_used():
    result = read(SITES.format("C,5,6,999") + "999 = not measured\n")
    assert [len(site.profiles) for site in result.sites] == [1, 0, 1]


def test_values_above_the_header_are_not_passed_over():
    refused(f"{ROWS_2}{HEAD}{ROWS_1}", "row 1: holds values above the header")


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_layout_and_units_gives_the_same_layers(seed):
    chance = random.Random(seed)
    separator, lines, columns = (
        chance.choice(",;\t"),
        [],
        {"Col A": "thickness_m", "Col B": "vs_mps"},
    )
    for name, expected in (("B1", LAYERS_1), ("B2", LAYERS_2)):
        length, metres = chance.choice([("m", 1), ("ft", 0.3048), ("cm", 0.01)])
        speed, mps = chance.choice([("m/s", 1), ("ft/s", 0.3048), ("km/s", 1000)])
        h, vs = chance.choice([("Thickness", "Vs"), ("Espesor", "Measured Vs"), ("Col A", "Col B")])
        columns |= {f"Col A ({length})": "thickness_m", f"Col B ({speed})": "vs_mps"}
        lines += [[]] * chance.randrange(2)
        lines += chance.choice([[[f"Borehole: {name}"]], [["Hole", name]], [[f"# Site = {name}"]]])
        lines += chance.choice(
            [
                [[f"{h} ({length})", f"{vs} ({speed})"]],
                [[h, vs], [length, speed]],
                [[f"Depths in {length} and velocities in {speed}"], [h, vs]],
            ]
        )
        for top, bottom, value in expected:
            lines += [["#3", "900"]] * (chance.random() < 0.2)
            lines.append([f"{(bottom - top) / metres:.8f}", f"{value / mps:.8f}"])
    found = profiles(read("\n".join(map(separator.join, lines)), columns=columns))
    assert list(found) == ["B1", "B2"]
    np.testing.assert_allclose(list(found.values()), [LAYERS_1, LAYERS_2], atol=1e-4)
