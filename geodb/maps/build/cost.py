"""What a run would take, estimated before it starts, and the limits that it must stay within."""

from dataclasses import dataclass

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Count, Max, Min

from geodb.catalogue.models import Site
from geodb.errors import GeoDBError, TooLargeError
from geodb.maps.inputs.grids import given_grid, resolve_grid
from geodb.maps.inputs.snapshot import Snapshot
from geodb.maps.inputs.take_snapshot import sources_of, take_snapshot
from geodb.maps.recipe import Recipe
from geodb.places import WGS84, lattice
from mapping.errors import MappingError

# Core-seconds and bytes. benchmarks/cell_cost.py measures those of kriging and simulation.
START_S = 3.0
START_MB = 350.0
SITE_S = 3e-4
SITE_BYTES = 5_000
CELL_S = 6e-7
STORED_VALUE_S = 1e-7
GLOBAL_SITE_S, GLOBAL_PAIR_S = 1.2e-8, 3e-11
NEIGHBOUR_S, NEIGHBOUR_PAIR_S = 5e-8, 1.2e-9
DRAW_NEIGHBOUR_S = 2.2e-9
SIMULATED_CELL_BYTES, NEIGHBOUR_BYTES = 500, 12
VOLUME_COLUMN_S = 1e-3
LOCAL_SCALE_S = 2e-6
# What the methods choose when the recipe leaves it to them.
GLOBAL_SITES, NEIGHBOURS, DEPTHS = 1500, 32, 10
AVERAGED_SITES, AVERAGED_MODELS = 50, 4


@dataclass(frozen=True)
class Cost:
    """Masked cells count too. `seconds` supposes GEODB_JOB_CORES idle cores."""

    sites: int
    cells: int
    bands: int
    seconds: float
    memory_mb: float
    storage_mb: float

    def describe(self) -> str:
        return (
            f"{self.sites:,} sites and {self.cells:,} cells: about {duration(self.seconds)}, "
            f"{self.memory_mb:,.0f} MB of memory and {max(1, self.storage_mb):,.0f} MB of storage."
        )

    def excesses(self) -> list[str]:
        limits = (
            (self.seconds, "JOB_SECONDS", duration),
            (self.memory_mb, "JOB_MEMORY_MB", "{:,.0f} MB of memory".format),
            (self.storage_mb, "JOB_STORAGE_MB", "{:,.0f} MB of storage".format),
        )
        return [
            f"It would take about {worded(need)}, and the limit is {worded(limit)} (GEODB_{name})."
            for need, name, worded in limits
            if need > (limit := getattr(settings, name))
        ]

    def require_affordable(self) -> None:
        if excesses := self.excesses():
            raise TooLargeError(
                f"the map is too costly, with {self.cells:,} cells. {' '.join(excesses)} "
                "Use larger cells, a smaller area, or fewer neighbours or realisations."
            )


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


def estimate_cost(recipe: Recipe, user: User | None) -> Cost:
    """Quick, from the count and extent of the sites. Only a doubtful case reads all the data."""
    datasets, _ = sources_of(recipe, user)
    found = Site.objects.filter(dataset__in=datasets).aggregate(
        count=Count("*"),
        west=Min("longitude"),
        south=Min("latitude"),
        east=Max("longitude"),
        north=Max("latitude"),
    )
    sites, section = found.pop("count"), recipe.grid
    is_narrowed = section.within or recipe.data.area or recipe.data.bbox
    if section.bounds or (sites and not is_narrowed):
        try:
            extent = tuple(found.values())
            grid = (
                given_grid(section)
                if section.bounds
                else resolve_grid(section, lattice(extent, WGS84))
            )
        except GeoDBError:
            pass  # perhaps the fault of a site that the map leaves out
        else:
            if not (cost := _cost(recipe, sites, grid.width * grid.height)).excesses():
                return cost
    return cost_of(recipe, take_snapshot(recipe, user)[0])


def estimate_if_possible(recipe: Recipe, user: User | None) -> Cost | None:
    """Refuses only a grid that is too large: the data may mend any other fault before a run."""
    try:
        return estimate_cost(recipe, user)
    except (GeoDBError, MappingError) as error:
        if str(error).startswith("the grid is too large"):
            raise
        return None


def cost_of(recipe: Recipe, snapshot: Snapshot) -> Cost:
    from geodb.maps.inputs.map_inputs import MapInputs

    grid = MapInputs(recipe, snapshot).grid
    return _cost(recipe, len(snapshot.places), grid.width * grid.height)


def _cost(recipe: Recipe, sites: int, cells: int) -> Cost:
    method = dict(recipe.method)
    neighbours = method.get("neighbours") or (sites if sites <= GLOBAL_SITES else NEIGHBOURS)
    held_bytes, computed = sites * SITE_BYTES, cells
    if method["kind"] == "volume":
        bands, cell_s = 6 + 2 * len(recipe.grid.depths or range(DEPTHS)), VOLUME_COLUMN_S
    elif "realisations" in method:
        bands = 4 + len(method["quantiles"]) + len(method["thresholds"])
        computed += _fine_cells(method, sites, cells)
        cell_s = _local_s(neighbours) + method["realisations"] * neighbours * DRAW_NEIGHBOUR_S
        held_bytes += computed * (SIMULATED_CELL_BYTES + neighbours * NEIGHBOUR_BYTES)
    elif method["kind"] == "idw":
        bands, cell_s = 1, min(sites, neighbours) * GLOBAL_SITE_S
    elif neighbours >= sites:
        bands, cell_s = 3, sites * GLOBAL_SITE_S + sites**2 * GLOBAL_PAIR_S
        held_bytes += 4 * 8 * sites**2
    else:
        bands, cell_s = 3, _local_s(neighbours)
    if _is_averaged(method, sites):
        cell_s, held_bytes = cell_s * AVERAGED_MODELS + LOCAL_SCALE_S, held_bytes * AVERAGED_MODELS
    bands += bool(method.get("prior")) + _product_bands(recipe)
    serial_s = START_S + sites * SITE_S + cells * (CELL_S + bands * STORED_VALUE_S)
    seconds = serial_s + computed * cell_s / settings.JOB_CORES
    memory_mb = START_MB + held_bytes / 2**20
    return Cost(sites, cells, bands, seconds, memory_mb, computed * bands * 4 / 2**20)


def _is_averaged(method: dict, sites: int) -> bool:
    if section := method.get("variogram"):
        return section.fit == "averaged"
    return method["kind"] == "auto" and sites >= AVERAGED_SITES


def _local_s(neighbours: int) -> float:
    return neighbours * NEIGHBOUR_S + neighbours**2 * NEIGHBOUR_PAIR_S * max(1, neighbours / 128)


def _fine_cells(method: dict, sites: int, cells: int) -> int:
    """A stage that only names polygons is not counted: their share of the grid is not known yet."""
    rings = [s.around_sites for s in method.get("refine", ()) if s.around_sites is not None]
    if not rings:
        return 0
    return min(cells, sites * (2 * max(rings) + 1) ** 2) * method["factor"] ** 2


def _product_bands(recipe: Recipe) -> int:
    if not recipe.products:
        return 0
    from geodb.maps.build.products import Products

    return len(Products(recipe.products, has_sigma=recipe.method.kind != "idw").bands())
