"""Global kriging: every site takes part in every prediction."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from mapping.core import kernels
from mapping.core.compute import map_chunks, single_blas_thread
from mapping.core.gaussian import GaussianPrediction
from mapping.core.kriging_system import System
from mapping.core.observations import Floats, Indices, Points
from mapping.core.patches import Patch, divide
from mapping.core.trend import Terms
from mapping.models.kriging.base import SINGULAR_SHARE, KrigingFit, gather
from mapping.models.kriging.deutsch import correct_weights, error_variance
from mapping.models.site_counts import PATCHED_MODELS, PATCHED_PAIRS, PATCHED_POINTS, PATCHED_SITES

# Covariances made at once: enough to keep BLAS at full speed, in 5 MB a thread.
CHUNK_ENTRIES = 650_000
# Patches may move a sigma by this share of itself, and a mean by this share of the field's sigma.
TOLERANCE = 1e-9
# The most points in one thread's task.
GROUP_POINTS = 5000


class GlobalKriging(KrigingFit):
    """mean = m₀ + f₀β + cᵀα and variance = C₀ − |L⁻¹c|² + dᵀA⁻¹d, where d = f₀ − FᵀK⁻¹c."""

    def _prepare(self) -> None:
        self.system = System(self._matrix(), self.sites.basis, self.trend.precision, self.residual)
        self._precision = self.system.precision_diagonal()

    def _matrix(self) -> Floats:
        return self.variogram.among(self.sites) + np.diag(self.data.noise)

    def _covariances(self, targets: Terms) -> Floats:
        variogram = self.variogram
        nuggets, places = self.shared_nuggets, variogram.places(targets)
        return kernels.covariance_matrix(
            variogram.code, variogram.sill, nuggets, variogram.damping > 0, places, self._places
        )

    def is_singular(self) -> bool:
        return bool(np.any(self._precision * self.variogram.sill > 1 / SINGULAR_SHARE))

    def predict(self, points: Points) -> GaussianPrediction:
        targets = self.trend.at(points)
        mean, variance = np.full((2, len(targets)), np.nan)
        if self._suits_patches(len(targets)):
            self._fill_by_patches(targets, mean, variance)
        rest = np.flatnonzero(np.isnan(mean))

        def solve(chunk: slice) -> tuple[Floats, Floats]:
            some = targets.take(rest[chunk])
            covariances = self._covariances(some)
            # For so few columns, dot products beat a matrix product, which copies its operands.
            products = np.vecdot(covariances[:, None], self.system.solved.T)
            white = self.system.whiten(covariances)
            return self._moments(some, products, np.vecdot(white, white))[:2]

        plain = gather(solve, len(rest), self._chunk_size)
        mean[rest], variance[rest] = plain.mean, plain.variance
        return GaussianPrediction(mean, variance)

    def _moments(
        self, targets: Terms, products: Floats, explained: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the mean, the variance and A⁻¹d, given cᵀα beside cᵀK⁻¹F, and cᵀK⁻¹c."""
        left = targets.basis - products[:, 1:]
        solved = left @ self.system.coefficient_covariance
        mean = targets.offset + targets.basis @ self.system.coefficients + products[:, 0]
        return mean, self.variogram.variance(targets) - explained + np.vecdot(solved, left), solved

    def _suits_patches(self, count: int) -> bool:
        variogram = self.variogram
        return (
            variogram.model in PATCHED_MODELS
            and variogram.damping == 0  # Damped covariances are as rough as the prior.
            and len(self.sites) in PATCHED_SITES
            and count >= max(PATCHED_POINTS, PATCHED_PAIRS / len(self.sites))
            and self._rounding < 0.01 * TOLERANCE * variogram.sill
        )

    @cached_property
    def _rounding(self) -> float:
        """How far rounding may move cᵀK⁻¹c if K⁻¹ is formed, as patches need."""
        whitener, largest = self.system.whitener, self.variogram.sill * self.sites.amplitude
        return float(np.finfo(float).eps * np.einsum("ij,ij->j", whitener, whitener) @ largest**2)

    def _fill_by_patches(self, targets: Terms, mean: Floats, variance: Floats) -> None:
        """Fill in the points at which patches are both faster and accurate enough."""
        system, places = self.system, self.variogram.places(targets)
        with single_blas_thread():
            factors = np.hstack([system.whitener.T @ system.whitener, system.solved])
        whole = Patch.everywhere(self.variogram, self._places, self.shared_nuggets, factors)
        groups = divide(places, np.arange(len(targets)), GROUP_POINTS)

        def fill(chunk: slice) -> None:
            for patch, index in whole.cover(places, groups[chunk.start]):
                if patch.operations > len(self.sites) ** 2:
                    continue
                some = targets.take(index)
                sums, errors = patch.sums(places.take(index, axis=1))
                errors[:, -1] += self._rounding
                for part in (sums, errors):
                    part *= some.amplitude[:, None]
                    part[:, -1] *= some.amplitude
                means, variances, solved = self._moments(some, sums[:, :-1], sums[:, -1])
                error = errors[:, -1] + 2 * np.vecdot(np.abs(solved), errors[:, 1:-1])
                good = error < 2 * TOLERANCE * variances
                good &= errors[:, 0] ** 2 < TOLERANCE**2 * self.variogram.variance(some)
                mean[index[good]], variance[index[good]] = means[good], variances[good]
                if good.mean() < 0.5:  # The next patches would fare no better.
                    return

        map_chunks(fill, len(groups), 1)

    @property
    def _chunk_size(self) -> int:
        return max(CHUNK_ENTRIES // len(self.sites), 256)

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        """Use the closed form of Dubrule (1983): error = αᵢ/Pᵢᵢ, with variance 1/Pᵢᵢ."""
        precision = self._precision[index]
        # A site that alone determines a free coefficient cannot be predicted from the others.
        alone = precision * (self.variogram.variance(self.sites) + self.data.noise)[index] < 1e-9
        precision = np.where(alone, np.nan, precision)
        return GaussianPrediction(
            self.data.values[index] - self.system.alpha[index] / precision,
            np.maximum(1 / precision - self.data.noise[index], 0.0),
        )

    def _weights(self, targets: Terms) -> Floats:
        covariances, system = self._covariances(targets), self.system
        left = targets.basis - covariances @ system.solved_basis
        trend_part = left @ system.coefficient_covariance @ system.solved_basis.T
        return system.whiten(covariances) @ system.whitener + trend_part

    def _weight_rows(self, targets: Terms) -> csr_array:
        return csr_array(self._weights(targets))

    def _unexplained_trend(self, first: Floats, second: Floats) -> Floats:
        return first @ self.system.coefficient_covariance @ second.T

    def covariance(self, first: Points, second: Points) -> Floats:
        both = self.trend.at(first), self.trend.at(second)
        left, white = [], []
        for targets in both:
            covariances = self._covariances(targets)
            left.append(targets.basis - covariances @ self.system.solved_basis)
            white.append(self.system.whiten(covariances))
        return (
            self._prior_covariance(*both) - white[0] @ white[1].T + self._unexplained_trend(*left)
        )


class GlobalDeutschKriging(GlobalKriging):
    """Ordinary kriging from all sites, without negative weights."""

    @cached_property
    def _among(self) -> Floats:
        return self._matrix()

    def _weights(self, targets: Terms) -> Floats:
        return correct_weights(super()._weights(targets), self._covariances(targets))

    def _apply(self, targets: Terms, weights: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        variance = self.variogram.variance(targets)
        variance = error_variance(variance, weights, covariances, weights @ self._among)
        return targets.offset + weights @ self.residual, variance

    def predict(self, points: Points) -> GaussianPrediction:
        targets = self.trend.at(points)

        def solve(chunk: slice) -> tuple[Floats, Floats]:
            some = targets.take(chunk)
            return self._apply(some, self._weights(some), self._covariances(some))

        return gather(solve, len(targets), self._chunk_size)

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        precision = self.system.precision_matrix()

        def solve(chunk: slice) -> tuple[Floats, Floats]:
            left_out = index[chunk]
            weights = -precision[left_out] / precision[left_out, left_out][:, None]
            weights[np.arange(len(left_out)), left_out] = 0.0
            covariances = self._among[left_out]
            weights = correct_weights(weights, covariances)
            return self._apply(self.sites.take(left_out), weights, covariances)

        return gather(solve, len(index), self._chunk_size)

    def covariance(self, first: Points, second: Points) -> Floats:
        # The short form holds only for optimal weights.
        return KrigingFit.covariance(self, first, second)
