"""Declustered normal scores, whose tails can be limited to a minimum and a maximum."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from mapping.core.observations import Floats, Observations
from mapping.core.spacing import extent_m
from mapping.core.transforms import NormalScore, on_scale
from mapping.errors import MappingError

ORIGINS_A_SIDE = 5
# The probability given to values at or beyond a stated limit, such as a held-out site's.
BEYOND_LIMIT = 1e-9


def declustering_weights(xy: Floats, cell_m: float | None = None) -> Floats:
    """Return weights that add up to 1, each cell's share being split among its sites.

    This is cell declustering (Deutsch 1989), averaged over shifted origins. The default cell is
    twice the spacing that the sites would have if spread evenly over their bounding box.
    """
    even = max(np.sqrt(np.prod(np.ptp(xy, axis=0)) / len(xy)), extent_m(xy) / len(xy))
    position = (xy - xy.min(axis=0)) / (cell_m or 2 * even or 1.0)
    weights = np.zeros(len(xy))
    for shift in np.argwhere(np.ones((ORIGINS_A_SIDE,) * 2)) / ORIGINS_A_SIDE:
        cells = np.floor(position + shift) @ [1, 1j]
        _, cell, counts = np.unique(cells, return_inverse=True, return_counts=True)
        weights += 1 / (counts[cell] * len(counts))
    return weights / weights.sum()


@dataclass(frozen=True, eq=False)
class BoundedScore(NormalScore):
    """Between an outermost value and its limit, values are linear in probability."""

    minimum: float | None = None
    maximum: float | None = None

    def forward(self, values: Floats) -> Floats:
        scores = super().forward(values)
        for side, limit, edge, edge_score in self._tails():
            share = np.clip((values - limit) / (edge - limit), BEYOND_LIMIT, 1)
            tail = -side * ndtri(share * ndtr(-side * edge_score))
            scores = np.where(side * scores > side * edge_score + 1e-9, tail, scores)
        return scores

    def inverse(self, scores: Floats) -> Floats:
        values = super().inverse(scores)
        for side, limit, edge, edge_score in self._tails():
            outside = side * scores > side * edge_score
            share = ndtr(-side * scores[outside]) / ndtr(-side * edge_score)
            values[outside] = limit + (edge - limit) * share
        return values

    def forward_sigma(self, values: Floats, sigma: Floats) -> Floats:
        # A limit within one sigma of a site must not make that site's error infinite.
        return NormalScore.forward_sigma(replace(self, minimum=None, maximum=None), values, sigma)

    def _tails(self) -> list[tuple[int, float, float, float]]:
        low, high = self.levels[[0, -1]]
        if self.scale == "log":
            low, high = np.exp(low), np.exp(high)
        tails = (-1, self.minimum, low, self.lowest[0]), (1, self.maximum, high, self.highest[-1])
        return [(side, limit, *edge) for side, limit, *edge in tails if limit is not None]  # type: ignore[misc]


@dataclass(frozen=True)
class ScoreTable:
    """How to build normal scores.

    cell_m : of the declustering.
    minimum, maximum : limits in the quantity's units. Without one, that tail goes on with the
        data's standard deviation as its slope.
    """

    decluster: bool = True
    cell_m: float | None = None
    minimum: float | None = None
    maximum: float | None = None

    def weights(self, xy: Floats) -> Floats:
        if self.decluster:
            return declustering_weights(xy, self.cell_m)
        return np.full(len(xy), 1 / len(xy))

    def fit(self, observations: Observations) -> BoundedScore:
        self._check_limits(observations)
        measured = observations.take(observations.bound == 0)
        plain = NormalScore.of(measured.values, measured.scale)
        scaled, weights = (
            on_scale(measured.values, measured.scale),
            self.weights(measured.points.xy),
        )
        level = np.searchsorted(plain.levels, scaled)
        shares = np.bincount(level, weights)
        half_site, upto = shares / np.bincount(level) / 2, np.cumsum(shares)
        first, last = upto - shares + half_site, upto - half_site
        # Rounding must not put a level's first rank after its last.
        low, middle, high = ndtri([np.minimum(first, last), (first + last) / 2, last])
        spread = float(np.sqrt(weights @ (scaled - weights @ scaled) ** 2))
        return BoundedScore(
            measured.scale, plain.levels, low, middle, high, spread, self.minimum, self.maximum
        )

    def _check_limits(self, observations: Observations) -> None:
        values, scale = observations.values, observations.scale
        if (minimum := self.minimum) is not None:
            if scale != "signed" and (minimum < 0 or (minimum == 0 and scale == "log")):
                raise MappingError(f"a minimum of {minimum:g} is impossible for this quantity")
            rule = f"every value must lie above the normal scores' minimum, {minimum:g}"
            observations.refuse(values <= minimum, rule)
        if self.maximum is not None:
            rule = f"every value must lie below the normal scores' maximum, {self.maximum:g}"
            observations.refuse(values >= self.maximum, rule)
