"""Nodes and weights that integrate over the prior or the posterior of the variogram.

Each family gets an evenly spaced grid in normal scores, moved and stretched until it matches the
posterior (Naylor & Smith 1982). A map's cost follows the number of distinct ranges, so the grid's
ranges are then replaced by the few of a Gauss rule for their own marginal law. Unlike keeping the
heaviest nodes, that preserves the posterior's spread.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from mapping.core.compute import map_chunks
from mapping.core.observations import Floats
from mapping.models.bayesian.likelihood import Evidence
from mapping.models.bayesian.space import Family, ParameterSpace


class Resolution(NamedTuple):
    """Nodes along the three scores, and their spacing in posterior standard deviations."""

    counts: tuple[int, int, int]
    steps: tuple[float, float, float]


SEARCH = Resolution((5, 5, 5), (1.4, 1.4, 1.4))
# More sites make each node costlier, but also bring the posterior closer to a Gaussian.
MANY_SITES = 120
COARSE = Resolution((11, 7, 7), (0.8, 1.1, 1.1))
FINE = Resolution((17, 11, 11), (0.55, 0.8, 0.75))
# Kriging changes smoothly with the range, except under the spherical model: that has a kink
# wherever the range passes a distance, and needs many more ranges.
KINKED = Resolution((121, 15, 7), (0.08, 0.7, 1.1))
MOST_MOVES = 25
# Threads pay only once the factorisations outweigh the interpreter.
THREADED_SITES = 40
# Distinct ranges over all families, and the limits for one smooth family.
RANGE_BUDGET, FEWEST_RANGES, MOST_RANGES = 24, 4, 16
KINKED_RANGE_BUDGET = 48
NEGLIGIBLE_FAMILY, NEGLIGIBLE_NODE = 1e-3, 1e-7


@dataclass(frozen=True, eq=False)
class GridPlacement:
    """scores = centre + factor·u. `factor` is lower triangular, so a range has one u[0]."""

    centre: Floats
    factor: Floats

    def scores(self, u: Floats) -> Floats:
        return self.centre + u @ self.factor.T


@dataclass(frozen=True, eq=False)
class NodeGrid:
    """One family's nodes. u : shape (ranges, nodes, 3). log_mass : shape (ranges, nodes)."""

    family: Family
    placement: GridPlacement
    steps: Floats
    u: Floats
    log_mass: Floats

    @property
    def log_total(self) -> float:
        return float(logsumexp(self.log_mass))

    @property
    def weights(self) -> Floats:
        return np.exp(self.log_mass - self.log_total)


@dataclass(frozen=True, eq=False)
class Shape:
    """The nodes that share one correlation function. weights : shape (nodes, precisions)."""

    family: Family
    range_m: float
    sills: Floats
    nuggets: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Quadrature:
    """The weights of all `shapes` add up to 1. `grids` hold the same law in more detail."""

    space: ParameterSpace
    updated: bool
    grids: tuple[NodeGrid, ...]
    family_weights: Floats
    shapes: tuple[Shape, ...]


def integrate(evidence: Evidence, updated: bool) -> Quadrature:
    """Return nodes for the posterior if `updated`, else for the prior."""
    space, integrand = evidence.space, _Integrand(evidence, updated)
    few_sites = len(evidence.sites) <= MANY_SITES
    kinked = few_sites and space.families[0].model == "spherical"
    resolution = KINKED if kinked else FINE if few_sites else COARSE
    # The families' posteriors are alike, so the first one's grid is a good start for the rest.
    start = integrand.locate(space.families[0], GridPlacement(np.zeros(3), np.eye(3)))
    grids = [
        integrand.grid(family, integrand.locate(family, start) if i else start, resolution)
        for i, family in enumerate(space.families)
    ]
    totals = np.array([grid.log_total for grid in grids])
    family_weights = np.exp(totals - logsumexp(totals))
    kept = np.where(family_weights > NEGLIGIBLE_FAMILY, family_weights, 0.0)
    shapes = []
    for grid, weight in zip(grids, kept / kept.sum(), strict=True):
        if not weight:
            continue
        ln_ranges = np.log(space.range_m.at(grid.placement.scores(grid.u)[:, 0, 0]))
        marginal = grid.weights.sum(axis=1)
        if kinked:
            pieces = max(FEWEST_RANGES, round(KINKED_RANGE_BUDGET * weight / 2))
            rule = piecewise_gauss_rule(ln_ranges, marginal, pieces)
        else:
            budget = RANGE_BUDGET if few_sites else RANGE_BUDGET // 3
            count = min(max(round(budget * weight), FEWEST_RANGES), MOST_RANGES)
            rule = gauss_rule(ln_ranges, marginal, count)
        shapes += [integrand.shape(grid, np.exp(x), weight * w) for x, w in rule.T]
    return Quadrature(space, updated, tuple(grids), family_weights, tuple(shapes))


@dataclass(frozen=True, eq=False)
class _Integrand:
    evidence: Evidence
    updated: bool

    def log_density(self, family: Family, scores: Floats) -> Floats:
        """Return shape (nodes, precisions) for scores of shape (nodes, 3) with one range."""
        space = self.evidence.space
        log_prior = np.log(space.precision_odds) - 0.5 * (scores**2).sum(axis=1)[:, None]
        if not self.updated:
            return log_prior
        range_m = float(space.range_m.at(scores[0, 0]))
        sills, nuggets = space.sills_and_nuggets(scores)
        return log_prior + self.evidence.log_likelihood(family, range_m, sills, nuggets)

    def grid(self, family: Family, placement: GridPlacement, resolution: Resolution) -> NodeGrid:
        free = self.evidence.space.free
        counts, steps = np.where(free, resolution.counts, 1), np.where(free, resolution.steps, 0.0)
        axes = [step * (np.arange(n) - (n - 1) / 2) for n, step in zip(counts, steps, strict=True)]
        u = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(counts[0], -1, 3)
        scores = placement.scores(u)
        rows_a_task = 1 if len(self.evidence.sites) > THREADED_SITES else len(u)
        parts = map_chunks(
            lambda rows: [self.log_density(family, row) for row in scores[rows]],
            len(u),
            rows_a_task,
        )
        log_mass = np.logaddexp.reduce(np.concatenate(parts), axis=2)
        return NodeGrid(
            family, placement, steps, u, log_mass + np.log(np.diag(placement.factor)).sum()
        )

    def locate(self, family: Family, placement: GridPlacement) -> GridPlacement:
        """Move the grid to the posterior's mean and covariance."""
        for _ in range(MOST_MOVES if self.updated else 0):
            grid = self.grid(family, placement, SEARCH)
            u, weights = grid.u.reshape(-1, 3), grid.weights.ravel()
            mean = weights @ u
            # A cell's own width keeps the grid from collapsing onto one node, and a grid that
            # is still moving keeps its width.
            width = np.where(grid.steps > 0, grid.steps**2 / 12 + (mean / 3) ** 2, 1.0)
            change = np.linalg.cholesky(((u - mean).T * weights) @ (u - mean) + np.diag(width))
            placement = GridPlacement(placement.scores(mean), placement.factor @ change)
            if np.abs(mean).max() < 0.5 and np.abs(np.log(np.diag(change))).max() < 0.2:
                break
        return placement

    def shape(self, grid: NodeGrid, range_m: float, weight: float) -> Shape:
        """Share a range's weight among the sills and nuggets that go with it."""
        space, u = self.evidence.space, grid.u[0].copy()
        u[:, 0] = (space.range_m.score(range_m) - grid.placement.centre[0]) / grid.placement.factor[
            0, 0
        ]
        scores = grid.placement.scores(u)
        log_density = self.log_density(grid.family, scores)
        weights = np.exp(log_density - log_density.max())
        kept = weights.sum(axis=1) > NEGLIGIBLE_NODE
        sills, nuggets = space.sills_and_nuggets(scores[kept])
        weights = weights[kept] * (weight / weights[kept].sum())
        return Shape(grid.family, float(range_m), sills, nuggets, weights)


def piecewise_gauss_rule(points: Floats, weights: Floats, pieces: int) -> Floats:
    """Return two-point rules for consecutive pieces of the law, which are shortest at its peak."""
    progress = np.cumsum(weights**0.25)
    piece = np.minimum((pieces * progress / progress[-1]).astype(int), pieces - 1)
    parts = [piece == index for index in np.unique(piece[weights > 0])]
    return np.hstack([gauss_rule(points[part], weights[part], 2) for part in parts])


def gauss_rule(points: Floats, weights: Floats, count: int) -> Floats:
    """Return rows of up to `count` points and weights with the same first 2·count − 1 moments.

    Lanczos' recurrence gives the Jacobi matrix of the law (Golub & Welsch 1969).
    """
    basis = np.sqrt(weights / weights.sum())[None]
    centred = points - weights @ points / weights.sum()
    while len(basis) < count:
        following = centred * basis[-1]
        for _ in range(2):
            following -= (basis @ following) @ basis
        if (norm := np.linalg.norm(following)) < 1e-6:
            break
        basis = np.vstack([basis, following / norm])
    nodes, vectors = np.linalg.eigh((basis * points) @ basis.T)
    shares = vectors[0] ** 2
    kept = shares > NEGLIGIBLE_NODE
    return np.array([nodes[kept], shares[kept] * (weights.sum() / shares[kept].sum())])
