"""The samples used for the variance at a place. They depend on its position alone."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from mapping.core.observations import Floats, Indices
from mapping.core.spacing import extent_m
from mapping.volume.nodes import Nodes, rows_by_label

SAMPLES = 560
# In log depth. Each level has its own nearest holes, since few holes reach the deep ones.
LEVEL_THICKNESS = 0.15
# A square is quartered while more holes than this lie within its side's length of its centre.
HOLES_A_SQUARE = 8
MOST_QUARTERINGS = 20


class Neighbourhoods:
    """A quadtree over the plane, finer where the holes are dense."""

    def __init__(self, nodes: Nodes) -> None:
        xy = nodes.sites.xy
        self._holes = KDTree(xy)
        self._origin, self._side = xy.min(axis=0), max(extent_m(xy), 1.0) / 2
        level = (nodes.coordinates["log_depth"] // LEVEL_THICKNESS).astype(np.intp)
        self._rows = rows_by_label(level)
        self._trees = [KDTree(xy[nodes.site[rows]]) for rows in self._rows]
        # Neighbouring levels are much alike, so every other one is taken from fewer holes.
        share = np.resize([1.0, 0.5], len(self._rows))
        counts = np.array([len(rows) for rows in self._rows])
        options = np.minimum(np.ceil(np.arange(1, 2 * SAMPLES)[:, None] * share), counts)
        fitting = max(int(np.count_nonzero(options.sum(axis=1) <= SAMPLES)), 1)
        self._quotas = options[fitting - 1].astype(int)

    def of(self, xy: Floats) -> Iterator[tuple[Indices, Indices]]:
        """Yield the rows of `xy` that share a square, and that square's samples."""
        centres, square = np.unique(self._centres(xy) @ [1, 1j], return_inverse=True)
        points = np.column_stack([centres.real, centres.imag])
        nearest = [
            rows[tree.query(points, range(1, quota + 1))[1]]
            for rows, tree, quota in zip(self._rows, self._trees, self._quotas, strict=True)
        ]
        yield from zip(rows_by_label(square), np.hstack(nearest), strict=True)

    def _centres(self, xy: Floats) -> Floats:
        centres, open_rows = np.empty_like(xy), np.arange(len(xy))
        for side in self._side / 2 ** np.arange(MOST_QUARTERINGS):
            corner = (xy[open_rows] - self._origin) // side
            centres[open_rows] = self._origin + (corner + 0.5) * side
            _, first, square = np.unique(corner @ [1, 1j], return_index=True, return_inverse=True)
            holes = self._holes.query_ball_point(
                centres[open_rows[first]], side, return_length=True
            )
            open_rows = open_rows[holes[square] > HOLES_A_SQUARE]
            if not len(open_rows):
                break
        return centres
