"""Synthetic sites, and robust kriging done the slow way: one dense solve for every node."""

import numpy as np
from scipy.spatial.distance import cdist

from mapping import Observations, Points

SIDE_M = 20_000.0


def prior_map(xy):
    return 350 * np.exp(0.3 * np.sin(xy[:, 0] / 3000) + 0.3 * np.cos(xy[:, 1] / 2000))


def on_prior(xy):
    return Points(xy, prior=prior_map(xy))


def cells(per_side):
    centres = (np.arange(per_side) + 0.5) * SIDE_M / per_side
    return np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2)


def survey(count=15, sigma=0.1, seed=0):
    generator = np.random.default_rng(seed)
    xy = generator.uniform(0, SIDE_M, (count, 2))
    residual = 0.1 + 0.3 * np.sin(xy.sum(axis=1) / 4000) + generator.normal(0, 0.12, count)
    return Observations(on_prior(xy), prior_map(xy) * np.exp(residual), sigma)


def correlation(model, first, second, range_m):
    r = cdist(first, second) / range_m
    return np.exp(-3 * r) if model == "exponential" else np.where(r < 1, 1 - 1.5 * r + r**3 / 2, 0)


def condition(joint, mean, values, noise):
    """Return the log density of the values, and the mean and variance of the remaining points.

    joint : shape (..., n + m, n + m), with the n sites first.
    """
    n = len(values)
    system, across = joint[..., :n, :n] + np.diag(noise), joint[..., :n, n:]
    inverse, residual = np.linalg.inv(system), values - mean[:n]
    log_density = -0.5 * (np.linalg.slogdet(system)[1] + residual @ inverse @ residual)
    weights = inverse @ across
    variance = np.einsum("...ii->...i", joint)[..., n:] - np.sum(weights * across, axis=-2)
    return log_density, mean[n:] + residual @ weights, variance


def average(weights, means, variances):
    """Return the estimate, sigma_kriging and sigma_parameter."""
    weights = weights / weights.sum()
    mean = weights @ means
    return np.exp(mean), np.sqrt(weights @ variances), np.sqrt(weights @ (means - mean) ** 2)
