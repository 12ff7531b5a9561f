"""The layers of a snapshot, by the references that a recipe uses."""

from numpy.typing import NDArray

from geodb.catalogue.layers.content import PolygonLayer, RasterLayer, open_layer
from geodb.catalogue.layers.water import OPEN_WATER
from geodb.errors import GeoDBError
from geodb.maps.recipe_fields import split_reference
from geodb.places import Places


class LayerSet:
    def __init__(self, layers: dict[str, dict[str, str]]) -> None:
        self._stored = layers
        self._open: dict[str, RasterLayer | PolygonLayer] = {}

    def __getitem__(self, reference: str) -> RasterLayer | PolygonLayer:
        name, _ = split_reference(reference)
        if name not in self._open:
            self._open[name] = open_layer(name, self.kind(name), self._stored[name]["sha256"])
        return self._open[name]

    def kind(self, reference: str) -> str:
        return self._stored[split_reference(reference)[0]]["kind"]

    def polygons(self, reference: str) -> PolygonLayer:
        layer = self[reference]
        if not isinstance(layer, PolygonLayer):
            raise GeoDBError(
                f"layer {layer.name!r} is a {self.kind(reference)}, and polygons are needed here"
            )
        return layer

    def values_at(self, reference: str, places: Places) -> NDArray:
        """NaN where the layer has no value."""
        part = split_reference(reference)[1]
        if not part and self.kind(reference) == "units":
            part = "value"
        return self[reference].values_at(places, part)

    def rasters(self) -> dict[str, RasterLayer]:
        found = {name: self[name] for name in self._stored if self.kind(name) == "raster"}
        return {name: layer for name, layer in found.items() if isinstance(layer, RasterLayer)}

    def open_water(self) -> list[str]:
        """References to the bands that mark water, in layers that were added with its value."""
        return [
            f"{name}:{OPEN_WATER.name}"
            for name, layer in self.rasters().items()
            if OPEN_WATER.name in layer.raster.header.band_names
        ]

    def sigma_of(self, reference: str) -> str | None:
        """A reference to the sigma that comes with this prior, if it has one."""
        layer, (name, part) = self[reference], split_reference(reference)
        if isinstance(layer, RasterLayer):
            has_sigma = layer.band(part) == 0 and "sigma" in layer.raster.header.band_names
        else:
            has_sigma = self.kind(name) == "units"
        return f"{name}:sigma" if has_sigma else None

    def units_of(self, reference: str) -> str | None:
        """A reference to the geological units that this prior is made of, if it is."""
        name, _ = split_reference(reference)
        return f"{name}:unit" if self.kind(name) == "units" else None
