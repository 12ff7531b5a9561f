"""How a prior compares with the measurements, and one map with another."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, stdtrit

from mapping.core.observations import Floats, Indices, Observations
from mapping.core.transforms import on_scale
from mapping.errors import MappingError
from mapping.priors.variogram import rounded

# Any regional proxy has offsets up to this, so they get no warning even when significant.
NOTABLE_LN_RATIO = math.log(1.25)
MOST_SITES_LISTED = 2000
# A factor of 7 either way. Published sigmas of ln Vs30 stay below 1.
LARGEST_SIGMA_LN = 2.0
# Errors below this many times their sigma get no warning, even when significant.
NOTABLE_EXCESS = 1.5


class Agreement(NamedTuple):
    """A report for JSON, and warnings of any conflict."""

    report: dict[str, Any]
    warnings: tuple[str, ...]


def compare_with_prior(observations: Observations) -> Agreement:
    """Compare measured values with `observations.points.prior`, where both exist.

    A `residual` is ln(measured / prior) for a quantity on the log scale, else the difference.
    On the log scale, a prior's sigma that cannot be one of ln is refused.
    """
    prior, is_log = observations.points.prior, observations.scale == "log"
    if prior is None:
        raise MappingError("comparing with a prior needs one, and these sites have none")
    covered = np.isfinite(prior) & (prior > 0 if is_log else True)
    index = np.flatnonzero(covered & (observations.bound == 0))
    measured = on_scale(observations.values[index], observations.scale)
    expected = on_scale(prior[index], observations.scale)
    residuals = measured - expected
    step = len(index) // (MOST_SITES_LISTED + 1) + 1
    report: dict[str, Any] = {
        "residual": "ln_ratio" if is_log else "difference",
        "count": len(index),
        "without_prior": int((~covered).sum()),
        "sites": [
            observations.describe_site(i) | {"prior": float(prior[i]), "residual": float(residual)}
            for i, residual in zip(index[::step], residuals[::step], strict=True)
        ],
        "mean": float(residuals.mean()) if len(index) else None,
        "sigma": float(residuals.std(ddof=1)) if len(index) > 1 else None,
        "correlation": None,
        "conflict": False,
    }
    remarks = _screen_sigma(observations, index)
    if len(index) < 3:
        return Agreement(report, tuple(remarks))
    conflicts = _level_conflicts(residuals, float(measured.std()), is_log)
    conflicts += _scatter_conflicts(observations, index, residuals)
    if np.ptp(expected) == 0:
        remarks.append(
            "The prior has the same value at every site, so the data can test its level but not "
            "its pattern."
        )
    elif np.ptp(measured) > 0:
        report["correlation"] = correlation = float(np.corrcoef(measured, expected)[0, 1])
        # Fisher's z: the data rule out even the weak correlation of 0.3 that a useful prior has.
        bound = math.tanh(math.atanh(0.3) - 1.645 / math.sqrt(max(len(index) - 3, 0.1)))
        if correlation < min(bound, 0.1):
            conflicts.append(
                "The data conflict with the prior: they do not follow its pattern (correlation "
                f"{correlation:.2f} at {len(index)} sites). Compare with a map made without it."
            )
    report["conflict"] = bool(conflicts)
    return Agreement(report, (*conflicts, *remarks))


def clear_excess(z: Floats) -> float | None:
    """Return the root mean square of errors over their sigmas, if it is clearly above 1."""
    size = math.sqrt(np.mean(z**2))
    return size if size > max(NOTABLE_EXCESS, math.sqrt(chdtri(len(z), 0.005) / len(z))) else None


def _screen_sigma(observations: Observations, index: Indices) -> list[str]:
    if observations.points.prior_sigma is None:
        return []
    sigma = observations.points.prior_sigma[index]
    usable = np.isfinite(sigma) & (sigma > 0)
    if observations.scale == "log" and (wild := usable & (sigma > LARGEST_SIGMA_LN)).any():
        raise MappingError(
            f"the prior's sigma is up to {sigma[wild].max():.3g} at "
            f"{observations.name_sites(index[wild])}; it must be that of ln, such as 0.3, and not "
            "in m/s or percent"
        )
    if usable.all():
        return []
    return [
        f"The prior's sigma is missing or zero at {np.sum(~usable)} of {len(sigma)} sites; "
        + ("that of the others stands in." if usable.any() else "it does not scale the map's.")
    ]


def _scatter_conflicts(observations: Observations, index: Indices, residuals: Floats) -> list[str]:
    if observations.points.prior_sigma is None:
        return []
    sigma = observations.points.prior_sigma[index]
    if (usable := np.isfinite(sigma) & (sigma > 0)).sum() < 3:
        return []
    expected = np.hypot(sigma, observations.sigma[index])[usable]
    scatter = residuals[usable] - np.average(residuals[usable], weights=expected**-2.0)
    if (excess := clear_excess(scatter / expected)) is None:
        return []
    return [
        f"The data conflict with the prior's sigma: they scatter {excess:.1f} times as much as it "
        "allows. It should be the scatter of single sites about the prior, not the error of a mean."
    ]


def _level_conflicts(residuals: Floats, data_sigma: float, is_log: bool) -> list[str]:
    mean, count = float(residuals.mean()), len(residuals)
    margin = stdtrit(count - 1, 0.995) * residuals.std(ddof=1) / math.sqrt(count)
    if abs(mean) <= max(margin, NOTABLE_LN_RATIO if is_log else data_sigma / 2):
        return []
    if not is_log:
        side = "above" if mean > 0 else "below"
        return [f"The data conflict with the prior: on average they lie {abs(mean):.3g} {side} it."]
    return [f"The data conflict with the prior: on average they are {math.exp(mean):.3g} times it."]


def compare_maps(first: ArrayLike, second: ArrayLike) -> tuple[Floats, dict[str, Any]]:
    """Return first / second on one grid, NaN where either is not positive, and a JSON summary."""
    above, below = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if above.shape != below.shape:
        raise MappingError(f"the maps must share a grid, got {above.shape} and {below.shape}")
    shared = np.isfinite(above) & np.isfinite(below) & (above > 0) & (below > 0)
    if not shared.any():
        raise MappingError("the two maps have no cell in which both are above zero")
    ratio = np.divide(above, below, out=np.full(above.shape, np.nan), where=shared)
    ratios = ratio[shared]
    quantiles = np.quantile(ratios, [0, 0.05, 0.5, 0.95, 1]).tolist()
    reach = max(float(np.abs(np.log(ratios)).max()), 0.01) * (1 + 1e-9)
    counts, edges = np.histogram(np.log(ratios), bins=41, range=(-reach, reach))
    return ratio, {
        "cells": len(ratios),
        **dict(zip(("min", "p05", "median", "p95", "max"), quantiles, strict=True)),
        "within_3_percent": float(np.mean(np.abs(ratios - 1) <= 0.03)),
        "within_10_percent": float(np.mean(np.abs(ratios - 1) <= 0.10)),
        "histogram": {"edges": rounded(np.exp(edges)), "counts": counts.tolist()},
    }
