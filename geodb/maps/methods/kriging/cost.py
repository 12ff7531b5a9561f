"""The work of kriging and of inverse distance weighting. benchmarks/cell_cost.py measures it."""

from typing import TYPE_CHECKING

from geodb.archive.raster_header import TILE_SIZE
from geodb.maps.methods.interface import Workload
from geodb.maps.methods.kriging.settings import (
    AutoMethod,
    ConditionedMethod,
    KrigingMethod,
    PointMethod,
)
from mapping.models.site_counts import FEW_SITES, PATCHED_MODELS, PATCHED_PAIRS, PATCHED_SITES

if TYPE_CHECKING:
    from geodb.maps.recipe import Recipe

# Core-seconds for one cell.
GLOBAL_SITE_S, GLOBAL_PAIR_S = 6e-9, 1.4e-11
PATCHED_CELL_S, PATCHED_PAIR_S = 8e-7, 1.5e-12
INVERSE_DISTANCE_SITE_S = 8e-9
NEIGHBOUR_S, NEIGHBOUR_PAIR_S = 5e-8, 1.2e-9
LOCAL_SCALE_S = 2e-6
SOURCE_S = 8e-6
# Core-seconds for each site in fitting the averaged models, whose fits take a sample of many sites.
AVERAGED_FIT_S, MOST_FITTED_SITES = 3e-3, 2000
# What the estimators choose when the recipe leaves it to them.
GLOBAL_SITES, NEIGHBOURS, AVERAGED_MODELS = 1500, 32, 4
# Averaged models of negligible weight are dropped, so the estimate counts only this many a cell.
USED_MODELS = 2
# On coarser grids, patches are seldom accurate enough for the roughest of the averaged models.
AVERAGED_PATCHED_CELLS_A_SITE = 500


def kriging_workload(recipe: "Recipe", sites: int, cells: int) -> Workload:
    method = recipe.method
    assert isinstance(method, AutoMethod | KrigingMethod | ConditionedMethod)
    bands, neighbours = 3 + bool(method.prior), _neighbours(method.neighbours, sites)
    cell_s, held_bytes = kriging_s(sites, neighbours), 4 * 8 * sites**2 * (neighbours >= sites)
    # Only `auto` can be without a variogram.
    is_averaged = method.variogram.fit == "averaged" if method.variogram else sites >= FEW_SITES
    if neighbours >= sites and _has_patches(method, is_averaged, sites, cells):
        cell_s = PATCHED_CELL_S + sites**2 * PATCHED_PAIR_S
    if not is_averaged:
        return Workload(bands, cell_s + sources_s(recipe), held_bytes)
    cell_s = cell_s * USED_MODELS + LOCAL_SCALE_S + sources_s(recipe)
    fit_s = AVERAGED_FIT_S * min(sites, MOST_FITTED_SITES)
    return Workload(bands, cell_s, held_bytes, models=AVERAGED_MODELS, fit_s=fit_s)


def _has_patches(
    method: AutoMethod | KrigingMethod | ConditionedMethod,
    is_averaged: bool,
    sites: int,
    cells: int,
) -> bool:
    """Whether kriging from all sites will interpolate the far ones, which is much quicker."""
    if sites not in PATCHED_SITES or sites * min(cells, TILE_SIZE**2) < PATCHED_PAIRS:
        return False
    if isinstance(method, ConditionedMethod) and method.damping != 0:
        return False
    if is_averaged:
        return cells >= AVERAGED_PATCHED_CELLS_A_SITE * sites
    return method.variogram is not None and method.variogram.model in (None, *PATCHED_MODELS)


def inverse_distance_workload(recipe: "Recipe", sites: int, cells: int) -> Workload:
    method = recipe.method
    assert isinstance(method, PointMethod)
    cell_s = min(sites, _neighbours(method.neighbours, sites)) * INVERSE_DISTANCE_SITE_S
    return Workload(1 + bool(method.prior), cell_s, has_sigma=False)


def sources_s(recipe: "Recipe") -> float:
    """Each supporting source is kriged at every cell too."""
    return len(recipe.data.supporting) * SOURCE_S


def kriging_s(sites: int, neighbours: int | None = None) -> float:
    if (neighbours := _neighbours(neighbours, sites)) < sites:
        return local_kriging_s(neighbours)
    return sites * GLOBAL_SITE_S + sites**2 * GLOBAL_PAIR_S


def local_kriging_s(neighbours: int) -> float:
    return neighbours * NEIGHBOUR_S + neighbours**2 * NEIGHBOUR_PAIR_S * max(1, neighbours / 128)


def _neighbours(given: int | None, sites: int) -> int:
    return given or (sites if sites <= GLOBAL_SITES else NEIGHBOURS)
