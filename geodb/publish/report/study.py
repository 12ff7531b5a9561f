"""What the report knows of a version. Each part is worked out once, when first asked for."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Tile
from geodb.catalogue.layers.content import PolygonLayer
from geodb.errors import GeoDBError
from geodb.maps.build.cell_areas import cell_areas_km2
from geodb.maps.methods import can
from geodb.maps.methods.abilities import HasFineCells
from geodb.maps.report_checks import zone_options
from geodb.maps.results import Results
from geodb.maps.results.description import Description
from geodb.maps.results.inputs import InputObservation, VersionInputs
from geodb.maps.results.stored_texts import label_text
from geodb.maps.sign_off import Presentation
from geodb.maps.study.options import DistrictOptions
from geodb.maps.study.zones import Zoning, zones_of
from geodb.maps.versions import reading as versions
from geodb.publish.exports.source import ExportSource
from geodb.publish.figures.hatching import support_in
from geodb.publish.tables import description_of
from mapping.core.support import Support

if TYPE_CHECKING:
    from geodb.maps.study.districts import Districts

MOST_CELLS_A_SIDE = 1500
SUMMED_BANDS = ("estimate", "sigma", "prior", "support")


class MappedCells:
    """The cells that have a value, each standing for its area. A large map is thinned."""

    def __init__(self, source: ExportSource) -> None:
        grid = source.header.grid
        step = math.ceil(max(grid.width, grid.height) / MOST_CELLS_A_SIDE)
        names = [name for name in SUMMED_BANDS if name in source.header.band_names]
        strips = [
            strip[:, -top % step :: step, ::step].copy() for top, strip in source.strips(names)
        ]
        values = np.concatenate(strips, axis=1)
        mapped = np.isfinite(values[0])
        self.bands = dict(zip(names, values[:, mapped], strict=True))
        rows = cell_areas_km2(grid, Tile(0, 0, grid.height, grid.width))
        areas = np.broadcast_to(rows, (grid.height, 1))[::step] * step**2
        self.areas_km2 = np.broadcast_to(areas, mapped.shape)[mapped]

    def quantiles(self, values: NDArray, *shares: float) -> list[float]:
        """Empty if no value is finite."""
        if not (known := np.isfinite(values)).any():
            return []
        weights = self.areas_km2[known]
        return np.quantile(values[known], shares, weights=weights, method="inverted_cdf").tolist()

    def share(self, chosen: NDArray) -> float:
        return float(self.areas_km2[chosen].sum() / self.areas_km2.sum())


class Study:
    """Use it within `shown.speaking()`. `notes` are for whoever asked for the report."""

    def __init__(self, source: ExportSource, shown: Presentation) -> None:
        self.source, self.shown = source, shown
        self.version, self.results = source.version, Results(source.version)
        self.summary, self.settings = self.results.summary, shown.settings
        self.label = label_text(self.summary.label)
        self.is_coarse = source.options.coarse and can(self.version.method, HasFineCells)
        self.notes: list[str] = []
        self.untranslated: set[str] = set()  # in the figures

    @cached_property
    def description(self) -> Description:
        return description_of(self.version)

    @cached_property
    def inputs(self) -> VersionInputs:
        return VersionInputs.model_validate(versions.inputs(self.version, None))

    @cached_property
    def fitted(self) -> list[InputObservation]:
        """The map's own records that shaped it."""
        return [row for row in self.inputs.observations if row.use in ("used", "merged")]

    @cached_property
    def cells(self) -> MappedCells:
        return MappedCells(self.source)

    @cached_property
    def extrapolated_share(self) -> float:
        if "support" in self.cells.bands:
            return self.cells.share(self.cells.bands["support"] == Support.EXTRAPOLATED)
        if not (graded := support_in(self.version)):
            return 0.0
        grid, support = graded
        areas = cell_areas_km2(grid, Tile(0, 0, grid.height, grid.width)) * np.isfinite(support)
        return float(areas[support == Support.EXTRAPOLATED].sum() / areas.sum())

    @cached_property
    def zoning(self) -> Zoning | None:
        asked = self.settings.zones
        if not asked.show or not (asked.is_asked_for or self.summary.quantity == "vs30"):
            return None
        try:
            return zones_of(
                self.version, None, zone_options(asked, self.version.recipe, self.is_coarse)
            )
        except GeoDBError as error:
            if asked.is_asked_for:
                raise GeoDBError(f"report.zones: {error}") from error
            self.notes.append(f"The report has no zones: {error}.")
            return None

    @cached_property
    def districts(self) -> "Districts | None":
        if not (by := self.settings.districts):
            return None
        from geodb.maps.study.districts import districts_of  # it loads every method's numerics

        zones = zone_options(self.settings.zones, self.version.recipe)
        classes = zones.model_dump(include={"scheme", "classes"})
        polygons = next(
            (PolygonLayer(n, kept["sha256"]) for n, kept in self.shown.layers.items()), None
        )
        try:
            return districts_of(self.version, None, DistrictOptions(by=by, **classes), polygons)
        except GeoDBError as error:
            raise GeoDBError(f"report.districts: {error}") from error
