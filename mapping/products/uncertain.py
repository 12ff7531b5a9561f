"""Carry the uncertainty of a mapped Vs30 into what is derived from it."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from mapping.core.observations import Floats
from mapping.core.transforms import Logarithm, Transform
from mapping.site.classes import SCHEMES, vs30_class_indices

# Evenly spaced, because the models have kinks.
_NODES = np.linspace(-5.0, 5.0, 51)
_WEIGHTS = np.exp(-0.5 * _NODES**2) / np.exp(-0.5 * _NODES**2).sum()
TABULATED_MPS = (30.0, 5000.0)
CELLS_AT_ONCE = 16_384
# A smaller sigma is rounding: the cell lies on an error-free site.
LEAST_SIGMA = 1e-6
_LIMITS_MPS = {round(limit, 4) for scheme in SCHEMES.values() for limit in scheme.upper_limits_mps}


class UncertainVs30:
    """Cells with this median and sigma of ln, each Gaussian under the map's transform.

    That is the logarithm by default. Under normal scores a cell can be far from lognormal: on a
    plain with outcrops its sigma is large only because it might be rock.

    scores : the mean and sigma of the cells' transformed values. Without them they are inferred,
        which is rough where many values of a score table are equal: a median there stands for a
        whole span of scores.
    """

    def __init__(
        self,
        vs30_mps: ArrayLike,
        sigma_ln: ArrayLike,
        transform: Transform | None = None,
        scores: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        median = np.array(vs30_mps, float)
        # Single precision would move a value on a limit, such as 914.4, into the next class.
        for limit in _LIMITS_MPS:
            median[median == float(np.float32(limit))] = limit
        self.median, sigma = np.broadcast_arrays(median, np.asarray(sigma_ln, float))
        self._transform = transform or Logarithm("log")
        if scores is not None:
            self._mean, deviation = (np.asarray(part, float).ravel() for part in scores)
        else:
            self._mean, deviation = self._transform.forward(self.median.ravel()), sigma.ravel()
            if self._transform.name != "log":
                deviation = _score_sigma(self._transform, self._mean, deviation)
        self._deviation = np.where(np.abs(deviation) < LEAST_SIGMA, 0.0, deviation)

    def shifted(self, sigmas: float) -> Floats:
        """Return Vs30 at so many sigmas from the median: ±1 gives the 16 and 84% quantiles."""
        offset = sigmas * self._deviation
        moved = self._transform.inverse(self._mean + offset)
        return np.where(offset == 0, self.median.ravel(), moved).reshape(self.median.shape)

    def class_probabilities(self, scheme: str = "nehrp") -> dict[str, Floats]:
        """Return each class's probability, stiffest first; NaN where Vs30 or sigma is missing."""
        median, deviation = self.median.ravel(), self._deviation
        known = (vs30_class_indices(median, scheme) >= 0) & (deviation >= 0)
        names, limits = SCHEMES[scheme]
        scores = self._transform.forward(np.array(limits))[:, None]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            below = ndtr((scores - self._mean) / deviation)
        below = np.where(deviation > 0, below, median <= np.array(limits)[:, None])
        shares = np.where(known, np.diff(below, axis=0, prepend=0, append=1), np.nan)
        return dict(
            zip(names[::-1], shares[::-1].reshape(len(names), *self.median.shape), strict=True)
        )

    def propagate(self, derive: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Return the mean of a positive function of Vs30, and the sigma of its logarithm."""
        central = derive(self.median)
        mean, first, second = np.zeros((3, *self.median.shape))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            values = derive(self.shifted(node))
            offset = np.log(values / central)
            mean += weight * values
            first += weight * offset
            second += weight * offset**2
        return mean, np.sqrt(np.maximum(second - first**2, 0.0))


@lru_cache(maxsize=8)
def _sigma_table(transform: Transform) -> tuple[Floats, Floats, Floats]:
    """Return scores' means and sigmas, and the sigma of ln for each pair of them."""
    low, high = transform.forward(np.array(TABULATED_MPS))
    means = np.linspace(low, high, 600)
    deviations = np.append(0, (high - low) * np.geomspace(1e-4, 0.5, 63))
    pairs = np.repeat(means, len(deviations)), np.tile(deviations**2, len(means))
    sigmas = transform.moments(*pairs)[1].reshape(len(means), -1)
    return means, deviations, np.maximum.accumulate(sigmas, axis=1)


def _score_sigma(transform: Transform, mean: Floats, sigma_ln: Floats) -> Floats:
    """Return the sigma of the score that gives each cell its sigma of ln."""
    means, deviations, table = _sigma_table(transform)
    position = np.interp(np.nan_to_num(mean), means, np.arange(len(means)))
    found = np.empty(len(mean))
    for start in range(0, len(mean), CELLS_AT_ONCE):
        part = slice(start, start + CELLS_AT_ONCE)
        row = np.minimum(position[part].astype(int), len(means) - 2)
        curves = table[row] + (position[part] - row)[:, None] * (table[row + 1] - table[row])
        above = np.clip((curves < sigma_ln[part, None]).sum(axis=1), 1, len(deviations) - 1)
        low, high = (curves[np.arange(len(row)), above - step] for step in (1, 0))
        share = np.clip((sigma_ln[part] - low) / np.maximum(high - low, 1e-300), 0, 1)
        found[part] = deviations[above - 1] + share * np.diff(deviations)[above - 1]
    return found
