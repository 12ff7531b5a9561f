"""Deutsch's (1996) correction of negative kriging weights."""

import numpy as np

from mapping.core.observations import Floats


def correct_weights(weights: Floats, covariances: Floats) -> Floats:
    """Return weights of 0 or more that add up to 1. Both arguments have a row for each target.

    Negative weights go, and so do positive ones that are both smaller than the mean negative
    weight and less correlated with the target than the mean negatively weighted site.
    """
    negative = weights < 0
    count = np.maximum(negative.sum(axis=1, keepdims=True), 1)
    typical_weight = -np.sum(weights * negative, axis=1, keepdims=True) / count
    typical_covariance = np.sum(covariances * negative, axis=1, keepdims=True) / count
    screened = (weights < typical_weight) & (covariances < typical_covariance)
    screened &= weights < weights.max(axis=1, keepdims=True)
    kept = np.where(negative | screened, 0.0, weights)
    return kept / kept.sum(axis=1, keepdims=True)


def error_variance(
    variance: Floats, weights: Floats, covariances: Floats, spread: Floats
) -> Floats:
    """Return C₀ − 2wᵀc + wᵀKw for each row w, given the rows Kw as `spread`."""
    return variance + np.sum(weights * (spread - 2 * covariances), axis=1)
