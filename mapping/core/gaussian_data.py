"""Observations after the transform that makes them Gaussian, such as the logarithm."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from mapping.core.observations import Floats, Indices, Mask, Observations, Points
from mapping.core.transforms import Identity, Transform


@dataclass(frozen=True, eq=False)
class GaussianData:
    """Transformed observations. The prior and its sigma in `points` are transformed too.

    values : shape (n,).
    noise : shape (n,), measurement variances.
    error_free : shape (n,), the sites without a measurement error. An imputed bound can be one,
        though its `noise` is above 0.
    names : shape (n,), the sites' names.
    transform : the one that was applied to the values.
    seed : for any random choice in a fit.
    """

    points: Points
    values: Floats
    noise: Floats
    error_free: Mask
    names: NDArray[np.object_]
    transform: Transform = field(default_factory=lambda: Identity("signed"))
    seed: int = 0

    @classmethod
    def of(
        cls,
        observations: Observations,
        transform: Transform,
        measurement_error: bool = True,
        seed: int = 0,
    ) -> GaussianData:
        """Transform observations. Without `measurement_error`, their sigmas do not count."""
        points = transform.forward_points(observations.points)
        values = transform.forward(observations.values)
        noise = noise_variance(observations, transform, measurement_error)
        return cls(points, values, noise, noise == 0, observations.names, transform, seed)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: Indices | Mask) -> GaussianData:
        """Return the chosen observations."""
        names = ("values", "noise", "error_free", "names")
        columns = {name: getattr(self, name)[index] for name in names}
        return replace(self, points=self.points.take(index), **columns)


def noise_variance(observations: Observations, transform: Transform, counted: bool) -> Floats:
    """Return the measurement variances in the transformed space, or zeros if they do not count."""
    if not counted:
        return np.zeros(len(observations))
    return np.nan_to_num(transform.forward_sigma(observations.values, observations.sigma) ** 2)
