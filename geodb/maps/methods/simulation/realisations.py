"""Draw single realisations of a stored version again, from its snapshot and seed."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Band, RasterHeader
from geodb.archive.rasters import TileValues
from geodb.errors import AccessError, GeoDBError, NotFoundError
from geodb.maps.methods import can, kinds_that_can
from geodb.maps.methods.abilities import Simulates
from geodb.maps.methods.simulation.layout import Layout
from geodb.maps.methods.simulation.results import SimulationDiagnostics, SimulationParameters
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.versions.reading import model_of
from geodb.places import Places
from mapping.simulation.ensemble import checksum
from mapping.simulation.kernels import BATCH

MOST_AT_ONCE = 1000
MOST_VALUES = 300_000_000
# In the field's own sigma. Another processor's fit moves a checksum less, other draws far more.
CHECKSUM_TOLERANCE = 0.01


def numbers_in(version: Version, text: str, most: int = MOST_AT_ONCE) -> range:
    """From "7" or "1-20". Realisations count from 1."""
    if not can(version.method, Simulates):
        raise NotFoundError(
            f'{version} has no realisations: it is of kind "{version.method}", not '
            + kinds_that_can(Simulates)
        )
    if version.is_sigma_withheld:
        raise AccessError(f"the realisations of {version} are not public: they show its sigma")
    count = Results(version).parameters_as(SimulationParameters).realisations
    match = re.fullmatch(r"([0-9]{1,9})(?:[-–]([0-9]{1,9}))?", text.strip())
    numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not numbers:
        raise GeoDBError(f"{text!r:.40} is not a realisation such as 7, or a range such as 1-20")
    if numbers[0] < 1 or numbers[-1] > count:
        raise NotFoundError(f"{version} has realisations 1 to {count}, not {text}")
    if len(numbers) > most:
        raise GeoDBError(f"ask for at most {most:,} realisations at a time")
    return numbers


@dataclass(frozen=True)
class Realisations:
    """`values` has shape (numbers, rows of the field)."""

    layout: Layout
    numbers: range
    values: NDArray

    def bands(self) -> tuple[Band, ...]:
        quantity = self.layout.inputs.recipe.quantity
        return tuple(
            Band(f"realisation_{n}", quantity.units, f"{quantity.label}, realisation {n}")
            for n in self.numbers
        )

    def raster(self, *, coarse: bool = False) -> tuple[RasterHeader, Iterator[TileValues]]:
        grid, tiles = self.layout.raster(self.values, coarse=coarse)
        return RasterHeader(grid, self.bands()), tiles

    def cells(self, *, coarse: bool = False) -> tuple[Places, NDArray, NDArray]:
        """The centres, sizes and values of the mapped cells. Fine cells replace their parents."""
        places = self.layout.inputs.projection.places(self.layout.points.xy)
        size, shown = self.layout.sizes_and_shown(places, coarse=coarse)
        kept = shown & np.isfinite(self.values[0])
        return places.take(kept), size[kept], self.values[:, kept]


def draw_again(version: Version, numbers: range) -> Realisations:
    """Refuses if the fields differ from those that went into the version's statistics."""
    fitted = model_of(version)
    assert isinstance(fitted, Simulates)
    field = fitted.layout.field
    report = Results(version).diagnostics_as(SimulationDiagnostics).simulation
    if len(numbers) * field.size > MOST_VALUES:
        raise GeoDBError(
            f"{version} has {field.size:,} cells: ask for at most "
            f"{max(MOST_VALUES // field.size, 1):,} realisations at a time"
        )
    sigma = math.sqrt(max(scale.model_variance for scale in report.scales.values()))
    values = np.empty((len(numbers), field.size), np.float32)
    ensemble = fitted.ensemble()
    for batch, members in groupby(numbers, lambda number: (number - 1) // BATCH):
        scores = ensemble.scores(batch)
        if not abs(checksum(scores) - report.checksums[batch]) <= CHECKSUM_TOLERANCE * sigma:
            raise GeoDBError(
                f"this installation draws other realisations than those of {version}, perhaps "
                "because NumPy's random numbers have changed. Run the map again with --force."
            )
        for number in members:
            own = np.array(scores[:, (number - 1) % BATCH])
            values[number - numbers.start] = field.transform.inverse(own)
    return Realisations(fitted.layout, numbers, fitted.as_stored(values))
