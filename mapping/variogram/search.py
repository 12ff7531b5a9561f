"""The space in which a variogram's free parameters are searched for."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from mapping.core.observations import Floats
from mapping.core.variogram_model import Variogram

LEAST_RATIO = 0.05
LONGEST_RANGE_EXTENTS = 4


@dataclass(frozen=True)
class Axis:
    """One free parameter, searched as ln(value + shift): a shift lets it reach zero."""

    name: str
    low: float
    high: float
    shift: float = 0.0

    def encode(self, value: float) -> float:
        if self.name == "azimuth":
            return math.radians(value)
        return math.log(min(max(value, self.low), self.high) + self.shift)

    def decode(self, position: float) -> float:
        if self.name == "azimuth":
            return math.degrees(position) % 180
        value = math.exp(position) - self.shift
        return self.low if value < self.low + 1e-12 * self.shift else min(value, self.high)


@dataclass(frozen=True)
class SearchSpace:
    """A variogram that holds the given values and first guesses, and the axes left to move."""

    guess: Variogram
    axes: tuple[Axis, ...]

    @classmethod
    def around(
        cls,
        guess: Variogram,
        free: tuple[str, ...],
        variance: float,
        spacing_m: float,
        extent_m: float,
        contrast_sigma: float,
    ) -> SearchSpace:
        """Bound each free parameter by what data of this variance and layout can show."""
        axes = (
            Axis("sill", 1e-6 * variance, 1e3 * variance, 0.01 * variance),
            Axis("nugget", 0.0, 1e2 * variance, 0.01 * variance),
            Axis("range", spacing_m / 2, LONGEST_RANGE_EXTENTS * extent_m),
            Axis("azimuth", -math.inf, math.inf),
            Axis("ratio", LEAST_RATIO, 1.0),
            Axis("damping", 1e-6 / contrast_sigma, 5 / contrast_sigma, 0.1 / contrast_sigma),
        )
        return cls(guess, tuple(axis for axis in axes if axis.name in free))

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(axis.encode(axis.low), axis.encode(axis.high)) for axis in self.axes]

    def encode(self, variogram: Variogram) -> Floats:
        return np.array([axis.encode(getattr(variogram, axis.name)) for axis in self.axes])

    def decode(self, position: Floats) -> Variogram:
        moved = {axis.name: axis.decode(at) for axis, at in zip(self.axes, position, strict=True)}
        return replace(self.guess, **moved)  # type: ignore[arg-type]

    def starts(self) -> list[Floats]:
        """Return positions spread over the parameters in which a fit can get stuck."""
        free = {axis.name: axis for axis in self.axes}
        guesses = [self.guess]
        if axis := free.get("range"):
            # The spherical model's likelihood has many peaks along the range.
            count = 12 if self.guess.model == "spherical" else 4
            ranges = np.geomspace(4 * axis.low, axis.high / 4, count)
            guesses = [replace(self.guess, range=range_m) for range_m in ranges]
        if "azimuth" in free:
            guesses = [replace(one, azimuth=to) for one in guesses for to in range(0, 180, 45)]
        return [self.encode(guess) for guess in guesses]

    def warnings(self, fitted: Variogram) -> list[str]:
        """Say in plain words which limits a fit ran into."""
        free = {axis.name: axis for axis in self.axes}
        if "sill" in free and fitted.sill + fitted.nugget < free["sill"].shift:
            return [
                "The stated measurement errors account for all the scatter in the data, so the "
                "map is flat and its sigma is probably far too small. Check those errors."
            ]
        if "range" not in free:
            return []
        if fitted.range < 1.01 * free["range"].low or fitted.sill < 0.01 * fitted.nugget:
            return [
                "The sites show no spatial correlation at their spacing, so away from them the "
                "map is little more than its trend."
            ]
        if fitted.range > free["range"].high / LONGEST_RANGE_EXTENTS:
            return [
                "The variogram does not level off within the data, so its range and sill are "
                "poorly known. Sigma far from the sites is uncertain; a drift may help."
            ]
        return []
