import csv
import datetime
import io
import logging
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_ags4 import AGS4

from geodb.formats.boreholes.ags.writer import write_ags4
from geodb.formats.records import (
    LabTest,
    Layers,
    Picks,
    Position,
    ProfileRecord,
    Samples,
    SiteRecord,
    SonicLog,
    SptTest,
    Stratum,
)
from geodb.formats.tables.csv_writer import write_csv
from tests.formats.samples import CLEAN, content_of, read

WRITERS = {"csv": lambda sites: "".join(write_csv(sites)), "ags": write_ags4}


def arrays(*columns):
    return [np.array(column, dtype=float) for column in columns]


def everything():
    profiles = [
        ProfileRecord(
            "",
            Layers(
                *arrays(
                    [1, 1 / 0.3], [1 / 0.3, math.inf], [200, 1e3 / 3], [500, np.nan], [1800, 1900]
                )
            ),
            reported_vs30_mps=301.25,
            method="@MASW",
            date=datetime.date(2020, 4, 3),
            sigma_ln=0.15,
            reference='Synthetic, "2020"',
            preferred=True,
            review_status="rejected",
            review_reason="-bad\nfit",
        ),
        ProfileRecord("+1", Picks(*arrays([2, 4], [12.5, 25], [1, 1.5]))),
        ProfileRecord("log", Samples(*arrays([1, 2], [150, 160], [np.nan, 900]))),
        ProfileRecord("sonic", SonicLog(*arrays([90, 91], [np.nan, 800], [2000, np.nan]))),
        ProfileRecord("told", reported_vs30_mps=250.0, preferred=False),
        ProfileRecord("rock", Layers(*arrays([0], [math.inf], [900]))),
    ]
    site = SiteRecord(
        "=Zürich 北-4",
        Position(-2.0013, 52.6, 400000.0, 300000.0, "EPSG:27700"),
        accuracy_m=5.0,
        elevation_m=-1.25,
        vertical_datum="OD Newlyn",
        water_depth_m=0.0,
        bedrock_depth_m=31.0,
        bedrock_reached=False,
        f0_hz=1.2,
        notes='Two lines,\n"quoted", \\u{41}',
        preferred=True,
        review_status="draft",
        review_reason="'=new",
        attributes={"lat": "-5", "Driller": "A & B"},
        profiles=profiles,
        strata=(Stratum(0, 2.5, "Clay", "LC", "201"), Stratum(0, 2.5, "Peat"), Stratum(2.5, 9)),
        spt=(SptTest(1.5, 12.5, False, 60), SptTest(1.5, 50, True), SptTest(3, None, True)),
        lab_tests=(LabTest(2, 1900), LabTest(2, 1855, 35, 45, 20), LabTest(4, fines_percent=0)),
    )
    plain = SiteRecord("007", Position(1e-05, -0.5, 1e-05, -0.5), water_depth_m=-2.0)
    return [site, plain, SiteRecord("Total", Position(1.0, 2.0, 1.0, 2.0))]


def values_like_missing_codes():
    layers = Layers(*arrays([0, 5], [5, 40], [200, 9999], [9999, 12000]))
    profile = ProfileRecord(data=layers, reported_vs30_mps=9999.0)
    position = Position(1.0, 2.0, -999999.0, -999.25, "EPSG:3857")
    return [SiteRecord("A", position, elevation_m=-999.0, profiles=[profile])]


def by_profile_name(sites):
    for site in sites:
        site.profiles.sort(key=lambda profile: profile.name)
    return content_of(sites)


@pytest.mark.parametrize("kind", WRITERS)
def test_an_export_reads_back_without_loss(kind):
    result = read(WRITERS[kind](everything()))
    assert by_profile_name(result.sites) == by_profile_name(everything())


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=30)
@given(
    text=st.text("=+-@'\",;#|\t\n\\ aé北0", min_size=1, max_size=8).filter(
        lambda t: t == t.strip()
    ),
    longitude=st.floats(-180, 180),
    vs=st.floats(10, 6000),
)
def test_any_text_and_number_survives(kind, text, longitude, vs):
    profile = ProfileRecord(data=Layers(*arrays([0], [vs / 7], [vs])), method=text)
    name = " ".join(text.split())
    sites = [
        SiteRecord(name, Position(longitude, 1.0, longitude, 1.0), notes=text, profiles=[profile])
    ]
    assert content_of(read(WRITERS[kind](sites)).sites) == content_of(sites)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_value_that_equals_a_code_for_no_value_survives(kind):
    sites = values_like_missing_codes()
    assert content_of(read(WRITERS[kind](sites)).sites) == content_of(sites)


def test_no_text_cell_can_run_as_a_formula_and_numbers_stay_numbers():
    rows = list(csv.DictReader(io.StringIO(WRITERS["csv"](everything()))))
    assert (rows[0]["site"], rows[0]["method"]) == ("'=Zürich 北-4", "'@MASW")
    assert (rows[0]["longitude"], rows[0]["elevation_m"]) == ("-2.0013", "-1.25")
    risky = {cell for row in rows for cell in row.values() if cell.startswith(tuple("=+-@"))}
    assert risky == {"-2.0013", "-1.25", "-0.5", "-2.0"}


def test_plain_profiles_make_a_plain_table():
    header, first = WRITERS["csv"](read(CLEAN).sites).splitlines()[:2]
    assert header == "site,longitude,latitude,record,top_m,bottom_m,vs_mps"
    assert first == "007,-111.5,40.25,layer,0.0,4.5,200.0"


def test_ags4_passes_the_checker_of_python_ags4(tmp_path, caplog):
    caplog.set_level(logging.ERROR)
    path = tmp_path / "export.ags"
    path.write_bytes(write_ags4(everything() + values_like_missing_codes(), project="synthetic"))
    report = AGS4.check_file(str(path))
    assert "4_2" in str(report["Metadata"])
    assert {
        rule: found
        for rule, found in report.items()
        if "AGS Format Rule" in rule and "FYI" not in rule
    } == {}
