"""Both forms against plain sums over dense fixed grids, which share no code with the product.

Unknown means enter as large prior variances, and the laws come from SciPy.
"""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from mapping import Conditioned, Kriging
from mapping.core.trend import Structure
from mapping.models.bayesian import RobustVariogram
from mapping.priors import sample_variogram_prior
from tests.mapping.models.bayesian.support import (
    average,
    cells,
    condition,
    correlation,
    on_prior,
    prior_map,
    survey,
)

TARGETS = cells(4)
FREE_MEAN_VARIANCE = 1e5


def assert_same_map(model, expected, targets=TARGETS):
    bands = model.predict(on_prior(targets))
    estimate, sigma_kriging, sigma_parameter = expected
    assert bands["estimate"] == pytest.approx(estimate, rel=1e-3)
    assert bands["sigma_kriging"] == pytest.approx(sigma_kriging, rel=0.01)
    assert bands["sigma_parameter"] == pytest.approx(sigma_parameter, rel=0.01)
    assert bands["sigma"] ** 2 == pytest.approx(sigma_kriging**2 + sigma_parameter**2, rel=0.01)


def assert_same_posterior(variogram, model, weights, ranges, sills):
    """Compare the posterior's geometric means, and its spreads in ln."""
    fit = model.gaussian
    shapes = variogram.condition(fit.data, fit.trend.structure).quadrature.shapes
    ours = np.hstack(
        [[s.weights.sum(axis=1), np.full(len(s.sills), s.range_m), s.sills] for s in shapes]
    )
    for found, expected in zip(ours[1:], (ranges, sills), strict=True):
        moments = [
            (np.exp(np.average(np.log(x), weights=w)), np.cov(np.log(x), aweights=w, ddof=0) ** 0.5)
            for x, w in ((found, ours[0]), (expected, weights))
        ]
        assert moments[0] == pytest.approx(moments[1], rel=0.01)


def gev_grid(gev, count):
    law = stats.genextreme(-gev.shape, gev.location, gev.scale)
    values = np.geomspace(max(law.ppf(1e-9), law.median() / 1000), law.isf(1e-7), count)
    return values, law.pdf(values) * values


@pytest.mark.parametrize("fit", ["prior", "bayesian"])
@pytest.mark.parametrize(("conditioned", "sigma"), [(True, 0.0), (False, 0.0), (True, 0.1)])
def test_the_form_of_the_study(fit, conditioned, sigma):
    sites = survey(sigma=sigma)
    prior = sample_variogram_prior(cells(60), prior_map(cells(60)))
    xy = np.vstack([sites.points.xy, TARGETS])
    mean = np.log(prior_map(xy)) if conditioned else np.full(len(xy), 6.0)
    (sills, sill_odds), (ranges, range_odds) = (
        gev_grid(prior.sill, 50),
        gev_grid(prior.range_m, 300),
    )
    nodes = []
    for range_m in ranges:
        joint = sills[:, None, None] * correlation("spherical", xy, xy, range_m)
        joint += 0 if conditioned else FREE_MEAN_VARIANCE
        nodes.append(condition(joint, mean, np.log(sites.values), sites.sigma**2))
    log_density, means, variances = map(np.concatenate, zip(*nodes, strict=True))
    weights = np.outer(range_odds, sill_odds).ravel()
    weights *= np.exp(log_density) if fit == "bayesian" else 1

    variogram = RobustVariogram(fit, prior, "study")
    estimator = (
        Conditioned(bias="none", variogram=variogram)
        if conditioned
        else Kriging(variogram=variogram)
    )
    model = estimator.fit(sites)
    assert_same_map(model, average(weights, means, variances))
    assert_same_posterior(
        variogram, model, weights, np.repeat(ranges, len(sills)), np.tile(sills, len(ranges))
    )


def legendre(low, high, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights


@pytest.mark.parametrize("conditioned", [False, True])
def test_the_default_form(conditioned):
    sites = survey(seed=1)
    # The last target is on a site, and has a nugget of its own as a point beside it would.
    targets = np.vstack([cells(3), sites.points.xy[:1]])
    xy = np.vstack([sites.points.xy, targets])
    spacing = np.median(np.sort(cdist(xy[:15], xy[:15]), axis=1)[:, 1])
    extent = np.hypot(*np.ptp(xy[:15], axis=0))
    ln_ranges = legendre(np.log(spacing), np.log(2 * extent), 16)
    ln_sigmas = np.linspace(np.log(0.04), np.log(2.0), 20)
    fractions, share_odds = legendre(0, 1, 28)
    shares = fractions**2
    totals = np.exp(2 * ln_sigmas)[:, None]
    sills, nuggets = (totals * (1 - shares)).ravel(), (totals * shares).ravel()
    odds = np.outer(stats.norm.pdf(ln_sigmas, np.log(0.3), 0.67), share_odds).ravel()

    centre = np.log(sites.points.prior).mean()
    excess = np.log(prior_map(xy)) - centre
    mean, choices = np.full(len(xy), 6.0), [(0, 0, (1, FREE_MEAN_VARIANCE**0.5, 0))]
    if conditioned:
        mean = centre + Structure().slope_mean * excess
        qualities = [(0.5, 0.1, 0.3), (0.45, 0.25, 0.3), (0.05, 1.5, 0.9)]
        choices = product([0, 1.5], [0, 0.75], qualities)
    nodes = []
    for (ln_range, range_odds), (damping, growth, quality) in product(
        zip(*ln_ranges, strict=True), choices
    ):
        shape = correlation("exponential", xy, xy, np.exp(ln_range))
        shape *= np.exp(-damping * np.abs(excess[:, None] - excess))
        joint = sills[:, None, None] * shape + nuggets[:, None, None] * np.eye(len(xy))
        amplitude = np.exp(growth * np.clip(excess, -1, 1))
        joint *= np.outer(amplitude, amplitude)
        joint += quality[1] ** 2 + quality[2] ** 2 * np.outer(excess, excess)
        log_density, *moments = condition(joint, mean, np.log(sites.values), sites.sigma**2)
        weights = quality[0] * range_odds * odds * np.exp(log_density)
        nodes.append((weights, *moments, np.full(len(sills), np.exp(ln_range)), sills))
    weights, means, variances, ranges, all_sills = map(np.concatenate, zip(*nodes, strict=True))

    variogram = RobustVariogram()
    estimator = (
        Conditioned(variogram=variogram, damping="fit")
        if conditioned
        else Kriging(variogram=variogram)
    )
    model = estimator.fit(sites)
    assert_same_map(model, average(weights, means, variances), targets)
    assert_same_posterior(variogram, model, weights, ranges, all_sills)
