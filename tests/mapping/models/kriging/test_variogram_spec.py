import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from mapping import (
    Conditioned,
    Kriging,
    MappingError,
    Observations,
    Points,
    Variogram,
    VariogramSpec,
)
from mapping.variogram.likelihood import Likelihood
from mapping.variogram.search import SearchSpace
from tests.mapping import plain
from tests.mapping.plain import mentions, velocities


def fitted(sites, **spec):
    return Kriging(variogram=VariogramSpec(**spec)).fit(sites).parameters["variogram"]


def median_fit(fields, **spec):
    fits = [fitted(sites, **spec) for sites in fields]
    return {name: np.median([fit[name] for fit in fits]) for name in fits[0] if name != "model"}


def test_reml_finds_the_peak_of_the_likelihood_of_the_contrasts():
    sites = velocities(70, seed=2, sigma=0.05, nugget=0.03)
    xy, contrasts = sites.points.xy, null_space(np.ones((1, 70)))

    def cost(logs):
        shape = dict(zip(("sill", "nugget", "range"), np.exp(logs), strict=True))
        matrix = contrasts.T @ (plain.covariance(xy, xy, **shape) + 0.0025 * np.eye(70)) @ contrasts
        return -multivariate_normal(cov=matrix).logpdf(np.log(sites.values) @ contrasts)

    best = minimize(cost, np.log([0.08, 0.03, 6000]))
    found = fitted(sites)
    np.testing.assert_allclose(
        [found["sill"], found["nugget"], found["range"]], np.exp(best.x), rtol=0.01
    )


@pytest.mark.parametrize("model", plain.MODELS)
def test_the_gradient_matches_finite_differences(model):
    sites = plain.around_prior(40)
    points = Points(sites.points.xy, sites.points.prior, np.linspace(0.1, 0.4, 40))
    fit = Conditioned(variogram=plain.fixed()).fit(Observations(points, sites.values, 0.1)).gaussian
    terms = fit.trend.at(fit.data.points)
    part = Likelihood(terms, fit.data.values - terms.offset, fit.data.noise, fit.trend.precision)
    variogram = Variogram(model, 0.1, 0.02, 9000, azimuth=40, ratio=0.6, damping=0.8)
    free = ("sill", "nugget", "range", "azimuth", "ratio", "damping")
    space = SearchSpace.around(variogram, free, 0.1, 100, 30_000, 0.3)
    here = space.encode(variogram)
    costs = np.array(
        [
            [part.cost_and_slopes(space.decode(here + sign * step), space)[0] for sign in (1, -1)]
            for step in 1e-5 * np.eye(6)
        ]
    )
    expected = (costs[:, 0] - costs[:, 1]) / 2e-5
    np.testing.assert_allclose(part.cost_and_slopes(variogram, space)[1], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "spec"),
    # The root exponential rises so steeply that 300 sites cannot tell it from a nugget.
    [(model, {}) for model in plain.MODELS if model != "root_exponential"]
    + [
        ("spherical", {"fit": "wls"}),
        ("spherical", {"fit": "wls", "estimator": "cressie_hawkins"}),
        ("exponential", {"exact_sites": 100}),
    ],
)
def test_fits_recover_their_parameters_apart_from_measurement_error(model, spec):
    truth = {"model": model, "nugget": 0.02, "range": 4500}
    fields = [velocities(300, seed, sigma=0.12, **truth) for seed in range(9)]
    found = median_fit(fields, model=model, **spec)
    # One field of 300 sites fixes each to about 30%; the median of nine, to about 12%.
    assert found["sill"] == pytest.approx(0.08, rel=0.25)
    assert found["range"] == pytest.approx(4500, rel=0.25)
    # With the measurement variance in it, the nugget would be 0.034.
    assert found["nugget"] == pytest.approx(0.02, abs=0.007)


@pytest.mark.parametrize("fit", ["reml", "wls"])
def test_anisotropy_is_recovered(fit):
    fields = [velocities(300, seed, azimuth=60, ratio=0.3, range=9000) for seed in range(5)]
    found = median_fit(fields, fit=fit, anisotropic=True)
    assert found["azimuth"] == pytest.approx(60, abs=10)
    assert found["ratio"] == pytest.approx(0.3, abs=0.12)


def test_damping_is_recovered():
    estimates = []
    for seed in range(16):
        xy = plain.scatter(250, seed)
        level = np.log(plain.prior_at(xy))
        matrix = plain.covariance(xy, xy, range=20_000) * np.exp(-2 * abs(level - level[:, None]))
        field = np.linalg.cholesky(matrix) @ np.random.default_rng(seed).standard_normal(250)
        model = Conditioned().fit(Observations(plain.with_prior(xy), np.exp(level + field)))
        estimates.append(model.parameters["variogram"]["damping"])
    # One field fixes it to about 1, so the mean of 16 is good to 0.25.
    assert np.mean(estimates) == pytest.approx(2, abs=0.5)


@pytest.mark.parametrize("fit", ["reml", "wls"])
def test_what_is_given_stays_and_the_rest_is_fitted(fit):
    spec = VariogramSpec(fit=fit, nugget=0.01, range=6000, azimuth=20)
    parameters = Kriging(variogram=spec).fit(velocities(200)).parameters
    variogram = parameters["variogram"]
    assert parameters["estimated"] == ["sill", "ratio"]
    assert (variogram["nugget"], variogram["range"], variogram["azimuth"]) == (0.01, 6000, 20)
    assert variogram["sill"] == pytest.approx(0.08, rel=0.35)


def test_an_earlier_least_squares_variogram_is_kept_only_if_it_fits_as_well():
    sites = velocities(120)
    best = fitted(sites, fit="wls")
    near, far = (best | {"range": best["range"] * factor} for factor in (1.00001, 1.2))
    assert fitted(sites, fit="wls", earlier=Variogram(**near)) == near
    assert fitted(sites, fit="wls", earlier=Variogram(**far)) == best


def test_the_fit_does_not_depend_on_the_units():
    sites = velocities(80)
    metres, scaled = (
        fitted(Observations(Points(sites.points.xy * far), sites.values * big, scale="signed"))
        for far, big in ((1, 1), (1e-2, 1e-6))
    )
    assert scaled["range"] == pytest.approx(metres["range"] * 1e-2, rel=1e-3)
    assert scaled["sill"] == pytest.approx(metres["sill"] * 1e-12, rel=1e-3)


def test_doubtful_fits_say_so():
    xy = plain.scatter(100)
    slope = Observations(Points(xy), xy[:, 0] / 100 + plain.draw(xy), scale="signed")
    assert mentions(Kriging().fit(slope).warnings, "does not level off")
    assert mentions(Kriging().fit(velocities(12)).warnings, "fitted to 12 sites is uncertain")
    overstated = Observations(Points(xy), velocities(100).values, sigma=2.0)
    assert mentions(Kriging().fit(overstated).warnings, "account for all the scatter")
    row, column = np.divmod(np.arange(64), 8)
    chequered = Observations(Points(np.column_stack([row, column])), 200 + (row + column) % 2)
    assert mentions(Kriging().fit(chequered).warnings, "no spatial correlation")


def test_values_read_off_the_prior_are_refused():
    points = plain.with_prior(plain.scatter(30))
    with pytest.raises(MappingError, match="reproduces every value exactly"):
        Conditioned(bias="none").fit(Observations(points, points.prior))
