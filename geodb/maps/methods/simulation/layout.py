"""Which cells a field is drawn on, and how its rows are laid out as a raster."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Grid, Tile
from geodb.archive.rasters import TileValues
from geodb.errors import GeoDBError
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.methods.fitted_map import GridResult
from geodb.maps.methods.kriging.fit import InterpolatedMap
from geodb.maps.methods.simulation.results import SimulationParameters
from geodb.maps.methods.simulation.settings import FieldMethod
from geodb.places import Places
from mapping import Points
from mapping.simulation import MultiscaleField, PointField
from mapping.simulation.ensemble import Outcome
from mapping.simulation.path import require_room


@dataclass(frozen=True, eq=False)
class MappedCells:
    """The cells of the grid that the masks leave in: a field's first rows, north row first."""

    inputs: MapInputs
    neighbours: int

    @cached_property
    def mask(self) -> NDArray:
        """Shape (rows, columns)."""
        grid = self.inputs.grid
        mapped = np.empty((grid.height, grid.width), bool)
        for tile in grid.tiles():
            cells, _ = self.inputs.mapped_cells(tile)
            mapped[tile.rows, tile.columns] = cells.reshape(tile.height, tile.width)
        if not mapped.any():
            raise GeoDBError(
                "no cell of the grid is left to simulate: grid.mask, grid.within or "
                "grid.max_distance leave out all of it"
            )
        require_room(mapped.sum() * self.neighbours, "use larger cells or fewer neighbours")
        return mapped

    @cached_property
    def numbers(self) -> NDArray:
        """Shape (rows, columns): each cell's row of the field, −1 for none."""
        return np.where(self.mask, np.cumsum(self.mask).reshape(self.mask.shape) - 1, -1)

    def cut(self, values: NDArray, tile: Tile) -> NDArray:
        """One tile of the grid, from values of shape (bands, rows of the field)."""
        numbers = self.numbers[tile.rows, tile.columns]
        return np.where(numbers >= 0, values[:, numbers], np.nan)

    def tiles(self, values: NDArray) -> Iterator[TileValues]:
        return ((tile, self.cut(values, tile)) for tile in self.inputs.grid.tiles())


@dataclass(frozen=True, eq=False)
class Layout(ABC):
    """`kriging` is the map that the realisations converge to."""

    kriging: InterpolatedMap
    method: FieldMethod

    @property
    def inputs(self) -> MapInputs:
        return self.kriging.inputs

    @cached_property
    def cells(self) -> MappedCells:
        return MappedCells(self.inputs, self.method.neighbours)

    @property
    @abstractmethod
    def field(self) -> PointField | MultiscaleField: ...

    @property
    @abstractmethod
    def points(self) -> Points:
        """One for each row of the field."""

    @abstractmethod
    def rows_at(self, xy: NDArray) -> NDArray:
        """The row of the field whose cell holds each point, −1 for none."""

    def support(self, places: Places) -> NDArray:
        return self.kriging.support(places)

    def raster(self, values: NDArray, *, coarse: bool) -> tuple[Grid, Iterator[TileValues]]:
        """From shape (bands, rows of the field): the finest cells, or with `coarse` the grid's."""
        return self.inputs.grid, self.cells.tiles(values)

    def sizes_and_shown(self, places: Places, *, coarse: bool) -> tuple[NDArray, NDArray]:
        """For the `places` of all rows: the cell's width, and whether `raster` shows that cell."""
        return np.full(len(places), float(self.inputs.grid.cell_width)), np.ones(len(places), bool)

    def parameters(self, shared: SimulationParameters) -> SimulationParameters:
        """Those of every simulation, with the layout's own."""
        return shared

    def further_checks(self, outcome: Outcome) -> dict[str, Any]:
        """The layout's own fields of `SimulationCheck`."""
        return {}

    def findings(self) -> dict[str, Any]:
        """The layout's own fields of `SimulationDiagnostics`."""
        return {}

    def complete(self, result: GridResult, bands: dict[str, NDArray]) -> GridResult:
        """Add what the grid's own cells cannot hold. `bands` have a value for each row."""
        return result


class RegularLayout(Layout):
    """One row for each mapped cell."""

    @cached_property
    def points(self) -> Points:
        grid = self.inputs.grid
        centres = Places(*grid.centres(*np.nonzero(self.cells.mask)), grid.crs)
        return self.kriging.site_model.data.points(centres)

    @cached_property
    def field(self) -> PointField:
        method, model = self.method, self.kriging.site_model.model
        return PointField(model, self.points, method.neighbours, method.seed, method.recentre)

    def rows_at(self, xy: NDArray) -> NDArray:
        grid, found = self.inputs.grid, np.full(len(xy), -1)
        inside, rows, columns = grid.cells_at(*self.inputs.projection.places(xy).to(grid.crs))
        found[inside] = self.cells.numbers[rows, columns]
        return found
