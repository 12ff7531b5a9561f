"""A recipe and a snapshot, made ready for the numerics. Nothing here reads the catalogue."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

import mapping
from geodb.archive.raster_header import Grid, Tile
from geodb.errors import GeoDBError
from geodb.maps.inputs.conflicts import set_aside_warning
from geodb.maps.inputs.estimates import rests_on_estimates_warning
from geodb.maps.inputs.grids import resolve_grid
from geodb.maps.inputs.layer_set import LayerSet
from geodb.maps.inputs.projection import TRUE_TO_SCALE, projection_for
from geodb.maps.inputs.snapshot import Snapshot
from geodb.maps.inputs.zeros import zeros_warning
from geodb.maps.recipe import Recipe
from geodb.names import hint
from geodb.places import Places
from mapping.core.observations import Observations, Points, Scale

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# Sites are strays if they lie this far out, and so many times farther than all the others.
STRAY_DISTANCE_M, STRAY_FACTOR = 100_000, 10
MOST_STRAYS_SHARE = 0.25
NAMED_STRAYS = 5


class MapInputs:
    """`grid` is that of a stored version; by default the recipe and the sites settle it.

    `priors_as_given` keeps a prior's impossible velocities, as a method's first revision did.
    `stored_parameters` are those that the method found for a version that is being fitted again.
    """

    def __init__(
        self,
        recipe: Recipe,
        snapshot: Snapshot,
        grid: Grid | None = None,
        *,
        priors_as_given: bool = False,
        stored_parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.priors_as_given = priors_as_given
        self.stored_parameters = stored_parameters or {}
        self.recipe = recipe
        self.snapshot = snapshot
        self.layers = LayerSet(snapshot.layers)
        self.projection = projection_for(snapshot.places, recipe.grid.crs)
        self._given_grid = grid
        self._at_sites: dict[str, NDArray] = {}

    def values_at_sites(self, layer: str) -> NDArray:
        """For each row of the snapshot. Kept, since every tile of the map may ask."""
        if layer not in self._at_sites:
            self._at_sites[layer] = self.layers.values_at(layer, self.snapshot.places)
        return self._at_sites[layer]

    @cached_property
    def grid(self) -> Grid:
        if self._given_grid:
            return self._given_grid
        outline = None
        if self.recipe.grid.within:
            shapes = self.layers.polygons(self.recipe.grid.within).shapes
            outline = Places(*shapely.get_coordinates(shapes).T)
        return resolve_grid(self.recipe.grid, self.snapshot.places, outline)

    @property
    def scale(self) -> Scale:
        """That of the values that are modelled, which under `data.ground` are depths."""
        data = self.recipe.data
        if data.ground:
            return "non_negative"
        # Artesian water stands above the ground.
        if data.quantity == "water_depth" and min(self.snapshot.observations["value"]) < 0:
            return "signed"
        return self.recipe.quantity.scale

    @cached_property
    def site_numbers(self) -> NDArray:
        """For each row of the snapshot. Rows within the merging distance share a number."""
        xy = self.projection.xy(self.snapshot.places)
        rows = Observations(Points(xy), np.ones(len(xy)))
        return mapping.merge_colocated(rows, self.recipe.data.merge_distance).group

    @cached_property
    def is_supporting(self) -> NDArray:
        """For each row of the snapshot, whether it is an estimate that supports the others."""
        sources = self.snapshot.observations.get("source", [""] * len(self.snapshot.places))
        return np.array(list(map(bool, sources)))

    def held_out(self, site_numbers: NDArray) -> NDArray:
        """For each site number, whether the recipe keeps that site out of the fit."""
        data, columns = self.recipe.data, self.snapshot.observations
        held = np.zeros(site_numbers.max() + 1, bool)
        if wanted := set(data.holdout):
            names = [
                (s, f"{d}/{s}") for d, s in zip(columns["dataset"], columns["site"], strict=True)
            ]
            if unknown := sorted(wanted.difference(*names)):
                raise GeoDBError(
                    f"data.holdout names {unknown[0]!r}, which is not among the map's sites; "
                    + hint(unknown[0], set(columns["site"]))
                )
            held[site_numbers[[not wanted.isdisjoint(pair) for pair in names]]] = True
        random = np.random.default_rng(self.recipe.validation.seed)
        drawn = random.permutation(np.flatnonzero(~held))
        held[drawn[: round(data.holdout_fraction * len(held))]] = True
        return held

    def is_mapped(self, places: Places) -> NDArray:
        """False where a mask leaves the place out, or where it is off the Earth."""
        section = self.recipe.grid
        xy = self.projection.xy(places)
        mapped = np.isfinite(xy).all(axis=1)
        if section.mask:
            mapped &= ~self.layers.polygons(section.mask).contains(places)
        if section.within:
            mapped &= self.layers.polygons(section.within).contains(places)
        for water in self.layers.open_water():
            mapped &= self.layers.values_at(water, places) != 1
        if section.max_distance:
            distance, _ = self._site_tree.query(xy[mapped], workers=-1)
            mapped[mapped] = distance <= section.max_distance
        return mapped

    def mapped_cells(self, tile: Tile) -> tuple[NDArray, Places]:
        """Which of the tile's cells get a value, flat, and the centres of those."""
        centres = Places(*self.grid.tile_centres(tile), self.grid.crs)
        mapped = self.is_mapped(centres)
        return mapped, centres if mapped.all() else centres.take(mapped)

    def warnings(self) -> Iterator[str]:
        yield from self._stray_warning()
        units = self.recipe.quantity.units
        columns = self.snapshot.observations
        # A supporting estimate is not set aside, so it gets a place of its own.
        count = len(self.site_numbers)
        places = np.where(self.is_supporting, count + np.arange(count), self.site_numbers)
        yield from set_aside_warning(columns, places, units, self.scale == "log")
        yield from zeros_warning(self.recipe, columns)
        if self.recipe.method.separates_estimates:
            yield from rests_on_estimates_warning(columns)
        if self.projection.scale_error > TRUE_TO_SCALE:
            yield (
                "The sites spread so far that distances on a flat map are up to "
                f"{self.projection.scale_error:.1%} off. Regional maps (data.bbox) would be truer."
            )

    def _stray_warning(self) -> Iterator[str]:
        xy, rows = np.unique(self.projection.xy(self.snapshot.places), axis=0, return_index=True)
        distance = np.linalg.norm(xy - np.median(xy, axis=0), axis=1)
        order = np.argsort(distance)
        distance = distance[order]
        outer = np.arange(len(xy) - int(MOST_STRAYS_SHARE * len(xy)), len(xy))
        jumps = outer[
            distance[outer] > np.maximum(STRAY_FACTOR * distance[outer - 1], STRAY_DISTANCE_M)
        ]
        if len(jumps):
            names = [self.snapshot.observations["site"][row] for row in rows[order[jumps[0] :]]]
            yield (
                f"{len(names)} of the sites lie {distance[jumps[0]] / 1000:,.0f} km or more from "
                f"the rest ({', '.join(names[:NAMED_STRAYS])}"
                f"{', …' if len(names) > NAMED_STRAYS else ''}), which stretches a default grid. "
                "Check their coordinates for a swap or a wrong sign, or set data.bbox."
            )

    @cached_property
    def _site_tree(self) -> "KDTree":
        """Of the sites in the fit. A held-out site tells the map nothing, so it does not count."""
        from scipy.spatial import KDTree  # slow to load, and a cost estimate does not need it

        is_fitted = ~self.held_out(self.site_numbers)[self.site_numbers]
        return KDTree(self.projection.xy(self.snapshot.places)[is_fitted])
