import numpy as np
import pytest

from mapping import Kriging, Points
from mapping.models.kriging.deutsch import correct_weights
from tests.mapping.plain import covariance, fixed, scatter, velocities


def test_the_rule_on_a_worked_example():
    # The negative weights average 0.1 in size and 0.3 in covariance. Of the two weights of 0.05,
    # the one with covariance 0.2 goes with them. That leaves 1.15 to rescale.
    weights = np.array([[0.7, 0.4, -0.15, -0.05, 0.05, 0.05]])
    covariances = np.array([[0.9, 0.1, 0.4, 0.2, 0.2, 0.5]])
    expected = np.array([[0.7, 0.4, 0, 0, 0, 0.05]]) / 1.15
    np.testing.assert_allclose(correct_weights(weights, covariances), expected)


@pytest.mark.parametrize("neighbours", [None, 15])
def test_the_map_stays_within_the_data_and_sigma_is_that_of_the_corrected_weights(neighbours):
    shape, sites, cells = {"model": "gaussian", "nugget": 0.002}, velocities(50), scatter(300, 5)
    corrected, optimal = (
        Kriging(variogram=fixed(**shape), deutsch=deutsch, neighbours=neighbours).fit(sites)
        for deutsch in (True, False)
    )
    bands, before = corrected.predict(Points(cells)), optimal.predict(Points(cells))
    assert sites.values.min() <= bands["estimate"].min() > before["estimate"].min()
    assert bands["estimate"].max() <= sites.values.max()
    assert np.all(bands["sigma"] >= before["sigma"])

    xy, point = sites.points.xy, Points(cells[:1])
    weights = corrected.gaussian.weights(point)
    assert weights.min() == 0 > optimal.gaussian.weights(point).min()
    variance = 0.082 - 2 * weights @ covariance(xy, point.xy, **shape)[:, 0]
    variance += weights @ covariance(xy, xy, **shape) @ weights
    assert bands["sigma"][0] ** 2 == pytest.approx(variance)
    assert corrected.covariance(point, point)[0, 0] == pytest.approx(variance)
    assert np.log(bands["estimate"][0]) == pytest.approx(weights @ np.log(sites.values))
