import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from mapping import Kriging, MappingError, Observations, Points
from mapping.core.transforms import fit_transform
from tests.mapping.plain import draw, fixed, scatter

SAMPLE = np.random.default_rng(0).gamma(2.0, 5.0, 200)


def transform_of(name, values, scale):
    return fit_transform(name, Observations(Points(scatter(len(values))), values, scale=scale))


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("log", "log"),
        ("log", "non_negative"),
        ("sqrt", "non_negative"),
        ("sqrt", "log"),
        ("normal_score", "log"),
        ("normal_score", "non_negative"),
        ("normal_score", "signed"),
    ],
)
def test_mean_and_sigma_are_those_of_the_back_transformed_gaussian(name, scale):
    transform = transform_of(name, SAMPLE, scale)
    mean, deviation = np.array([-0.4, 0.3, 2.5, 1.0]), np.array([0.7, 0.5, 0.2, 0.0])
    quantiles = norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    values = transform.inverse(mean + deviation * quantiles[:, None])
    average, sigma = transform.moments(mean, deviation**2)
    np.testing.assert_allclose(average, values.mean(axis=0), rtol=5e-3)
    spread = (np.log(values) if scale == "log" else values).std(axis=0)
    np.testing.assert_allclose(sigma, spread, rtol=0.01, atol=1e-9)


def test_normal_scores_are_the_quantiles_of_the_ranks_and_ties_share_one():
    transform = transform_of("normal_score", [0, 0, 0, 4, 9], "non_negative")
    np.testing.assert_allclose(transform.forward(np.array([0, 4, 9])), norm.ppf([0.3, 0.7, 0.9]))
    # The zeros hold ranks 1 to 3, and so every score up to the 50% quantile.
    np.testing.assert_array_equal(transform.inverse(np.array([-9, -0.5, 0])), 0)


@settings(max_examples=30)
@example([2, 2, 2, 2, 3, 9, 9], "normal_score", "log")
@given(
    st.lists(st.integers(1, 40), min_size=3, max_size=30).filter(lambda v: len(set(v)) > 1),
    st.sampled_from(["log", "none", "sqrt", "normal_score"]),
    st.sampled_from(["log", "non_negative"]),
)
def test_every_transform_rises_and_leads_back(values, name, scale):
    transform, probe = transform_of(name, values, scale), np.arange(min(values), 60.0, 0.5)
    assert np.all(np.diff(transform.forward(probe)) > 0)
    np.testing.assert_allclose(transform.inverse(transform.forward(probe)), probe)


@pytest.mark.parametrize(
    ("name", "scale", "sigma", "expected"),
    [
        ("log", "log", 0.1, 0.1),
        ("none", "log", 0.1, 40),
        ("log", "non_negative", 4, 0.01),
        ("sqrt", "non_negative", 4, 0.1),
        ("none", "signed", 4, 4),
    ],
)
def test_measurement_sigma_follows_the_slope_at_400(name, scale, sigma, expected):
    carried = transform_of(name, SAMPLE, scale).forward_sigma(np.array([400.0]), np.array([sigma]))
    assert carried[0] == pytest.approx(expected, rel=1e-3)


def test_an_untransformed_velocity_still_reports_sigma_of_ln():
    sites = Observations(Points(scatter(3)), [200, 300, 400])
    model = Kriging(type="simple", mean=300, transform="none", variogram=fixed(sill=900, nugget=0))
    bands = model.fit(sites).predict(Points([[1e7, 0]]))
    assert (bands["estimate"][0], bands["sigma"][0]) == pytest.approx((300, 0.1))


@pytest.mark.parametrize("name", [None, "none", "normal_score"])
def test_depths_keep_their_exact_zeros_and_never_go_negative(name):
    xy = scatter(150)
    depth = np.maximum(10 + 100 * draw(xy, model="matern52", nugget=1e-4), 0)
    sites = Observations(Points(xy), depth, scale="non_negative")
    model = Kriging(transform=name).fit(sites)
    assert np.sum(depth == 0) > 20
    np.testing.assert_allclose(model.predict(sites.points)["estimate"], depth, atol=1e-8)
    for band in model.predict(Points(scatter(2000, seed=3))).values():
        assert band.min() >= 0


def test_a_transform_that_does_not_suit_the_values_is_refused():
    with pytest.raises(MappingError, match=r'site 1: a logarithm .* use "sqrt"'):
        transform_of("log", [3, 0, 5], "non_negative")
    with pytest.raises(MappingError, match="can be negative"):
        transform_of("sqrt", [3, 1, 5], "signed")
