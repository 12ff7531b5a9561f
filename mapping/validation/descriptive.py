"""Describe the data, for JSON: variogram, trends, and statistics by geological unit."""

from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.special import stdtr

from mapping.core.observations import Floats, Indices, Observations
from mapping.core.spacing import extent_m
from mapping.core.transforms import on_scale
from mapping.models.fitted import FittedModel
from mapping.validation.scores import SiteScores, plain
from mapping.variogram.empirical import (
    DIRECTIONS,
    default_edges,
    detrended,
    empirical_variogram,
    expected_variogram,
)

TREND_BINS = 10
FEWEST_SITES_BY_DIRECTION = 40
MOST_PAIRS = 20_000_000


def variogram_report(model: FittedModel, seed: int) -> dict[str, Any] | None:
    """Return the empirical variogram of the residuals from the trend, and the model's curves.

    The empirical values include `measurement_variance`; the curves do not, nor any damping.
    `expected` is what the model implies for each bin of `empirical`, with all of that included.
    """
    fit, variogram = model.gaussian, model.gaussian.variogram
    data = fit.data.take(
        fit.trend.structure.covers(fit.data.points) & (model.observations.bound == 0)
    )
    xy = data.points.xy
    if len(data) < 3 or extent_m(xy) == 0:
        return None
    residual, noise = detrended(data, fit.trend)
    edges = default_edges(xy)
    azimuths: list[float | None] = [None]
    if len(data) >= FEWEST_SITES_BY_DIRECTION:
        turn = 0.0 if variogram is None else variogram.azimuth
        azimuths += [(turn + azimuth) % 180 for azimuth in DIRECTIONS]
    everywhere, *directional = (
        empirical_variogram(xy, residual, edges, azimuth=azimuth, max_pairs=MOST_PAIRS, seed=seed)
        for azimuth in azimuths
    )
    resistant = empirical_variogram(
        xy, residual, edges, "cressie_hawkins", max_pairs=MOST_PAIRS, seed=seed
    )
    report = {
        "empirical": everywhere.describe(),
        "cressie_hawkins": resistant.describe(),
        "directional": [curve.describe() for curve in directional],
        "measurement_variance": float(noise.mean()),
        "model": None,
        "curve": None,
        "expected": None,
    }
    if variogram is None:
        return report
    distance = edges[-1] * np.linspace(1e-3, 1, 60) ** 1.5
    major = variogram.semivariance(distance)
    minor = variogram.semivariance(distance, variogram.azimuth + 90)
    curve = {"distance_m": plain(distance), "gamma": plain(major), "gamma_minor": plain(minor)}
    filled = np.clip(np.searchsorted(edges, everywhere.distance_m), 1, len(edges) - 1) - 1
    expected = expected_variogram(data, fit.trend, variogram, edges)[filled]
    return report | {"model": asdict(variogram), "curve": curve, "expected": plain(expected)}


def statistics(values: Floats) -> dict[str, Any]:
    """Return the usual summary of values in the quantity's units."""
    return {
        "count": len(values),
        "mean": float(values.mean()),
        "sigma": float(values.std(ddof=1)) if len(values) > 1 else None,
        "minimum": float(values.min()),
        "median": float(np.median(values)),
        "maximum": float(values.max()),
    }


def trends(measured: Observations) -> dict[str, Any]:
    """Return a straight line and binned medians along each axis.

    Slopes are on the quantity's scale. The p-value takes sites as independent, so it is too small
    for correlated data: a hint, not a test.
    """
    xy = measured.points.xy
    return {"east_west": _trend(xy[:, 0], measured), "north_south": _trend(xy[:, 1], measured)}


def _trend(position: Floats, measured: Observations) -> dict[str, Any] | None:
    if np.ptp(position) < 1e-6:
        return None
    values = on_scale(measured.values, measured.scale)
    correlation, freedom = float(np.corrcoef(position, values)[0, 1]), len(values) - 2
    t = abs(correlation) * np.sqrt(freedom / max(1 - correlation**2, 1e-300))
    bins = np.array_split(np.argsort(position), min(TREND_BINS, len(values)))
    return {
        "slope_per_km": float(1000 * correlation * values.std() / position.std()),
        "centre_m": float(position.mean()),
        "at_centre": float(values.mean()),
        "correlation": correlation,
        "p_value": float(2 * stdtr(freedom, -t)),
        "position_m": [float(position[rows].mean()) for rows in bins],
        "median": [float(np.median(measured.values[rows])) for rows in bins],
    }


def by_unit(
    observations: Observations, scored: Indices, scores: SiteScores
) -> list[dict[str, Any]]:
    """Return each geological unit's statistics and scores. Sites in no unit come last, as None."""
    unit = observations.points.unit
    if unit is None:
        return []
    measured, table = observations.bound == 0, []
    for code in np.unique(unit[measured]):
        members = measured & ((unit == code) if np.isfinite(code) else np.isnan(unit))
        summary = scores.take(members[scored]).summary()
        row = {"unit": plain(code)} | statistics(observations.values[members])
        table.append(row | {"leave_one_out": summary})
    return table
