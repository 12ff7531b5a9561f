"""A fitted map's whole raster: its own bands, then the recipe's products, then `support`."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import RasterHeader, Tile
from geodb.archive.rasters import TileValues
from geodb.maps.build.bands import SUPPORT_BAND
from geodb.maps.build.cell_areas import cell_areas_km2
from geodb.maps.build.products import Products
from geodb.maps.methods.abilities import HasSiteModel
from geodb.maps.methods.counts import Counts
from geodb.maps.methods.executor import Executor
from geodb.maps.methods.fitted_map import Attachment, FittedMap, GridResult
from geodb.maps.methods.interface import Progress, no_progress
from geodb.maps.results.version import MapDiagnostics
from geodb.maps.versions.class_areas import ClassAreas
from geodb.places import Places
from mapping.core.support import Support
from mapping.core.transforms import Transform

NOTABLY_EXTRAPOLATED = 0.05


def transform_of_fit(fitted: FittedMap) -> Transform | None:
    """The one under which the map is Gaussian; None stands for the logarithm."""
    return fitted.site_model.model.transform if isinstance(fitted, HasSiteModel) else None


class MapRaster:
    """One pass over the grid. It adds up what the tiles count, so read `tiles` before the rest."""

    def __init__(
        self, fitted: FittedMap, executor: Executor, progress: Progress = no_progress
    ) -> None:
        self._fitted, self._executor, self._progress = fitted, executor, progress
        bands, section = fitted.bands(), fitted.inputs.recipe.products
        self._names = [band.name for band in bands]
        self._products = Products(
            section, transform_of_fit(fitted), has_sigma="sigma" in self._names
        )
        self._class_areas = ClassAreas(self._products) if section else None
        self._counts = Counts()
        self._cells_by_support = np.zeros(len(Support), int)
        bands = (*bands, *self._products.bands(), SUPPORT_BAND)
        self.header = RasterHeader(fitted.inputs.grid, bands)

    @cached_property
    def _result(self) -> GridResult:
        return self._fitted.on_grid(self._executor, self._progress)

    def tiles(self) -> Iterator[TileValues]:
        for tile, values, counts, support in self._result.tiles:
            self._counts += counts
            planes = [*values]
            if self._class_areas:
                named = dict(zip(self._names, values, strict=True))
                self._class_areas.add(named, cell_areas_km2(self.header.grid, tile))
                planes += self._products.derive(named).values()
            yield tile, np.stack([*planes, self._support(tile, values, support)])
        if self._class_areas:
            self._result.correct_class_areas(self._class_areas)

    def _support(self, tile: Tile, values: NDArray, known: NDArray | None) -> NDArray:
        """Blank in the cells where the map has no value."""
        grid, has_value = self.header.grid, ~np.isnan(values).all(axis=0)
        support = np.full(has_value.shape, np.nan, np.float32)
        if known is not None:
            support[has_value] = known[has_value]
        elif has_value.any():
            centres = Places(*grid.tile_centres(tile), grid.crs)
            support[has_value] = self._fitted.support(centres.take(has_value.ravel()))
        grades = support[has_value].astype(int)
        self._cells_by_support += np.bincount(grades, minlength=len(Support))
        return support

    @property
    def attachments(self) -> Mapping[str, Attachment]:
        return self._result.attachments

    def warnings(self) -> list[str]:
        of_products = self._class_areas.warnings() if self._class_areas else ()
        return [*self._result.warnings(self._counts), *self._support_warning(), *of_products]

    def _support_warning(self) -> Iterator[str]:
        share = self._cells_by_support[Support.EXTRAPOLATED] / self._cells_by_support.sum()
        if share > NOTABLY_EXTRAPOLATED:
            yield (
                f"{share:.0%} of the map is extrapolated: far from the sites, or on ground unlike "
                "theirs. No site tests the map on such ground, and its scores do not speak for "
                "it. The band `support` shows where."
            )

    def diagnostics(self) -> MapDiagnostics:
        found = self._result.diagnostics(self._counts)
        if not self._class_areas:
            return found
        return found.model_copy(update={"products": self._class_areas.areas()})
