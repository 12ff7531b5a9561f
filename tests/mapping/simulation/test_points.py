from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mapping import InverseDistance, MappingError, Observations, Points, VariogramSpec
from mapping.simulation import ConditionedForFields, Ensemble, PointField
from mapping.simulation.path import PathTree
from tests.mapping.simulation import support
from tests.mapping.simulation.support import RANGE_M, SILL, all_scores, assert_within_chance

CELLS = support.centres(20, 20, 500)


@pytest.mark.parametrize("recentre", [False, True])
@pytest.mark.parametrize(
    ("sigma", "model"),
    [
        (0.0, {}),
        (0.15, {"nugget": 0.02}),
        (0.1, {"mean": None}),
        (0.05, {"azimuth": 30.0, "ratio": 0.4}),
    ],
)
def test_mean_and_variance_are_those_of_kriging(sigma, model, recentre):
    observations = support.sites(sigma=sigma)
    field = PointField(support.fitted(observations, **model), Points(CELLS), 40, 0, recentre)
    mean, covariance = support.posterior(observations, CELLS, **model)
    assert_within_chance(Ensemble(field, 4000).statistics(), mean, covariance.diagonal())


def test_with_all_neighbours_the_whole_covariance_is_that_of_kriging():
    observations, cells = support.sites(8, 3000, sigma=0.1), support.centres(5, 5, 900)
    model = support.fitted(observations, nugget=0.01, mean=None)
    scores = all_scores(PointField(model, Points(cells), 1000, recentre=False), 20_000)
    _, expected = support.posterior(observations, cells, nugget=0.01, mean=None)
    # The standard error is at most 1% of the largest variance.
    assert np.cov(scores) == pytest.approx(expected, abs=0.04 * expected.max())


def test_recentring_removes_the_bias_of_a_small_neighbourhood():
    observations = support.sites(sigma=0.1)
    mean, covariance = support.posterior(observations, CELLS)

    def error(recentre):
        field = PointField(support.fitted(observations), Points(CELLS), 2, recentre=recentre)
        gap = Ensemble(field, 4000).statistics().score_mean - mean
        return np.sqrt(np.mean(gap**2 / covariance.diagonal()) * 4000)

    assert error(True) < 1.3 < 5 < error(False)


@pytest.mark.parametrize(("nugget", "ratio"), [(0.0, 1.0), (0.02, 0.5)])
def test_far_from_the_sites_the_variogram_is_the_model(nugget, ratio):
    model = support.fitted(support.sites(), nugget, azimuth=90.0, ratio=ratio)
    cells = support.centres(60, 60, 250) + 100_000
    fields = all_scores(PointField(model, Points(cells)), 400).reshape(60, 60, -1)
    for lag in (1, 2, 4, 8, 16):
        east, north = fields[:, lag:] - fields[:, :-lag], fields[lag:] - fields[:-lag]
        for step, reach in ((east, RANGE_M), (north, RANGE_M * ratio)):
            expected = nugget + SILL * (1 - np.exp(-3 * lag * 250 / reach))
            assert np.mean(step**2) / 2 == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("nugget", [0.0, 0.02])
@pytest.mark.parametrize("shape", ["exponential", "spherical", "gaussian", "matern32", "matern52"])
def test_error_free_sites_are_honoured_in_every_realisation(shape, nugget):
    observations = support.sites(xy=CELLS[::37] + 1e-5)
    model = support.fitted(observations, nugget, mean=None, model=shape)
    values = np.exp(all_scores(PointField(model, Points(CELLS)), 32))
    assert np.abs(values[::37] / observations.values[:, None] - 1).max() < 1e-9
    assert values[1].std() > 1


def test_a_cell_on_a_noisy_site_is_like_a_point_beside_it():
    observations = support.sites(xy=CELLS[::7], sigma=0.1)
    field = PointField(support.fitted(observations, 0.02), Points(CELLS))
    mean, covariance = support.posterior(observations, CELLS + 0.01, 0.02)
    assert_within_chance(Ensemble(field, 2000).statistics(), mean, covariance.diagonal())


def test_a_pure_nugget_gives_independent_cells():
    variogram = VariogramSpec(fit="fixed", sill=0.0, nugget=0.04, range=1000)
    model = support.KrigingForFields(type="simple", mean=300, variogram=variogram)
    field = PointField(model.fit(support.sites()), Points(CELLS))
    assert_within_chance(Ensemble(field, 1000).statistics(), np.log(300), 0.04)


def test_around_a_prior_with_its_sigma_damping_and_a_gap():
    def with_prior(xy):
        prior = np.where(xy[:, 0] > 8000, np.nan, 200 + xy[:, 1] / 40)
        return Points(xy, prior, prior_sigma=0.2 + xy[:, 0] / 40_000)

    plain = support.sites(60, sigma=0.08)
    observations = Observations(with_prior(plain.points.xy), plain.values, plain.sigma)
    variogram = VariogramSpec(fit="fixed", sill=SILL, nugget=0.01, range=RANGE_M)
    model = ConditionedForFields(variogram=variogram, damping=1.5).fit(observations)
    kriged, field = (
        model.predict(with_prior(CELLS)),
        PointField(model, with_prior(CELLS), 60, 0, False),
    )
    statistics = Ensemble(field, 3000).statistics()
    assert_within_chance(statistics, np.log(kriged["estimate"]), kriged["sigma"] ** 2)


def test_what_cannot_be_simulated_is_refused():
    observations = support.sites()
    with pytest.raises(MappingError, match="one variogram"):
        PointField(InverseDistance().fit(observations), Points(CELLS))
    with pytest.raises(MappingError, match="no point"):
        PointField(support.fitted(observations), replace(Points(CELLS), xy=CELLS[:0]))
    with pytest.raises(MappingError, match="neighbours must be"):
        PointField(support.fitted(observations), Points(CELLS), 0)


@settings(max_examples=40)
@given(st.integers(2, 300), st.integers(1, 20), st.integers(0, 1000))
def test_the_search_finds_the_nearest_earlier_nodes_and_orders_them_first(count, wanted, seed):
    random = np.random.default_rng(seed)
    xy, ranks = random.integers(0, 12, (count, 2)).astype(float), random.permutation(count)
    tree = PathTree(xy)
    found = tree.earlier(ranks, wanted)
    position = np.argsort(tree.compact_order(found, 0))
    for node in range(count):
        earlier = np.flatnonzero(ranks < ranks[node])
        squares = np.sum((xy[earlier] - xy[node]) ** 2, axis=1)
        expected = earlier[np.argsort(squares, kind="stable")][:wanted]
        assert found[node].tolist() == [*expected, *[-1] * (wanted - len(expected))]
        assert np.all(position[expected] < position[node])
