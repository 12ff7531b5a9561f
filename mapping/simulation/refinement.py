"""The steps that split coarse cells into fine ones."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial import KDTree

from mapping.core.compute import map_chunks
from mapping.core.kernels import covariance_matrix
from mapping.core.observations import Floats, Indices
from mapping.errors import MappingError
from mapping.simulation.kernels import Nodes
from mapping.simulation.lattice import CrossScale, Lattice
from mapping.simulation.path import Steps, jitter, require_room, structured_sill

COARSE_RINGS = 2
FINE_RINGS = 2
MOST_SITES = 512


class Refiner:
    """Nodes are the sites, the coarse cells, then the fine cells of each parent in turn.

    A parent's fine cells are drawn given the parent, all earlier siblings, the nearest sites, the
    coarse cells around and the fine cells that already border it. One Cholesky factor gives all
    their weights.
    """

    def __init__(
        self, lattice: Lattice, scales: CrossScale, sites: Floats, neighbours: int, parents: Indices
    ) -> None:
        self._lattice, self._scales, self._sites, self._parents = lattice, scales, sites, parents
        self._tree, self._neighbours, factor = KDTree(sites), neighbours, lattice.factor
        self._first_fine = len(sites) + len(lattice.cells)
        # The last entry serves the number −1, of cells that are left out.
        self._turn = np.full(len(lattice.cells) + 1, len(parents))
        self._turn[parents] = np.arange(len(parents))
        around = _square(-COARSE_RINGS, COARSE_RINGS + 1)
        self._around = around[around.any(axis=1)]
        # All of a neighbour's fine cells would repeat the neighbour itself.
        rings = min(FINE_RINGS, factor - 1)
        border = _square(-rings, factor + rings)
        self._border = border[((border < 0) | (border >= factor)).any(axis=1)]
        given = min(neighbours, len(sites)) + len(around) + (len(self._border) + factor**2) / 2
        require_room(len(parents) * factor**2 * given, "refine fewer cells, or lower the factor")

    def steps(self, turns: range) -> Steps:
        """Return the steps for these positions in `parents`. Later ones play no part in them."""
        chunks = map_chunks(lambda part: [self._split(t) for t in turns[part]], len(turns), 32)
        columns = zip(*(one for chunk in chunks for one in chunk), strict=True)
        targets, counts, neighbours, weights, deviation = map(np.concatenate, columns)
        return Steps(targets, np.append(0, np.cumsum(counts)), neighbours, weights, deviation)

    def _split(self, turn: int) -> tuple[Nodes, Indices, Nodes, Floats, Floats]:
        lattice, factor, parent = self._lattice, self._lattice.factor, self._parents[turn]
        cell, count = lattice.cells[parent], factor**2
        around = lattice.number_of(cell + self._around)
        coarse = np.append(around[around >= 0], parent)
        fine = np.vstack([self._border, lattice.within]) + cell * factor
        owner = lattice.number_of(fine // factor)
        fine, owner = fine[self._turn[owner] <= turn], owner[self._turn[owner] <= turn]
        fine_nodes = self._first_fine + self._turn[owner] * count + fine % factor @ [factor, 1]
        sites = self._sites_near(lattice.centres(cell))
        nodes = np.concatenate([len(self._sites) + coarse, sites, fine_nodes]).astype(np.int32)

        # The last sibling follows by subtraction.
        matrix = self._covariances(coarse, sites, fine[:-1], owner[:-1])
        lower, failed = lapack.dpotrf(matrix, lower=True)
        if failed:
            raise MappingError(
                "the variogram gives no stable weights for fine cells this small; use the "
                "exponential model, or a lower factor"
            )
        given = len(nodes) - count
        deviation = np.append(lower.diagonal()[given:], 0.0)
        weights = np.zeros((count, len(matrix)))
        weights[:-1] = -deviation[:-1, None] * lapack.dtrtri(lower, lower=True)[0][given:]
        weights[-1, len(coarse) - 1], weights[-1, given:] = count, -1.0
        used = np.tri(count, len(matrix), given - 1, dtype=bool)
        neighbours = np.broadcast_to(nodes[:-1], used.shape)[used]
        return nodes[given:], used.sum(axis=1), neighbours, weights[used], deviation

    def _sites_near(self, centre: Floats) -> Indices:
        reach = self._lattice.cell_m * 0.75
        inside = self._tree.query_ball_point(centre, reach, return_length=True)
        count = min(max(self._neighbours, 2 * inside), MOST_SITES, len(self._sites))
        return np.atleast_1d(self._tree.query(centre, count)[1])

    def _covariances(
        self, coarse: Indices, sites: Indices, fine: Indices, owner: Indices
    ) -> Floats:
        lattice, scales, variogram = self._lattice, self._scales, self._scales.variogram
        cells, noise = lattice.cells[coarse], jitter(variogram)
        xy = np.vstack([self._sites[sites], lattice.centres(fine, fine=True)])
        places, none = scales.places(xy), np.zeros(len(xy))
        points = covariance_matrix(variogram.code, 1.0, none, False, places, places)
        cross = scales.points_to_cells(xy, lattice.centres(cells))
        blocks = scales.between_cells(cells[:, None], cells)
        # The jitter is white noise in the fine cells, so their coarse cells average it too.
        points += noise * np.eye(len(xy))
        cross[len(sites) :] += noise / lattice.factor**2 * (owner[:, None] == coarse)
        blocks += noise / lattice.factor**2 * np.eye(len(cells))
        return structured_sill(variogram) * np.block([[blocks, cross.T], [cross, points]])


def _square(start: int, stop: int) -> Indices:
    return np.mgrid[start:stop, start:stop].reshape(2, -1).T
