import math

import numpy as np
import pytest

from geodb.formats.records import ProfileRecord, SonicLog
from geodb.site_values import profile_vs30, site_average, site_tests
from mapping.site import Basis, Rules
from tests.formats.samples import GEOPSY, USGS, read


def test_picks_are_corrected_for_the_offset():
    # 150.75 ms along hypot(30, 3) m.
    estimate = profile_vs30(read(USGS).sites[0].profiles[0])
    assert estimate.value == pytest.approx(math.hypot(30, 3) / 0.15075)


def test_a_half_space_is_no_extrapolation():
    # 10 m / 100 m/s + 20 m / 400 m/s = 0.15 s.
    estimate = profile_vs30(read(GEOPSY).sites[0].profiles[0])
    assert (estimate.value, estimate.basis) == (pytest.approx(200), Basis.MEASURED)


def test_a_reported_value_counts_only_where_the_layers_give_none():
    table = "site,vs30_mps,top_m,bottom_m,vs_mps\nA,999,0,30,200\nB,250,20,30,400\n"
    estimates = [profile_vs30(site.profiles[0]) for site in read(table).sites]
    assert [(e.value, e.basis) for e in estimates] == [(200, "measured"), (250, "reported")]


def test_a_log_of_vp_alone_is_correlated():
    depth = np.arange(1.0, 32)
    estimate = profile_vs30(ProfileRecord(data=SonicLog(depth, depth * np.nan, depth * 0 + 2000)))
    # Brocher (2005) at 2 km/s: 0.7858 - 2.4688 + 3.1796 - 0.9904 + 0.1024.
    assert (estimate.value, estimate.basis) == (pytest.approx(608.6), Basis.CORRELATED)


def average(*rows):
    """One site, from rows of profile, bottom_m, vs_mps, vs30_mps, sigma_ln, preferred, status."""
    header = "site,top_m,profile,bottom_m,vs_mps,vs30_mps,sigma_ln,preferred,review_status\n"
    lines = (f"A,{'0' if row.split(',')[1] else ''},{row}\n" for row in rows)
    (site,) = read(header + "".join(lines)).sites
    return site_average(site_tests(site, Rules("constant"), None))


def test_only_the_best_basis_is_merged_by_inverse_variance():
    found = average("old,,,900,0.01,,", "a,30,100,,0.1,,", "b,30,3200,,0.2,,")
    # Weights of 4 to 1: 100 * 32 ** (1 / 5).
    assert found.estimate[:3] == (pytest.approx(200), pytest.approx(125**-0.5), "measured")
    assert found.source == (
        "the weighted mean of profile 'a' (100 m/s, measured) and profile 'b' (3,200 m/s, "
        "measured); set aside: reported value 'old' (900 m/s, reported)"
    )


@pytest.mark.parametrize(
    ("rows", "vs30", "source"),
    [
        (["a,30,100,,0.1,,", "b,20,400,,0.1,yes,"], 400, "profile 'b', preferred; set aside"),
        (["a,30,100,,0.1,yes,", "b,20,400,,0.1,yes,"], 100, "profile 'a', preferred; set aside"),
        (["a,30,100,,0.1,,", "b,30,400,,0.1,yes,draft"], 100, "profile 'a'"),
        (["a,30,100,,0.1,,rejected", "b,30,400,,0.1,,draft"], 400, "profile 'b', still in draft"),
        (["a,30,100,,0,,", "b,30,400,,0.1,,"], 200, "the weighted mean"),
        (["a,30,360,,0.1,,", "b,30,360,,0.15,,"], 360, "the weighted mean"),
    ],
)
def test_review_and_preference_decide_which_tests_count(rows, vs30, source):
    found = average(*rows)
    assert found.estimate.value == pytest.approx(vs30, rel=1e-12)
    assert found.source.startswith(source)


@pytest.mark.parametrize(
    ("other", "conflicts"),
    # The limit is 2.5 sigmas of the difference: 200 * exp(2.5 * 0.1 * sqrt(2)) = 284.8.
    [("b,30,284,,0.1,,", False), ("b,30,286,,0.1,,", True), (",,,286,0.1,,", True)],
)
def test_tests_that_disagree_are_named_whether_merged_or_set_aside(other, conflicts):
    conflict = average("a,30,200,,0.1,,", other).conflict
    assert ("(200 m/s" in conflict and "(286 m/s" in conflict, bool(conflict)) == (conflicts,) * 2


def test_each_blow_count_takes_its_own_energy_ratio_or_says_that_it_is_unused():
    table = "site,depth_m,spt_n,energy_ratio_percent,water_depth_m\nA,10,15,80,2\nA,12,40,30,2\n"
    (site,) = read(table).sites
    (by_stress,) = site_tests(site, Rules(), "wair2012")
    # Both are N60 = 20, under 106.52 and 123.9 kPa; Wair et al. (2012) give 202.7 at 100 kPa.
    expected = [202.7 * 1.0652**0.275, 202.7 * 1.239**0.275]
    assert [layer.vs_mps for layer in by_stress.model.layers] == pytest.approx(expected, abs=0.06)
    (by_count,) = site_tests(site, Rules(), "imai_tonouchi1982")
    assert "energy ratio is not used" in by_count.model.notes[-1]
    assert "energy" not in "".join(by_stress.model.notes)
