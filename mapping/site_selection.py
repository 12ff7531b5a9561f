"""Where to measure next: the places that would most lower a map's uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from mapping.core.observations import Floats, Indices, Mask, Points
from mapping.errors import MappingError
from mapping.models.fitted import FittedModel

MOST_SUGGESTIONS = 200
# A larger grid is thinned evenly: to this many candidates, and to enough cells for the mean
# variance that several lie within one range.
MOST_CANDIDATES = 1200
TARGET_LIMITS = (2000, 12_000)
TARGETS_PER_RANGE = 6
# A borehole removes the nugget at its own point, not over a cell, so cells are taken just aside.
_ASIDE_M = 1e-3


@dataclass(frozen=True)
class Suggestion:
    """One new site, given all those ranked before it.

    index : its row in the points that were offered.
    gain, cumulative_gain : the share of the map's mean variance that it removes, alone and
        together with the sites ranked before it.
    sigma_here : the map's sigma at the site, before any new measurement.
    mean_sigma_after : the root of the weighted mean variance once it is measured.
    """

    rank: int
    index: int
    x: float
    y: float
    gain: float
    cumulative_gain: float
    sigma_here: float
    mean_sigma_after: float


@dataclass(frozen=True)
class Design:
    """Suggestions, best first. Sigmas are in the space of `transform`: of ln for velocities."""

    suggestions: tuple[Suggestion, ...]
    mean_sigma_before: float
    transform: str
    warnings: tuple[str, ...]


def suggest_sites(
    model: FittedModel,
    points: Points,
    count: int,
    *,
    weights: ArrayLike | None = None,
    candidates: ArrayLike | None = None,
    measurement_sigma: float | None = None,
    seed: int = 0,
) -> Design:
    """Choose `count` of the points, each the one that most lowers the weighted mean variance.

    A measurement at c lowers the variance at t by C(t, c)² / (C(c, c) + its error variance), with
    C the model's posterior covariance, which a rank-one update then carries to the next site.

    points : the map's cells, with the covariates that the model needs.
    weights : shape (m,), how much each cell matters, such as its population. NaN counts as 0.
    candidates : shape (m,), true where one may drill.
    measurement_sigma : of a new measurement, in the transformed space; by default like the data's.
    """
    if (variogram := model.gaussian.variogram) is None:
        raise MappingError("this method gives no sigma, so it has no uncertainty to lower")
    if not 1 <= count <= MOST_SUGGESTIONS:
        raise MappingError(f"ask for 1 to {MOST_SUGGESTIONS} sites, not {count}")
    noise = _noise(model, measurement_sigma)
    scored = model.transformed(points)
    covered = model.gaussian.trend.structure.covers(scored)
    mapped = covered | (not model.blank_gaps)
    importance = _importance(weights, mapped)
    allowed = (
        mapped if candidates is None else mapped & (_per_cell("candidates", candidates, mapped) > 0)
    )
    if allowed.sum() < count:
        raise MappingError(
            f"{count} sites were asked for, and {allowed.sum()} of the map's cells are candidates; "
            "check that the allowed area overlaps the map"
        )

    generator = np.random.default_rng(seed)
    order = KDTree(points.xy, balanced_tree=False).indices
    wanted = _targets_needed(
        points.xy[importance > 0], variogram.range * math.sqrt(variogram.ratio)
    )
    rows, shares = _thin(order, importance, int(np.clip(wanted, *TARGET_LIMITS)), generator)
    options = _candidates(order, allowed, importance, generator)
    targets, sites = scored.take(rows), scored.take(options)
    targets = replace(targets, xy=targets.xy + _ASIDE_M)

    before = float(shares @ model.gaussian.predict(targets).variance)
    among = _covariance(model, sites, sites)
    sigma_before = np.sqrt(np.maximum(among.diagonal(), 0.0))
    across = np.sqrt(shares)[:, None] * _covariance(model, targets, sites)
    chosen, drops = _greedy(across, among, noise, count)
    if not before > 0:
        raise MappingError("the map has no uncertainty left where the weights are above zero")
    suggestions = tuple(
        Suggestion(
            rank=rank,
            index=int(options[best]),
            x=float(sites.xy[best, 0]),
            y=float(sites.xy[best, 1]),
            gain=float(drop / before),
            cumulative_gain=float(total / before),
            sigma_here=float(sigma_before[best]),
            mean_sigma_after=math.sqrt(max(before - total, 0.0)),
        )
        for rank, (best, drop, total) in enumerate(
            zip(chosen, drops, np.cumsum(drops), strict=True), 1
        )
    )
    warnings = []
    if len(rows) < np.count_nonzero(importance) and wanted > 4 * TARGET_LIMITS[1]:
        warnings.append(
            "The map is very large beside the variogram's range, so the ranking is rough and the "
            "gains too high. Confine the weights to the area that matters."
        )
    if (in_gaps := np.flatnonzero(~covered[options[chosen]]) + 1).size:
        warnings.append(
            f"Some suggestions (rank {', '.join(map(str, in_gaps))}) lie where the prior or a "
            "drift layer has no value. If that is water, mask it in the map."
        )
    return Design(suggestions, math.sqrt(before), model.transform.name, tuple(warnings))


def _covariance(model: FittedModel, first: Points, second: Points) -> Floats:
    """The model's covariance, with each geological unit that has no site on its own.

    The trend gives all such units one coefficient. That is right for a map's sigma, but a hole in
    one of them would seem to determine the others.
    """
    covariance, trend = model.gaussian.covariance(first, second), model.gaussian.trend
    if trend.structure.units and first.unit is not None and second.unit is not None:
        column = trend.names.index("other units")
        rows, columns = (
            trend.at(points).basis[:, column] * trend.structure.covers(points)
            for points in (first, second)
        )
        other_unit = np.nan_to_num(first.unit, nan=-1)[:, None] != np.nan_to_num(
            second.unit, nan=-1
        )
        np.subtract(covariance, np.outer(rows, columns), out=covariance, where=other_unit)
    return covariance


def _greedy(across: Floats, among: Floats, noise: float, count: int) -> tuple[list[int], Floats]:
    """Return the chosen candidates and their drops in variance. `across` is scaled by √weight."""
    chosen: list[int] = []
    drops = np.empty(count)
    # Without noise, a candidate on an existing site would give 0/0.
    noise += 1e-9 * among.diagonal().max() + 1e-300
    for step in range(count):
        total_variance = np.maximum(among.diagonal(), 0.0) + noise
        gains = np.einsum("tc,tc->c", across, across) / total_variance
        gains[chosen] = -1.0
        chosen.append(best := int(gains.argmax()))
        drops[step] = gains[best]
        pull = among[best] / total_variance[best]
        across -= np.outer(across[:, best], pull)
        among -= np.outer(among[:, best], pull)
    return chosen, drops


def _noise(model: FittedModel, measurement_sigma: float | None) -> float:
    if measurement_sigma is None:
        return float(model.gaussian.data.noise[model.observations.bound == 0].mean())
    if not 0 <= measurement_sigma < math.inf:
        raise MappingError(f"a measurement's sigma must be 0 or more, not {measurement_sigma:g}")
    return measurement_sigma**2


def _per_cell(name: str, values: ArrayLike, mapped: Mask) -> Floats:
    column: Floats = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    if column.shape != mapped.shape:
        raise MappingError(
            f"{name} need one value a cell, shape {mapped.shape}, not {column.shape}"
        )
    return np.where(np.isnan(column), 0.0, column)


def _importance(weights: ArrayLike | None, mapped: Mask) -> Floats:
    importance = np.where(
        mapped, 1.0 if weights is None else _per_cell("weights", weights, mapped), 0.0
    )
    if not np.all(np.isfinite(importance) & (importance >= 0)):
        raise MappingError("weights must be finite and 0 or more; check their nodata value")
    if not importance.any():
        raise MappingError("no cell of the map has a weight above zero; check that they overlap it")
    return importance


def _targets_needed(xy: Floats, range_m: float) -> float:
    """Count the squares of one range that hold cells, which a bounding box would overstate."""
    return len(np.unique(np.floor(xy / range_m) @ [1, 1j])) * TARGETS_PER_RANGE**2


def _thin(
    order: Indices, weights: Floats, size: int, generator: np.random.Generator
) -> tuple[Indices, Floats]:
    """Return up to `size` cells and the share of the weight that each stands for.

    One is drawn from each equal slice of the weight along `order`, which keeps neighbours together.
    """
    if np.count_nonzero(weights) <= size:
        return np.flatnonzero(weights), weights[weights > 0] / weights.sum()
    running = np.cumsum(weights[order])
    marks = (np.arange(size) + generator.random(size)) * (running[-1] / size)
    cells, counts = np.unique(order[np.searchsorted(running, marks)], return_counts=True)
    return cells, counts / size


def _candidates(
    order: Indices, allowed: Mask, importance: Floats, generator: np.random.Generator
) -> Indices:
    """Return half of the candidates spread evenly, and half where the weight is."""
    if allowed.sum() <= MOST_CANDIDATES:
        return np.flatnonzero(allowed)
    halves = (allowed.astype(float), np.where(allowed, importance, 0.0))
    return np.union1d(*(_thin(order, half, MOST_CANDIDATES // 2, generator)[0] for half in halves))
