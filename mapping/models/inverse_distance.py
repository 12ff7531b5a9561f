"""Inverse distance weighting: a baseline with no variogram, and so no variance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from mapping.core.gaussian import GaussianPrediction
from mapping.core.gaussian_data import GaussianData
from mapping.core.neighbours import DEFAULT_NEIGHBOURS, SiteTree
from mapping.core.observations import Floats, Indices, Points
from mapping.core.trend import Structure
from mapping.errors import MappingError
from mapping.models.kriging.base import gather
from mapping.models.kriging.stable import AFFORDABLE_GLOBAL_SITES


@dataclass(frozen=True)
class DistanceWeighting:
    """A `GaussianModel` with weights proportional to distance^−power. Its variances are NaN."""

    power: float

    def condition(self, data: GaussianData, structure: Structure) -> DistanceWeightedFit:
        return DistanceWeightedFit(data, structure, self.power)


class DistanceWeightedFit:
    """The `GaussianFit` of `DistanceWeighting`."""

    variogram = None
    warnings: tuple[str, ...] = ()

    def __init__(self, data: GaussianData, structure: Structure, power: float) -> None:
        self.data, self.trend, self.power = data, structure.resolve(data), power
        everything = len(data) <= (structure.neighbours or AFFORDABLE_GLOBAL_SITES)
        self.neighbours = None if everything else structure.neighbours or DEFAULT_NEIGHBOURS
        self._tree = SiteTree(data.points.xy)

    @property
    def parameters(self) -> dict[str, Any]:
        return {"power": self.power, "neighbours": self.neighbours}

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {}

    def _weigh(self, xy: Floats, without: Indices | None = None) -> tuple[Indices, Floats]:
        sites = self.data.points.xy
        if self.neighbours is None:
            near, distance = np.arange(len(sites))[None, :], cdist(xy, sites)
            if without is not None:
                distance[np.arange(len(xy)), without] = np.inf
        else:
            near = self._tree.nearest(xy, self.neighbours, without)
            distance = np.linalg.norm(sites[near] - xy[:, None], axis=2)
        # Relative to the nearest site, no power overflows, and a site at the point gets weight 1.
        nearest = distance.min(axis=1, keepdims=True)
        weights = np.divide(nearest, distance, out=np.ones_like(distance), where=distance > 0)
        weights **= self.power
        return near, weights / weights.sum(axis=1, keepdims=True)

    def _gather(self, xy: Floats, without: Indices | None) -> GaussianPrediction:
        def solve(chunk: slice) -> tuple[Floats, Floats]:
            near, weights = self._weigh(xy[chunk], None if without is None else without[chunk])
            return np.vecdot(weights, self.data.values[near]), np.full(len(weights), np.nan)

        return gather(solve, len(xy), max(250_000 // (self.neighbours or len(self.data)), 1))

    def predict(self, points: Points) -> GaussianPrediction:
        return self._gather(points.xy, None)

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        return self._gather(self.data.points.xy[index], index)

    def weights(self, point: Points) -> Floats:
        near, weights = self._weigh(point.xy)
        return np.bincount(near[0], weights[0], len(self.data)).astype(float)

    def covariance(self, first: Points, second: Points) -> Floats:
        raise MappingError("inverse distance weighting has no variance; use kriging")

    def with_data(self, data: GaussianData) -> DistanceWeightedFit:
        return DistanceWeightedFit(data, self.trend.structure, self.power)
