"""What a method's `fit` returns. What only some maps can do is in `abilities.py`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Band, Tile
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.methods.counts import Counts
from geodb.maps.methods.executor import Executor
from geodb.maps.methods.interface import Progress
from geodb.maps.results.version import MapDiagnostics, MethodParameters
from geodb.places import Places
from mapping.core.observations import Observations, Points

if TYPE_CHECKING:
    from geodb.maps.methods.reader import Reader
    from geodb.maps.versions.class_areas import ClassAreas
    from mapping.core.support import SupportMap


class Prediction(NamedTuple):
    """By band name, a value for each place."""

    values: dict[str, NDArray]
    counts: Counts


class PredictedTile(NamedTuple):
    """`values` has shape (bands, height, width).

    support : that of each cell, if the method has it at hand. Else `FittedMap.support` is asked.
    """

    tile: Tile
    values: NDArray
    counts: Counts
    support: NDArray | None = None


class Attachment(Protocol):
    """A result that fits no raster, stored as a file beside it."""

    def as_bytes(self) -> bytes: ...

    def difference_from(self, stored: bytes) -> float:
        """For `verify`: the largest, as a share of the values' size."""


@dataclass(frozen=True)
class GridResult:
    """A map over its whole grid. `warnings` and `diagnostics` take the sum of the tiles' counts."""

    tiles: Iterable[PredictedTile]
    warnings: Callable[[Counts], list[str]]
    diagnostics: Callable[[Counts], MapDiagnostics]
    attachments: Mapping[str, Attachment] = field(default_factory=dict)
    # For a map with finer cells than its tiles': counts those in place of their parents.
    correct_class_areas: Callable[["ClassAreas"], None] = lambda class_areas: None


@dataclass(frozen=True, eq=False)
class FittedMap(ABC):
    """A method applied to its inputs. No call changes what a later one returns.

    Costly parts are cached properties, so that a preview or a comparison need not pay for them.
    """

    inputs: MapInputs

    @abstractmethod
    def bands(self) -> tuple[Band, ...]:
        """`estimate` comes first."""

    @abstractmethod
    def predict(self, places: Places, *, observed: bool = False) -> Prediction:
        """The bands at exact places. With `observed`, sigma is that of a new measurement."""

    @abstractmethod
    def parameters(self) -> MethodParameters:
        """What the recipe left open, as fitted or chosen."""

    @abstractmethod
    def diagnostics(self, counts: Counts) -> MapDiagnostics:
        """Validate the map."""

    @abstractmethod
    def warnings(self, counts: Counts) -> list[str]:
        """What a user should know about the fit, and about the predictions that were counted."""

    @abstractmethod
    def uses(self) -> list[str]:
        """What became of each row of the snapshot: used, merged, outranked or held out."""

    def support(self, places: Places) -> NDArray:
        """Each place's grade of `Support`; by default, from its distance to the sites in use."""
        return self._support_map.at(Points(self.inputs.projection.xy(places)))

    @cached_property
    def _support_map(self) -> "SupportMap":
        from mapping.core.support import SupportMap  # loads scipy, which reading does not need

        rows = np.flatnonzero(np.isin(self.uses(), ("used", "merged")))
        rows = rows[np.unique(self.inputs.site_numbers[rows], return_index=True)[1]]
        xy = self.inputs.projection.xy(self.inputs.snapshot.places)[rows]
        return SupportMap(Observations(Points(xy), np.ones(len(xy))))

    def agrees_with(self, stored: "Reader") -> bool:
        """A quick check that a version made by an earlier revision has this map's values."""
        return False

    def on_grid(self, executor: Executor, progress: Progress) -> GridResult:
        """By default, `predict` at the centre of each mapped cell, in this process."""
        return GridResult(self._predicted_tiles(self.predict), self.warnings, self.diagnostics)

    def _predicted_tiles(self, predict: Callable[[Places], Prediction]) -> Iterator[PredictedTile]:
        for tile in self.inputs.grid.tiles():
            mapped, places = self.inputs.mapped_cells(tile)
            yield fill_tile(tile, self.bands(), mapped, predict(places) if len(places) else None)


def fill_tile(
    tile: Tile, bands: Sequence[Band], mapped: NDArray, prediction: Prediction | None
) -> PredictedTile:
    """`prediction` is for the `mapped` cells, if there are any. The others are left blank."""
    values = np.full((len(bands), tile.height * tile.width), np.nan, np.float32)
    if prediction:
        with np.errstate(over="ignore"):  # the run refuses a map with infinite values
            values[:, mapped] = [prediction.values[band.name] for band in bands]
    counts = prediction.counts if prediction else Counts()
    return PredictedTile(tile, values.reshape(len(bands), tile.height, tile.width), counts)
