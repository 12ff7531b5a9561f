import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from mapping import MappingError, Observations, Points, merge_colocated


def along(x, *columns, **named):
    return Observations(Points(np.column_stack([x, np.zeros(len(x))])), *columns, **named)


def test_the_mean_is_by_inverse_variance_in_the_transformed_space():
    # Weights 4 to 1 on ln: 200^0.8 · 400^0.2. In m/s the mean would be 240.
    sites = along([50, 0, 0.6], [500, 400, 200], [0.3, 0.2, 0.1], names=["far", "rough", "fine"])
    merged = merge_colocated(sites)
    np.testing.assert_allclose(merged.observations.values, [500, 229.7397], rtol=1e-6)
    np.testing.assert_allclose(merged.observations.sigma, [0.3, 125**-0.5])
    assert merged.observations.names.tolist() == ["far", "fine"]
    assert merged.group.tolist() == [0, 1, 1]
    assert len(merge_colocated(sites, distance_m=0.5).observations) == 3


def test_only_the_best_rank_counts():
    merged = merge_colocated(along([0, 0, 0], [200, 800, 333], 0.1), rank=[1, 1, 2])
    assert merged.observations.values[0] == pytest.approx(400)
    assert merged.used.tolist() == [True, True, False]


def test_without_sigmas_depths_are_averaged_evenly_as_roots():
    merged = merge_colocated(along([0, 0], [0, 16], [np.nan, 2], scale="non_negative"))
    assert merged.observations.values[0] == pytest.approx(4)


def test_a_pick_replaces_bounds_and_the_tightest_bound_the_others():
    x, bound = [0, 0, 9, 9, 9, 20, 20], [1, 0, 1, 1, 1, -1, -1]
    sites = along(x, [10, 25, 12, 18, 18, 7, 5], bound=bound, scale="signed")
    merged = merge_colocated(sites).observations
    assert (merged.values.tolist(), merged.bound.tolist()) == ([25, 18, 5], [0, 1, -1])


def test_a_pick_that_a_deeper_hole_contradicts_still_wins():
    merged = merge_colocated(along([0, 0], [40, 25], bound=[1, 0], scale="non_negative"))
    assert merged.used.tolist() == [False, True]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.floats(0, 12), st.floats(100, 900), st.floats(0, 0.4)), min_size=1))
def test_merged_sites_are_apart_and_within_their_members(rows):
    x, values, sigma = np.array(rows).T
    merged = merge_colocated(along(x, values, sigma))
    assert np.all(pdist(merged.observations.points.xy) > 1)
    for row, value in enumerate(merged.observations.values):
        members = values[merged.group == row]
        assert members.min() * (1 - 1e-12) <= value <= members.max() * (1 + 1e-12)


def test_bad_settings_are_refused():
    with pytest.raises(MappingError, match="distance must be 0 or more"):
        merge_colocated(along([0], [200]), distance_m=-1)
    with pytest.raises(MappingError, match="one finite number an observation"):
        merge_colocated(along([0], [200]), rank=[1, 2])


def test_a_survey_line_does_not_collapse_into_one_site():
    x = np.arange(100) * 40.0
    merged = merge_colocated(along(x, 200 + x / 10), distance_m=50)
    assert merged.group.tolist() == (np.arange(100) // 2).tolist()
    assert merge_colocated(along([0, 40, 80], [200, 210, 220]), 50).group.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("values", "bound", "rank", "named"),
    [
        ([200, 450], [0, 0], [1, 1], True),
        ([200, 260], [0, 0], [1, 1], False),
        ([200, 450], [0, 0], [0, 1], False),
        ([200, 450], [0, 1], [1, 1], True),
        ([450, 200], [0, 1], [1, 1], False),
        ([200, 450], [1, 1], [1, 1], False),
    ],
)
def test_a_contradiction_at_one_place_is_named(values, bound, rank, named):
    sites = along([0, 0], values, 0.1, bound=bound, names=["B7", "B7"])
    warnings = merge_colocated(sites, rank=rank).warnings
    assert ["site B7" in warning for warning in warnings] == [True] * named
