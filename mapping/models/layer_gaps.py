"""Models whose prior or drift layers have gaps."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mapping.core.gaussian import GaussianFit, GaussianModel, GaussianPrediction
from mapping.core.gaussian_data import GaussianData
from mapping.core.input_checks import FEWEST_SITES
from mapping.core.observations import Floats, Indices, Mask, Points
from mapping.core.trend import Structure
from mapping.errors import MappingError
from mapping.models.kriging.variogram_spec import VariogramSpec


class GapFilledFit:
    """A `GaussianFit`: the requested model where its layers have values, else ordinary kriging.

    `main` sees only the sites that the layers cover. `filler` sees all sites, and is fitted when
    first needed.
    """

    def __init__(self, model: GaussianModel, data: GaussianData, structure: Structure) -> None:
        self._model, self.data, self._structure = model, data, structure
        self._covered = structure.covers(data.points)
        if self._covered.sum() < min(FEWEST_SITES, len(data)):
            name, layer = min(
                structure.layers(data.points).items(), key=lambda item: np.isfinite(item[1]).sum()
            )
            raise MappingError(
                f"the {name} misses the data: it has a usable value at {np.isfinite(layer).sum()} "
                f"of the {len(data)} sites; check its extent, CRS and nodata value"
            )
        self.main = model.condition(data.take(self._covered), structure)
        self.trend, self.variogram = self.main.trend, self.main.variogram

    @cached_property
    def filler(self) -> GaussianFit:
        model = self._model
        if isinstance(model, VariogramSpec) and model.sill:
            # A given sill is that of the residuals. It lacks what the layers would have explained.
            model = replace(model, fit="reml", sill=None, nugget=model.nugget or 0.0)
        given = self._structure
        structure = Structure(
            neighbours=given.neighbours, shrunk=given.shrunk, amplitude=given.amplitude
        )
        return model.condition(self.data, structure)

    @property
    def parameters(self) -> dict[str, Any]:
        return self.main.parameters

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.main.diagnostics

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.main.warnings

    def with_data(self, data: GaussianData) -> GapFilledFit:
        other = copy(self)
        other.data, other.main = data, self.main.with_data(data.take(self._covered))
        if "filler" in vars(self):
            other.filler = self.filler.with_data(data)
        return other

    def predict(self, points: Points) -> GaussianPrediction:
        return _join(
            self._structure.covers(points),
            lambda inside: self.main.predict(points.take(inside)),
            lambda outside: self.filler.predict(points.take(outside)),
        )

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        position = np.cumsum(self._covered) - 1
        return _join(
            self._covered[index],
            lambda inside: self.main.leave_one_out(position[index[inside]]),
            lambda outside: self.filler.leave_one_out(index[outside]),
        )

    def weights(self, point: Points) -> Floats:
        if not self._structure.covers(point)[0]:
            return self.filler.weights(point)
        weights = np.zeros(len(self.data))
        weights[self._covered] = self.main.weights(point)
        return weights

    def covariance(self, first: Points, second: Points) -> Floats:
        """Return the covariance, taken as zero across the edge of a gap."""
        rows, columns = self._structure.covers(first), self._structure.covers(second)
        result = np.zeros((len(first), len(second)))
        for inside in (True, False):
            some, others = rows == inside, columns == inside
            if some.any() and others.any():
                fit = self.main if inside else self.filler
                result[np.ix_(some, others)] = fit.covariance(first.take(some), second.take(others))
        return result


def _join(
    covered: Mask,
    main: Callable[[Mask], GaussianPrediction],
    filler: Callable[[Mask], GaussianPrediction],
) -> GaussianPrediction:
    if covered.all():
        return main(covered)
    if not covered.any():
        return filler(~covered)
    inside, outside = main(covered), filler(~covered)

    def weave(first: Floats, second: Floats) -> Floats:
        woven = np.empty(len(covered))
        woven[covered], woven[~covered] = first, second
        return woven

    return GaussianPrediction(
        weave(inside.mean, outside.mean),
        weave(inside.variance, outside.variance),
        {name: weave(part, outside.parts[name]) for name, part in inside.parts.items()},
    )
