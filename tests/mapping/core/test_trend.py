"""Conditioning on a prior, unit means, and gaps."""

import numpy as np
import pytest

from mapping import Auto, Conditioned, Kriging, MappingError, Observations, Points, validate
from tests.mapping import plain
from tests.mapping.plain import covariance, fixed, lagrange, mentions, prior_at, with_prior

SITES, TARGETS = plain.around_prior(30, factor=1.2), plain.scatter(20, seed=9)
XY, LN = SITES.points.xy, np.log(SITES.values)
BOTH = np.vstack([XY, TARGETS])
LEVEL, FIELD = np.log(prior_at(BOTH)), covariance(BOTH, BOTH)


def expected(matrix, mean, basis=None):
    bases = () if basis is None else (basis[:30], basis[30:])
    blocks = matrix[:30, :30], matrix[:30, 30:], matrix[30:, 30:]
    update, errors, _ = lagrange(*blocks, LN - mean[:30], *bases)
    return mean[30:] + update, errors


@pytest.mark.parametrize(("bias", "columns"), [("none", 0), ("constant", 1), ("linear", 2)])
def test_each_bias_is_kriging_with_that_drift(bias, columns):
    basis = np.column_stack([np.ones(50), LEVEL])[:, :columns]
    bands = Conditioned(bias=bias, variogram=fixed()).fit(SITES).predict(with_prior(TARGETS))
    plain.assert_lognormal(bands, *expected(FIELD, LEVEL, basis))
    np.testing.assert_array_equal(bands["prior"], prior_at(TARGETS))


def test_the_default_bias_adds_the_variance_of_offset_and_slope_to_the_field():
    centred = LEVEL - LEVEL[:30].mean()
    matrix = FIELD + 0.25**2 + 0.3**2 * np.outer(centred, centred)
    bands = Conditioned(variogram=fixed()).fit(SITES).predict(with_prior(TARGETS))
    plain.assert_lognormal(bands, *expected(matrix, LEVEL - 0.1 * centred))


def test_prior_sigma_scales_the_covariance_and_contrast_damps_it():
    sigma = np.linspace(0.15, 0.5, 50)
    scale = sigma / np.sqrt(np.mean(sigma[:30] ** 2))
    matrix = FIELD * np.outer(scale, scale) * np.exp(-1.5 * np.abs(LEVEL - LEVEL[:, None]))
    points = Points(BOTH, prior_at(BOTH), sigma)
    estimator = Conditioned(bias="none", damping=1.5, variogram=fixed())
    model = estimator.fit(Observations(points.take(slice(30)), SITES.values))
    plain.assert_lognormal(model.predict(points.take(slice(30, 50))), *expected(matrix, LEVEL))


def test_unit_means_are_coefficients_with_the_prior_sigma_of_their_unit():
    # Unit 3 has no site, so it keeps all its prior variance.
    unit = np.concatenate([np.arange(30) % 3, np.arange(20) % 4])
    sigma = np.array([0.1, 0.2, 0.3, 0.4])[unit]
    matrix = FIELD + np.outer(sigma, sigma) * (unit == unit[:, None])
    points = Points(BOTH, prior_at(BOTH), sigma, unit)
    estimator = Conditioned(bias="none", units=True, scale_by_prior_sigma=False, variogram=fixed())
    model = estimator.fit(Observations(points.take(slice(30)), SITES.values))
    plain.assert_lognormal(model.predict(points.take(slice(30, 50))), *expected(matrix, LEVEL))


def test_far_from_the_data_the_map_returns_to_the_prior():
    model = Conditioned(bias="none", variogram=fixed()).fit(SITES)
    bands = model.predict(Points([[1e6, 1e6]], prior=[512]))
    assert (bands["estimate"][0], bands["sigma"][0]) == pytest.approx((512, 0.3))


def gappy(xy):
    # Zero, as some rasters have it, is as much a gap as NaN.
    gap = np.where(xy[:, 1] > 10_000, np.nan, 0.0)
    return Points(xy, prior=np.where(xy[:, 0] < 6000, gap, prior_at(xy)))


def test_gaps_in_the_prior_are_filled_by_ordinary_kriging_of_all_sites():
    sites, inside = Observations(gappy(XY), SITES.values), TARGETS[:, 0] >= 6000
    model = Conditioned().fit(sites)
    bands = model.predict(gappy(TARGETS))
    covered = Conditioned().fit(SITES.take(XY[:, 0] >= 6000)).predict(with_prior(TARGETS))
    unaided = Kriging().fit(SITES).predict(Points(TARGETS))
    for band in ("estimate", "sigma"):
        np.testing.assert_allclose(bands[band], np.where(inside, covered[band], unaided[band]))
    np.testing.assert_array_equal(np.isfinite(bands["prior"]), inside)
    np.testing.assert_allclose(
        model.covariance(*[gappy(TARGETS)] * 2).diagonal(), bands["sigma"] ** 2
    )
    assert mentions(model.warnings, f"no usable value at {np.sum(XY[:, 0] < 6000)} of 30 sites")
    assert validate(Conditioned(), sites, model)["leave_one_out"]["model"]["sites"] == 30
    blank = Conditioned(gaps="blank").fit(sites).predict(gappy(TARGETS))
    np.testing.assert_array_equal(np.isfinite(blank["estimate"]), inside)


def test_in_a_gap_sigma_includes_what_the_prior_would_have_explained():
    values = prior_at(XY) * np.exp(0.1 * plain.draw(XY))
    estimator = Conditioned(bias="none", variogram=fixed(sill=0.0008, nugget=0.0001))
    model = estimator.fit(Observations(with_prior(XY), values))
    sigma = model.predict(Points([[1e6, 0]] * 2, prior=[300, np.nan]))["sigma"]
    assert sigma[0] == pytest.approx(0.03)
    assert sigma[1] > 0.8 * np.log(values).std()


@pytest.mark.parametrize("estimator", [Conditioned(), Auto()])
def test_a_prior_that_misses_the_data_or_has_other_units_is_refused(estimator):
    sites = plain.around_prior(60)
    xy, prior = sites.points.xy, sites.points.prior
    with pytest.raises(MappingError, match=r"the prior misses the data.* 0 of the 60 sites"):
        estimator.fit(Observations(Points(xy, prior * np.nan), sites.values))
    with pytest.raises(MappingError, match="check the prior's units"):
        estimator.fit(Observations(Points(xy, prior / 1000), sites.values))
    in_feet = estimator.fit(Observations(Points(xy, prior * 3.28), sites.values))
    assert mentions(in_feet.warnings, "check the prior's units")


def test_a_constant_prior_serves_unless_a_free_slope_is_asked_for():
    sites = Observations(Points(XY, prior=300), SITES.values)
    model = Conditioned().fit(sites)
    assert model.parameters["trend"]["prior"] == pytest.approx({"estimate": 0.9, "sigma": 0.3})
    assert model.parameters["variogram"]["damping"] == 0
    with pytest.raises(MappingError, match="same value at every site"):
        Conditioned(bias="linear").fit(sites)


def test_missing_or_useless_covariates_are_named():
    bare = Observations(Points(XY, drift={"flat": 5.0}), SITES.values)
    for estimator, message in [
        (Conditioned(), "needs a prior"),
        (Kriging(units=True), "need a geological unit"),
        (Kriging(type="drift", drift=("dem",)), "layer 'dem' was not given"),
        (Kriging(type="drift", drift=("flat",)), "drift flat is constant"),
    ]:
        with pytest.raises(MappingError, match=message):
            estimator.fit(bare)
