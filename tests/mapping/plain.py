"""Synthetic fields and textbook kriging, written without the code under test."""

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from mapping import Observations, Points, VariogramSpec

SIDE_M = 20_000.0
TRUE = {"model": "exponential", "sill": 0.08, "nugget": 0.01, "range": 6000.0}
MODELS = ["spherical", "exponential", "gaussian", "matern32", "matern52", "root_exponential"]


def fixed(**changes):
    return VariogramSpec(fit="fixed", **(TRUE | changes))


def correlation(model, r):
    if model == "spherical":
        return np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0.0)
    if power := {"root_exponential": 0.5, "exponential": 1, "gaussian": 2}.get(model):
        return np.exp(-3 * r**power)

    def matern(s):
        return (1 + s + (model == "matern52") * s**2 / 3) * np.exp(-s)

    return matern(r * brentq(lambda s: matern(s) - np.exp(-3), 1, 9, xtol=1e-14))


def covariance(a, b, **changes):
    p = {"azimuth": 0.0, "ratio": 1.0} | TRUE | changes
    angle = np.radians(p["azimuth"])
    axes = np.array([[np.sin(angle), np.cos(angle)], [-np.cos(angle), np.sin(angle)]]).T
    axes = axes / [p["range"], p["range"] * p["ratio"]]
    r = cdist(a @ axes, b @ axes) * (cdist(a, b) > 0)  # a root would magnify rounding at zero
    return p["sill"] * correlation(p["model"], r) + p["nugget"] * (cdist(a, b) == 0)


def scatter(count, seed=0):
    return np.random.default_rng([seed, 1]).uniform(0, SIDE_M, (count, 2))


def draw(xy, seed=0, **changes):
    """Return a zero-mean Gaussian field at the points."""
    factor = np.linalg.cholesky(covariance(xy, xy, **changes) + 1e-12 * np.eye(len(xy)))
    return factor @ np.random.default_rng([seed, 2]).standard_normal(len(xy))


def velocities(count, seed=0, sigma=0.0, **changes):
    xy = scatter(count, seed)
    error = sigma * np.random.default_rng([seed, 3]).standard_normal(count)
    return Observations(Points(xy), 300 * np.exp(draw(xy, seed, **changes) + error), sigma)


def prior_at(xy):
    return 300 * np.exp(0.5 * np.sin(xy[:, 0] / 1500) * np.cos(xy[:, 1] / 2100))


def with_prior(xy):
    return Points(xy, prior=prior_at(xy))


def around_prior(count, seed=0, factor=1.0):
    xy = scatter(count, seed)
    return Observations(with_prior(xy), factor * prior_at(xy) * np.exp(draw(xy, seed)))


def lagrange(among, towards, own, values, basis=None, target_basis=None):
    """Solve the bordered system. Return means, their error covariance, and the weights."""
    count = len(values)
    basis = np.zeros((count, 0)) if basis is None else basis
    target_basis = np.zeros((towards.shape[1], 0)) if target_basis is None else target_basis
    matrix = np.block([[among, basis], [basis.T, np.zeros((basis.shape[1],) * 2)]])
    sides = np.vstack([towards, target_basis.T])
    solved = np.linalg.solve(matrix, sides)
    return values @ solved[:count], own - sides.T @ solved, solved[:count].T


def towards(sites, targets, **changes):
    """The covariances of sites and targets. Only an error-free site shares its nugget."""
    xy = sites.points.xy
    shared, structure = (covariance(xy, targets, **changes | c) for c in ({}, {"nugget": 0}))
    return np.where((sites.sigma == 0)[:, None], shared, structure)


def ordinary(sites, targets, **changes):
    """Krige ln values around an unknown constant, with the sites' measurement errors."""
    xy = sites.points.xy
    return lagrange(
        covariance(xy, xy, **changes) + np.diag(sites.sigma**2),
        towards(sites, targets, **changes),
        covariance(targets, targets, **changes),
        np.log(sites.values),
        np.ones((len(xy), 1)),
        np.ones((len(targets), 1)),
    )


def assert_lognormal(bands, mean, errors, rtol=1e-8):
    variance = np.diag(errors)
    np.testing.assert_allclose(bands["estimate"], np.exp(mean), rtol=rtol)
    np.testing.assert_allclose(bands["sigma"], np.sqrt(variance), rtol=rtol)
    np.testing.assert_allclose(bands["mean"], np.exp(mean + variance / 2), rtol=rtol)


def mentions(sentences, words):
    return any(words in sentence for sentence in sentences)
