"""The probability of the data for many variograms at once, with the trend integrated out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mapping.core.observations import Floats
from mapping.core.trend import Terms
from mapping.errors import MappingError
from mapping.models.bayesian.space import Family, ParameterSpace

# Relative to the sill. It keeps smooth models without a nugget positive definite.
JITTER = 1e-10
_BATCH_ENTRIES = 200_000
# Large enough that no bordered matrix loses its definiteness; it never enters a result.
_BORDER = 1e100


@dataclass(frozen=True, eq=False)
class Evidence:
    """The inputs of the likelihood: `residuals` are values less the known offset."""

    space: ParameterSpace
    sites: Terms
    residuals: Floats
    noise: Floats

    def covariances(
        self, family: Family, range_m: float, sills: Floats, nuggets: Floats, border: int = 0
    ) -> Floats:
        """Return C + D for each sill and nugget, with `border` more rows and columns of zeros."""
        sites, count = self.space.scaled(self.sites, family), len(self.sites)
        correlation = np.zeros((count + border, count + border))
        correlation[:count, :count] = self.space.unit_variogram(family, range_m).among(sites)
        matrices = sills[:, None, None] * correlation
        diagonals = np.einsum("kii->ki", matrices)[:, :count]
        diagonals += (nuggets + JITTER * sills)[:, None] * sites.amplitude**2 + self.noise
        return matrices

    def log_likelihood(
        self, family: Family, range_m: float, sills: Floats, nuggets: Floats
    ) -> Floats:
        """Return shape (nodes, precisions), up to a constant that all families share."""
        step = max(1, _BATCH_ENTRIES // len(self.sites) ** 2)
        batches = [slice(start, start + step) for start in range(0, len(sills), step)]
        try:
            return np.vstack([self._batch(family, range_m, sills[b], nuggets[b]) for b in batches])
        except np.linalg.LinAlgError as error:
            raise MappingError(
                f"the {family.model} variogram cannot be solved on these sites: some are too close "
                "together for a model without nugget or measurement error"
            ) from error

    def _batch(self, family: Family, range_m: float, sills: Floats, nuggets: Floats) -> Floats:
        # numpy has no batched triangular solve, but rows that border a matrix come out of its
        # Cholesky factorisation solved.
        columns = np.vstack([self.sites.basis.T, self.residuals])
        count, terms = len(self.sites), len(columns) - 1
        matrices = self.covariances(family, range_m, sills, nuggets, border=terms + 1)
        matrices[:, count:, :count] = columns
        matrices[:, count:, count:] = _BORDER * np.eye(terms + 1)
        factors = np.linalg.cholesky(matrices)
        half_log_det = np.log(np.einsum("kii->ki", factors)[:, :count]).sum(axis=1)
        whitened = factors[:, count:, :count]
        products = whitened @ whitened.transpose(0, 2, 1)

        # The same again for the coefficients: the last pivot is the misfit that they leave.
        precisions = self.space.precisions
        normal = np.repeat(products[:, None], len(precisions), axis=1)
        diagonals = np.einsum("ktii->kti", normal)
        diagonals[..., :terms] += precisions
        margin = 1 + 1e-6 * diagonals[..., terms]
        diagonals[..., terms] += margin
        pivots = np.einsum("ktii->kti", np.linalg.cholesky(normal))
        misfit = pivots[..., terms] ** 2 - margin
        prior_term = 0.5 * np.log(np.where(precisions > 0, precisions, 1.0)).sum(axis=1)
        trend_term = prior_term - np.log(pivots[..., :terms]).sum(axis=2)
        return trend_term - half_log_det[:, None] - misfit / 2
