"""Multiscale simulation: a raster of coarse cells, with fine cells attached where refined."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geodb.archive.raster_header import Grid
from geodb.archive.rasters import TileValues
from geodb.errors import GeoDBError
from geodb.maps.build.products import Products
from geodb.maps.methods.multiscale.fine_cells import ATTACHMENT, FineCells
from geodb.maps.methods.simulation.fit import Simulation
from geodb.maps.recipe.simulation import MultiscaleMethod, RefineStage, Secondary
from geodb.maps.versions.class_areas import ClassAreas
from geodb.places import Places
from mapping import Observations, Points
from mapping.models.estimators import Estimator
from mapping.simulation import KrigingForFields, Lattice, MultiscaleField
from mapping.simulation.diagnostics import typical_spread

# What proxies such as slope or geology are typically off by.
DEFAULT_SECONDARY_SIGMA_LN = 0.3
MOST_SECONDARY_DATA = 20_000
MOST_SECONDARY_CANDIDATES = 5_000_000


class Multiscale(Simulation):
    method: MultiscaleMethod

    def _choose_estimator(self) -> Estimator:
        section = self.method.secondary
        self.secondary = self._secondary_data(section) if section else None
        if self.method.prior and not section:
            self._notes.append(
                f"The prior {self.method.prior!r} is only compared with the sites, and does not "
                'shape this map. To use it, add [method.secondary], or use kind = "simulation".'
            )
        return KrigingForFields(secondary=self.secondary, **self._shared_options())

    def _secondary_data(self, section: Secondary) -> Observations | None:
        layers, sites, prior = self.inputs.layers, self.sample.training, str(self.method.prior)
        xy = self._lattice_inside(section)
        clearance = section.spacing if section.clearance is None else section.clearance
        xy = xy[KDTree(sites.points.xy).query(xy)[0] > clearance]
        places = self.inputs.projection.places(xy)
        values = layers.values_at(prior, places)
        usable = {"log": values > 0, "non_negative": values >= 0}.get(sites.scale, True)
        usable &= np.isfinite(values) & self.inputs.is_mapped(places)
        if not usable.any():
            self._notes.append(
                f"There are no secondary data: no point of a {section.spacing:g} m lattice inside "
                f"{section.within!r} is mapped, clear of the sites, and has a value in {prior!r}."
            )
            return None
        if usable.sum() > MOST_SECONDARY_DATA:
            raise GeoDBError(
                f"method.secondary gives {usable.sum():,} points, which would drown the sites; the "
                f"limit is {MOST_SECONDARY_DATA:,}. Raise its spacing."
            )
        sigma = np.full(len(xy), np.nan if section.sigma is None else section.sigma)
        if section.sigma is None and (own := layers.sigma_of(prior)):
            sigma = layers.values_at(own, places)
        if (unknown := usable & ~(sigma >= 0)).any():
            if sites.scale != "log":
                raise GeoDBError(f"layer {prior!r} has no sigma there: give method.secondary.sigma")
            sigma[unknown] = DEFAULT_SECONDARY_SIGMA_LN
        names = [f"(secondary, from {prior})"] * usable.sum()
        return Observations(
            Points(xy[usable]), values[usable], sigma[usable], scale=sites.scale, names=names
        )

    def _lattice_inside(self, section: Secondary) -> NDArray:
        """The lattice is tied to the origin of the CRS, so versions share it."""
        projection, area, grid = (
            self.inputs.projection,
            self.inputs.layers.polygons(section.within),
            self.inputs.grid,
        )
        outline = projection.xy(Places(*shapely.get_coordinates(area.shapes).T))
        extent = projection.xy(Places.of(grid.bounds[::2], grid.bounds[1::2], grid.crs))
        low = np.floor(np.fmax(outline.min(axis=0), extent[0]) / section.spacing)
        high = np.ceil(np.fmin(outline.max(axis=0), extent[1]) / section.spacing)
        if np.prod(np.maximum(high - low, 0)) > MOST_SECONDARY_CANDIDATES:
            raise GeoDBError(f"method.secondary.spacing of {section.spacing:g} m is far too small")
        steps = np.meshgrid(*map(np.arange, low, high))
        xy = (np.column_stack([axis.ravel() for axis in steps]) + 0.5) * section.spacing
        return xy[area.contains(projection.places(xy))]

    @cached_property
    def lattice(self) -> Lattice:
        grid, projection = self.inputs.grid, self.inputs.projection
        if projection.crs != grid.crs:
            raise GeoDBError(
                f"a multiscale map needs square cells, and grid.crs {grid.crs} is not projected "
                f"and true to scale here; use {projection.crs}"
            )
        west, north, cell = np.multiply(
            (grid.west, grid.north, grid.cell_width), projection.metres_per_unit
        )
        return Lattice(west, north, cell, self.mapped, self.method.factor)

    @cached_property
    def field(self) -> MultiscaleField:
        method, stages = self.method, [self._cells_of(stage) for stage in self.method.refine]
        field = MultiscaleField(
            self.model, self.lattice, stages, method.neighbours, method.seed, method.recentre
        )
        self._notes += [
            f"Refinement stage {stage} splits no cell: it chooses none that is mapped and not yet "
            "refined. A polygon must hold a cell's centre."
            for stage, cells in enumerate(field.stage_sizes, start=1)
            if not cells
        ]
        return field

    def _cells_of(self, stage: RefineStage) -> NDArray:
        chosen, grid = self.mapped.copy(), self.inputs.grid
        if stage.around_sites is not None:
            chosen &= self.lattice.around(self.sample.training.points.xy, stage.around_sites)
        if stage.within:
            centres = Places(*grid.centres(*np.nonzero(chosen)), grid.crs)
            chosen[chosen.copy()] = self.inputs.layers.polygons(stage.within).contains(centres)
        return chosen

    @cached_property
    def points(self) -> Points:
        return self.field.points()

    def rows_at(self, xy: NDArray) -> NDArray:
        return self.field.rows_at(xy)

    def _watch_extrapolation(self, bands: dict[str, NDArray]) -> None:
        """The prior shapes the map only where it gives secondary data. Coarse cells count."""
        if not (self.secondary and (section := self.method.secondary)):
            return
        centres = Points(self.points.xy[: len(self.lattice.cells)])
        layers, places = self.inputs.layers, self.inputs.projection.places(centres.xy)
        prior = layers.values_at(str(self.method.prior), places)
        is_followed = layers.polygons(section.within).contains(places)
        self.untested_ground.watch(centres, {"prior": np.where(is_followed, prior, np.nan)})

    def _fine_cells_of(self, values: NDArray) -> FineCells:
        """Fine cells under a mask count towards their parent, but are not shown."""
        lattice, first = self.lattice, len(self.lattice.cells)
        shown = self.inputs.is_mapped(self.inputs.projection.places(self.points.xy[first:]))
        shape = len(values), len(self.field.parents), lattice.factor, lattice.factor
        fine = np.where(shown, values[:, first:], np.nan).reshape(shape)
        order = np.argsort(self.field.parents)
        return FineCells(self.inputs.grid, lattice.cells[self.field.parents[order]], fine[:, order])

    def laid_out(self, values: NDArray, *, coarse: bool) -> tuple[Grid, Iterator[TileValues]]:
        if coarse:
            return super().laid_out(values, coarse=True)
        fine = self._fine_cells_of(values)
        return fine.grid, fine.tiles(lambda tile: self.cut(values, tile))

    @cached_property
    def _fine_cells(self) -> FineCells:
        """With every band of the stored raster, products included."""
        named = dict(zip((band.name for band in self.bands()), self.values, strict=True))
        products = Products(self.inputs.recipe.products, self.model.transform, has_sigma=True)
        return self._fine_cells_of(np.stack([*self.values, *products.derive(named).values()]))

    def correct_class_areas(self, class_areas: ClassAreas) -> None:
        names = [band.name for band in self.bands()]
        self._fine_cells.correct_class_areas(
            class_areas, names, self.values[:, np.sort(self.field.parents)]
        )

    def attachments(self) -> dict[str, bytes]:
        return {ATTACHMENT: self._fine_cells.as_bytes()}

    def attachment_difference(self, name: str, stored: bytes) -> float:
        if name != ATTACHMENT:
            return math.inf
        return FineCells.from_bytes(self.inputs.grid, stored).difference(self._fine_cells)

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {
            "factor": self.method.factor,
            "refined_cells": self.field.stage_sizes,
            "coarse_variance": float(self.field.scales.variance),
        }

    def diagnostics(self) -> dict[str, Any]:
        found = super().diagnostics()
        if len(self.field.parents):
            parents = self.outcome.statistics.take(self.field.parents)
            found["simulation"]["refined_coarse"] = typical_spread(parents)
        if self.secondary:
            longitude, latitude = self.inputs.projection.places(self.secondary.points.xy).lonlat()
            columns = longitude, latitude, self.secondary.values, self.secondary.sigma
            names = "longitude", "latitude", "value", "sigma"
            found["secondary"] = {n: c.tolist() for n, c in zip(names, columns, strict=True)}
        return found
