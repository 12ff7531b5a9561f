"""Kitanidis' (1991) test of a variogram by orthonormal residuals."""

from typing import Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import chdtri

from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Floats
from mapping.core.trend import Trend
from mapping.core.variogram_model import Variogram
from mapping.models.fitted import FittedModel

MOST_SITES = 1500


def orthonormal_residuals(data: GaussianData, trend: Trend, variogram: Variogram) -> Floats:
    """Return, in the data's order, each site's error over its sigma, given the sites before it.

    The first sites go into the free coefficients, one each. Subtracting the trend through them
    leaves differences with no unknown mean, whose Cholesky factor yields all the residuals.
    """
    terms, held = trend.at(data.points), trend.precision > 0
    matrix = variogram.among(terms) + np.diag(data.noise + 1e-12 * variogram.sill)
    matrix += terms.basis[:, held] / trend.precision[held] @ terms.basis[:, held].T
    residual, free = data.values - terms.offset, terms.basis[:, ~held]
    first: list[int] = []
    left = free.copy()
    for _ in range(free.shape[1]):
        # The next site whose basis row is not a combination of those already taken.
        lengths = np.linalg.norm(left, axis=1)
        first.append(int(np.argmax(lengths > 1e-3 * lengths.max())))
        direction = left[first[-1]] / lengths[first[-1]]
        left -= np.outer(left @ direction, direction)
    rest = np.setdiff1d(np.arange(len(data)), first)
    through = free[rest] @ np.linalg.inv(free[first])
    matrix = matrix[rest] - through @ matrix[first]
    matrix = matrix[:, rest] - matrix[:, first] @ through.T
    differences = residual[rest] - through @ residual[first]
    return solve_triangular(cholesky(matrix, lower=True), differences, lower=True)


def kitanidis(model: FittedModel, seed: int) -> dict[str, Any] | None:
    """Return Q1, Q2, their 95% limits and verdicts for JSON; None if the test cannot be made."""
    fit = model.gaussian
    if fit.variogram is None:
        return None
    usable = fit.trend.structure.covers(fit.data.points) & (model.observations.bound == 0)
    order = np.random.default_rng(seed).permutation(np.flatnonzero(usable))[:MOST_SITES]
    if len(order) < np.sum(fit.trend.precision == 0) + 2:
        return None
    try:
        with np.errstate(invalid="raise"):
            residuals = orthonormal_residuals(fit.data.take(order), fit.trend, fit.variogram)
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    count = len(residuals)
    q1, q2 = float(residuals.mean()), float(np.mean(residuals**2))
    q1_limit = 2 / count**0.5
    low, high = (chdtri(count, [0.975, 0.025]) / count).tolist()
    verdicts: list[str | None] = [
        "accepted" if passed else "rejected" for passed in (abs(q1) <= q1_limit, low <= q2 <= high)
    ]
    note = None
    if fit.parameters.get("fit") != "wls" and "sill" in fit.parameters.get("estimated", ()):
        verdicts[1] = None
        note = "Q2 cannot test a variogram that the likelihood chose; held-out coverage does."
    if model.observations.bound.any():
        verdicts = [None, None]
        note = "The test leaves out the bounds, and the rest is not a fair sample: no verdict."
    return {
        "residuals": count,
        "q1": q1,
        "q1_limit": q1_limit,
        "q1_verdict": verdicts[0],
        "q2": q2,
        "q2_limits": [low, high],
        "q2_verdict": verdicts[1],
        "note": note,
    }
