"""Observations that are only bounds, such as holes that stopped above rock."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from mapping.core.gaussian import GaussianFit
from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Floats

REFITS = 2
MAX_SWEEPS = 40
STEP = 0.7
SETTLED_SIGMAS = 1e-3


def equivalent_measurements(
    mean: Floats, variance: Floats, limit: Floats, side: NDArray[np.int8]
) -> tuple[Floats, Floats]:
    """Return the value and variance of a measurement that is equivalent to a bound.

    Updating N(mean, variance) with it gives the mean and variance of that Gaussian truncated at
    `limit`: from below where `side` is 1, from above where it is −1.
    """
    deviation = np.sqrt(variance)
    # Beyond these limits a bound has no effect, or acts as a measurement.
    cut = np.clip(side * (limit - mean) / deviation, -5.0, 1e3)
    hazard = np.sqrt(2 / np.pi) / erfcx(cut / np.sqrt(2))
    shrinkage = hazard * (hazard - cut)
    value = mean + side * deviation / (hazard - cut)
    value = side * np.maximum(side * value, side * limit)
    return value, variance * (1 - shrinkage) / shrinkage


def _updated(mean: Floats, variance: Floats, value: Floats, noise: Floats) -> Floats:
    """Return the mean and sigma of N(mean, variance) after a measurement."""
    gain = variance / (variance + noise)
    return np.array([mean + gain * (value - mean), np.sqrt(gain * noise)])


def condition_on_bounds(
    condition: Callable[[GaussianData], GaussianFit], data: GaussianData, side: NDArray[np.int8]
) -> tuple[GaussianFit, bool]:
    """Fit with each bound imputed from its truncated Gaussian; also tell whether that settled.

    This is expectation propagation (Minka 2001): given all the other sites, each bound becomes an
    uncertain measurement, over and over until none moves. The variogram is refitted in between.
    """
    bounded = np.flatnonzero(side)
    limit, own_noise, spread = data.values[bounded], data.noise[bounded], data.values.var()

    def imputed(values: Floats, variance: Floats) -> GaussianData:
        all_values, all_noise = data.values.copy(), data.noise.copy()
        all_values[bounded], all_noise[bounded] = values, own_noise + variance
        return replace(data, values=all_values, noise=all_noise)

    values, variance = limit + side[bounded] * np.sqrt(spread), np.full(len(bounded), spread)
    for _ in range(1 + REFITS):
        fit, settled = condition(imputed(values, variance)), False
        for _ in range(MAX_SWEEPS):
            others = fit.leave_one_out(bounded)
            mean = np.where(np.isnan(others.mean), limit, others.mean)
            if fit.variogram is None:
                # With no variance to truncate, a bound only replaces an estimate that violates it.
                kept = np.where(side[bounded] * (mean - limit) > 0, mean, limit)
                return fit.with_data(imputed(kept, variance)), True
            expected_variance = (
                np.nan_to_num(others.variance, nan=spread) + own_noise + 1e-12 * spread
            )
            new_values, new_variance = equivalent_measurements(
                mean, expected_variance, limit, side[bounded]
            )
            now = _updated(mean, expected_variance, values, variance)
            change = np.abs(_updated(mean, expected_variance, new_values, new_variance) - now)
            if settled := bool(np.all(change < SETTLED_SIGMAS * np.sqrt(expected_variance))):
                break
            # Part steps, since neighbouring bounds all move at once.
            old, new = (1 - STEP) / variance, STEP / new_variance
            values, variance = (old * values + new * new_values) / (old + new), 1 / (old + new)
            fit = fit.with_data(imputed(values, variance))
    return fit, settled
