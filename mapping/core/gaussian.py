"""The contract of a model in the transformed space, where values are taken to be Gaussian.

A model that keeps it gets transforms, bounds, covariate gaps, validation and explanations from
`mapping.models.estimators`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

from mapping.core.observations import Floats, Indices, Mask, Points
from mapping.core.transforms import Identity, Transform

if TYPE_CHECKING:
    from mapping.core.trend import Structure, Trend
    from mapping.variogram.model import Variogram


@dataclass(frozen=True, eq=False)
class GaussianData:
    """Transformed observations. The prior and its sigma in `points` are transformed too.

    values : shape (n,).
    noise : shape (n,), measurement variances.
    transform : what led here from the quantity's units.
    seed : for any random choice in a fit.
    """

    points: Points
    values: Floats
    noise: Floats
    transform: Transform = field(default_factory=lambda: Identity("signed"))
    seed: int = 0

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: Indices | Mask) -> GaussianData:
        """Return the chosen observations."""
        points = self.points.take(index)
        return replace(self, points=points, values=self.values[index], noise=self.noise[index])


@dataclass(frozen=True, eq=False)
class GaussianPrediction:
    """Mean and variance of the true value, each of shape (m,).

    parts : variances that add up to `variance`, keyed by the band that shows their root.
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
        """What was resolved, for JSON. `estimated` lists what the likelihood chose ("sill"...)."""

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
