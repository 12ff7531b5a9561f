"""Seismic tests are reduced by their geometry, in tables and in AGS files."""

import math
import random

import pytest

from geodb.formats import FormatError, profile_vs30
from mapping.site import profile_from_picks
from tests.formats.boreholes.ground import (
    LOCA,
    VS30,
    group,
    seismic,
    slant_ms,
    times,
    velocities,
    vs30s,
    vs_at,
)
from tests.formats.samples import layers, read, refused, warned

DOWNHOLE, CONE, CROSSHOLE = ({"TYPE": code, "SHOF": 3} for code in ("DST", "SCPT", "CST"))
# Samples at odd metres have their midpoints on the boundaries of the ground.
ODD = range(1, 33, 2)
CROSSHOLE_PICKS = [(depth, 3000 / vs_at(depth), 3) for depth in ODD]


def table(method, picks, more=""):
    header = f"site,lon,lat,method,depth_m,time_ms,offset_m{more}\n"
    return header + "".join(f"B1,10,45,{method},{','.join(map(str, row))}\n" for row in picks)


def crosshole(start, stop):
    return [
        {"TOP": d, "BASE": d, "WATB": time} for d, time, _ in CROSSHOLE_PICKS if start < d < stop
    ]


def wireline(*runs, unit="m/s", value=vs_at, parameter="PSL-SWV"):
    tool = {"WGPG_TOOL": parameter[:3]}
    rows = [
        {"WGPG_ID": n} | tool | {"PARA": parameter, "UNIT": unit, "DPTH": d, "RDNG": value(d)}
        for n, depths in enumerate(runs, 1)
        for d in depths
    ]
    about = [
        {"ID": n, "TOOL": parameter[:3], "DATE": "2020-02-03"} for n in range(1, len(runs) + 1)
    ]
    return group("WGPG", about) + group("WGPT", rows)


@pytest.mark.parametrize(
    "method", ["crosshole", "Cross-Hole", "CHT", "CST", "ASTM D4428", "X-hole"]
)
def test_crosshole_velocity_is_spacing_over_time(method):
    assert vs30s(table(method, CROSSHOLE_PICKS)) == pytest.approx([VS30])
    assert vs30s(table("", CROSSHOLE_PICKS), method=method) == pytest.approx([VS30])
    # As the catalogue holds them when they were entered as picks.
    assert profile_from_picks(CROSSHOLE_PICKS, method=method).vs30().value == pytest.approx(VS30)


@pytest.mark.parametrize("method", ["MASW", "refraction", "suspension", "crosshole tomography"])
def test_times_of_other_methods_give_no_value(method):
    picks = [(depth, slant_ms(depth, 3), 3) for depth in range(2, 32, 2)]
    refused(table(method, picks), f"row 2: .*method '{method}' cannot be reduced")
    estimate = profile_from_picks(picks, method=method).vs30()
    assert estimate.value is None
    assert "cannot be reduced" in estimate.reason


@pytest.mark.parametrize("method", ["uphole", "PS logging", "SCPTu", "", "checkshot", "单孔法"])
def test_times_along_the_hole_are_made_vertical(method):
    content = table(method, [(depth, slant_ms(depth, 3), 3) for depth in range(2, 32, 2)])
    assert vs30s(content) == pytest.approx([VS30])


@pytest.mark.parametrize("method", ["Smith 1990", "downhole P-wave"])
def test_times_of_an_unknown_method_or_of_p_waves_are_refused(method):
    content = table(method, [(depth, slant_ms(depth, 3), 3) for depth in range(2, 32, 2)])
    with pytest.raises(FormatError, match=f"{method}.*cannot be reduced"):
        read(content)


@pytest.mark.parametrize("source", [-0.5, 1.5, 4, 9])
def test_times_count_from_the_depth_of_the_source(source):
    picks = [(depth, slant_ms(depth, 2, source), 2, source) for depth in range(2, 34, 2)]
    assert vs30s(table("downhole", picks, ",Source depth (m)")) == pytest.approx([VS30], rel=1e-6)
    setup = {"TYPE": "DST", "SHOF": 2, "SVOF": source}
    assert vs30s(seismic((setup, times(2, 32, 2, source)))) == pytest.approx([VS30], rel=1e-6)


def test_ground_above_a_deep_source_is_not_measured():
    site = read(seismic((DOWNHOLE | {"SVOF": 8}, times(10, 32, 3, 8)))).sites[0]
    assert "no velocity from 0 to 8 m" in profile_vs30(site.profiles[0]).reason


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("", CROSSHOLE_PICKS), "do not grow with depth.*--method crosshole"),
        (table("", [(d, 20 + d / 10, 4) for d in range(2, 32, 2)]), "do not grow with depth"),
        (
            table("", [(2, 9, 4, "Cross-hole"), (4, 20, 4, "Cross-hole")], ",Test"),
            "speaks of a cross",
        ),
        (table("pozo a pozo", CROSSHOLE_PICKS), "do not grow with depth"),
        (table("crosshole", [(2, 20, 0), (4, 20, 0)]), "spacing of the holes"),
        (table("crosshole", [(2, 20, 3, 2), (4, 20, 3, 2)], ",source_depth_m"), "row 3: .*level"),
        (table("", [(2, 20, 3, 2), (4, 21, 3, 4)], ",source_depth_m"), "source depth changes"),
        (seismic(({"TYPE": "VIB", "SHOF": 3}, times(2, 30, 3))), "method 'VIB' cannot be reduced"),
        (seismic(({"TYPE": "DST"}, times(2, 30, 3))), "source offset"),
        (seismic((CROSSHOLE, [{"TOP": 2, "BASE": 2, "WATT": 9, "WATB": 18}])), "two receivers"),
        (seismic((CONE, velocities(0, 4, WVTY="R"))), "row 14: .*wave type 'R'"),
        (seismic((CONE, velocities(0, 4, IVAL="perhaps"))), "'perhaps' in column 'ISTA_IVAL'"),
        (
            seismic((CONE, [{"TOP": 0, "WVL": 99}, *velocities(2, 6)])),
            "both ISTA_TOP and ISTA_BASE",
        ),
        (seismic((CONE | {"SVOF": "deep"}, times(2, 6, 3))), "'deep' in column 'ISTG_SVOF'"),
        (LOCA + wireline(ODD) + group("HORN", [{"INCL": 60}]), "HORN_INCL is 60 degrees"),
        (LOCA + wireline(ODD, unit="API"), "WGPT_UNIT is 'API'"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_what_cannot_be_reduced_is_refused(content, cause):
    refused(content, cause)


def delayed(rows):
    """Two receivers hear each blow, and the recording starts at any time."""
    chance = random.Random(0)
    for row in rows:
        lengths = [math.hypot(row[end], 3) for end in ("TOP", "BASE")]
        start = chance.uniform(0, 20)
        gain = 1000 * (lengths[1] - lengths[0]) / vs_at(row["TOP"])
        yield row | {"WATT": start, "WATB": start + gain}


def in_feet(rows):
    return [
        {h: v / 0.3048 if h in ("TOP", "BASE", "WVL") else v / 1000 for h, v in row.items()}
        for row in rows
    ]


SAME_GROUND = {
    "crosshole points": seismic((CROSSHOLE, crosshole(0, 33))),
    "crosshole by its standard": seismic(({"METH": "ASTM D4428", "SHOF": 3}, crosshole(0, 33))),
    "crosshole ranges": seismic(
        (
            CROSSHOLE,
            [r | dict.fromkeys(("WATT", "WATB"), 3000 / r.pop("WVL")) for r in velocities(0, 32)][
                1:
            ],
        )
    ),
    "a crosshole set-up for each depth": seismic(
        *((CROSSHOLE | {"SVOF": d}, crosshole(d - 1, d + 1)) for d in ODD)
    ),
    "two analyses": seismic((CONE, velocities(0, 30, ANYN=1) + velocities(0, 30, ANYN=2))),
    "a coarse and a fine analysis": seismic(
        (CONE, velocities(0, 30, 1, ANYN=1) + velocities(14, 30, 8, ANYN=2))
    ),
    "an invalid analysis": seismic(
        (CONE, velocities(0, 30, WVL=900, IVAL="Yes") + velocities(0, 30, IVAL="N"))
    ),
    "analyses of times": seismic((DOWNHOLE, times(2, 30, 3, ANYN=1) + times(2, 30, 3, ANYN=2))),
    "P beside S": seismic(
        (CONE, velocities(0, 30, WVTY="P", WVL=1500) + velocities(0, 30, WVTY="SH"))
    ),
    "a first time of 0, at the source": seismic(
        ({"TYPE": "DST", "SHOF": 0, "SVOF": 2}, times(2, 30, 0, 2))
    ),
    "true intervals": seismic((CONE, list(delayed(times(2, 30, 3, MIVL="TRUE"))))),
    "two receivers": seismic((CONE | {"RECC": "DUAL"}, list(delayed(times(2, 30, 3))))),
    "true intervals with absolute times": seismic((CONE, times(8, 30, 3, MIVL="TRUE"))),
    "some velocities left to the times": seismic(
        (CONE, velocities(0, 10) + list(delayed(times(10, 30, 3))))
    ),
    "the deeper set-up first": seismic((CONE, velocities(12, 30)), (CONE, velocities(0, 12))),
    "three set-ups that overlap": seismic(
        (CONE, velocities(0, 12)), (CONE, velocities(8, 24)), (CONE, velocities(20, 30))
    ),
    "a cone, then a borehole": seismic((CONE, velocities(0, 12)), (DOWNHOLE, velocities(12, 30))),
    "set-ups with two offsets": seismic(
        (DOWNHOLE, times(2, 12, 3)), (DOWNHOLE | {"SHOF": 5}, times(12, 30, 5))
    ),
    "times, then velocities": seismic((CONE, times(2, 12, 3)), (CONE, velocities(12, 30))),
    "the source lowered": seismic(
        (DOWNHOLE, times(2, 12, 3)), (DOWNHOLE | {"SVOF": 12}, times(14, 30, 3, 12))
    ),
    "feet and seconds": seismic(
        ({"TYPE": "DST", "SHOF": 3 / 0.3048, "SVOF": 2 / 0.3048}, in_feet(times(4, 32, 3, 2))),
        units=dict.fromkeys(("SHOF", "SVOF", "TOP", "BASE"), "ft") | {"WATT": "s", "WATB": "s"},
    ),
    "a suspension log": LOCA + wireline(ODD),
    "a hole that is all but vertical": LOCA + wireline(ODD) + group("HORN", [{"INCL": 89}]),
    "in km/s": LOCA + wireline(ODD, unit="km/s", value=lambda d: vs_at(d) / 1000),
    "slowness": LOCA
    + wireline(ODD, unit="us/ft", value=lambda d: 304_800 / vs_at(d), parameter="FWS-DTS"),
    "two logging runs": LOCA + wireline(range(13, 33, 2), range(1, 17, 2)),
    "a cone above a suspension log": seismic((CONE, velocities(0, 10)))
    + wireline(range(11, 33, 2)),
}


@pytest.mark.parametrize("name", SAME_GROUND)
def test_every_way_to_test_the_ground_gives_its_vs30(name):
    assert vs30s(SAME_GROUND[name]) == pytest.approx([VS30], rel=1e-6)


def test_analyses_that_differ_are_averaged_by_travel_time():
    rows = [
        {"TOP": 0, "BASE": 30, "WVL": 200, "ANYN": 1},
        {"TOP": 0, "BASE": 30, "WVL": 300, "ANYN": 2},
    ]
    result = read(seismic((CONE, rows)))
    assert layers(result.sites[0].profiles[0]) == [(0, 30, pytest.approx(240))]
    assert "several results for Vs" in warned(result)


def test_whole_tests_of_one_hole_stay_apart():
    content = seismic((CONE, velocities(0, 30)), (CONE, velocities(2, 32, WVL=300)))
    assert vs30s(content + wireline(range(3, 33, 2))) == pytest.approx([VS30, 300, VS30])


def test_a_wireline_run_keeps_vp_and_its_date_and_names_what_it_lacks():
    holed = wireline(ODD, value=lambda depth: -999.25 if depth == 9 else vs_at(depth))
    more = wireline(ODD, value=lambda _: 1600, parameter="PSL-PWV") + wireline(
        [1], parameter="GGD-BD"
    )
    result = read(LOCA + holed + more)
    (profile,) = result.sites[0].profiles
    assert (profile.name, profile.method, str(profile.date)) == (
        "PSL 1",
        "suspension",
        "2020-02-03",
    )
    assert set(profile.data.vp_mps) == {1600}
    assert "Vs is null between 7 and 11 m: bridged" in warned(result)
    assert "not 'GGD-BD'" in warned(result)
