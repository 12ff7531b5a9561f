"""How well predictions match observations that they did not see.

Errors are prediction minus observation, on the quantity's scale: ln for velocities, else its own
units. So models with different transforms compare fairly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from mapping.core.observations import Floats, Indices, Mask, Observations
from mapping.core.transforms import Transform, on_scale

COVERAGES = (50, 90, 95)
NOTABLE_BOUND_SHARE = 0.1
_NODES = np.linspace(-5.0, 5.0, 201)


@dataclass(frozen=True, eq=False)
class SiteScores:
    """One entry a site. NaN marks what is unknown, such as `error`, `z` and `crps` at a bound.

    sigma : of the observation, its measurement error included.
    z : observation minus prediction in sigmas, in the transformed space.
    inside : shape (n, 3), 1 where the central 50, 90 and 95% intervals hold the observation.
        At a bound, the chance that they hold the value beyond it.
    log_score : −ln of the density in the transformed space or, at a bound, of the chance to lie
        beyond it. It compares only predictions under one transform.
    """

    estimate: Floats
    sigma: Floats
    error: Floats
    z: Floats
    crps: Floats
    inside: Floats
    log_score: Floats

    def take(self, index: Indices | Mask) -> SiteScores:
        """Return the chosen sites."""
        return SiteScores(*(column[index] for column in vars(self).values()))

    @classmethod
    def assemble(cls, count: int, parts: Sequence[tuple[Indices, SiteScores]]) -> SiteScores:
        """Put scores in their rows of one table. Rows that no part fills stay NaN."""
        columns = {field.name: np.full(count, np.nan) for field in fields(cls)}
        columns["inside"] = np.full((count, len(COVERAGES)), np.nan)
        for rows, part in parts:
            for name, column in columns.items():
                column[rows] = getattr(part, name)
        return cls(**columns)

    def summary(self) -> dict[str, Any] | None:
        """Return the mean scores for JSON, or None if no site has any."""
        scored = self.take(np.isfinite(self.error))
        if len(scored.error) == 0:
            return None
        summary = {
            "sites": len(scored.error),
            "rmse": np.sqrt(np.mean(scored.error**2)),
            "mae": np.abs(scored.error).mean(),
            "bias": scored.error.mean(),
            "crps": scored.crps.mean(),
            "mean_squared_z": np.mean(scored.z**2),
        }
        counted = np.isfinite(self.error) | np.isfinite(self.log_score)
        for percent, inside in zip(COVERAGES, self.inside[counted].T, strict=True):
            summary[f"coverage_{percent}"] = inside.mean()
        return {name: plain(value) for name, value in summary.items()}


def is_censored(observations: Observations) -> bool:
    """Tell whether so many sites are bounds that the measured ones alone would mislead a score.

    Holes reach rock where it is shallow, so on those holes a too shallow map scores best.
    """
    return bool(np.count_nonzero(observations.bound) > NOTABLE_BOUND_SHARE * len(observations))


def plain(value: Any) -> Any:
    """Return a number or array as JSON takes it, with None for NaN."""
    array = np.asarray(value)
    result = array.astype(object)
    result[~np.isfinite(array)] = None
    return result.tolist()


def gaussian_crps(error: Floats, deviation: Floats) -> Floats:
    """Return the continuous ranked probability score of Gaussian forecasts."""
    z = error / deviation
    density = np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)
    return deviation * (z * (2 * ndtr(z) - 1) + 2 * density - 1 / np.sqrt(np.pi))


def score_sites(
    observations: Observations, transform: Transform, mean: Floats, variance: Floats
) -> SiteScores:
    """Score Gaussian predictions in the transformed space. NaN variances mean a point forecast.

    The continuous ranked probability score (CRPS) of a point forecast is its absolute error.
    """
    scale, exact = observations.scale, observations.bound == 0
    observed = np.where(exact, on_scale(observations.values, scale), np.nan)
    # A prediction right on an error-free site has no variance at all.
    deviation = np.maximum(np.sqrt(variance), 1e-12 * (1 + np.abs(mean)))

    def quantile(node: float) -> Floats:
        return on_scale(transform.inverse(mean + node * deviation), scale)

    estimate = transform.inverse(mean)
    error = on_scale(estimate, scale) - observed
    standard = (transform.forward(observations.values) - mean) / deviation
    z, cut = np.where(exact, standard, np.nan), observations.bound * standard
    if (transform.name, scale) in (("log", "log"), ("none", "signed")):
        crps = gaussian_crps(z * deviation, deviation)
    else:
        # CRPS is twice the quantile loss, averaged over all quantiles.
        weights = np.exp(-0.5 * _NODES**2)
        crps = np.zeros(len(mean))
        for node, level, weight in zip(_NODES, ndtr(_NODES), weights / weights.sum(), strict=True):
            excess = quantile(node) - observed
            crps += 2 * weight * excess * ((excess > 0) - level)

    def holds(half: float) -> Floats:
        start = np.minimum(cut, half)
        chance = (ndtr(-np.maximum(start, -half)) - ndtr(-half)) / ndtr(-start)
        return np.where(exact, (quantile(-half) <= observed) & (observed <= quantile(half)), chance)

    inside = np.column_stack([holds(half) for half in ndtri(0.5 + np.array(COVERAGES) / 200)])
    return SiteScores(
        estimate=estimate,
        sigma=transform.moments(mean, variance)[1],
        error=error,
        z=z,
        crps=np.where(np.isnan(variance), np.abs(error), crps),
        inside=np.where(np.isnan(standard)[:, None], np.nan, inside),
        log_score=np.where(
            exact, z**2 / 2 + np.log(np.sqrt(2 * np.pi) * deviation), -log_ndtr(-cut)
        ),
    )
