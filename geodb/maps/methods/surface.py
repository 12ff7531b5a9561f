"""What the platform asks of a mapping method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Band, Tile
from geodb.archive.rasters import TileValues
from geodb.errors import GeoDBError
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.places import Places


class Surface(ABC):
    """A method applied to a study. It fits its model on first need."""

    def __init__(self, inputs: MapInputs) -> None:
        self.inputs = inputs
        # A method that works long before its first tile calls this with a stage and its share done.
        self.report: Callable[[str, float], None] = lambda stage, done: None

    @abstractmethod
    def bands(self) -> tuple[Band, ...]: ...

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """What the recipe left open, as fitted or chosen."""

    @abstractmethod
    def diagnostics(self) -> dict[str, Any]:
        """`sites` (a count), `validation` and `warnings`, as JSON. Asked for after the tiles."""

    @abstractmethod
    def warnings(self) -> list[str]:
        """What the fit, and the predictions so far, gave cause to say."""

    @abstractmethod
    def uses(self) -> list[str]:
        """What became of each row of the snapshot: used, merged, outranked or held out."""

    @abstractmethod
    def at(self, places: Places, *, observed: bool = False) -> dict[str, NDArray]:
        """Every band at exact places. With `observed`, sigma is that of a new measurement."""

    def attachments(self) -> dict[str, bytes]:
        """Results that fit no raster, by name. Asked for after the tiles."""
        return {}

    def attachment_difference(self, name: str, stored: bytes) -> float:
        """For `verify`: how far the recomputed attachment is from the stored one, as a share."""
        return 0.0 if self.attachments()[name] == stored else np.inf

    def explain(self, place: Places) -> dict[str, Any]:
        raise GeoDBError(f'a map of kind "{self.inputs.recipe.method.kind}" has no site weights')

    def tile(self, tile: Tile) -> NDArray:
        """Shape (bands, height, width)."""
        bands = self.bands()
        values = np.full((len(bands), tile.height * tile.width), np.nan, np.float32)
        mapped, places = self.inputs.mapped_cells(tile)
        if len(places):
            predicted = self.at(places)
            with np.errstate(over="ignore"):  # the run refuses a map with infinite values
                values[:, mapped] = [predicted[band.name] for band in bands]
        return values.reshape(len(bands), tile.height, tile.width)

    def tiles(self) -> Iterator[TileValues]:
        return ((tile, self.tile(tile)) for tile in self.inputs.grid.tiles())
