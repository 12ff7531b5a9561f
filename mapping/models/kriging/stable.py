"""Choose global or local kriging, and add a nugget where its equations are ill-conditioned."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Indices
from mapping.core.trend import Trend
from mapping.core.variogram_model import Variogram
from mapping.errors import MappingError
from mapping.models.kriging.all_sites import GlobalDeutschKriging, GlobalKriging
from mapping.models.kriging.base import GIVEN, KrigingFit, Origin
from mapping.models.kriging.nearest import LocalKriging

AFFORDABLE_GLOBAL_SITES = 1500
MOST_GLOBAL_SITES = 6000
MOST_NEIGHBOURS = 512
# Nuggets to try, as shares of the sill, when the given one is too small.
NUGGET_SHARES = (1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1)
SMOOTH_MODELS = ("gaussian", "matern32", "matern52")
CHECKED_SITES = 500
# The chance that data which follow the model are taken to contradict it at some site.
FALSE_ALARM = 1e-3
# How far the map may pass the nearby values around a site, as a share of the data's range.
LARGEST_SWING, NEARBY_SITES = 0.1, 12


def krige(
    data: GaussianData, trend: Trend, variogram: Variogram, origin: Origin = GIVEN
) -> KrigingFit:
    """Condition on the data, raising the nugget, with a warning, if the result is unstable."""
    solver = _solver(len(data), trend)
    nuggets = [share * variogram.sill for share in NUGGET_SHARES]
    for nugget in [variogram.nugget, *(more for more in nuggets if more > variogram.nugget)]:
        noted = origin
        if nugget > variogram.nugget:
            note = (
                f"The nugget was raised from {variogram.nugget:.3g} to {nugget:.3g}: some sites "
                f"are so close together that the {variogram.model} model was unstable without it. "
                "Merge near-duplicate sites, or give a nugget or measurement errors."
            )
            noted = replace(origin, nugget_warnings=(note,))
        try:
            fit = solver(data, trend, replace(variogram, nugget=nugget), noted)
        except np.linalg.LinAlgError:
            continue
        if not fit.is_singular() and not _swings(fit, strictly=noted is not origin):
            return fit
    raise MappingError(
        f"the {variogram.model} variogram gives no stable solution for these sites, even with a "
        "nugget; use the exponential model, or merge near-duplicate sites"
    )


def _solver(count: int, trend: Trend) -> type[KrigingFit]:
    neighbours = trend.structure.neighbours
    if count <= (neighbours or AFFORDABLE_GLOBAL_SITES) and count <= MOST_GLOBAL_SITES:
        return GlobalDeutschKriging if trend.structure.deutsch else GlobalKriging
    if neighbours is not None and neighbours > MOST_NEIGHBOURS:
        raise MappingError(
            f"{neighbours} neighbours among {count} sites would take too long; use up to "
            f"{MOST_NEIGHBOURS}, or all sites if there are at most {MOST_GLOBAL_SITES}"
        )
    return LocalKriging


def _swings(fit: KrigingFit, strictly: bool) -> bool:
    """Tell whether close sites make the map swing outside the data.

    A smooth model reads a small step between two close sites as a steep slope, and follows it.
    Data that do follow the model can overshoot a little too, so unless `strictly`, a small swing
    counts only around a site that contradicts the model.
    """
    variogram, data = fit.variogram, fit.data
    damped = variogram.nugget + data.noise.min() >= NUGGET_SHARES[-1] * variogram.sill
    if damped or variogram.model not in SMOOTH_MODELS or len(data) < 2:
        return False
    gaps = KDTree(data.points.xy).query(data.points.xy, [2])[0].ravel()
    closest = np.argsort(gaps, kind="stable")[:CHECKED_SITES]
    suspects = closest if strictly else _contradicting(fit, closest)
    return _leaves_nearby_values(fit, suspects) or _leaves_data(fit, closest)


def _contradicting(fit: KrigingFit, sites: Indices) -> Indices:
    """Return the sites that the others all but determine, and that have quite another value."""
    others, data = fit.leave_one_out(sites), fit.data
    variance = others.variance + data.noise[sites]
    determined = variance < NUGGET_SHARES[-1] * fit.variogram.variance(fit.sites)[sites]
    limit = -ndtri(FALSE_ALARM / 2 / len(sites)) * np.sqrt(variance)
    return sites[determined & (np.abs(data.values[sites] - others.mean) > limit)]


def _leaves_nearby_values(fit: KrigingFit, sites: Indices) -> bool:
    """Tell whether the map around these sites passes the nearest values, both less the trend."""
    if len(sites) == 0:
        return False
    xy, coefficients = fit.data.points.xy, fit.system.coefficients
    ring = np.exp(2j * np.pi * np.arange(8) / 8)
    steps = np.outer([0.01, 0.03, 0.1, 0.2, 0.4], ring).ravel() * fit.variogram.range
    around = fit.data.points.take(np.repeat(sites, len(steps)))
    moved = around.xy + np.tile(np.column_stack([steps.real, steps.imag]), (len(sites), 1))
    around = replace(around, xy=moved)
    terms = fit.trend.at(around)
    mapped = fit.predict(around).mean - terms.offset - terms.basis @ coefficients
    measured = fit.residual - fit.sites.basis @ coefficients
    nearby = measured[KDTree(xy).query(moved, min(NEARBY_SITES, len(xy)))[1]]
    # Away from the sites the map rightly returns to the trend, which is 0 here.
    low, high = nearby.min(axis=1, initial=0.0), nearby.max(axis=1, initial=0.0)
    return bool(np.maximum(low - mapped, mapped - high).max() > LARGEST_SWING * np.ptp(measured))


def _leaves_data(fit: KrigingFit, closest: Indices) -> bool:
    """Tell whether the map around these sites passes all the values by half of their range."""
    variogram, data, xy = fit.variogram, fit.data, fit.data.points.xy
    steps = np.kron([[0.1], [-0.1], [0.4], [-0.4]], np.eye(2)) * variogram.range
    around = data.points.take(np.repeat(closest, len(steps)))
    # A drift rightly leaves the data's range outside the data's area.
    moved = np.clip(around.xy + np.tile(steps, (len(closest), 1)), xy.min(axis=0), xy.max(axis=0))
    mean = fit.predict(replace(around, xy=moved)).mean
    # Away from the sites the map rightly returns to a known mean or a prior.
    structure, expected = fit.trend.structure, data.values
    if structure.mean is not None or structure.bias is not None:
        expected = np.concatenate([expected, fit.sites.offset])
    low, high = expected.min(), expected.max()
    return bool(high > low and np.any(np.abs(mean - (low + high) / 2) > high - low))
