import json

import numpy as np
import pytest

from mapping import MappingError, Observations, Points
from mapping.priors import compare_maps, compare_with_prior
from tests.mapping.models.bayesian.support import cells

PRIOR = np.geomspace(200, 800, 16)
SCATTER = np.exp(0.1 * (-1) ** np.arange(16))


def agreement(values, prior=PRIOR, scale="log"):
    return compare_with_prior(Observations(Points(cells(4), prior=prior), values, scale=scale))


def test_ln_ratios_are_listed_where_the_prior_has_a_value():
    report, warnings = agreement(PRIOR * SCATTER, np.where(PRIOR > 700, np.nan, PRIOR))
    assert [site["residual"] for site in report["sites"]] == pytest.approx([0.1, -0.1] * 7)
    assert (report["without_prior"], report["conflict"], warnings) == (2, False, ())
    assert json.loads(json.dumps(report, allow_nan=False)) == report


@pytest.mark.parametrize(
    ("values", "prior", "scale", "message"),
    [
        (0.6 * PRIOR * SCATTER, PRIOR, "log", "on average they are 0.6 times it"),
        (PRIOR[::-1], PRIOR, "log", "do not follow its pattern (correlation -1.00"),
        (PRIOR - 500, PRIOR, "signed", "lie 500 below it"),
        (400 * SCATTER, 400, "log", "same value at every site"),
    ],
)
def test_conflicts_are_named(values, prior, scale, message):
    (warning,) = agreement(values, prior, scale).warnings
    assert message in warning


def test_the_ratio_of_two_maps():
    ratio, summary = compare_maps([[102, 300], [np.nan, 95]], [[100, 200], [100, 100]])
    assert ratio == pytest.approx(np.array([[1.02, 1.5], [np.nan, 0.95]]), nan_ok=True)
    assert (summary["median"], summary["within_3_percent"]) == pytest.approx((1.02, 1 / 3))
    assert sum(summary["histogram"]["counts"]) == 3
    with pytest.raises(MappingError, match="must share a grid"):
        compare_maps([1, 2], [1, 2, 3])


def with_sigma(sigma, scale="log"):
    points = Points(cells(4), prior=PRIOR, prior_sigma=sigma)
    return compare_with_prior(Observations(points, PRIOR * SCATTER, scale=scale))


def test_a_sigma_in_metres_a_second_is_refused_for_a_velocity_only():
    with pytest.raises(MappingError, match=r"sigma is up to 240 at sites .* must be that of ln"):
        with_sigma(0.3 * PRIOR)
    assert with_sigma(0.3 * PRIOR, "non_negative").warnings == ()


@pytest.mark.parametrize(
    ("sigma", "message"),
    [
        (0.02, "they scatter 5.0 times as much"),
        (0.0, "missing or zero at 16 of 16 sites"),
        (np.where(PRIOR > 700, np.nan, 0.1), "missing or zero at 2 of 16 sites"),
    ],
)
def test_a_sigma_that_is_too_small_or_missing_is_pointed_out(sigma, message):
    (warning,) = with_sigma(sigma).warnings
    assert message in warning
