import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapping.site import Layer
from mapping.volume import SurfacePoints, average_layers, interval_edges, pool_profiles
from mapping.volume.sampling import with_closed_bottom
from mapping.volume.sonic import smooth_log
from mapping.volume.trend import DepthTrend

EDGES = np.array([0.0, 10, 30, 50, 100])


def test_an_interval_averages_travel_time_and_needs_half_its_thickness():
    # 10 m / 100 m/s + 10 m / 400 m/s = 0.125 s over 20 m. The hole ends a quarter into the next.
    found = average_layers(np.array([[2, 20, 100.0], [20, 35, 400]]), EDGES)
    assert found.interval.tolist() == [0, 1]
    assert found.vs_mps == pytest.approx([100, 160])
    assert (found.top_m.tolist(), found.bottom_m.tolist()) == ([2, 10], [10, 30])


def test_a_gap_stays_unmeasured_and_a_half_space_is_not_taken_far():
    layers = with_closed_bottom([Layer(0, 12, 200), Layer(32, None, 900)])
    assert layers[-1].tolist() == [32, 40, 900]
    assert average_layers(layers, np.array([0.0, 10, 30, 40, 50])).interval.tolist() == [0, 2]


@given(st.integers(3, 60), st.floats(0.5, 9000), st.integers(1, 500))
def test_cutting_a_layer_finer_adds_no_samples(to_30m, bottom, pieces):
    edges, cuts = interval_edges(to_30m, bottom), np.linspace(0, bottom, pieces + 1)
    assert edges[0] == 0
    assert edges[-1] >= bottom - 1e-6
    assert bottom < 30 or 30 in edges
    assert np.diff(edges).max() <= 800 / to_30m + 1e-9
    fine = average_layers(np.column_stack([cuts[:-1], cuts[1:], np.full(pieces, 300)]), edges)
    whole = average_layers(np.array([[0, bottom, 300]]), edges)
    assert fine.interval.tolist() == whole.interval.tolist()
    assert fine.vs_mps == pytest.approx(300)


def test_profiles_of_one_hole_are_ranked_and_pooled_depth_by_depth():
    layers = ([0, 10, 100], [0, 10, 400], [0, 30, 900])
    profiles = [average_layers(np.array([layer], float), EDGES) for layer in layers]
    sites = SurfacePoints(np.zeros((1, 2)))
    samples, used = pool_profiles(sites, 0, profiles, EDGES, [0.1, 0.2, 0.3], rank=[1, 1, 4])
    # Weights of 100 and 25 give 100^0.8 · 400^0.2. The worst profile counts below the others.
    assert samples.vs_mps == pytest.approx([100**0.8 * 400**0.2, 900])
    assert samples.sigma_ln == pytest.approx([125**-0.5, 0.3])
    assert used.tolist() == [1, 1, 1]


def test_the_trend_recovers_a_power_law_and_carries_it_on():
    depth = np.geomspace(0.5, 60, 40)
    trend, wanted = DepthTrend.fit(depth, 120 * (depth + 3) ** 0.3), np.array([0, 7, 120])
    assert trend.vs_mps(wanted) == pytest.approx(120 * (wanted + 3) ** 0.3)
    falling = DepthTrend.fit(depth, 500 * (depth + 3) ** -0.1)
    assert falling.vs_mps(np.array([500.0])) == pytest.approx(500 * 63**-0.1)


def test_vs_is_measured_else_from_poissons_ratio_else_from_brocher():
    nan, poisson = np.nan, 0.3
    ratio = np.sqrt((1 - 2 * poisson) / (2 - 2 * poisson))
    log = smooth_log(
        np.arange(5.0),
        np.array([700, nan, nan, nan, nan]),
        np.array([3000, 3000, 3000, 3000, 1000.0]),
        np.array([ratio, ratio, nan, 0.9, nan]),
    )
    # Brocher (2005) gives 1,412.5 m/s at 3,000 m/s, and nothing below 1,500 m/s.
    assert log.raw_mps == pytest.approx([700, 1603.57, 1412.5, 1412.5], abs=0.01)
    assert log.by_brocher.tolist() == [False, False, True, True]


def test_smoothing_removes_spikes_keeps_the_shape_and_bridges_no_break():
    depth = np.r_[np.arange(100, 900, 0.25), np.arange(1000, 1500, 0.25)]
    truth = (800 + depth) * np.exp(0.15 * np.sin(depth / 30))
    rng = np.random.default_rng(0)
    raw = truth * np.exp(rng.normal(0, 0.05, len(depth)))
    raw[::37] *= 3
    log = smooth_log(depth, raw, raw * np.nan, raw * np.nan)
    assert np.std(np.log(raw / truth)) > 0.15
    assert np.sqrt(np.mean(np.log(log.smooth_mps / truth) ** 2)) < 0.012
    assert np.diff(log.layers()[:, :2]).max() == 0.25
