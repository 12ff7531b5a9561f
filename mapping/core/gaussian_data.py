"""Observations after the transform that makes them Gaussian, such as the logarithm."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from mapping.core.observations import Floats, Indices, Mask, Points
from mapping.core.transforms import Identity, Transform


@dataclass(frozen=True, eq=False)
class GaussianData:
    """Transformed observations. The prior and its sigma in `points` are transformed too.

    values : shape (n,).
    noise : shape (n,), measurement variances.
    transform : the one that was applied to the values.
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
