"""The baselines that a map is compared with: the data's mean, and the uncorrected prior."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from mapping.core.observations import Floats, Indices, Observations
from mapping.core.transforms import Transform
from mapping.validation.scores import SiteScores, score_sites

Baseline = Literal["constant", "prior"]
MOST_IMPUTATIONS = 1000


def baseline_scores(
    kind: Baseline,
    transform: Transform,
    observations: Observations,
    group: Indices,
    scored: Indices,
) -> SiteScores:
    """Score the chosen sites, each with a mean and spread from the sites outside its group."""
    guess = np.zeros(len(observations))
    if kind == "prior":
        prior = transform.forward_points(observations.points).prior
        guess = guess + (np.nan if prior is None else prior)
    residual = transform.forward(observations.values) - guess
    usable = np.isfinite(residual)
    imputed_variance = np.zeros(len(observations))
    residual[usable], imputed_variance[usable] = _imputed(
        residual[usable], observations.bound[usable], free_mean=kind == "constant"
    )
    if kind == "constant":
        centre = residual[usable].mean()
        guess, residual = guess + centre, residual - centre
    residual = np.where(usable, residual, 0.0)
    count, total, squares = (
        (column.sum() - np.bincount(group, column)[group])[scored]
        for column in (usable.astype(float), residual, residual**2 + imputed_variance)
    )
    count = np.where(count >= 2, count, np.nan)
    mean, variance = guess[scored] + 0 * count, squares / count
    if kind == "constant":
        mean = mean + total / count
        variance = (squares - total**2 / count) / (count - 1) * (1 + 1 / count)
    return score_sites(observations.take(scored), transform, mean, np.maximum(variance, 0.0))


def _imputed(values: Floats, side: NDArray[np.int8], free_mean: bool) -> tuple[Floats, Floats]:
    """Return each value's mean and variance under the likeliest single Gaussian, given the bounds.

    Without the bounds a baseline would suit the measured sites alone, and beat a true map on them.
    """
    means, variances, bounded = values.copy(), np.zeros(len(values)), side != 0
    limit, side = values[bounded], side[bounded]
    for _ in range(MOST_IMPUTATIONS if bounded.any() else 0):
        centre = means.mean() if free_mean else 0.0
        sigma = np.sqrt(np.mean((means - centre) ** 2 + variances)) or 1.0
        cut = np.maximum(side * (limit - centre) / sigma, -20.0)
        hazard = np.sqrt(2 / np.pi) / erfcx(cut / np.sqrt(2))
        before = means[bounded]
        means[bounded] = centre + side * sigma * hazard
        variances[bounded] = sigma**2 * (1 - hazard * (hazard - cut))
        if np.abs(means[bounded] - before).max() < 1e-6 * sigma:
            break
    return means, variances
