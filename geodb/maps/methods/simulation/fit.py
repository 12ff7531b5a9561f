"""Conditional simulation: statistics over many realisations, and any one of them again."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Band, Grid, Tile
from geodb.archive.rasters import TileValues
from geodb.errors import GeoDBError
from geodb.maps.build.bands import describe_band, number_in_name
from geodb.maps.build.products import SCORE_BANDS
from geodb.maps.methods.kriging.estimators import variogram_of
from geodb.maps.methods.kriging.fit import Interpolation
from geodb.maps.recipe.simulation import MultiscaleMethod, SimulationMethod
from geodb.places import Places
from mapping import Points
from mapping.models.estimators import Estimator
from mapping.simulation import (
    BatchSummary,
    ConditionedForFields,
    Ensemble,
    KrigingForFields,
    MultiscaleField,
    PointField,
    ScoreTable,
)
from mapping.simulation.diagnostics import Diagnostics, advice, score_cells
from mapping.simulation.ensemble import Outcome
from mapping.simulation.path import require_room


class Simulation(Interpolation):
    """`at`, `explain` and the validation use the kriging that the realisations converge to."""

    method: SimulationMethod | MultiscaleMethod
    # Yields every batch's summary, in order. Replace it to run the batches elsewhere.
    run_batches: Callable[[Ensemble], Iterable[BatchSummary]] = staticmethod(Ensemble.run)

    def _choose_estimator(self) -> Estimator:
        method = self.method
        assert isinstance(method, SimulationMethod)
        options = self._shared_options()
        options.update(gaps=method.gaps, drift=method.drift)
        if not method.prior:
            if method.drift:
                options["type"] = "drift"
            return KrigingForFields(**options)
        del options["type"], options["mean"]
        return ConditionedForFields(
            bias=method.bias,
            units=bool(self.inputs.layers.units_of(method.prior)),
            scale_by_prior_sigma=method.scale_by_prior_sigma,
            damping=method.damping,
            **options,
        )

    def _shared_options(self) -> dict[str, Any]:
        method, table = self.method, self.method.normal_score
        if self.inputs.recipe.data.ground:
            raise GeoDBError(
                f'data.ground does not apply to kind = "{self.inputs.recipe.method.kind}": '
                'simulate quantity = "bedrock_depth", or the level without data.ground'
            )
        return {
            "type": "ordinary" if method.mean is None else "simple",
            "mean": method.mean,
            "transform": method.transform,
            "measurement_error": method.measurement_error,
            "seed": method.seed,
            "variogram": variogram_of(self.inputs, method, method.variogram, self._notes),
            "scores": ScoreTable(table.decluster, table.cell, table.minimum, table.maximum),
        }

    @cached_property
    def mapped(self) -> NDArray:
        """Shape (rows, columns): the cells that the masks leave in."""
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
        require_room(mapped.sum() * self.method.neighbours, "use larger cells or fewer neighbours")
        return mapped

    @cached_property
    def points(self) -> Points:
        """One for each row of the field: the mapped cells, north row first."""
        grid = self.inputs.grid
        return self.sample.points(Places(*grid.centres(*np.nonzero(self.mapped)), grid.crs))

    @cached_property
    def field(self) -> PointField | MultiscaleField:
        method = self.method
        return PointField(self.model, self.points, method.neighbours, method.seed, method.recentre)

    @cached_property
    def ensemble(self) -> Ensemble:
        method = self.method
        return Ensemble(self.field, method.realisations, method.thresholds, self._watcher.watched)

    @cached_property
    def _watcher(self) -> Diagnostics:
        return Diagnostics(self.model, self.field, self.points)

    @cached_property
    def outcome(self) -> Outcome:
        self.report("Solving the weights", 0)
        ensemble, progress = self.ensemble, partial(self.report, "Drawing realisations")
        progress(0)
        return ensemble.merge(self.run_batches(ensemble), progress)

    def bands(self) -> tuple[Band, ...]:
        quantity, method = self.inputs.recipe.quantity, self.method
        label, units = quantity.label, quantity.units
        bands = [describe_band(name, quantity) for name in ("estimate", "sigma", "mean")]
        # A level's zero is arbitrary, so a ratio to its mean says nothing.
        if self.model.transform.scale != "signed":
            bands.append(Band("cov", "1", f"{label}, coefficient of variation"))
        if "prior" in self.model.bands:
            bands.append(describe_band("prior", quantity))
        for share in method.quantiles:
            name = f"q{'0' * (share < 0.1)}{number_in_name(100 * share)}"
            bands.append(Band(name, units, f"{label}, {100 * share:g}% quantile"))
        for limit in method.thresholds:
            about = f"Probability that {label} is below {limit:g} {units}"
            bands.append(Band(f"p_below_{number_in_name(limit)}", "1", about))
        if self._keeps_scores:
            for name, what in zip(SCORE_BANDS, ("mean", "standard deviation"), strict=True):
                bands.append(Band(name, "score", f"{label}, {what} of the transformed values"))
        return tuple(bands)

    @property
    def _keeps_scores(self) -> bool:
        """A velocity's `estimate` and `sigma` fix its distribution only under the logarithm."""
        transform = self.model.transform
        return transform.scale == "log" and transform.name != "log"

    @cached_property
    def values(self) -> NDArray:
        """Shape (bands, rows of the field)."""
        statistics, names = self.outcome.statistics, [band.name for band in self.bands()]
        bands = [getattr(statistics, n) for n in ("estimate", "sigma", "mean", "cov") if n in names]
        if "prior" in names:
            usable = self.model.transform.forward_points(self.points).prior
            bands.append(np.where(np.isnan(usable), np.nan, self.points.prior))  # type: ignore[arg-type]
        bands += [*map(statistics.quantile, self.method.quantiles), *statistics.probabilities]
        if self._keeps_scores:
            bands += [statistics.score_mean, np.sqrt(statistics.score_variance)]
        self._predicted += len(self.points)
        for name, layer in self.model.gaussian.trend.structure.layers(self.points).items():
            reference = self.method.prior if name == "prior" else name.removeprefix("drift ")
            self._gaps[str(reference)] += int(np.isnan(layer).sum())
        values = self.finished(np.array(bands))
        self._watch_extrapolation(dict(zip(names, values, strict=True)))
        return values

    def _watch_extrapolation(self, bands: dict[str, NDArray]) -> None:
        self.untested_ground.watch(self.points, bands)

    def finished(self, values: NDArray) -> NDArray:
        """As stored: single precision, and blank in a layer's gaps if the recipe says so."""
        with np.errstate(over="ignore"):  # the run refuses a map with infinite values
            values = values.astype(np.float32)
        if self.model.blank_gaps:
            scored = self.model.transform.forward_points(self.points)
            values[:, ~self.model.gaussian.trend.structure.covers(scored)] = np.nan
        return values

    @cached_property
    def _numbers(self) -> NDArray:
        return np.where(self.mapped, np.cumsum(self.mapped).reshape(self.mapped.shape) - 1, -1)

    def tile(self, tile: Tile) -> NDArray:
        return self.cut(self.values, tile)

    def cut(self, values: NDArray, tile: Tile) -> NDArray:
        """One tile of the grid, from values of shape (bands, rows of the field)."""
        numbers = self._numbers[tile.rows, tile.columns]
        return np.where(numbers >= 0, values[:, numbers], np.nan)

    def laid_out(self, values: NDArray, *, coarse: bool) -> tuple[Grid, Iterator[TileValues]]:
        """Such values as a raster: of the finest cells, or with `coarse`, of the grid's own."""
        grid = self.inputs.grid
        return grid, ((tile, self.cut(values, tile)) for tile in grid.tiles())

    def rows_at(self, xy: NDArray) -> NDArray:
        """The row of the field whose cell holds each point, −1 for none."""
        grid, found = self.inputs.grid, np.full(len(xy), -1)
        inside, rows, columns = grid.cells_at(*self.inputs.projection.places(xy).to(grid.crs))
        found[inside] = self._numbers[rows, columns]
        return found

    def parameters(self) -> dict[str, Any]:
        found, method = self.model.parameters, self.method
        found |= {"converges_to": found["kind"], "kind": self.inputs.recipe.method.kind}
        found |= method.model_dump(include={"neighbours", "realisations", "recentre"})
        if method.transform == "normal_score":
            found["normal_score"] = method.normal_score.model_dump()
        return found

    def diagnostics(self) -> dict[str, Any]:
        found, report = super().diagnostics(), self._watcher.report(self.outcome)
        report["holdout"] = None
        if held_out := self.sample.holdout:
            rows = self.rows_at(held_out.points.xy)
            cells = self.outcome.statistics.take(rows[rows >= 0])
            report["holdout"] = score_cells(self.model, held_out.take(rows >= 0), cells)
        return found | {"simulation": report, "warnings": [*found["warnings"], *advice(report)]}
