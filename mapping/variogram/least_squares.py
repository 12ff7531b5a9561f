"""Variogram fit to the empirical one, by weighted least squares."""

import numpy as np
from scipy.optimize import least_squares

from mapping.core.observations import Floats
from mapping.core.variogram_model import Variogram
from mapping.errors import TooFewSitesError
from mapping.variogram.empirical import DIRECTIONS, PairEstimator, empirical_variogram
from mapping.variogram.search import SearchSpace

# Misfits within this share of each other are equally good.
SAME_MISFIT = 1e-4


def fit_wls(
    xy: Floats,
    residual: Floats,
    noise: Floats,
    space: SearchSpace,
    estimator: PairEstimator,
    seed: int,
    earlier: Variogram | None = None,
) -> tuple[Variogram, bool]:
    """Minimise Σ N·(γ̂/γ − 1)² (Cressie 1985). Return the variogram and whether that converged.

    The mean measurement variance is part of γ̂, so it is added to the model and not fitted.
    `earlier` is returned if it fits as well as the variogram found.
    """
    azimuths = DIRECTIONS if space.guess.ratio < 1 else (None,)
    curves = [
        empirical_variogram(xy, residual, estimator=estimator, azimuth=azimuth, seed=seed)
        for azimuth in azimuths
    ]
    filled = sum(len(curve.pairs) for curve in curves)
    if filled <= len(space.axes):
        raise TooFewSitesError(
            f"too few sites for a least-squares fit: their pairs fill {filled} lag bins; "
            'use fit = "reml"'
        )
    floor = float(noise.mean()) + 1e-9 * float(residual.var())

    def misfit(position: Floats) -> Floats:
        return misfit_of(space.decode(position))

    def misfit_of(variogram: Variogram) -> Floats:
        errors = []
        for curve in curves:
            model = variogram.semivariance(np.maximum(curve.distance_m, 1e-9), curve.azimuth)
            errors.append(np.sqrt(curve.pairs) * (curve.gamma / (model + floor) - 1))
        return np.concatenate(errors)

    starts = sorted(space.starts(), key=lambda position: np.sum(misfit(position) ** 2))
    bounds = np.transpose(space.bounds)
    results = [least_squares(misfit, start, bounds=bounds) for start in starts[:3]]
    best = min(results, key=lambda result: result.cost)
    if earlier and np.sum(misfit_of(earlier) ** 2) <= (1 + SAME_MISFIT) * np.sum(best.fun**2):
        return earlier, bool(best.success)
    return space.decode(best.x), bool(best.success)
