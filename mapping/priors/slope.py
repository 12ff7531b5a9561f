"""Vs30 from topographic slope (Wald & Allen 2007; Allen & Wald 2009), as the USGS computes it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from mapping.core.observations import Floats, Mask, require_choice
from mapping.errors import MappingError

Region = Literal["active", "stable"]

CALIBRATED_CELL_DEG = 30 / 3600
COARSEST_CELL_DEG = 4 * CALIBRATED_CELL_DEG
# In cells: how far the heights within one may be centred from its middle.
MOST_OFF_CENTRE = 0.03
VS30_LIMITS_MPS = (180.0, 900.0)
_VS30_KNOTS_MPS = (180, 240, 300, 360, 490, 620, 760)
_SLOPE_KNOTS = {
    "active": (0.0003, 0.0035, 0.01, 0.018, 0.05, 0.1, 0.14),
    "stable": (0.00002, 0.002, 0.004, 0.0072, 0.013, 0.018, 0.025),
}
# The USGS's sigmas of ln Vs30, after Seyhan et al. (2014).
FLAT_SLOPE, FLAT_SIGMA_LN, SLOPING_SIGMA_LN = 0.0022, 0.20, 0.43
EARTH_ELEVATIONS_M = (-11_000.0, 8_900.0)
# Polders reach −7 m. Little dry land lies lower.
SEA_BED_M = -10.0
NOTABLE_SHARE = 0.02
_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014


@dataclass(frozen=True, eq=False)
class SlopePrior:
    """North-up grids in longitude and latitude, NaN where there is no value.

    slope : in m/m. water : the cells that have no value because they are mostly water.
    west_deg, north_deg : the outer corner. cell_deg : a cell's width and height.
    """

    vs30_mps: Floats
    sigma_ln: Floats
    slope: Floats
    water: Mask
    west_deg: float
    north_deg: float
    cell_deg: tuple[float, float]
    warnings: tuple[str, ...]


def vs30_from_slope(slope: ArrayLike, region: Region = "active") -> Floats:
    """Return Vs30 in m/s for gradients in m/m that were taken on a 30 arc-second grid."""
    require_choice("region", region, Region)
    knots, velocities = np.log(_SLOPE_KNOTS[region]), np.log(_VS30_KNOTS_MPS)
    ln_slope = np.log(np.maximum(slope, _SLOPE_KNOTS[region][0]))
    last_gradient = (velocities[-1] - velocities[-2]) / (knots[-1] - knots[-2])
    beyond = last_gradient * np.maximum(ln_slope - knots[-1], 0.0)
    return np.clip(np.exp(np.interp(ln_slope, knots, velocities) + beyond), *VS30_LIMITS_MPS)


def slope_prior(
    elevation_m: ArrayLike,
    *,
    west_deg: float,
    north_deg: float,
    cell_deg: tuple[float, float],
    region: Region = "active",
    water_elevation_m: float | None = None,
) -> SlopePrior:
    """Return Vs30 and its sigma from a north-up elevation grid in longitude and latitude.

    A finer grid is first averaged to 30 arc-seconds: the tables hold only there, and finer slopes
    are steeper.

    elevation_m : shape (rows, columns), NaN or masked where missing.
    west_deg, north_deg : the grid's outer corner. cell_deg : a cell's width and height.
    water_elevation_m : the exact height that the grid gives to water, often 0. It gets no Vs30.
    """
    # Single precision stays single: a fine grid can be very large.
    precision = np.result_type(np.asarray(elevation_m), np.float32)
    elevation: Floats = np.ma.filled(np.ma.asarray(elevation_m, dtype=precision), np.nan)
    _check_grid(elevation, north_deg, cell_deg)
    across, west_deg, width = _averaging(elevation.shape[1], west_deg, cell_deg[0])
    down, minus_north, height = _averaging(elevation.shape[0], -north_deg, cell_deg[1])
    if min(across.shape[0], down.shape[0]) < 2:
        raise MappingError(
            "the elevation grid is too small: a slope needs at least 2 by 2 cells of 30 "
            "arc-seconds (about 2 km each way)"
        )

    known = np.isfinite(elevation)
    coarse = _average(np.where(known, elevation, 0), down, across) / _coverage(known, down, across)
    latitude = np.radians(-minus_north - height * (np.arange(len(coarse)) + 0.5))[:, None]
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east_m = math.radians(width) * _EQUATOR_RADIUS_M * np.cos(latitude) / np.sqrt(flattening)
    south_m = math.radians(height) * _EQUATOR_RADIUS_M * (1 - _ECCENTRICITY_SQUARED)
    eastward = _rise(coarse.T, _centres(across) * cell_deg[0] / width).T / east_m
    southward = _rise(coarse, _centres(down) * cell_deg[1] / height) * flattening**1.5 / south_m
    slope, water = np.hypot(eastward, southward), np.zeros(coarse.shape, bool)
    if water_elevation_m is not None:
        water = _average(is_at_height(elevation, water_elevation_m), down, across) > 0.5
        slope[water] = np.nan
    if np.isnan(slope).all():
        raise MappingError("the elevation grid has too few cells with a height to give any slope")
    sigma = np.where(slope < FLAT_SLOPE, FLAT_SIGMA_LN, SLOPING_SIGMA_LN)
    return SlopePrior(
        vs30_mps=vs30_from_slope(slope, region),
        sigma_ln=np.where(np.isnan(slope), np.nan, sigma),
        slope=slope,
        water=water,
        west_deg=west_deg,
        north_deg=-minus_north,
        cell_deg=(width, height),
        warnings=(
            *_warnings(slope, coarse, max(width, height)),
            *_unmatched_water(water, water_elevation_m),
        ),
    )


def is_at_height(elevation: Floats, height: float) -> Mask:
    """Compare to a millimetre: single precision cannot hold a lake's 1280.2 m exactly."""
    return (elevation > height - 1e-3) & (elevation < height + 1e-3)


def _check_grid(elevation: Floats, north_deg: float, cell_deg: tuple[float, float]) -> None:
    if elevation.ndim != 2 or not np.isfinite(elevation).any():
        raise MappingError(
            "the elevation grid must have rows and columns, and some heights in them"
        )
    if not min(cell_deg) > 0:
        raise MappingError(f"a cell's width and height must be above zero, not {cell_deg}")
    if north_deg - cell_deg[1] / 2 > 90 or north_deg - cell_deg[1] * (len(elevation) - 0.5) < -90:
        raise MappingError("the elevation grid passes a pole: it must be in degrees, north up")
    if max(cell_deg) > COARSEST_CELL_DEG * 1.01:
        raise MappingError(
            f"cells of {max(cell_deg) * 3600:.0f} arc-seconds are too coarse for slope tables "
            "made for 30; use a finer elevation grid"
        )
    require_elevations(np.nanmin(elevation), np.nanmax(elevation))


def require_elevations(lowest: float, highest: float) -> None:
    """Refuse a range of heights in metres that no ground has."""
    # −9999 is a possible depth of the sea, but far more often an undeclared gap.
    if lowest < EARTH_ELEVATIONS_M[0] or highest > EARTH_ELEVATIONS_M[1] or lowest == -9999:
        raise MappingError(
            f"heights from {lowest:g} to {highest:g} are not elevations in metres; declare the "
            "grid's nodata value, or convert it to metres"
        )


def _averaging(count: int, start: float, cell: float) -> tuple[sparse.csr_array, float, float]:
    """Return the matrix that averages one axis to 30 arc-seconds, and the new start and cell."""
    if cell > 0.98 * CALIBRATED_CELL_DEG:
        return sparse.eye_array(count, format="csr"), start, cell
    # Whole cells only, on multiples of their size, so that neighbouring grids line up.
    first = math.ceil(start / CALIBRATED_CELL_DEG - 0.01)
    last = max(math.floor((start + count * cell) / CALIBRATED_CELL_DEG + 0.01), first)
    coarse, fine = (
        CALIBRATED_CELL_DEG * np.arange(first, last + 1),
        start + cell * np.arange(count + 1),
    )
    cuts = np.union1d(coarse, fine)
    cuts = cuts[(cuts >= max(coarse[0], fine[0])) & (cuts <= min(coarse[-1], fine[-1]))]
    cells = [np.searchsorted(edges, cuts[:-1], side="right") - 1 for edges in (coarse, fine)]
    shares = sparse.csr_array((np.diff(cuts) / CALIBRATED_CELL_DEG, cells), (last - first, count))
    return shares, float(coarse[0]), CALIBRATED_CELL_DEG


def _average(grid: NDArray[np.generic], down: sparse.csr_array, across: sparse.csr_array) -> Floats:
    """Return down · grid · acrossᵀ, in strips so that a large grid is never copied whole."""
    return np.asarray(down @ np.vstack([strip @ across.T for strip in np.array_split(grid, 16)]))


def _coverage(known: Mask, down: sparse.csr_array, across: sparse.csr_array) -> Floats:
    """Return the share of each coarse cell that has heights, or NaN if unrepresentative.

    Heights on one side only, as along the rim of a warped grid, have their mean off the cell's
    centre, and would distort the slope to its neighbours.
    """
    coverage = _average(known, down, across)
    lean = np.hypot(_average(known, _levers(down), across), _average(known, down, _levers(across)))
    return np.where((coverage >= 0.5) & (lean <= MOST_OFF_CENTRE * coverage), coverage, np.nan)


def _centres(shares: sparse.csr_array) -> Floats:
    """Return where each coarse cell's heights are centred, in fine cells.

    Unless the fine cells nest in the coarse ones, these are not evenly spaced.
    """
    return np.asarray(shares @ np.arange(shares.shape[1]) / shares.sum(axis=1))


def _levers(shares: sparse.csr_array) -> sparse.csr_array:
    """Return each share times its distance from the coarse cell's centre, in coarse cells."""
    entries = shares.tocoo()
    distances = (entries.col - _centres(shares)[entries.row]) * shares.data.max(initial=0)
    return sparse.csr_array((entries.data * distances, entries.coords), shares.shape)


def _rise(elevation: Floats, rows: Floats) -> Floats:
    """Return the change per unit of `rows`: central, or one-sided beside an edge or a gap."""
    steps = np.diff(elevation, axis=0, prepend=np.nan, append=np.nan)
    steps[1:-1] /= np.diff(rows)[:, None]
    before, after = steps[:-1], steps[1:]
    return np.where(
        np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2)
    )


def _unmatched_water(water: Mask, height_m: float | None) -> tuple[str, ...]:
    if height_m is None or water.any():
        return ()
    return (f"No cell lies mostly at {height_m:g} m, so none was taken for water.",)


def _warnings(slope: Floats, elevation: Floats, cell_deg: float) -> tuple[str, ...]:
    warnings = []
    if cell_deg > 1.1 * CALIBRATED_CELL_DEG:
        warnings.append(
            f"The elevation grid has cells of {cell_deg * 3600:.0f} arc-seconds and the tables "
            "were made for 30, so slopes and Vs30 come out too low."
        )
    land = np.isfinite(slope)
    if (sunken := np.mean(elevation[land] < SEA_BED_M)) > NOTABLE_SHARE:
        warnings.append(
            f"{sunken:.0%} of the cells lie over {-SEA_BED_M:g} m below sea level. If they are sea "
            "bed, their Vs30 means nothing: mask them in the map."
        )
    # Averaging level ground leaves rounding errors.
    if (level := np.mean(slope[land] < 1e-9)) > NOTABLE_SHARE:
        warnings.append(
            f"{level:.0%} of the cells are perfectly level and get {VS30_LIMITS_MPS[0]:g} m/s. "
            "If they are water, give the height that marks it."
        )
    return tuple(warnings)
