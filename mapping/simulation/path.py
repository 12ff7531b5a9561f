"""A random path, with the weights that all realisations on it share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mapping.core.compute import map_chunks
from mapping.core.neighbours import SiteTree
from mapping.core.observations import Floats, Indices
from mapping.core.variogram_model import Variogram
from mapping.errors import MappingError
from mapping.simulation import kernels
from mapping.simulation.kernels import BATCH, Nodes

# Nodes handled at once: their scratch arrays stay in the processor's cache.
CHUNK = 2048
BYTES_A_WEIGHT = 12
MOST_WEIGHT_BYTES = 8e9

# Fills in the weights and deviations of some targets, given their neighbours.
Solver = Callable[[Nodes, Nodes, Floats, Floats], None]


def stream(seed: int, stage: int, batch: int | None = None) -> np.random.Generator:
    """Return the random numbers of one stage in one batch, or without a batch, of its path."""
    if seed < 0:
        raise MappingError(f"the seed cannot be negative, got {seed}")
    key = stage, 0 if batch is None else batch + 1
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


class NoDraws:
    """In place of a stream, it gives the mean of all the realisations on a path."""

    def standard_normal(self, size: Any = None, out: Any = None) -> Floats:
        if out is None:
            return np.zeros(size)
        out.fill(0.0)
        return out


Draws = np.random.Generator | NoDraws


def jitter(variogram: Variogram) -> float:
    """Return the share of the sill that keeps the equations of close nodes solvable."""
    return {"gaussian": 1e-6, "matern52": 1e-7}.get(variogram.model, 1e-9)


def structured_sill(variogram: Variogram) -> float:
    """Return the sill, or a tiny one under a pure nugget, so that weights are defined."""
    return max(variogram.sill, 1e-12 * variogram.nugget)


def search_plane(xy: Floats, variogram: Variogram) -> Floats:
    """Return coordinates in which nearness follows the anisotropy.

    All is rounded, so that a fit which differs by rounding on another processor breaks a grid's
    many ties in the same way.
    """
    ratio = float(f"{variogram.ratio:.2g}")
    if ratio < 1:
        angle = math.radians(round(variogram.azimuth))
        sine, cosine = math.sin(angle), math.cos(angle)
        xy = np.column_stack([xy[:, 0] * sine + xy[:, 1] * cosine, xy @ [cosine, -sine] / ratio])
    return np.round(xy * 64) / 64


def require_room(weights: float, advice: str) -> None:
    """Refuse a path whose weights would not fit in memory."""
    if weights * BYTES_A_WEIGHT > MOST_WEIGHT_BYTES:
        raise MappingError(
            f"the weights of this simulation would take {weights * BYTES_A_WEIGHT / 1e9:,.0f} GB, "
            f"and the limit is {MOST_WEIGHT_BYTES / 1e9:g}; {advice}"
        )


class PathTree(SiteTree):
    """Finds, for every node, the nearest ones that come before it."""

    def earlier(self, ranks: Indices, count: int) -> Nodes:
        """Return shape (nodes, count), nearest first, padded with −1."""
        ranks = ranks[self._order]
        levels = [np.minimum.reduceat(ranks, self._starts[:-1])]
        while len(levels[0]) > 1:
            levels.insert(0, np.minimum(levels[0][::2], levels[0][1::2]))
        earliest = np.concatenate([levels[0], *levels])
        found = np.empty((len(ranks), count), np.int32)
        tree = self._order, self._ordered, self._starts, self._boxes, ranks, earliest
        map_chunks(
            lambda part: kernels.earlier_neighbours(*tree, part.start, part.stop, found),
            len(ranks),
            CHUNK // 4,
        )
        return found

    def compact_order(self, neighbours: Nodes, known: int) -> Nodes:
        """Return an order that gives the path's own result, but keeps to one area at a time."""
        return kernels.dependency_order(neighbours, self._order, known)


@dataclass(frozen=True, eq=False)
class Steps:
    """In turn, each target = Σ weight·neighbour + deviation·(a standard normal draw).

    Step i has the neighbours and weights from starts[i] up to starts[i + 1], at least one.
    """

    targets: Nodes
    starts: Indices
    neighbours: Nodes
    weights: Floats
    deviation: Floats

    @classmethod
    def solved(cls, targets: Nodes, neighbours: Nodes, solve: Solver) -> Self:
        """Find the weights for neighbours of shape (targets, count)."""
        weights, deviation = np.empty(neighbours.shape), np.empty(len(targets))
        map_chunks(
            lambda part: solve(targets[part], neighbours[part], weights[part], deviation[part]),
            len(targets),
            CHUNK // 8,
        )
        if not np.isfinite(weights.sum()):
            raise MappingError(
                "the variogram gives no stable weights for cells this close together; use the "
                "exponential model, or fewer neighbours"
            )
        np.maximum(neighbours, 0, out=neighbours)  # Padding has no weight.
        starts = np.arange(len(targets) + 1) * neighbours.shape[1]
        return cls(targets, starts, neighbours.ravel(), weights.ravel(), deviation)

    @classmethod
    def on_random_path(
        cls, plane: Floats, known: int, count: int, random: np.random.Generator, solve: Solver
    ) -> Self:
        """Visit all nodes but the first `known`, each given its `count` nearest earlier ones."""
        count = min(count, len(plane) - 1)
        require_room(len(plane) * count, "use larger cells or fewer neighbours")
        tree = PathTree(plane)
        ranks = np.concatenate([np.full(known, -1), random.permutation(len(plane) - known)])
        neighbours = tree.earlier(ranks, count)
        targets = tree.compact_order(neighbours, known)
        neighbours = neighbours[targets]
        return cls.solved(targets, neighbours, solve)

    def apply(self, field: Floats) -> None:
        """Replace the targets' standard normal draws by their values, in place."""
        if field.shape[1] != BATCH or field.dtype != np.float64 or not field.flags.c_contiguous:
            raise ValueError(f"need a contiguous float64 field of {BATCH} columns")
        kernels.sweep(
            field, self.targets, self.starts, self.neighbours, self.weights, self.deviation
        )
