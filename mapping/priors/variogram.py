"""A prior on the variogram, from repeated sampling of a prior map (De Risi et al. 2021)."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapping.core.observations import Floats
from mapping.core.variogram_model import Variogram
from mapping.errors import MappingError
from mapping.priors.laws import Gev

LAG_CLASSES = 12
# The longest pairs join only the map's opposite edges, and say little about the rest.
USED_PAIR_SHARE = 0.75
# Candidate ranges, in units of a draw's longest distance.
_RANGES = np.geomspace(0.02, 1.5, 120)
_UNIT_SPHERICAL = Variogram("spherical", sill=1.0, nugget=0.0, range=1.0)
CURVES_SHOWN = 200


@dataclass(frozen=True, eq=False)
class VariogramPrior:
    """Spherical variograms without nugget, and the laws fitted to their sills and ranges.

    sills, ranges_m : shape (draws,).
    of_logarithms : whether the sills are of ln values.
    """

    sills: Floats
    ranges_m: Floats
    of_logarithms: bool = True
    warnings: tuple[str, ...] = ()

    @property
    def sill(self) -> Gev:
        return Gev.fit(self.sills)

    @property
    def range_m(self) -> Gev:
        return Gev.fit(self.ranges_m)

    def describe(self) -> dict[str, Any]:
        """Return the cloud of variograms and the fitted laws, for JSON."""
        lags_m = np.linspace(0.0, float(np.quantile(self.ranges_m, 0.95)), 31)
        curves = self.sills[:, None] * _UNIT_SPHERICAL.semivariance(lags_m / self.ranges_m[:, None])
        low, median, high = np.quantile(curves, [0.05, 0.5, 0.95], axis=0).tolist()
        return {
            "draws": len(self.sills),
            "lags_m": rounded(lags_m),
            "curves": [rounded(curve) for curve in curves[:CURVES_SHOWN]],
            "p05": rounded(low),
            "median": rounded(median),
            "p95": rounded(high),
            "sill": {"samples": rounded(self.sills), "gev": asdict(self.sill)},
            "range": {"samples": rounded(self.ranges_m), "gev": asdict(self.range_m)},
        }


def rounded(values: ArrayLike) -> list[float]:
    """Return a list with four significant digits, which is all that a figure shows."""
    return [float(f"{value:.4g}") for value in np.asarray(values, dtype=float).tolist()]


def sample_variogram_prior(
    xy: ArrayLike,
    values: ArrayLike,
    *,
    draws: int = 1000,
    cells: int = 30,
    seed: int = 0,
    logarithms: bool = True,
) -> VariogramPrior:
    """Fit a spherical variogram to each of `draws` random sets of `cells` cells of a prior map.

    xy : shape (m, 2), cell centres in metres: the whole map, a polygon, or a random part of either.
    values : shape (m,), in the quantity's units. NaN is a gap, as is 0 or less with `logarithms`.
    """
    xy, values = np.asarray(xy, dtype=float), np.ma.filled(np.ma.asarray(values, float), np.nan)
    if values.ndim != 1 or xy.shape != (len(values), 2):
        raise MappingError(f"need x and y for each prior cell, got {xy.shape} and {values.shape}")
    if draws < 20 or not 10 <= cells <= 500:
        raise MappingError(
            f"sampling needs 20 draws or more of 10 to 500 cells, not {draws} of {cells}"
        )
    usable = np.isfinite(values) & np.isfinite(xy[:, 0] + xy[:, 1])
    usable = np.flatnonzero(usable & (values > 0) if logarithms else usable)
    if len(usable) < 2 * cells:
        raise MappingError(
            f"the prior has {len(usable)} cells with a value in the sampled area, and drawing "
            f"{cells} at a time needs {2 * cells}; sample a larger area or fewer cells"
        )
    generator = np.random.default_rng(seed)
    chosen = usable[[generator.choice(len(usable), cells, replace=False) for _ in range(draws)]]
    drawn = np.log(values[chosen]) if logarithms else values[chosen]
    step = max(1, 100_000 // cells**2)
    sills, ranges_m, unbounded = np.hstack(
        [_fit_draws(xy[chosen[i : i + step]], drawn[i : i + step]) for i in range(0, draws, step)]
    )
    varied = sills > 1e-12 * np.mean(drawn**2)
    if varied.sum() < max(draws / 2, 10):
        raise MappingError(
            "the prior is constant, or nearly so, over the sampled area, so it says nothing about "
            "the variogram; sample a wider area, or do without sampling"
        )
    warnings: tuple[str, ...] = ()
    if unbounded.mean() > 0.5:
        warnings = (
            f"In {unbounded.mean():.0%} of the samples of the prior map the variogram never levels "
            "off, so the prior on the range reflects the size of the sampled area.",
        )
    return VariogramPrior(sills[varied], ranges_m[varied], logarithms, warnings)


def _fit_draws(xy: Floats, values: Floats) -> Floats:
    """Return rows of sill, range and whether that is the longest allowed, by least squares.

    Every lag class holds the same number of pairs, so the classes weigh the same. The best sill
    for a range has a closed form, which leaves a search over ranges alone.
    """
    first, second = np.triu_indices(values.shape[1], 1)
    x, y = xy[..., 0], xy[..., 1]
    distances = np.sqrt((x[:, first] - x[:, second]) ** 2 + (y[:, first] - y[:, second]) ** 2)
    longest = distances.max(axis=1)
    if not longest.all():
        raise MappingError("the prior's cells all have the same coordinates")
    per_class = int(USED_PAIR_SHARE * len(first)) // LAG_CLASSES
    order = np.argsort(distances, axis=1, kind="stable")[:, : per_class * LAG_CLASSES]

    def by_class(pairs: Floats) -> Floats:
        return np.take_along_axis(pairs, order, 1).reshape(len(pairs), LAG_CLASSES, -1).mean(axis=2)

    lags = by_class(distances) / longest[:, None]
    gamma = by_class((values[:, first] - values[:, second]) ** 2 / 2)
    shapes = _UNIT_SPHERICAL.semivariance(lags[:, None, :] / _RANGES[:, None])
    overlap, norm = np.einsum("drl,dl->dr", shapes, gamma), np.einsum("drl,drl->dr", shapes, shapes)
    # Ranges below the first lag fit equally well: the small factor favours the longest.
    best = np.argmax(overlap**2 / norm * (1 + 1e-9 * _RANGES), axis=1)
    sills = (overlap / norm)[np.arange(len(best)), best]
    return np.array([sills, _RANGES[best] * longest, best == len(_RANGES) - 1])
