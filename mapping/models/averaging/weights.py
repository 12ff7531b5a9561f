"""How much each model counts: a smoothed form of stacking (Wolpert 1992) by the CRPS."""

import numpy as np
from scipy.special import softmax

from mapping.core.observations import Floats, Indices
from mapping.validation.scores import gaussian_crps

TRIED_WEIGHTS = 400
# Taken off every weight. A model left with none costs no time on the grid.
NEGLIGIBLE_WEIGHT = 0.06
# So that a site that its neighbours contradict keeps at least half of its weight in the map.
MOST_RESISTING_WEIGHT = 0.5


def mixture(weights: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of a mixture. Models lie along the first axis."""
    mean = np.sum(weights * means, axis=0)
    return mean, np.sum(weights * (variances + (means - mean) ** 2), axis=0)


def stack(errors: Floats, variances: Floats, fold: Indices, folds: int) -> tuple[Floats, Floats]:
    """Return the models' weights, and for each fold the weights found without its sites.

    errors, variances : shape (models, sites), left out one by one. The last model resists outliers.

    Many weightings are tried, and averaged by exp(−summed CRPS / mean CRPS). That exponent changes
    as a log likelihood does, so few sites leave the weights near even and many single out the best.
    """
    tried = _weightings(len(errors))
    error = tried @ errors
    variance = tried @ (variances + errors**2) - error**2
    losses = gaussian_crps(error, np.sqrt(np.maximum(variance, 1e-300)))
    by_fold = losses @ (fold[:, None] == np.arange(folds)) / losses.mean(axis=1).min()
    total = by_fold.sum(axis=1, keepdims=True)
    weights = softmax(-np.hstack([total, total - by_fold]), axis=0).T @ tried
    weights = np.maximum(weights - NEGLIGIBLE_WEIGHT, 0.0)
    weights /= weights.sum(axis=1, keepdims=True)
    resisting = np.minimum(weights[:, -1:], MOST_RESISTING_WEIGHT)
    plain = weights[:, :-1] * (1 - resisting) / weights[:, :-1].sum(axis=1, keepdims=True)
    weights = np.hstack([plain, resisting])
    return weights[0], weights[1:]


def _weightings(count: int) -> Floats:
    generator = np.random.default_rng(0)
    resisting = generator.uniform(0, MOST_RESISTING_WEIGHT, (TRIED_WEIGHTS, 1))
    plain = generator.dirichlet(np.full(count - 1, 0.4), TRIED_WEIGHTS)
    return np.hstack([plain * (1 - resisting), resisting])
