"""The interface of a model in the transformed space, where values are taken to be Gaussian.

`mapping.models.estimators` adds transforms, bounds, gaps in layers and explanations to any model
that implements it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Floats, Indices, Points
from mapping.core.trend import Structure, Trend
from mapping.core.variogram_model import Variogram


@dataclass(frozen=True, eq=False)
class GaussianPrediction:
    """Mean and variance of the true value, each of shape (m,).

    parts : variances that add up to `variance`, keyed by the name of their sigma band.
    """

    mean: Floats
    variance: Floats
    parts: Mapping[str, Floats] = field(default_factory=dict)


class GaussianFit(Protocol):
    """A model conditioned on data. It can be pickled, and used from several threads."""

    @property
    def data(self) -> GaussianData: ...

    @property
    def trend(self) -> Trend: ...

    @property
    def variogram(self) -> Variogram | None:
        """The variogram in use, or a typical one if the model averages over many."""

    @property
    def parameters(self) -> dict[str, Any]:
        """The model's parameters, for JSON. `estimated` names the fitted ones ("sill"...)."""

    @property
    def diagnostics(self) -> dict[str, Any]: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...

    def predict(self, points: Points) -> GaussianPrediction:
        """Predict each point independently of the others, in bounded memory."""

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        """Predict the true value at the chosen sites from all others, without their own noise."""

    def weights(self, point: Points) -> Floats:
        """Return shape (n,): how much the mean at one point moves with each value."""

    def covariance(self, first: Points, second: Points) -> Floats:
        """Return the posterior covariance, of shape (len(first), len(second))."""

    def with_data(self, data: GaussianData) -> GaussianFit:
        """Condition on other values and noise at the same sites. Parameters may be kept."""


class GaussianModel(Protocol):
    """A way to choose the covariance and condition on data."""

    def condition(self, data: GaussianData, structure: Structure) -> GaussianFit: ...
