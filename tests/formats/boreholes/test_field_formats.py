"""USGS soundings, Geopsy models, LAS logs and AGS files."""

import datetime
import math

import numpy as np
import pytest

from tests.formats.samples import AGS3, AGS4, GEOPSY, LAS, USGS, layers, read, refused, warned


@pytest.mark.parametrize("separator", "\t;,")
def test_a_usgs_sounding_gives_its_picks_and_a_position_on_nad27(separator):
    result = read(USGS.replace("\t", separator))
    site, (profile,) = result.sites[0], result.sites[0].profiles
    assert (site.name, site.elevation_m, site.water_depth_m) == ("SYN001", 2, 1.5)
    assert site.position[2:] == (500000, 4200000, "EPSG:26710")
    assert (profile.method, profile.date) == ("SCPT", datetime.date(2001, 3, 4))
    assert profile.data.time_ms.tolist() == [25, 101.5, 150.75]
    assert (profile.data.offset_m.tolist(), profile.data.rows.tolist()) == ([3] * 3, [14, 15, 16])
    assert "approximate" in warned(result)


def test_a_usgs_sounding_with_an_unknown_datum_asks_for_the_system():
    refused(USGS.replace("1927 NAD", "local"), "--crs")


def test_geopsy_gives_the_model_of_least_misfit_or_all():
    (profile,) = read(GEOPSY).sites[0].profiles
    assert layers(profile) == [(0, 10, 100), (10, math.inf, 400)]
    assert profile.data.vp_mps.tolist() == [400, 900]
    site = read(GEOPSY, model="all", site="Park").sites[0]
    assert (site.name, [p.name for p in site.profiles]) == ("Park", ["model 7", "model 8"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GEOPSY.replace(": value=0.9", ""), "--model all"),
        (GEOPSY.rpartition("0 900")[0], "ends after 1 of a model's 2 layers"),
        (GEOPSY.replace("0 900 300 2000", "0 900"), "row 4: expected thickness"),
    ],
)
def test_broken_geopsy_models(content, cause):
    refused(content, cause)


WRAPPED = LAS.replace("WRAP. NO", "WRAP. YES").replace("0 1 ", "0\n1 ")
LAS_1 = LAS.replace("2.0", "1.2").replace("007 : WELL", "WELL : 007")
LAS_1 = LAS_1.replace("LATI.", "~P\nLATI.")
LAS_3 = LAS.replace("WRAP. NO", "DLM . COMMA").replace("~Curve", "~Log_Definition")
LAS_3 = LAS_3.partition("~A")[0] + "~Log_Data | Log\n30,1,152.4,-1.5\n20,1,304.8,2000\n"


@pytest.mark.parametrize("content", [LAS, WRAPPED, LAS_1, LAS_3], ids=["2", "wrapped", "1", "3"])
def test_las_slowness_becomes_velocity_at_depths_below_the_ground(content):
    site = read(content).sites[0]
    log = site.profiles[0].data
    assert (site.name, site.position[:2], site.elevation_m) == ("007", (-63.25, 45.5), 30.48)
    # The rig floor is 10 ft up; 304.8 us/ft is 1,000 m/s and 2,000 us/m is 500 m/s.
    assert log.depth_m.tolist() == [3.048, 6.096]
    np.testing.assert_allclose([log.vp_mps, log.vs_mps], [[1000, 2000], [500, np.nan]])


def test_las_curves_can_be_named():
    content = LAS.replace("DT  .us/ft", "CAL .in").replace("DTS .us/m", "SLOW.")
    refused(content, "no sonic curve among DEPT, GR, CAL, SLOW")
    log = read(content, columns="SLOW=vs (us/m)").sites[0].profiles[0].data
    assert log.vs_mps.tolist() == [500]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("20 1 ", "20 ", "row 18: has 3 values"),
        ("304.8", "3o4", "row 18: '3o4'"),
        (".us/m", ".", "DTS"),
    ],
)
def test_broken_las(old, new, cause):
    refused(LAS.replace(old, new), cause)


def test_ags4_gives_the_borehole_record():
    site = read(AGS4).sites[0]
    # The national grid's false easting lies on 2 degrees west of its own datum.
    assert site.position.longitude == pytest.approx(-2, abs=0.002)
    assert (site.position.crs, site.elevation_m, site.water_depth_m) == ("EPSG:27700", None, 2.1)
    assert site.strata[0][:3] == (0, 3.048, 'Soft "blue" CLAY, with peat')
    assert [test[:3] for test in site.spt] == [(1.5, 12, False), (3, 50, True)]
    assert [test[:-1] for test in site.lab_tests] == [(2, 1850, None, 45, None)]


def test_ags4_seismic_groups_give_velocities_or_else_picks():
    cone, downhole = read(AGS4).sites[0].profiles
    assert (cone.method, layers(cone), cone.data.vp_mps.tolist()) == ("SCPT", [(1, 2, 170)], [600])
    assert (downhole.method, downhole.data.depth_m.tolist()) == ("downhole", [2, 4, 6])
    assert (downhole.data.time_ms.tolist(), downhole.data.offset_m[0]) == ([18, 25, 33], 3)


def test_ags3_continues_lines_and_asks_for_its_grid():
    refused(AGS3, "--crs")
    assert read(AGS3, crs="EPSG:27700").sites[0].strata[0].description == "Dense SAND"


def test_ags_errors_name_the_group_and_line():
    broken = AGS4.replace('"1.5","12"', '"l.5","12"').replace('"2.6","20"', '"2.6"')
    error = refused(broken, "'l.5' in column 'ISPT_TOP'")
    assert {problem.source[1:] for problem in error.problems} == {("ISPT", 15), ("WSTD", 20)}
