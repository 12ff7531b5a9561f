from dataclasses import replace

import numpy as np
import pytest

from mapping import Conditioned, Kriging, MappingError, Observations, Points
from tests.mapping import plain
from tests.mapping.plain import covariance, fixed, scatter, velocities

SITES = velocities(120, sigma=np.linspace(0.02, 0.2, 120))
# More than one batch of lanes, and two targets right on sites.
TARGETS = np.vstack([scatter(37, seed=9), SITES.points.xy[:2]])


def nearest(target, count, **shape):
    closeness = covariance(SITES.points.xy, target[None], **shape | {"model": "exponential"})
    return SITES.take(np.argsort(-closeness[:, 0])[:count])


@pytest.mark.parametrize(
    ("model", "count"), list(zip(plain.MODELS, [3, 8, 13, 16, 1, 6], strict=True))
)
def test_each_point_is_kriged_from_its_nearest_sites(model, count):
    shape = {"model": model, "azimuth": 110, "ratio": 0.5}
    bands = Kriging(variogram=fixed(**shape), neighbours=count).fit(SITES).predict(Points(TARGETS))
    for row, target in enumerate(TARGETS):
        mean, errors, _ = plain.ordinary(nearest(target, count, **shape), target[None], **shape)
        plain.assert_lognormal({name: band[row] for name, band in bands.items()}, mean, errors)


def test_a_local_drift_is_estimated_in_each_neighbourhood():
    estimator = Kriging(type="drift", drift=("x", "y"), variogram=fixed())
    bands = replace(estimator, neighbours=20).fit(SITES).predict(Points(TARGETS))
    for row in range(5):
        alone = estimator.fit(nearest(TARGETS[row], 20)).predict(Points(TARGETS[[row]]))
        assert bands["estimate"][row] == pytest.approx(alone["estimate"][0], rel=1e-8)
        assert bands["sigma"][row] == pytest.approx(alone["sigma"][0], rel=1e-8)


def test_local_conditioning_damps_and_scales_like_global_conditioning():
    def points(xy):
        return Points(xy, plain.prior_at(xy), prior_sigma=0.2 + 0.1 * (xy[:, 0] > 9000))

    sites = Observations(points(SITES.points.xy), SITES.values, SITES.sigma)
    estimator = Conditioned(bias="none", damping=1.5, variogram=fixed())
    # The farthest site of 120 has next to no weight.
    everything, local = (
        replace(estimator, neighbours=count).fit(sites).predict(points(TARGETS))
        for count in (None, 119)
    )
    for band in ("estimate", "sigma"):
        np.testing.assert_allclose(local[band], everything[band], rtol=1e-5)


def test_a_drift_that_is_constant_among_the_neighbours_takes_its_regional_coefficient():
    rock = (SITES.points.xy[:, 0] > 10_000).astype(float)
    sites = Observations(Points(SITES.points.xy, drift={"rock": rock}), SITES.values * 3**rock)
    model = Kriging(type="drift", drift=("rock",), neighbours=8, variogram=fixed()).fit(sites)
    bands = model.predict(Points([[1000, 9000]] * 2, drift={"rock": [0, 1]}))
    assert bands["estimate"][1] / bands["estimate"][0] == pytest.approx(3, rel=0.25)
    assert bands["sigma"][0] < bands["sigma"][1] < 0.4


def test_tiles_and_threads_leave_no_seams(monkeypatch):
    model, cells = Kriging(variogram=fixed(), neighbours=16).fit(SITES), Points(scatter(5000, 4))
    monkeypatch.setenv("MAPPING_THREADS", "3")
    whole = model.predict(cells)
    monkeypatch.setenv("MAPPING_THREADS", "1")
    tiles = [model.predict(cells.take(slice(start, start + 777))) for start in range(0, 5000, 777)]
    for band, values in whole.items():
        np.testing.assert_array_equal(values, np.concatenate([tile[band] for tile in tiles]))


def test_the_covariance_is_that_of_the_errors_of_the_local_weights():
    xy, weights = SITES.points.xy, np.zeros((len(TARGETS), 120))
    for row, target in enumerate(TARGETS):
        near = nearest(target, 10)
        weights[row, near.names.astype(int)] = plain.ordinary(near, target[None])[2][0]
    crossed = weights @ plain.towards(SITES, TARGETS)
    expected = covariance(TARGETS, TARGETS) - crossed - crossed.T
    expected += weights @ (covariance(xy, xy) + np.diag(SITES.sigma**2)) @ weights.T
    model = Kriging(variogram=fixed(), neighbours=10).fit(SITES)
    found = model.covariance(Points(TARGETS), Points(TARGETS[5:]))
    np.testing.assert_allclose(found, expected[:, 5:], atol=1e-10)


def test_many_sites_switch_to_neighbourhoods_and_too_many_neighbours_are_refused():
    xy = scatter(2000)
    sites = Observations(Points(xy), plain.prior_at(xy))
    assert Kriging(variogram=fixed()).fit(sites).parameters["neighbours"] == 32
    assert Kriging(variogram=fixed(), neighbours=500).fit(SITES).parameters["neighbours"] is None
    with pytest.raises(MappingError, match="1000 neighbours among 2000 sites"):
        Kriging(variogram=fixed(), neighbours=1000).fit(sites)
