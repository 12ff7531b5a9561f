import math

import numpy as np
import pytest

from geodb.formats.records import ProfileRecord, SonicLog
from geodb.site_values import merged_vs30, profile_vs30
from mapping.site import Basis, Estimate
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


def test_only_the_best_basis_is_merged_by_inverse_variance():
    measured = [Estimate(100.0, 0.1, Basis.MEASURED), Estimate(3200.0, 0.2, Basis.MEASURED)]
    merged = merged_vs30([Estimate(900.0, 0.01, Basis.REPORTED), *measured])
    # Weights of 4 to 1: 100 * 32 ** (1 / 5).
    assert (merged.value, merged.sigma_ln) == pytest.approx((200, 125**-0.5))


@pytest.mark.parametrize(("other", "noted"), [(260, False), (306, True)])
def test_merging_says_when_two_profiles_disagree(other, noted):
    # ln(306 / 200) is 3.0 times the sigma of the difference, 0.1 * sqrt(2); ln(260 / 200) is 1.9.
    merged = merged_vs30([Estimate(value, 0.1, Basis.MEASURED) for value in (other, 200)])
    assert merged.value == pytest.approx((200 * other) ** 0.5)
    assert ("200 and of 306 m/s" in "".join(merged.notes), bool(merged.notes)) == (noted, noted)
