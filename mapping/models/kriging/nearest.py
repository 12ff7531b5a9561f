"""Local kriging: each point is predicted from its own nearest sites, so tiles have no seams."""

import numpy as np
from scipy.sparse import csr_array

from mapping.core import kernels
from mapping.core.compute import map_chunks
from mapping.core.gaussian import GaussianPrediction
from mapping.core.kriging_system import System
from mapping.core.neighbours import DEFAULT_NEIGHBOURS, SiteTree
from mapping.core.observations import Floats, Indices, Points
from mapping.core.spacing import sample
from mapping.core.trend import Terms
from mapping.core.variogram_model import coincident_counts
from mapping.models.kriging.base import SINGULAR_SHARE, KrigingFit, gather
from mapping.models.kriging.deutsch import correct_weights, error_variance

# Sites from which the trend over the whole area is estimated.
TREND_SITES = 600
# A local trend with a variance above this many sills is replaced by the whole area's.
WILD_TREND_SILLS = 10.0


class LocalKriging(KrigingFit):
    """Free coefficients are estimated anew in each neighbourhood.

    Where the neighbours cannot determine a drift, and for slopes and unit means with Gaussian
    priors, the estimate over the whole area is the starting point. Nearness follows the anisotropy.
    """

    neighbours: int

    def _prepare(self) -> None:
        self.neighbours = self.trend.structure.neighbours or DEFAULT_NEIGHBOURS
        self._tree = SiteTree(self._places[:2].T)
        self._diagonal = self.variogram.variance(self.sites) + self.data.noise

        chosen = sample(len(self.sites), TREND_SITES, self.data.seed)
        some, given = self.sites.take(chosen), self.trend.precision
        matrix = self.variogram.among(some)
        np.fill_diagonal(matrix, self._diagonal[chosen] * (1 + 1e-8))
        vague = np.maximum(given, 1e-12 / (self.variogram.sill + self.variogram.nugget))
        self.system = System(matrix, some.basis, vague, self.residual[chosen])
        constant = np.array([name == "constant" for name in self.trend.names], dtype=bool)
        self._anchored = np.where(
            constant, given, 1 / self.system.coefficient_covariance.diagonal()
        )
        self._free = np.where(constant | (given > 0), self._anchored, vague)
        residual = self.residual - self.sites.basis @ self.system.coefficients
        self._columns = np.column_stack([residual, self.sites.basis])

    def is_singular(self) -> bool:
        own = self.variogram.nugget * self.sites.amplitude**2 + self.data.noise
        bare = np.flatnonzero(own < SINGULAR_SHARE * self.variogram.sill)
        if np.any(coincident_counts(self.sites.xy)[bare] > 1):
            return True
        variance = self.leave_one_out(bare[sample(len(bare), 500, 0)]).variance
        return bool(np.any(variance < SINGULAR_SHARE * self.variogram.sill))

    def predict(self, points: Points) -> GaussianPrediction:
        return self._gather(self.trend.at(points), None)

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        return self._gather(self.sites.take(index), index)

    def _gather(self, targets: Terms, without: Indices | None) -> GaussianPrediction:
        deutsch = self.trend.structure.deutsch
        solve = self._solve_corrected if deutsch else self._solve
        # A site left out shares no nugget with another at its position.
        nuggets = self.shared_nuggets if without is None else np.zeros(len(self.sites))

        def solve_chunk(chunk: slice) -> tuple[Floats, Floats]:
            some = targets.take(chunk)
            near = self._nearest(some, None if without is None else without[chunk])
            mean, variance = solve(some, near, nuggets)
            return some.offset + some.basis @ self.system.coefficients + mean, variance

        return gather(solve_chunk, len(targets), self._matrices_at_once if deutsch else 2048)

    @property
    def _matrices_at_once(self) -> int:
        return max(500_000 // self.neighbours**2, 1)

    def _nearest(self, targets: Terms, without: Indices | None = None) -> Indices:
        xy = self.variogram.places(targets)[:2].T
        return self._tree.nearest(xy, self.neighbours, without)

    def _solve(self, targets: Terms, near: Indices, nuggets: Floats) -> tuple[Floats, Floats]:
        products = kernels.neighbourhood_products(
            self.variogram.code,
            self.variogram.sill,
            nuggets,
            self.variogram.damping > 0,
            self._places,
            self._diagonal,
            self._columns,
            self.variogram.places(targets),
            near,
        )
        left = targets.basis - products[:, 0, 2:]
        multipliers = self._multipliers(targets, products[:, 2:, 2:], left)
        mean = products[:, 0, 1] + np.vecdot(multipliers, products[:, 1, 2:])
        variance = self.variogram.variance(targets) - products[:, 0, 0]
        return mean, variance + np.vecdot(multipliers, left)

    def _multipliers(self, targets: Terms, information: Floats, left: Floats) -> Floats:
        """Return A⁻¹d for each target, from FᵀK⁻¹F and d = f₀ − FᵀK⁻¹c."""
        if len(self._free) < 2:
            return left / (information.diagonal(axis1=1, axis2=2) + self._anchored)
        multipliers = _solve_each(information + np.diag(self._free), left)
        trend_variance = np.abs(np.vecdot(multipliers, left))
        wild = trend_variance > WILD_TREND_SILLS * self.variogram.variance(targets)
        multipliers[wild] = _solve_each(information[wild] + np.diag(self._anchored), left[wild])
        return multipliers

    def _solve_corrected(
        self, targets: Terms, near: Indices, nuggets: Floats
    ) -> tuple[Floats, Floats]:
        weights, covariances, matrices = self._weigh(targets, near, nuggets)
        spread = np.einsum("mij,mj->mi", matrices, weights)
        variance = error_variance(self.variogram.variance(targets), weights, covariances, spread)
        return np.vecdot(weights, self._columns[near, 0]), variance

    def _weigh(
        self, targets: Terms, near: Indices, nuggets: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return each target's weights, its covariances c and its neighbours' matrix K."""
        variogram, own = self.variogram, np.arange(self.neighbours)
        places = np.concatenate([self._places[:, near], variogram.places(targets)[..., None]], 2)
        matrices = kernels.covariance_matrices(
            variogram.code,
            variogram.sill,
            np.column_stack([nuggets[near], np.zeros(len(near))]),
            variogram.damping > 0,
            np.ascontiguousarray(places.transpose(1, 0, 2)),
        )
        covariances, matrices = matrices[:, -1, :-1], matrices[:, :-1, :-1]
        matrices[:, own, own] = self._diagonal[near] * (1 + 1e-12)
        basis = self.sites.basis[near]
        solved = np.linalg.solve(matrices, np.concatenate([covariances[..., None], basis], 2))
        products = basis.transpose(0, 2, 1) @ solved
        multipliers = self._multipliers(
            targets, products[..., 1:], targets.basis - products[..., 0]
        )
        weights = solved[..., 0] + np.einsum("mkp,mp->mk", solved[..., 1:], multipliers)
        if self.trend.structure.deutsch:
            weights = correct_weights(weights, covariances)
        return weights, covariances, matrices

    def _weight_rows(self, targets: Terms) -> csr_array:
        near = self._nearest(targets)
        weights = map_chunks(
            lambda chunk: self._weigh(targets.take(chunk), near[chunk], self.shared_nuggets)[
                0
            ].ravel(),
            len(targets),
            self._matrices_at_once,
        )
        starts = np.arange(len(targets) + 1) * self.neighbours
        shape = len(targets), len(self.sites)
        return csr_array((np.concatenate(weights), near.ravel(), starts), shape=shape)

    def _unexplained_trend(self, first: Floats, second: Floats) -> Floats:
        held = self._anchored > 0
        return first[:, held] / self._anchored[held] @ second[:, held].T


def _solve_each(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0], dtype=float)
