"""The covariance of ln Vs about a background model: a sum of separable terms.

    regional   (variance · RBF(Z2.5, surface elevation) + constant) · RBF(depth)
    local      Matérn 5/2(x, y) · Matérn 5/2(elevation), after Asimaki, Lavrentiadis & Liu (2025),
               or exponential(x, y) · exponential(log depth), plus a term within each hole
    noise      on the samples only

The regional term alone keeps the term within each hole, for the variation that it cannot describe.

With r the distance over the length scale, RBF is exp(-r²/2), the exponential is exp(-r), and
Matérn 5/2 is (1 + √5 r + 5r²/3) exp(-√5 r).
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mapping.core.observations import Floats
from mapping.volume.nodes import Coordinates, SurfacePoints

KernelTerms = Literal["both", "regional", "local"]
LocalKernel = Literal["log_depth", "elevation"]
FactorShape = Literal["rbf", "exponential", "matern52", "same"]

NOISE = "noise_variance"
# Coordinates that went through a file and a projection come back a little off.
SAME_HOLE_M = 0.05
# Matrices are built in pieces of about this many entries, which stay in the cache.
PIECE = 32_768
# Smaller exponents give subnormal numbers in products, and those are slow to compute with.
LARGEST_EXPONENT = 60.0


class Factor(NamedTuple):
    """A correlation in one coordinate, or in "xy". `length` names its hyperparameter."""

    shape: FactorShape
    coordinate: str
    length: str = ""


class Term(NamedTuple):
    """variance × the product of the horizontal factors × the vertical one."""

    variance: str
    horizontal: tuple[Factor, ...]
    vertical: Factor


def kernel_terms(terms: KernelTerms, local: LocalKernel, sites: SurfacePoints) -> tuple[Term, ...]:
    """Return the chosen terms. A coordinate that is absent or constant drops out alone."""
    chosen = []
    if terms != "local":
        depth, known = Factor("rbf", "depth", "depth_length_m"), sites.coordinates()
        features = tuple(
            Factor("rbf", name, f"{name}_length_m")
            for name in ("z2p5", "surface")
            if name in known and np.ptp(known[name]) > 1e-6
        )
        if features:
            chosen.append(Term("regional_variance", features, depth))
        chosen.append(Term("constant_variance", (), depth))
    if terms != "regional" and local == "elevation":
        across = Factor("matern52", "xy", "horizontal_length_m")
        down = Factor("matern52", "elevation", "elevation_length_m")
        chosen.append(Term("local_variance", (across,), down))
    elif terms != "regional":
        across = Factor("exponential", "xy", "horizontal_length_m")
        down = Factor("exponential", "log_depth", "log_depth_length")
        chosen.append(Term("local_variance", (across,), down))
    if terms == "regional" or local == "log_depth":
        in_hole = Factor("exponential", "log_depth", "hole_log_depth_length")
        chosen.append(Term("hole_variance", (Factor("same", "xy"),), in_hole))
    return tuple(chosen)


def parameter_names(terms: tuple[Term, ...]) -> list[str]:
    """Return the hyperparameters of these terms, and of the noise."""
    names = [
        name
        for term in terms
        for name in (term.variance, *(f.length for f in (*term.horizontal, term.vertical)))
    ]
    return [*dict.fromkeys(filter(None, names)), NOISE]


@dataclass(frozen=True, eq=False)
class Kernel:
    """Terms, and the value of each of their hyperparameters."""

    terms: tuple[Term, ...]
    values: Mapping[str, float]

    @property
    def variance(self) -> float:
        """The prior variance of the true value, which excludes the noise."""
        return sum(self.values[term.variance] for term in self.terms)

    def between_holes(self) -> Kernel:
        """Return the kernel without the term that only samples of one hole share."""
        shared = (t for t in self.terms if all(f.shape != "same" for f in t.horizontal))
        return Kernel(tuple(shared), self.values)

    def between(self, a: Coordinates, b: Coordinates) -> Floats:
        """Return the covariance of each of `a`, of any shape, with each of `b`, of shape (m,)."""
        shape = np.broadcast_shapes(*(values.shape for values in a.values()))
        result = np.empty((*shape, len(b["x"])))
        for rows, piece in _pieces(a, result.shape):
            result[rows] = self._sum(_Pairs(self.values, piece, b))
        return result

    def down_a_hole(self, depth_m: Floats) -> Floats:
        """Return the covariance among depths below one site, which is the same at every site."""
        column = SurfacePoints(np.zeros((1, 2))).columns(depth_m)
        pairs = _Pairs(self.values, *[{name: values[0] for name, values in column.items()}] * 2)
        return np.sum([self.values[t.variance] * pairs.value(t.vertical) for t in self.terms], 0)

    def across(self, term: Term, a: Coordinates, b: Coordinates) -> Floats:
        """Return a term's variance times its horizontal factors, between two sets of sites."""
        product = self._across(term, _Pairs(self.values, a, b))
        return np.broadcast_to(product, (len(a["x"]), len(b["x"])))

    def down(self, term: Term, a: Floats, b: Floats) -> Floats:
        """Return a term's vertical factor, between two sets of values of its coordinate."""
        name = term.vertical.coordinate
        return _Pairs(self.values, {name: a}, {name: b}).value(term.vertical)

    def gradient(self, a: Coordinates, b: Coordinates, weights: Floats) -> Counter[str]:
        """Return the derivative of sum(weights · between(a, b)) by ln of each hyperparameter."""
        sums: Counter = Counter()
        for rows, piece in _pieces(a, weights.shape):
            pairs = _Pairs(self.values, piece, b)
            for term in self.terms:
                weighted = weights[rows] * pairs.value(term.vertical) * self._across(term, pairs)
                sums[term.variance] += weighted.sum()
                for factor in (*term.horizontal, term.vertical):
                    if factor.length:
                        sums[factor.length] += np.vdot(weighted, pairs.log_slope(factor))
        return sums

    def _sum(self, pairs: _Pairs) -> Floats:
        # Terms with one vertical factor are added before the product, which is the large array.
        across: dict[Factor, Floats | float] = {}
        for term in self.terms:
            across[term.vertical] = self._across(term, pairs) + across.get(term.vertical, 0.0)
        first, *others = (pairs.value(vertical) * part for vertical, part in across.items())
        return sum(others, first)

    def _across(self, term: Term, pairs: _Pairs) -> Floats | float:
        return math.prod(map(pairs.value, term.horizontal), start=self.values[term.variance])


class _Pairs:
    """The factors between two sets of points, each worked out once."""

    def __init__(self, values: Mapping[str, float], a: Coordinates, b: Coordinates) -> None:
        self._values, self._a, self._b = values, a, b
        self._distances: dict[str, Floats] = {}
        self._scaled: dict[Factor, Floats] = {}
        self._factors: dict[Factor, Floats] = {}

    def value(self, factor: Factor) -> Floats:
        if factor not in self._factors:
            self._factors[factor] = self._evaluate(factor)
        return self._factors[factor]

    def log_slope(self, factor: Factor) -> Floats:
        """The derivative of ln(factor) by ln(length scale)."""
        s = self._exponent(factor)
        if factor.shape == "matern52":
            return s * s * (1 + s) / (3 + s * (3 + s))
        return 2 * s if factor.shape == "rbf" else s

    def _evaluate(self, factor: Factor) -> Floats:
        if factor.shape == "same":
            return (self._distance(factor.coordinate) <= SAME_HOLE_M).astype(float)
        s = self._exponent(factor)
        decay = np.exp(-s)
        return decay * (1 + s * (1 + s / 3)) if factor.shape == "matern52" else decay

    def _exponent(self, factor: Factor) -> Floats:
        if factor not in self._scaled:
            scale = {"rbf": 0.5**0.5, "exponential": 1.0, "matern52": 5**0.5}[factor.shape]
            s = self._distance(factor.coordinate) * (scale / self._values[factor.length])
            if factor.shape == "rbf":
                s *= s
            self._scaled[factor] = np.minimum(s, LARGEST_EXPONENT, out=s)
        return self._scaled[factor]

    def _distance(self, name: str) -> Floats:
        if name not in self._distances:
            if name == "xy":
                east, north = self._difference("x"), self._difference("y")
                self._distances[name] = np.sqrt(east * east + north * north)
            else:
                self._distances[name] = np.abs(self._difference(name))
        return self._distances[name]

    def _difference(self, name: str) -> Floats:
        return self._a[name][..., None] - self._b[name]


def _pieces(a: Coordinates, shape: tuple[int, ...]) -> Iterator[tuple[slice, Coordinates]]:
    """Cut along the first axis. Coordinates that are the same all along it stay whole."""
    if not math.prod(shape):
        return
    # Columns share their vertical factors, so many of them at once repay the cache misses.
    step = max(PIECE // math.prod(shape[1:]), 1 if len(shape) == 2 else 16)
    for start in range(0, shape[0], step):
        rows = slice(start, start + step)
        yield rows, {name: v if len(v) < shape[0] else v[rows] for name, v in a.items()}
