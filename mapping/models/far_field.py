"""Away from the boreholes, trust the fitted trend less, and say so in sigma.

Boreholes crowd into soft, flat ground, so a fit to them says little about other ground. Where two
readings of the data are both defensible, the map takes their midpoint, and half of their
difference as a further sigma. Nothing changes at a site.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mapping.core import kernels
from mapping.core.gaussian import GaussianFit, GaussianModel, GaussianPrediction
from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Floats, Indices, Points
from mapping.core.support import EXTREME_SHARE, SiteSpacing
from mapping.core.trend import Structure


class FarField:
    """A `GaussianFit`: another one, adjusted at points that are far from its sites.

    Its two doubts are whether undrilled ground has the mean of the sites or their declustered
    mean, and whether the prior's highs and lows follow the fitted slope or keep their contrast.
    """

    def __init__(self, fit: GaussianFit) -> None:
        self.fit, self.data, self.trend, self.variogram = fit, fit.data, fit.trend, fit.variogram

    @property
    def parameters(self) -> dict[str, Any]:
        return self.fit.parameters

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.fit.diagnostics

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.fit.warnings

    @cached_property
    def _spacing(self) -> SiteSpacing:
        return SiteSpacing(self.data.points.xy)

    @cached_property
    def _coefficients(self) -> Floats:
        return self.trend.coefficients(self.parameters["trend"])

    def _trend_at(self, points: Points) -> Floats:
        terms = self.trend.at(points)
        return terms.offset + terms.basis @ self._coefficients

    @cached_property
    def _clustering_bias(self) -> float:
        """The plain mean of the sites less the fitted one, which gives a cluster little weight."""
        if "constant" not in self.trend.names or self.parameters.get("neighbours"):
            return 0.0
        return float(np.mean(self.data.values - self._trend_at(self.data.points)))

    @cached_property
    def _drilled(self) -> Floats | None:
        """The range of the prior that was drilled, if the fit corrects the prior's slope."""
        prior = self.data.points.prior
        if prior is None or self.trend.structure.bias != "shrunk":
            return None
        return np.quantile(prior, [EXTREME_SHARE, 1 - EXTREME_SHARE])

    def _shifts(self, points: Points) -> Floats:
        """Return shape (2, m): how far each doubt moves the mean."""
        assert self.variogram is not None
        distance_m = self._spacing.distance_m(points.xy)
        remote = -np.expm1(-((distance_m / self._spacing.usual_m) ** 2))
        correlation = (distance_m / self.variogram.range) ** 2
        kernels.correlate(self.variogram.code, correlation)
        shifts = np.zeros((2, len(points)))
        shifts[0] = (1 - correlation) ** 2 * self._clustering_bias / 2
        if self._drilled is not None and points.prior is not None:
            drilled = np.clip(points.prior, *self._drilled)
            fitted = self._trend_at(points) - self._trend_at(replace(points, prior=drilled))
            shifts[1] = remote * (points.prior - drilled - fitted) / 2
        return shifts

    def predict(self, points: Points) -> GaussianPrediction:
        plain, shifts = self.fit.predict(points), self._shifts(points)
        variance = plain.variance + np.sum(shifts**2, axis=0)
        ratio = variance / np.maximum(plain.variance, 1e-300)
        parts = {name: part * ratio for name, part in plain.parts.items()}
        return GaussianPrediction(plain.mean + shifts.sum(axis=0), variance, parts)

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        return self.fit.leave_one_out(index)

    def weights(self, point: Points) -> Floats:
        return self.fit.weights(point)

    def covariance(self, first: Points, second: Points) -> Floats:
        return self.fit.covariance(first, second) + self._shifts(first).T @ self._shifts(second)

    def with_data(self, data: GaussianData) -> FarField:
        return FarField(self.fit.with_data(data))


class WithFarField(NamedTuple):
    """A `GaussianModel` whose fits are adjusted far from the sites."""

    model: GaussianModel

    def condition(self, data: GaussianData, structure: Structure) -> FarField:
        return FarField(self.model.condition(data, structure))
