"""Transforms from a quantity's units to the space in which it is taken to be Gaussian.

A sigma outside that space is always on the quantity's scale: of ln for the "log" scale, else in
the quantity's units.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from mapping.core.observations import Floats, Observations, Points, Scale, require_choice
from mapping.errors import MappingError

TransformName = Literal["log", "none", "sqrt", "normal_score"]
DEFAULT_TRANSFORM: dict[Scale, TransformName] = {
    "log": "log",
    "non_negative": "sqrt",
    "signed": "none",
}

# Evenly spaced nodes cope with the kinks of a score table better than Gauss-Hermite ones.
_NODES = np.linspace(-5.0, 5.0, 81)
_NODE_WEIGHTS = np.exp(-0.5 * _NODES**2) / np.exp(-0.5 * _NODES**2).sum()


def on_scale(values: Floats, scale: Scale) -> Floats:
    """Return values on the scale that sigmas and scores use."""
    return np.log(values) if scale == "log" else values


@dataclass(frozen=True, eq=False)
class Transform(ABC):
    """A rising function from the quantity's units to the Gaussian space."""

    scale: Scale
    name: ClassVar[TransformName]

    @abstractmethod
    def forward(self, values: Floats) -> Floats:
        """Transform values. Those outside the function's domain become NaN."""

    @abstractmethod
    def inverse(self, scores: Floats) -> Floats:
        """Return to the quantity's units. The inverse of a Gaussian's mean is the median."""

    def forward_sigma(self, values: Floats, sigma: Floats) -> Floats:
        """Carry a sigma into the Gaussian space, by a secant: a root has no slope at zero."""
        if self.scale == "log":
            low, high = values * np.exp(-sigma), values * np.exp(sigma)
        else:
            low = values - sigma
            low = np.maximum(low, 0.0) if self.scale == "non_negative" else low
            high = low + 2 * sigma
        return (self.forward(high) - self.forward(low)) / 2

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return the mean in the quantity's units and the sigma on its scale."""
        deviation = np.sqrt(variance)
        median = on_scale(self.inverse(mean), self.scale)
        average, first, second = np.zeros((3, len(mean)))
        for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
            values = self.inverse(mean + node * deviation)
            offset = on_scale(values, self.scale) - median
            average += weight * values
            first += weight * offset
            second += weight * offset**2
        return average, np.sqrt(np.maximum(second - first**2, 0.0))

    def forward_points(self, points: Points) -> Points:
        """Transform the prior and its sigma. A prior value that cannot occur becomes a gap."""
        if points.prior is None:
            return points
        possible = np.isfinite(points.prior)
        if self.scale != "signed":
            possible &= points.prior > 0 if self.scale == "log" else points.prior >= 0
        prior = np.where(possible, points.prior, np.nan)
        sigma = points.prior_sigma
        if sigma is not None:
            usable = np.isfinite(sigma) & (sigma > 0)
            sigma = self.forward_sigma(prior, np.where(usable, sigma, np.nan))
        return replace(points, prior=self.forward(prior), prior_sigma=sigma)


@dataclass(frozen=True, eq=False)
class Identity(Transform):
    """No transform. Estimates are cut off at `floor`, and sigma is the kriging one."""

    floor: float = -np.inf
    name: ClassVar[TransformName] = "none"

    def forward(self, values: Floats) -> Floats:
        return values

    def inverse(self, scores: Floats) -> Floats:
        return np.maximum(scores, self.floor)

    def forward_sigma(self, values: Floats, sigma: Floats) -> Floats:
        return sigma * values if self.scale == "log" else sigma

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        estimate, deviation = self.inverse(mean), np.sqrt(variance)
        return estimate, deviation / estimate if self.scale == "log" else deviation


@dataclass(frozen=True, eq=False)
class Logarithm(Transform):
    """The natural logarithm: the quantity is lognormal."""

    name: ClassVar[TransformName] = "log"

    def forward(self, values: Floats) -> Floats:
        return np.log(np.where(values > 0, values, np.nan))

    def inverse(self, scores: Floats) -> Floats:
        return np.exp(scores)

    def forward_sigma(self, values: Floats, sigma: Floats) -> Floats:
        if self.scale == "log":
            return sigma
        return np.sqrt(np.log1p((sigma / np.where(values > 0, values, np.nan)) ** 2))

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        average = np.exp(mean + variance / 2)
        if self.scale == "log":
            return average, np.sqrt(variance)
        return average, average * np.sqrt(np.expm1(variance))


@dataclass(frozen=True, eq=False)
class SquareRoot(Transform):
    """The square root. Negative scores stand for `floor`, so exact zeros have a probability."""

    floor: float = 0.0
    name: ClassVar[TransformName] = "sqrt"

    def forward(self, values: Floats) -> Floats:
        return np.sqrt(np.where(values >= 0, values, np.nan))

    def inverse(self, scores: Floats) -> Floats:
        return np.maximum(np.maximum(scores, 0.0) ** 2, self.floor)

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        if self.scale == "log":
            return super().moments(mean, variance)
        # Second and fourth moments of a Gaussian cut off at zero.
        deviation = np.sqrt(variance)
        ratio = np.clip(mean / np.maximum(deviation, 1e-150), -40, 40)
        above = ndtr(ratio)
        edge = mean * deviation * np.exp(-0.5 * ratio**2) / np.sqrt(2 * np.pi)
        square = mean**2
        second = np.maximum((square + variance) * above + edge, 0.0)
        fourth = (square**2 + 6 * square * variance + 3 * variance**2) * above
        fourth += (square + 5 * variance) * edge
        # Far above zero the difference of moments would lose its digits.
        spread = np.where(ratio > 8, 4 * square * variance + 2 * variance**2, fourth - second**2)
        return second, np.sqrt(np.maximum(spread, 0.0))


@dataclass(frozen=True, eq=False)
class NormalScore(Transform):
    """Ranks as standard normal quantiles, joined by straight lines on the quantity's scale.

    Both tails go on with the data's standard deviation as their slope. Equal values share their
    middle score, and every score in their span of ranks leads back to them.
    """

    levels: Floats
    lowest: Floats
    middle: Floats
    highest: Floats
    tail_slope: float
    name: ClassVar[TransformName] = "normal_score"

    @classmethod
    def of(cls, values: Floats, scale: Scale) -> NormalScore:
        """Build the table from a sample."""
        scaled = on_scale(values, scale)
        levels, counts = np.unique(scaled, return_counts=True)
        if len(levels) < 2:
            raise MappingError("normal scores need at least two different measured values")
        last = np.cumsum(counts) - 0.5
        first = last - counts + 1
        low, middle, high = ndtri(np.array([first, (first + last) / 2, last]) / len(values))
        return cls(scale, levels, low, middle, high, float(scaled.std()))

    def forward(self, values: Floats) -> Floats:
        scaled = on_scale(values, self.scale)
        # The level at or below each value, and the slope from there to the next.
        level = np.maximum(np.searchsorted(self.levels, scaled, side="right") - 1, 0)
        slopes = (self.lowest[1:] - self.highest[:-1]) / np.diff(self.levels)
        excess = scaled - self.levels[level]
        above = self.highest[level] + excess * np.append(slopes, 1 / self.tail_slope)[level]
        below = self.lowest[0] + excess / self.tail_slope
        return np.select([excess == 0, excess < 0], [self.middle[level], below], above)

    def inverse(self, scores: Floats) -> Floats:
        knots = np.column_stack([self.lowest, self.highest]).ravel()
        scaled = np.interp(scores, knots, np.repeat(self.levels, 2))
        scaled += self.tail_slope * (scores - np.clip(scores, knots[0], knots[-1]))
        if self.scale == "log":
            return np.exp(scaled)
        return np.maximum(scaled, 0.0) if self.scale == "non_negative" else scaled


def fit_transform(name: TransformName | None, observations: Observations) -> Transform:
    """Return the named transform for these observations; None gives the default one."""
    scale, values = observations.scale, observations.values
    name = name or DEFAULT_TRANSFORM[scale]
    require_choice("transform", name, TransformName)
    if name == "normal_score":
        return NormalScore.of(values[observations.bound == 0], scale)
    if name == "log":
        advice = '"sqrt" or "normal_score"' if scale == "non_negative" else '"none"'
        observations.refuse(values <= 0, f"a logarithm needs values above zero; use {advice}")
        return Logarithm(scale)
    # A sigma of ln needs a positive estimate, which these two do not guarantee.
    floor = float(values.min(initial=np.inf)) / 2 if scale == "log" else 0.0
    if name == "none":
        return Identity(scale, -np.inf if scale == "signed" else floor)
    if scale == "signed":
        raise MappingError(
            'a square root does not suit a quantity that can be negative; use "none"'
        )
    return SquareRoot(scale, floor)
