"""A synthetic sedimentary basin, generated from a seed, whose true Vs30 is known everywhere.

It lies in the open Mediterranean, so that nobody can mistake it for a real town's ground.
"""

import numpy as np
from numpy.typing import NDArray

CRS = "EPSG:32633"
CENTRE = np.array([700_000.0, 3_900_000.0])
HALF_EXTENT_M = np.array([13_000.0, 9_000.0])
DEEPEST_SEDIMENT_M = 140.0
WEATHERED_CRUST_M = 2.0
WAVES = 200


class RandomField:
    """A stationary field of unit variance and exponential covariance, as a sum of waves."""

    def __init__(self, random: np.random.Generator, range_m: float) -> None:
        heavy_tail = np.abs(random.normal(size=(WAVES, 1)))
        self._wavenumbers = random.normal(size=(WAVES, 2)) / heavy_tail * 3 / range_m
        self._phases = random.uniform(0, 2 * np.pi, WAVES)

    def __call__(self, xy: NDArray) -> NDArray:
        waves = np.cos((xy - CENTRE) @ self._wavenumbers.T + self._phases)
        return waves.sum(axis=1) * np.sqrt(2 / WAVES)


class Basin:
    """A bowl of sediment on rock, with soft deposits along a river. Points are (n, 2) in `CRS`."""

    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self._relief = RandomField(random, 14_000)
        self._stiffness = RandomField(random, 7_000)

    def bowl(self, xy: NDArray) -> NDArray:
        """Return the basin's shape as the terrain shows it: 1 at the centre, 0 at the rim."""
        radius = np.hypot(*((xy - CENTRE) / (1.05 * HALF_EXTENT_M)).T)
        return np.clip(1 - radius**2, 0, None)

    def sediment_m(self, xy: NDArray) -> NDArray:
        fill = self.bowl(xy) ** 2 * np.exp(0.3 * self._relief(xy))
        return WEATHERED_CRUST_M + DEEPEST_SEDIMENT_M * fill

    def vs_mps(self, xy: NDArray, depth_m: NDArray) -> NDArray:
        """Shape (points, depths)."""
        east, north = (xy - CENTRE).T
        from_river_m = north - 2_200 * np.sin(east / 3_800)
        softness = 0.55 * self.bowl(xy) + 0.3 * np.exp(-((from_river_m / 1_300) ** 2))
        stiffness = self._stiffness(xy)
        at_surface = 270 * np.exp(0.13 * stiffness - softness)
        sediment = at_surface[:, None] * (1 + depth_m / 3) ** 0.3
        rock = 800 * np.exp(0.1 * stiffness)[:, None] * (1 + depth_m / 60) ** 0.3
        return np.where(depth_m < self.sediment_m(xy)[:, None], sediment, rock)

    def travel_time_s(self, xy: NDArray, top_m: float, bottom_m: float) -> NDArray:
        steps = 120
        depth_m = top_m + (np.arange(steps) + 0.5) * (bottom_m - top_m) / steps
        return (bottom_m - top_m) * (1 / self.vs_mps(xy, depth_m)).mean(axis=1)

    def vs30_mps(self, xy: NDArray) -> NDArray:
        return 30 / self.travel_time_s(xy, 0, 30)

    def prior_mps(self, xy: NDArray) -> NDArray:
        """What a terrain proxy might say: too fast, too flat, and blind to the river."""
        return 800 * np.exp(-0.95 * self.bowl(xy) ** 0.8)
