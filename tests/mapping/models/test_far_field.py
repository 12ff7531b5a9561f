"""A synthetic basin that is drilled, beside mountains that are not."""

import numpy as np
import pytest

from mapping import Auto, Observations, Points


@pytest.fixture(scope="module")
def basin():
    """The sites follow the prior weakly, and two at the basin's edge lie on its rock cells."""
    random = np.random.default_rng(3)
    xy = random.uniform(0, 20_000, (120, 2))
    prior = 250 * np.exp(random.normal(0, 0.25, 120))
    vs30 = 250 * (prior / 250) ** 0.5 * np.exp(random.normal(0, 0.15, 120))
    prior[np.argsort(xy[:, 0])[-2:]] = 2000
    return Auto().fit(Observations(Points(xy, prior), vs30, 0.05))


def test_undrilled_rock_returns_towards_the_prior_and_its_interval_holds_it(basin):
    mountain = basin.predict(Points([[35_000, 10_000]], [2000]))
    assert mountain["estimate"] > 600
    assert mountain["estimate"] * np.exp(1.645 * mountain["sigma"]) > 2000


def test_sigma_and_covariance_agree_far_from_the_sites(basin):
    points = Points([[35_000, 10_000], [10_000, 60_000], [5000, 5000]], [2000, 250, 300])
    variance = basin.covariance(points, points).diagonal()
    np.testing.assert_allclose(np.sqrt(variance), basin.predict(points)["sigma"], rtol=1e-6)


def test_support_follows_the_distance_to_the_sites_and_the_kind_of_ground():
    xy = 1000.0 * np.mgrid[:8, :8].reshape(2, -1).T
    prior = np.linspace(200, 400, 64)
    vs30 = prior * np.exp(np.random.default_rng(0).normal(0, 0.1, 64))
    model = Auto().fit(Observations(Points(xy, prior), vs30, 0.05))
    among, beside, far = [3500, 3500], [9000, 3000], [11_000, 3000]
    points = Points([among, beside, far, among, xy[9]], [300, 300, 300, 900, 900])
    assert model.support(points).tolist() == [0, 1, 2, 2, 0]
