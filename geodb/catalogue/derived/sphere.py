"""Positions as points in space, where distances need no map projection."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_M = 6_371_008.8


def on_sphere(longitude: ArrayLike, latitude: ArrayLike) -> NDArray[np.float64]:
    lon, lat = np.radians(longitude), np.radians(latitude)
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS_M * np.column_stack(unit)
