"""Add a recipe's products to the bands of any method."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Band
from geodb.archive.rasters import TileValues
from geodb.maps.build.cell_areas import cell_areas_km2
from geodb.maps.build.products import Products
from geodb.maps.methods.surface import Surface
from geodb.maps.versions.class_areas import ClassAreas, Refined
from geodb.places import Places
from mapping.core.transforms import Transform


def surface_transform(surface: Surface) -> Transform:
    from geodb.maps.methods.kriging.fit import Interpolation

    assert isinstance(surface, Interpolation)
    return surface.model.transform


class WithProducts(Surface):
    """Another surface, with the recipe's products after its own bands."""

    def __init__(self, surface: Surface) -> None:
        super().__init__(surface.inputs)
        self.surface = surface
        surface.report = lambda stage, done: self.report(stage, done)
        self._names = [band.name for band in surface.bands()]
        section, has_sigma = self.inputs.recipe.products, "sigma" in self._names
        self._products = Products(section, surface_transform(surface), has_sigma=has_sigma)
        self._class_areas = ClassAreas(self._products)

    def bands(self) -> tuple[Band, ...]:
        return *self.surface.bands(), *self._products.bands()

    def tiles(self) -> Iterator[TileValues]:
        self._class_areas = ClassAreas(self._products)
        for tile, values in self.surface.tiles():
            named = dict(zip(self._names, values, strict=True))
            self._class_areas.add(named, cell_areas_km2(self.inputs.grid, tile))
            yield tile, np.stack([*values, *self._products.derive(named).values()])
        if isinstance(self.surface, Refined):
            self.surface.correct_class_areas(self._class_areas)

    def at(self, places: Places, *, observed: bool = False) -> dict[str, NDArray]:
        values = self.surface.at(places, observed=observed)
        return values | self._products.derive(values)

    def diagnostics(self) -> dict[str, Any]:
        return self.surface.diagnostics() | {"products": self._class_areas.as_json()}

    def warnings(self) -> list[str]:
        return [*self.surface.warnings(), *self._class_areas.warnings()]

    def parameters(self) -> dict[str, Any]:
        return self.surface.parameters()

    def uses(self) -> list[str]:
        return self.surface.uses()

    def attachments(self) -> dict[str, bytes]:
        return self.surface.attachments()

    def attachment_difference(self, name: str, stored: bytes) -> float:
        return self.surface.attachment_difference(name, stored)


def with_products(surface: Surface) -> Surface:
    return WithProducts(surface) if surface.inputs.recipe.products else surface
