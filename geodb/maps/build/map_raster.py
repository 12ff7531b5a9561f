"""A fitted map's whole raster: its own bands, then the recipe's products."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from geodb.archive.raster_header import RasterHeader
from geodb.archive.rasters import TileValues
from geodb.maps.build.cell_areas import cell_areas_km2
from geodb.maps.build.products import Products
from geodb.maps.methods.abilities import HasSiteModel
from geodb.maps.methods.counts import Counts
from geodb.maps.methods.executor import Executor
from geodb.maps.methods.fitted_map import Attachment, FittedMap, GridResult
from geodb.maps.methods.interface import Progress, no_progress
from geodb.maps.results.version import MapDiagnostics
from geodb.maps.versions.class_areas import ClassAreas
from mapping.core.transforms import Transform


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
        self.header = RasterHeader(fitted.inputs.grid, (*bands, *self._products.bands()))

    @cached_property
    def _result(self) -> GridResult:
        return self._fitted.on_grid(self._executor, self._progress)

    def tiles(self) -> Iterator[TileValues]:
        for tile, values, counts in self._result.tiles:
            self._counts += counts
            if self._class_areas:
                named = dict(zip(self._names, values, strict=True))
                self._class_areas.add(named, cell_areas_km2(self.header.grid, tile))
                yield tile, np.stack([*values, *self._products.derive(named).values()])
            else:
                yield tile, values
        if self._class_areas:
            self._result.correct_class_areas(self._class_areas)

    @property
    def attachments(self) -> Mapping[str, Attachment]:
        return self._result.attachments

    def warnings(self) -> list[str]:
        of_products = self._class_areas.warnings() if self._class_areas else ()
        return [*self._result.warnings(self._counts), *of_products]

    def diagnostics(self) -> MapDiagnostics:
        found = self._result.diagnostics(self._counts)
        if not self._class_areas:
            return found
        return found.model_copy(update={"products": self._class_areas.areas()})
