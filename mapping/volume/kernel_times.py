"""The kernel matrix times a vector, without building the matrix.

Each term is a horizontal factor times a vertical one. So the sum down each hole is taken first,
at the few levels that the targets have, and only the holes are then paired with the targets.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mapping.core.compute import map_chunks
from mapping.core.observations import Floats, Indices
from mapping.volume.kernel import Kernel, Term
from mapping.volume.nodes import Nodes

# More distinct levels than this, as elevations have, are interpolated from an even lattice.
MOST_EXACT_LEVELS = 1024
MOST_LATTICE_LEVELS = 4096
LEVELS_A_LENGTH = {"rbf": 16, "matern52": 16, "exponential": 512}
PAIRS_A_TASK = 131_072


class _Levels(NamedTuple):
    """A function at point i is the sum over k of weight[i, k] × its value at at[level[i, k]]."""

    at: Floats
    level: Indices
    weight: Floats


def kernel_times(kernel: Kernel, targets: Nodes, sources: Nodes, vector: Floats) -> Floats:
    """Return K(targets, sources) @ vector."""
    order = np.argsort(targets.site, kind="stable")
    starts = np.searchsorted(targets.site[order], np.arange(len(targets.sites) + 1))
    holes = sources.sites.coordinates()
    parts = []
    for term in kernel.terms if len(targets) else ():
        source, target = _levels(kernel, term, sources), _levels(kernel, term, targets)
        spread = (source.weight * vector[:, None]).ravel()
        where = np.repeat(sources.site, source.level.shape[1]), source.level.ravel()
        by_hole = sparse.csr_array((spread, where), (len(sources.sites), len(source.at)))
        parts.append((term, target, by_hole @ kernel.down(term, source.at, target.at)))
    result = np.zeros(len(targets))

    def add(sites: slice) -> None:
        rows = order[starts[sites.start] : starts[sites.stop]]
        above, site = (
            targets.sites.take(sites).coordinates(),
            targets.site[rows, None] - sites.start,
        )
        for term, levels, down_holes in parts:
            if term.horizontal:
                values = (kernel.across(term, above, holes) @ down_holes)[site, levels.level[rows]]
            else:
                values = kernel.values[term.variance] * down_holes.sum(axis=0)[levels.level[rows]]
            result[rows] += (values * levels.weight[rows]).sum(axis=1)

    map_chunks(add, len(targets.sites), int(np.clip(PAIRS_A_TASK // len(sources.sites), 32, 512)))
    return result


def _levels(kernel: Kernel, term: Term, nodes: Nodes) -> _Levels:
    values = nodes.coordinates[term.vertical.coordinate]
    distinct = np.unique(values)
    if len(distinct) <= MOST_EXACT_LEVELS:
        index = np.searchsorted(distinct, values)[:, None]
        return _Levels(distinct, index, np.ones(index.shape))
    step = kernel.values[term.vertical.length] / LEVELS_A_LENGTH[term.vertical.shape]
    step = max(step, np.ptp(distinct) / MOST_LATTICE_LEVELS)
    below, t = np.divmod(values / step, 1.0)
    first = below.min() - 1
    index = (below - first).astype(np.intp)[:, None] + np.arange(-1, 3)
    # Lagrange's cubic through the four nearest levels.
    a, b, c, d = t + 1, t, t - 1, t - 2
    weight = np.column_stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    return _Levels((first + np.arange(index.max() + 1)) * step, index, weight)
