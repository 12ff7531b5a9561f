"""A map has no spike on a site. Only textbook kriging of an error-free site jumps, as in gstat."""

from dataclasses import replace

import numpy as np
import pytest

from mapping import Auto, InverseDistance, Kriging, Observations, Points, RobustVariogram
from tests.mapping import plain
from tests.mapping.plain import fixed, velocities


def assert_continuous(model):
    """A centimetre moves the estimate by under 0.3%, and the variance by 2% of the nugget."""
    sites = model.observations.points
    on, beside = model.predict(sites), model.predict(replace(sites, xy=sites.xy + 0.007))
    np.testing.assert_allclose(beside["estimate"], on["estimate"], rtol=3e-3)
    np.testing.assert_allclose(beside.get("sigma", 0) ** 2, on.get("sigma", 0) ** 2, atol=1e-3)


@pytest.mark.parametrize("sigma", [0.0, 0.1])
@pytest.mark.parametrize(
    ("count", "prior", "bounds", "fit"),
    [(15, False, 0, "bayesian"), (15, True, 3, "bayesian"), (90, False, 0, "averaged"),
     (90, True, 0, "averaged"), (70, False, 12, "reml")],
)  # fmt: skip
def test_the_default_map_is_continuous_at_its_sites(count, prior, bounds, fit, sigma):
    sites = velocities(count, sigma=sigma, nugget=0.05)
    points, values = sites.points, sites.values
    if prior:
        points = plain.with_prior(points.xy)
        values = values * points.prior / 300
    model = Auto().fit(Observations(points, values, sigma, np.arange(count) < bounds))
    assert model.parameters["fit"] == fit
    assert model.parameters["variogram"]["nugget"] > 0
    assert_continuous(model)
    if sigma == 0:
        estimate = model.predict(points)["estimate"]
        np.testing.assert_allclose(estimate[bounds:], values[bounds:], rtol=1e-6)
        assert np.all(estimate[:bounds] > values[:bounds])


@pytest.mark.parametrize(
    "estimator",
    [
        Kriging(variogram=fixed(nugget=0.05)),
        Kriging(variogram=fixed(nugget=0.05), neighbours=8),
        Kriging(variogram=fixed(nugget=0.05), deutsch=True),
        Kriging(variogram=fixed(nugget=0.05), deutsch=True, neighbours=8),
        InverseDistance(),
    ],
)
def test_other_maps_are_continuous_at_sites_with_a_measurement_error(estimator):
    assert_continuous(estimator.fit(velocities(40, sigma=0.1, nugget=0.05)))


@pytest.mark.parametrize("neighbours", [None, 39])
def test_on_a_site_kriging_is_the_limit_from_beside_it_unless_the_site_is_error_free(neighbours):
    sites = velocities(40, sigma=np.r_[0, np.full(39, 0.1)])
    bands = Kriging(variogram=fixed(), neighbours=neighbours).fit(sites).predict(sites.points)
    assert (bands["estimate"][0], bands["sigma"][0]) == pytest.approx(
        (sites.values[0], 0), abs=1e-6
    )
    xy = sites.points.xy
    near = sites.take(np.argsort(np.linalg.norm(xy - xy[1], axis=1))[:neighbours])
    mean, errors, _ = plain.ordinary(near, xy[1:2] + 1e-6)
    plain.assert_lognormal({name: band[1] for name, band in bands.items()}, mean, errors, 1e-7)


def test_the_correction_at_an_error_free_site_fades_as_a_spherical_correlation():
    sites = velocities(12)
    model = Kriging(variogram=RobustVariogram(**plain.TRUE)).fit(sites)
    xy = sites.points.xy
    radius = np.linalg.norm(xy[1:] - xy[0], axis=1).min() / 2
    steps = np.array([1e-9, 0.1, 0.5, 1.0])
    line = Points(xy[0] + np.outer(steps * radius, [1, 0]))
    mean, errors, _ = plain.ordinary(sites, line.xy)
    share, shift = plain.correlation("spherical", steps), np.log(sites.values[0]) - mean[0]
    variance = errors.diagonal() - share**2 * errors[0, 0] + share * (1 - share) * shift**2
    bands = model.predict(line)
    np.testing.assert_allclose(np.log(bands["estimate"]), mean + share * shift, atol=1e-7)
    np.testing.assert_allclose(bands["sigma"] ** 2, variance, atol=1e-8)
    np.testing.assert_allclose(model.covariance(line, line).diagonal(), variance, atol=1e-8)
    weights = model.gaussian.weights(line.take([1]))
    assert weights @ np.log(sites.values) == pytest.approx(np.log(bands["estimate"][1]))
