import numpy as np
import pytest
from scipy import stats

from mapping import MappingError
from mapping.priors import sample_variogram_prior
from mapping.priors.laws import Gev, Law
from tests.mapping.models.bayesian.support import cells, correlation, prior_map


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.25])
def test_a_planted_gev_is_recovered_with_the_usual_sign(shape):
    fitted = Gev.fit(stats.genextreme(-shape, 10, 2).rvs(20_000, random_state=0))
    assert (fitted.location, fitted.scale, fitted.shape) == pytest.approx((10, 2, shape), abs=0.04)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.25])
def test_the_law_is_truncated_to_positive_values(shape):
    peer, scores = stats.genextreme(-shape, 1, 2), np.array([-3.0, 0.0, 1.0, 4.0])
    expected = peer.isf(peer.sf(0) * stats.norm.sf(scores))
    assert Gev(1, 2, shape).law().at(scores) == pytest.approx(expected, rel=1e-4)


def test_a_blend_gives_each_law_half_the_probability():
    blend = Law.log_uniform(1, 10).blend(Law.log_uniform(10, 100))
    assert blend.at(stats.norm.ppf([0.25, 0.75])) == pytest.approx([10**0.5, 10**1.5], rel=1e-3)


def test_sampling_finds_the_variogram_of_a_planted_field():
    xy = cells(36)
    factor = np.linalg.cholesky(0.1 * correlation("spherical", xy, xy, 5000))
    field = factor @ np.random.default_rng(0).standard_normal(len(xy))
    prior = sample_variogram_prior(xy, 300 * np.exp(field))
    assert len(prior.sills) == 1000
    assert np.median(prior.sills) == pytest.approx(field.var(), rel=0.15)
    assert np.median(prior.ranges_m) == pytest.approx(5000, rel=0.25)
    assert prior.warnings == ()


def test_sampling_is_seeded_and_blind_to_gaps_and_units():
    xy, values = cells(20), prior_map(cells(20))
    first = sample_variogram_prior(xy, values, draws=50)
    padded = sample_variogram_prior(
        [*xy, (0, 0), (1, 1)], [*values / 1000, np.nan, -9999], draws=50
    )
    assert padded.sills == pytest.approx(first.sills)
    assert sample_variogram_prior(xy, values, draws=50, seed=1).sills != pytest.approx(first.sills)


def test_a_prior_that_is_all_trend_is_flagged():
    prior = sample_variogram_prior(cells(20), 200 + cells(20)[:, 0] / 50, draws=50)
    assert "never levels off" in prior.warnings[0]


def test_a_constant_or_tiny_prior_is_refused():
    with pytest.raises(MappingError, match="the prior is constant"):
        sample_variogram_prior(cells(20), np.full(400, 300.0))
    with pytest.raises(MappingError, match="has 25 cells with a value"):
        sample_variogram_prior(cells(5), prior_map(cells(5)))
