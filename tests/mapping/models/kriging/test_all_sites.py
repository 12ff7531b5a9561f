import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mapping import Kriging, Observations, Points
from tests.mapping import plain
from tests.mapping.plain import covariance, fixed, lagrange, scatter, velocities

SITES, TARGETS = velocities(40, sigma=0.1), scatter(25, seed=9)
XY, LN = SITES.points.xy, np.log(SITES.values)
AMONG = covariance(XY, XY) + 0.01 * np.eye(40)
TOWARDS, OWN = covariance(XY, TARGETS), covariance(TARGETS, TARGETS)


@pytest.mark.parametrize("model", plain.MODELS)
def test_ordinary_kriging_solves_the_textbook_system(model):
    shape = {"model": model, "azimuth": 30, "ratio": 0.4}
    mean, errors, weights = plain.ordinary(SITES, TARGETS, **shape)
    fitted = Kriging(variogram=fixed(**shape)).fit(SITES)
    plain.assert_lognormal(fitted.predict(Points(TARGETS)), mean, errors)
    np.testing.assert_allclose(fitted.covariance(*[Points(TARGETS)] * 2), errors, atol=1e-12)
    np.testing.assert_allclose(fitted.gaussian.weights(Points(TARGETS[:1])), weights[0], atol=1e-10)


def test_simple_kriging_takes_its_mean_in_the_units_of_the_quantity():
    mean, errors, _ = lagrange(AMONG, TOWARDS, OWN, LN - np.log(420))
    bands = Kriging(type="simple", mean=420, variogram=fixed()).fit(SITES).predict(Points(TARGETS))
    plain.assert_lognormal(bands, mean + np.log(420), errors)


def test_drift_on_coordinates_and_a_layer_survives_large_coordinates():
    def basis(xy):
        return np.column_stack([np.ones(len(xy)), xy / 1e4, plain.prior_at(xy) / 300])

    def points(xy):
        return Points(xy + np.array([5e5, 9e6]), drift={"height": plain.prior_at(xy)})

    mean, errors, _ = lagrange(AMONG, TOWARDS, OWN, LN, basis(XY), basis(TARGETS))
    estimator = Kriging(type="drift", drift=("x", "y", "height"), variogram=fixed())
    model = estimator.fit(Observations(points(XY), SITES.values, 0.1))
    plain.assert_lognormal(model.predict(points(TARGETS)), mean, errors)


def test_planted_drift_coefficients_are_reported_per_unit_of_their_layer():
    sites = Observations(Points(XY), 900 + 0.002 * XY[:, 0] - 0.005 * XY[:, 1], scale="signed")
    trend = (
        Kriging(type="drift", drift=("x", "y"), variogram=fixed()).fit(sites).parameters["trend"]
    )
    assert trend["drift x"]["estimate"] == pytest.approx(0.002)
    assert trend["drift y"]["estimate"] == pytest.approx(-0.005)


def test_without_measurement_error_the_map_passes_through_the_data():
    bands = Kriging(variogram=fixed(), measurement_error=False).fit(SITES).predict(SITES.points)
    np.testing.assert_allclose(bands["estimate"], SITES.values, rtol=1e-10)
    np.testing.assert_allclose(bands["sigma"], 0, atol=1e-7)


@pytest.mark.parametrize(
    "options", [{}, {"deutsch": True}, {"type": "drift", "drift": ("x", "y")}], ids=str
)
@pytest.mark.parametrize("neighbours", [None, 12])
def test_leave_one_out_equals_refitting_without_the_site(options, neighbours):
    estimator = Kriging(variogram=fixed(), neighbours=neighbours, **options)
    scores = estimator.fit(SITES).leave_one_out()
    for site in (0, 17, 39):
        others = estimator.fit(SITES.take(np.arange(40) != site))
        bands = others.predict(SITES.points.take([site]), observed=True)
        assert scores.estimate[site] == pytest.approx(bands["estimate"][0], rel=1e-7)
        assert scores.sigma[site] == pytest.approx(bands["sigma"][0], rel=1e-7)


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from(plain.MODELS), st.floats(100, 1e5), st.floats(0, 0.05))
def test_ordinary_variance_is_never_below_simple_variance(seed, model, range_m, nugget):
    sites, spec = velocities(12, seed), fixed(model=model, range=range_m, nugget=nugget + 0.01)
    simple, unknown = (
        Kriging(variogram=spec, **options).fit(sites).predict(Points(TARGETS))["sigma"]
        for options in ({"type": "simple", "mean": 300}, {})
    )
    assert np.all(simple > 0)
    assert np.all(unknown >= simple - 1e-12)
