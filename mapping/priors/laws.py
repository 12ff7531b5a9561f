"""Probability distributions (laws) of positive parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mapping.core.observations import Floats

# Beyond 8, a normal probability is 1 to rounding error.
_SCORES = np.linspace(-8.0, 8.0, 801)


@dataclass(frozen=True, eq=False)
class Law:
    """A positive parameter as a rising function of a standard normal score.

    Any prior then integrates on one kind of grid, whatever its bounds or tails.
    """

    ln_values: Floats

    @classmethod
    def point(cls, value: float) -> Law:
        return cls(np.full(len(_SCORES), math.log(value)))

    @classmethod
    def log_normal(cls, median: float, sigma_ln: float) -> Law:
        return cls(math.log(median) + sigma_ln * _SCORES)

    @classmethod
    def log_uniform(cls, low: float, high: float) -> Law:
        return cls(math.log(low) + math.log(high / low) * ndtr(_SCORES))

    @property
    def is_point(self) -> bool:
        return bool(self.ln_values[0] == self.ln_values[-1])

    def at(self, scores: ArrayLike) -> Floats:
        """Return the quantiles at these normal scores."""
        return np.exp(np.interp(np.asarray(scores, dtype=float), _SCORES, self.ln_values))

    def score(self, value: float) -> float:
        """Return the normal score of a value."""
        return 0.0 if self.is_point else float(np.interp(math.log(value), self.ln_values, _SCORES))

    def blend(self, other: Law) -> Law:
        """Return the even mixture of two laws."""
        knots = np.union1d(self.ln_values, other.ln_values)
        scores = np.array([np.interp(knots, law.ln_values, _SCORES) for law in (self, other)])
        below, above = ndtr(scores).mean(axis=0), ndtr(-scores).mean(axis=0)
        return Law(np.interp(_SCORES, np.where(below < 0.5, ndtri(below), -ndtri(above)), knots))


@dataclass(frozen=True)
class Gev:
    """A generalised extreme value law, F(x) = exp(−(1 + ξ·(x − location)/scale)^(−1/ξ)).

    `shape` is ξ, positive for a heavy upper tail. SciPy's `c` is −ξ.
    """

    location: float
    scale: float
    shape: float

    @classmethod
    def fit(cls, sample: Floats) -> Gev:
        """Fit by L-moments (Hosking, Wallis & Wood 1985).

        They have a closed form, and unlike maximum likelihood they cannot fail on a sample that
        piles up at a bound.
        """
        ordered, count = np.sort(sample), len(sample)
        rank = np.arange(count)
        b0 = float(ordered.mean())
        if np.ptp(ordered) <= 1e-9 * b0:
            return cls(b0, 0.0, 0.0)
        b1 = float(np.mean(ordered * rank)) / (count - 1)
        b2 = float(np.mean(ordered * rank * (rank - 1))) / ((count - 1) * (count - 2))
        c = (2 * b1 - b0) / (3 * b2 - b0) - math.log(2) / math.log(3)
        # At k = −1 the law has no mean, and at 0 these formulas are 0/0.
        k = max(7.8590 * c + 2.9554 * c**2, -0.9)
        k = math.copysign(max(abs(k), 1e-6), k)
        scale = (2 * b1 - b0) * k / (math.gamma(1 + k) * (1 - 2**-k))
        return cls(b0 + scale * (math.gamma(1 + k) - 1) / k, scale, -k)

    def law(self) -> Law:
        """Return this law truncated to positive values."""
        if self.scale == 0:
            return Law.point(self.location)
        shape = self.shape or 1e-7
        base = 1 - shape * self.location / self.scale
        with np.errstate(over="ignore"):
            negative = float(np.exp(-np.power(base, -1 / shape))) if base > 0 else 0.0
        below, above = negative + (1 - negative) * ndtr(_SCORES), (1 - negative) * ndtr(-_SCORES)
        minus_ln_cdf = np.where(below < 0.5, -np.log(below), -np.log1p(-np.minimum(above, 0.75)))
        values = self.location + self.scale * np.expm1(-shape * np.log(minus_ln_cdf)) / shape
        return Law(np.log(np.maximum(values, 1e-9 * values[len(values) // 2])))
