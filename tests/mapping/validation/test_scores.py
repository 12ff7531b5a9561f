import numpy as np
import pytest
from scipy.stats import norm

from mapping import Observations, Points
from mapping.core.transforms import fit_transform
from mapping.validation.scores import score_sites
from tests.mapping.plain import scatter


@pytest.mark.parametrize(
    ("name", "scale"), [("log", "log"), ("sqrt", "non_negative"), ("log", "non_negative")]
)
def test_crps_is_the_integral_of_the_squared_gap_between_distributions(name, scale):
    sites = Observations(Points(scatter(3)), [0.3, 2.0, 9.0], scale=scale)
    transform = fit_transform(name, sites)
    scores = score_sites(sites, transform, np.full(3, 0.8), np.full(3, 0.49))
    axis = np.linspace(-9, 9, 400_001) if scale == "log" else np.linspace(1e-9, 200, 400_001)
    values = np.exp(axis) if scale == "log" else axis
    forecast = norm.cdf(transform.forward(values), 0.8, 0.7)
    expected = [np.trapezoid((forecast - (values >= seen)) ** 2, axis) for seen in sites.values]
    np.testing.assert_allclose(scores.crps, expected, rtol=2e-3)


def test_the_summary_on_a_worked_example():
    # With sigma 1, the errors 0.5, −1, 1.8 and 3 leave the 50, 90 and 95% intervals one by one.
    sites = Observations(Points(scatter(5)), [0] * 5, bound=[0, 0, 0, 0, 1], scale="signed")
    mean = np.array([0.5, -1, 1.8, 3, 99])
    summary = score_sites(sites, fit_transform(None, sites), mean, np.ones(5)).summary()
    assert summary["sites"] == 4
    assert summary["bias"] == pytest.approx(4.3 / 4)
    assert summary["rmse"] == pytest.approx((13.49 / 4) ** 0.5)
    # The bound is slack, so each interval holds the value beyond it with its nominal chance.
    coverage = [summary[f"coverage_{level}"] for level in (50, 90, 95)]
    assert coverage == pytest.approx([1.5 / 5, 2.9 / 5, 3.95 / 5])


@pytest.mark.parametrize("side", [1, -1])
def test_a_bound_is_scored_by_what_lies_beyond_it(side):
    limits = side * np.array([0.0, 2.0, 80.0])
    sites = Observations(Points(scatter(3)), limits, bound=[side] * 3, scale="signed")
    scores = score_sites(sites, fit_transform(None, sites), np.zeros(3), np.full(3, 4.0))
    np.testing.assert_allclose(scores.log_score, -norm.logsf([0, 1, 40]))
    np.testing.assert_allclose(scores.inside[:, 1], [0.9, 1 - 0.05 / norm.sf(1), 0], atol=1e-12)
