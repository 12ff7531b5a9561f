"""What global and local kriging have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from mapping.core.compute import map_chunks, single_blas_thread
from mapping.core.gaussian import GaussianPrediction
from mapping.core.gaussian_data import GaussianData
from mapping.core.kriging_system import System
from mapping.core.observations import Floats, Indices, Points
from mapping.core.trend import Terms, Trend
from mapping.core.variogram_model import Variogram, coincident_counts

# Sites whose variance the others explain to this share make the equations singular.
SINGULAR_SHARE = 1e-10


@dataclass(frozen=True)
class Origin:
    """How a variogram was obtained: the fitting method, the fitted parameters, and warnings.

    nugget_warnings : why the nugget was raised, if it was.
    """

    fit: str = "fixed"
    estimated: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    nugget_warnings: tuple[str, ...] = ()


GIVEN = Origin()


def gather(
    function: Callable[[slice], tuple[Floats, Floats]], count: int, size: int
) -> GaussianPrediction:
    """Join means and variances made in chunks. Rounding can leave a variance just below 0."""
    means, variances = zip(*map_chunks(function, count, size), strict=True)
    return GaussianPrediction(np.concatenate(means), np.maximum(np.concatenate(variances), 0.0))


class KrigingFit(ABC):
    """A `GaussianFit` with a single variogram."""

    system: System
    neighbours: int | None = None

    def __init__(
        self, data: GaussianData, trend: Trend, variogram: Variogram, origin: Origin = GIVEN
    ) -> None:
        self.data, self.trend, self.variogram, self.origin = data, trend, variogram, origin
        self.sites = trend.at(data.points)
        self.residual = data.values - self.sites.offset
        #: The sites whose value the map returns right on them, and each one's share of the nugget.
        self.exact_sites = data.error_free & trend.structure.exact_at_sites
        self.shared_nuggets = np.zeros(len(data))
        self.shared_nuggets[self.exact_sites] = variogram.nugget / coincident_counts(
            self.sites.xy[self.exact_sites]
        )
        self._places = variogram.places(self.sites)
        with single_blas_thread():
            self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Do the work that all predictions share."""

    @abstractmethod
    def _weight_rows(self, targets: Terms) -> csr_array:
        """Return the kriging weights, of shape (targets, sites)."""

    @abstractmethod
    def _unexplained_trend(self, first: Floats, second: Floats) -> Floats:
        """Return the covariance due to the parts of two bases that the weights leave over."""

    @abstractmethod
    def is_singular(self) -> bool:
        """Tell whether rounding would swamp the result."""

    @abstractmethod
    def predict(self, points: Points) -> GaussianPrediction: ...

    @abstractmethod
    def leave_one_out(self, index: Indices) -> GaussianPrediction: ...

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.origin.warnings + self.origin.nugget_warnings

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {}

    @property
    def parameters(self) -> dict[str, Any]:
        sigma = np.sqrt(self.system.coefficient_covariance.diagonal())
        return {
            "variogram": asdict(self.variogram),
            "fit": self.origin.fit,
            "estimated": list(self.origin.estimated),
            "neighbours": self.neighbours,
            "trend": self.trend.describe(self.system.coefficients, sigma),
            "prior_sigma_reference": self.trend.sigma_reference,
        }

    def with_data(self, data: GaussianData) -> Self:
        return type(self)(data, self.trend, self.variogram, self.origin)

    def weights(self, point: Points) -> Floats:
        return self._weight_rows(self.trend.at(point)).toarray()[0]

    def covariance(self, first: Points, second: Points) -> Floats:
        """Return the covariance of the errors of any weights: C − W₁c₂ − c₁W₂ᵀ + W₁KW₂ᵀ."""
        one, two = self.trend.at(first), self.trend.at(second)
        left, right = self._weight_rows(one), self._weight_rows(two)
        result = self._prior_covariance(one, two) + self._unexplained_trend(
            one.basis - left @ self.sites.basis, two.basis - right @ self.sites.basis
        )
        used = np.union1d(left.indices, right.indices)
        sites, left, right = self.sites.take(used), left[:, used], right[:, used]
        own = self.variogram.nugget * sites.amplitude**2 + self.data.noise[used]
        for start in range(0, len(used), 512):
            chunk = slice(start, start + 512)
            some, shared = sites.take(chunk), self.shared_nuggets[used[chunk]]
            block = self.variogram.sill * self.variogram.correlation(sites, some)
            block[chunk] += np.diag(own[chunk])
            result -= left[:, chunk] @ self.variogram.between(two, some, shared).T
            result += (left @ block - self.variogram.between(one, some, shared)) @ right[:, chunk].T
        return result

    def _prior_covariance(self, first: Terms, second: Terms) -> Floats:
        return self.variogram.between(first, second, np.full(len(second), self.variogram.nugget))
