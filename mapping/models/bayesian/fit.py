"""A robust kriging model conditioned on its data."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy.special import softmax

from mapping.core.compute import map_chunks
from mapping.core.gaussian import GaussianPrediction
from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Floats, Indices, Points
from mapping.core.trend import Terms, Trend
from mapping.core.variogram_model import Variogram
from mapping.models.bayesian.kernel import add_family
from mapping.models.bayesian.likelihood import Evidence
from mapping.models.bayesian.posterior import PosteriorSummary, edge_warnings
from mapping.models.bayesian.quadrature import THREADED_SITES, Quadrature, Shape
from mapping.models.bayesian.space import Family
from mapping.models.bayesian.sums import FamilySums, Solution, Sums
from mapping.priors.agreement import clear_excess
from mapping.priors.variogram import VariogramPrior

Result = TypeVar("Result")

CHUNK_POINTS = 8192


class RobustKriging:
    """The weighted average of kriging at every node of a quadrature.

    The mean is Σw·z. Its variance is Σw·σ² (`sigma_kriging`²) plus Σw·(z − mean)²
    (`sigma_parameter`²). A target never shares a site's nugget, so the map has no jump there.
    `RobustVariogram.condition` makes one.
    """

    def __init__(
        self,
        data: GaussianData,
        trend: Trend,
        quadrature: Quadrature,
        prior: VariogramPrior | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        self._notes = notes
        self.data, self.trend, self.quadrature, self.prior = data, trend, quadrature, prior
        self._sites = trend.at(data.points)
        residuals = data.values - self._sites.offset
        self._evidence = Evidence(quadrature.space, self._sites, residuals, data.noise)
        solved = self._for_each_shape(lambda solution: (solution.sums(), solution.trend_moments()))
        self._sums = [sums for sums, _ in solved]
        self._trend_moments = np.sum([moments for _, moments in solved], axis=0)

    def _for_each_shape(self, use: Callable[[Solution], Result]) -> list[Result]:
        """Solve the shapes anew: keeping an inverse for every node would take too much memory."""
        shapes = self.quadrature.shapes
        parts = map_chunks(
            lambda part: [use(Solution(self._evidence, shape)) for shape in shapes[part]],
            len(shapes),
            1 if len(self.data) > THREADED_SITES else len(shapes),
        )
        return [result for part in parts for result in part]

    @cached_property
    def _summary(self) -> PosteriorSummary:
        return PosteriorSummary(self.quadrature)

    @cached_property
    def variogram(self) -> Variogram:
        """The likeliest family with the median of each parameter. The map does not use it."""
        return self._summary.typical_variogram()

    @property
    def parameters(self) -> dict[str, Any]:
        mean, square = self._trend_moments
        return self._summary.parameters() | {
            "neighbours": None,
            "prior_sigma_reference": self.trend.sigma_reference,
            "trend": self.trend.describe(mean, np.sqrt(np.maximum(square - mean**2, 0.0))),
        }

    @property
    def diagnostics(self) -> dict[str, Any]:
        cloud = {} if self.prior is None else {"variogram_prior": self.prior.describe()}
        return {"posterior": self._summary.describe(), **cloud}

    @property
    def warnings(self) -> tuple[str, ...]:
        conflicts = edge_warnings(self.quadrature) if self.quadrature.updated else self._misfit
        return (self.prior.warnings if self.prior else ()) + self._notes + conflicts

    @cached_property
    def _misfit(self) -> tuple[str, ...]:
        """Warn if the data contradict the prior. With fit = "prior" no posterior would show it."""
        held = self.leave_one_out(np.arange(len(self.data)))
        z = (self.data.values - held.mean) / np.sqrt(held.variance + self.data.noise)
        if (excess := clear_excess(z)) is None:
            return ()
        return (
            "The data conflict with the prior on the variogram: at sites left out, errors are "
            f'{excess:.1f} times their sigma. Sigma is too small; use fit = "bayesian".',
        )

    def with_data(self, data: GaussianData) -> RobustKriging:
        """Condition on other values at the same sites, keeping the nodes and their weights."""
        return RobustKriging(data, self.trend, self.quadrature, self.prior, self._notes)

    def _features(self, targets: Terms) -> Iterator[tuple[Terms, Floats]]:
        """Yield, for each shape, the targets with its amplitudes and features of shape (q, m)."""
        space, count = self.quadrature.space, len(self._sites)
        scaled = {
            family: (space.scaled(self._sites, family), space.scaled(targets, family))
            for family in space.families
        }
        features = np.empty((count + targets.basis.shape[1], len(targets)))
        features[count:] = targets.basis.T
        for shape in self.quadrature.shapes:
            sites, scaled_targets = scaled[shape.family]
            features[:count] = self._unit(shape).correlation(sites, scaled_targets)
            yield scaled_targets, features

    def _unit(self, shape: Shape) -> Variogram:
        return self.quadrature.space.unit_variogram(shape.family, shape.range_m)

    def predict(self, points: Points) -> GaussianPrediction:
        space = self.quadrature.space
        families: dict[Family, list[tuple[float, Sums]]] = {}
        for shape, sums in zip(self.quadrature.shapes, self._sums, strict=True):
            families.setdefault(shape.family, []).append((shape.range_m, sums))
        stacks = {family: FamilySums.of(members) for family, members in families.items()}

        def at(chunk: slice) -> Floats:
            targets = self.trend.at(points.take(chunk))
            basis = np.ascontiguousarray(targets.basis.T)
            mean, kriging, square = totals = np.zeros((3, len(targets)))
            for family, stack in stacks.items():
                unit = space.unit_variogram(family, 1.0)
                sites, places = (
                    unit.places(space.scaled(terms, family)) for terms in (self._sites, targets)
                )
                add_family(
                    unit.code,
                    family.damping > 0,
                    sites,
                    places,
                    basis,
                    stack.ranges_m,
                    stack.masses,
                    stack.rows,
                    stack.starts,
                    totals,
                )
                kriging += stack.variance * places[3] ** 2
            square -= mean**2
            mean += targets.offset
            return totals

        return _prediction(*np.hstack(map_chunks(at, len(points), CHUNK_POINTS)))

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        """Predict each site from the others, with its effect on the posterior removed."""
        errors, variances = np.hstack(self._for_each_shape(lambda s: np.array(s.held_out(index))))
        weights = np.concatenate([shape.weights.ravel() for shape in self.quadrature.shapes])
        log_weights = np.log(np.maximum(weights, 1e-300))[:, None]
        if self.quadrature.updated:
            log_weights = log_weights + 0.5 * (np.log(variances) + errors**2 / variances)
        weights = softmax(log_weights, axis=0)
        error = np.sum(weights * errors, axis=0)
        kriging = np.sum(weights * variances, axis=0) - self.data.noise[index]
        parameter = np.sum(weights * (errors - error) ** 2, axis=0)
        return _prediction(self.data.values[index] - error, kriging, parameter)

    def weights(self, point: Points) -> Floats:
        """Return each site's kriging weight, averaged over the nodes."""
        each = self._features(self.trend.at(point))
        features = {
            shape: columns[:, 0].copy()
            for shape, (_, columns) in zip(self.quadrature.shapes, each, strict=True)
        }
        parts = self._for_each_shape(lambda s: s.site_weights(features[s.shape]))
        return np.sum(parts, axis=0)

    def covariance(self, first: Points, second: Points) -> Floats:
        """Return the posterior covariance, with the share that is due to the parameters."""
        rows, columns = self.trend.at(first), self.trend.at(second)
        together = np.nonzero(_coincide(first.xy, second.xy))
        total = np.zeros((len(first), len(second)))
        row_mean, column_mean = np.zeros(len(first)), np.zeros(len(second))
        for shape, sums, (scaled_rows, left), (scaled_columns, right) in zip(
            self.quadrature.shapes,
            self._sums,
            self._features(rows),
            self._features(columns),
            strict=True,
        ):
            correlation = self._unit(shape).correlation(scaled_rows, scaled_columns)
            total[together] += sums.nugget * correlation[together]
            correlation *= sums.sill
            total += correlation
            _, left_spread, left_mean = sums.apply(left)
            reduction, right_spread, right_mean = sums.apply(right)
            total += np.vstack([-left, left_spread, sums.mass * left_mean]).T @ np.vstack(
                [reduction, right_spread, right_mean]
            )
            row_mean += sums.mass * left_mean
            column_mean += sums.mass * right_mean
        return total - np.outer(row_mean, column_mean)


def _coincide(first_xy: Floats, second_xy: Floats) -> Floats:
    return (first_xy @ [1, 1j])[:, None] == second_xy @ [1, 1j]


def _prediction(mean: Floats, kriging: Floats, parameter: Floats) -> GaussianPrediction:
    kriging, parameter = np.maximum(kriging, 0.0), np.maximum(parameter, 0.0)
    parts = {"sigma_kriging": kriging, "sigma_parameter": parameter}
    return GaussianPrediction(mean, kriging + parameter, parts)
