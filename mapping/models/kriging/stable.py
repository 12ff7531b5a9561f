"""Choose global or local kriging, and add a nugget where its equations are ill-conditioned."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mapping.core.gaussian_data import GaussianData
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
            noted = replace(origin, warnings=(*origin.warnings, note))
        try:
            fit = solver(data, trend, replace(variogram, nugget=nugget), noted)
        except np.linalg.LinAlgError:
            continue
        if not fit.is_singular() and not _overshoots(fit):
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


def _overshoots(fit: KrigingFit) -> bool:
    """Tell whether the map swings far outside the data near the closest pairs of sites.

    A smooth model reads a small step between two close sites as a steep slope, and follows it.
    """
    variogram, data = fit.variogram, fit.data
    damped = variogram.nugget + data.noise.min() >= NUGGET_SHARES[-1] * variogram.sill
    if damped or variogram.model not in SMOOTH_MODELS or len(data) < 2:
        return False
    xy = data.points.xy
    closest = np.argsort(KDTree(xy).query(xy, [2])[0].ravel(), kind="stable")[:500]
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
