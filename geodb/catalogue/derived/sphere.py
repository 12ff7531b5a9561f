"""Positions as points in space, where distances need no map projection."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_M = 6_371_008.8


def on_sphere(longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.float64]:
    lon, lat = np.radians(longitude), np.radians(latitude)
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS_M * np.column_stack(unit)


def has_neighbour(tree: Any, within: float) -> NDArray[np.bool_]:
    """For each point of a KDTree, whether another lies that close."""
    # Asked in the tree's own order, one search after another finds its nodes in the cache.
    nearest = tree.query(tree.data[tree.indices], [2], distance_upper_bound=within)[0][:, 0]
    return np.isfinite(nearest)[np.argsort(tree.indices)]
