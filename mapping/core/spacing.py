"""The extent and spacing of a set of sites, and ways to sample and group them."""

import numpy as np
from scipy.spatial import KDTree

from mapping.core.observations import Floats, Indices


def extent_m(xy: Floats) -> float:
    """Return the diagonal of the sites' bounding box."""
    return float(np.hypot(*np.ptp(xy, axis=0)))


def sample(count: int, size: int, seed: int) -> Indices:
    """Return up to `size` of the numbers below `count`, in order."""
    if count <= size:
        return np.arange(count)
    return np.sort(np.random.default_rng(seed).choice(count, size, replace=False))


def spacing_m(xy: Floats, rank: int = 1) -> float:
    """Return the median distance from a site to its `rank`-th nearest other position."""
    tree = KDTree(xy, balanced_tree=False)
    distances = tree.query(xy[sample(len(xy), 500, 0)], [min(rank + 1, len(xy))])[0]
    apart = distances[distances > 0]
    return float(np.median(apart)) if len(apart) else extent_m(xy) / np.sqrt(len(xy))


def compact_groups(xy: Floats, count: int) -> list[Indices]:
    """Split sites into `count` compact groups of near-equal size, cutting across the long side."""

    def split(index: Indices, parts: int) -> list[Indices]:
        if parts == 1:
            return [index]
        within = xy[index]
        index = index[np.argsort(within[:, np.argmax(np.ptp(within, axis=0))], kind="stable")]
        cut = len(index) * (parts // 2) // parts
        return split(index[:cut], parts // 2) + split(index[cut:], parts - parts // 2)

    return split(np.arange(len(xy)), min(count, len(xy)))
