"""Variogram models and the covariances they imply."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from mapping.core import kernels
from mapping.core.observations import Floats, require_choice
from mapping.core.trend import Terms
from mapping.errors import MappingError

ModelName = Literal[
    "spherical", "exponential", "gaussian", "matern32", "matern52", "root_exponential"
]


def coincident_counts(xy: Floats) -> Floats:
    """Return, for each point, how many of the points lie exactly there."""
    positions = xy[:, 0] + 1j * xy[:, 1]
    _, group, counts = np.unique(positions, return_inverse=True, return_counts=True)
    return counts[group].astype(float)


@dataclass(frozen=True)
class Variogram:
    """γ(h) = nugget + sill·(1 − ρ(h/range)) for h > 0, in transformed units squared.

    range : the practical range along the major axis, in metres. There the spherical model's
        correlation is 0 and every other's is exp(−3).
    azimuth : of the major axis, in degrees clockwise from north.
    ratio : minor range over major range.
    damping : φ. Covariance is multiplied by exp(−φ·|difference in the transformed prior|).
    """

    model: ModelName
    sill: float
    nugget: float
    range: float
    azimuth: float = 0.0
    ratio: float = 1.0
    damping: float = 0.0

    def __post_init__(self) -> None:
        require_choice("the variogram model", self.model, ModelName)
        for name in ("sill", "nugget", "range", "azimuth", "ratio", "damping"):
            value = float(getattr(self, name))
            object.__setattr__(self, name, value)
            if not math.isfinite(value):
                raise MappingError(f"the variogram's {name} must be finite, not {value:g}")
            if value < 0 and name != "azimuth":
                raise MappingError(f"the variogram's {name} cannot be negative, got {value:g}")
        if self.range == 0:
            raise MappingError("the variogram's range must be above zero")
        if self.sill + self.nugget == 0:
            raise MappingError("the variogram's sill and nugget cannot both be zero")
        if not 0 < self.ratio <= 1:
            raise MappingError(
                f"the variogram's ratio is minor over major range, in (0, 1], not {self.ratio:g}"
            )

    @property
    def code(self) -> int:
        """The model's number in the compiled loops."""
        return get_args(ModelName).index(self.model)

    def semivariance(self, distance_m: ArrayLike, azimuth: float | None = None) -> Floats:
        """Return γ at distances along an azimuth, by default the major axis."""
        distance = np.asarray(distance_m, dtype=float)
        angle = 0.0 if azimuth is None else math.radians(azimuth - self.azimuth)
        stretch = math.hypot(math.cos(angle), math.sin(angle) / self.ratio) / self.range
        correlation = np.square(distance.ravel() * stretch)
        kernels.correlate(self.code, correlation)
        gamma = self.nugget + self.sill * (1 - correlation.reshape(distance.shape))
        return np.where(distance == 0, 0.0, gamma)

    def places(self, terms: Terms) -> Floats:
        """Return shape (4, n): points as `mapping.core.kernels` takes them."""
        sine, cosine = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        x, y = terms.xy.T
        places = np.empty((4, len(terms)))
        places[0] = (x * sine + y * cosine) / self.range
        places[1] = (x * cosine - y * sine) / (self.range * self.ratio)
        places[2] = self.damping * terms.contrast
        places[3] = terms.amplitude
        return places

    def _matrix(self, rows: Terms, columns: Terms, sill: float, nuggets: Floats) -> Floats:
        return kernels.covariance_matrix(
            self.code, sill, nuggets, self.damping > 0, self.places(rows), self.places(columns)
        )

    def correlation(self, first: Terms, second: Terms) -> Floats:
        """Return ρ with damping and amplitudes, without sill or nugget."""
        return self._matrix(first, second, 1.0, np.zeros(len(second)))

    def variance(self, terms: Terms) -> Floats:
        """Return the variance of the true value at each point."""
        return (self.sill + self.nugget) * terms.amplitude**2

    def among(self, sites: Terms) -> Floats:
        """Return the sites' covariance matrix. Each has a nugget of its own, even if co-located."""
        matrix = self._matrix(sites, sites, self.sill, np.zeros(len(sites)))
        np.fill_diagonal(matrix, self.variance(sites))
        return matrix

    def between(self, targets: Terms, sites: Terms, nuggets: Floats) -> Floats:
        """Return shape (targets, sites). `nuggets` is what each site adds right on a target."""
        return self._matrix(targets, sites, self.sill, nuggets)
