"""Kriging at all the nodes of one shape, summed so that a cell costs the same as for one node.

A target enters through its features: its correlations with the sites, and its trend basis. At every
node the mean is linear in those and the variance quadratic, so their weighted sums are too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mapping.core.observations import Floats, Indices
from mapping.models.bayesian.likelihood import Evidence
from mapping.models.bayesian.quadrature import Shape


@dataclass(frozen=True, eq=False)
class Sums:
    """Weighted sums over a shape's nodes, for features v.

    mass, sill, nugget : Σw, Σw·sill and Σw·nugget.
    rows : one matrix, so that one product serves all three of the following.
    """

    mass: float
    sill: float
    nugget: float
    rows: Floats

    def apply(self, features: Floats) -> tuple[Floats, Floats, Floats]:
        """Return H·v, U·v and the mean, for features of shape (q, m).

        vᵀHv is what the data take off Σw·variance, and |Uv|² is Σw·(node's mean − mean)².
        """
        product = self.rows @ features
        return product[: len(features)], product[len(features) : -1], product[-1]


@dataclass(frozen=True, eq=False)
class FamilySums:
    """The sums of one family's shapes, as the compiled loop takes them."""

    ranges_m: Floats
    masses: Floats
    rows: Floats
    starts: Indices
    variance: float

    @classmethod
    def of(cls, members: list[tuple[float, Sums]]) -> FamilySums:
        ranges_m, sums = zip(*members, strict=True)
        return cls(
            ranges_m=np.array(ranges_m),
            masses=np.array([each.mass for each in sums]),
            rows=np.vstack([each.rows for each in sums]),
            starts=np.cumsum([0, *(len(each.rows) for each in sums)]),
            variance=sum(each.sill + each.nugget for each in sums),
        )


class Solution:
    """The kriging systems of one shape's nodes, solved. Axes: k node, t precision, i site."""

    def __init__(self, evidence: Evidence, shape: Shape) -> None:
        self.evidence, self.shape = evidence, shape
        basis, precisions = evidence.sites.basis, evidence.space.precisions
        matrices = evidence.covariances(shape.family, shape.range_m, shape.sills, shape.nuggets)
        self.inverses = np.linalg.inv(matrices)
        self.solved_basis = self.inverses @ basis
        normal = (basis.T @ self.solved_basis)[:, None] + precisions[:, None] * np.eye(
            basis.shape[1]
        )
        self.trend_covariances = np.linalg.inv(normal)
        pull = evidence.residuals @ self.solved_basis
        self.coefficients = np.einsum("ktpq,kq->ktp", self.trend_covariances, pull)
        explained = self.coefficients @ self.solved_basis.transpose(0, 2, 1)
        self.alphas = (self.inverses @ evidence.residuals)[:, None] - explained

    def _leftover(self) -> Floats:
        """Return what turns features into f − FᵀK⁻¹c, the basis that the weights leave over."""
        nodes, _, terms = self.solved_basis.shape
        identity = np.broadcast_to(np.eye(terms), (nodes, terms, terms))
        return np.hstack([-self.shape.sills[:, None, None] * self.solved_basis, identity])

    def _trend_covariance_sums(self) -> Floats:
        return np.einsum("kt,ktpq->kpq", self.shape.weights, self.trend_covariances)

    def sums(self) -> Sums:
        """Sum over the nodes."""
        shape, node_weights = self.shape, self.shape.weights.sum(axis=1)
        count, leftover = len(self.evidence.sites), self._leftover()
        reduction = -np.tensordot(
            leftover @ self._trend_covariance_sums(), leftover, ([0, 2], [0, 2])
        )
        reduction[:count, :count] += np.tensordot(node_weights * shape.sills**2, self.inverses, 1)
        means = np.dstack([shape.sills[:, None, None] * self.alphas, self.coefficients])
        means, weights = means.reshape(-1, means.shape[2]), shape.weights.ravel()
        mean = weights @ means / weights.sum()
        deviations = np.sqrt(weights)[:, None] * (means - mean)
        _, sizes, directions = np.linalg.svd(deviations, full_matrices=False)
        spread = (sizes[:, None] * directions)[sizes > 1e-4 * sizes[0]]
        return Sums(
            mass=float(weights.sum()),
            sill=float(node_weights @ shape.sills),
            nugget=float(node_weights @ shape.nuggets),
            rows=np.vstack([reduction, spread, mean]),
        )

    def site_weights(self, features: Floats) -> Floats:
        """Return Σw·(kriging weights) for one target's features, of shape (q,)."""
        weighted_sills = self.shape.weights.sum(axis=1) * self.shape.sills
        simple = weighted_sills @ (features[: len(self.evidence.sites)] @ self.inverses)
        left = np.einsum("kpq,kq->kp", self._trend_covariance_sums(), features @ self._leftover())
        return simple + np.einsum("kip,kp->i", self.solved_basis, left)

    def trend_moments(self) -> Floats:
        """Return Σw·β and Σw·(β² + its variance), of shape (2, p)."""
        squares = self.coefficients**2 + np.einsum("ktpp->ktp", self.trend_covariances)
        return np.einsum("kt,mktp->mp", self.shape.weights, np.array([self.coefficients, squares]))

    def held_out(self, index: Indices) -> tuple[Floats, Floats]:
        """Return each node's error and variance for sites left out in turn (Dubrule 1983).

        Both have shape (nodes · precisions, len(index)); the variance includes the site's noise.
        """
        solved = self.solved_basis[:, None, index]
        trend_part = np.sum((solved @ self.trend_covariances) * solved, axis=3)
        precision = np.maximum(self.inverses[:, None, index, index] - trend_part, 1e-100)
        errors = self.alphas[..., index] / precision
        return errors.reshape(-1, len(index)), 1 / precision.reshape(-1, len(index))
