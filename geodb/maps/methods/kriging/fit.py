"""Kriging, conditioning, inverse distance weighting, and the automatic choice among them."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mapping
from geodb.archive.raster_header import Band
from geodb.maps.build.bands import describe_band
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.inputs.training_data import TrainingData
from geodb.maps.methods.kriging.estimators import covariates_of, estimator_of
from geodb.maps.methods.kriging.untested_ground import UntestedGround
from geodb.maps.methods.surface import Surface
from geodb.maps.recipe.interpolation import PointMethod
from geodb.places import Places
from mapping.models.estimators import Estimator
from mapping.models.fitted import FittedModel
from mapping.priors import compare_with_prior

# The bands that are a depth, and so turn into a level when taken from the ground.
DEPTH_BANDS = ("estimate", "mean", "prior")


class Interpolation(Surface):
    def __init__(self, inputs: MapInputs) -> None:
        super().__init__(inputs)
        method = inputs.recipe.method
        assert isinstance(method, PointMethod)
        self.method = method
        self.sample = TrainingData(inputs, covariates_of(inputs, method), method.transform)
        self._notes: list[str] = []
        self.estimator = self._choose_estimator()
        self._predicted = 0
        self._gaps: Counter[str] = Counter()
        self.untested_ground = UntestedGround(self.sample.training, dict(method).get("drift", ()))

    def _choose_estimator(self) -> Estimator:
        return estimator_of(self.inputs, self.method, self._notes)

    @cached_property
    def model(self) -> FittedModel:
        return self.estimator.fit(self.sample.training)

    def bands(self) -> tuple[Band, ...]:
        names = [*self.model.bands, *(["depth"] if self.inputs.recipe.data.ground else [])]
        return tuple(describe_band(name, self.inputs.recipe.quantity) for name in names)

    def parameters(self) -> dict[str, Any]:
        return self.model.parameters

    def diagnostics(self) -> dict[str, Any]:
        sample, options = self.sample, self.inputs.recipe.validation
        report = mapping.validate(
            self.estimator, sample.training, self.model, sample.holdout, options.folds, options.seed
        )
        for row in report["units"]:
            row["unit"] = None if row["unit"] is None else sample.unit_names[int(row["unit"])]
        for table in (report["residuals"], (report["holdout"] or {}).get("residuals")):
            if table:
                longitude, latitude = self.inputs.projection.places(
                    np.c_[table["x"], table["y"]]
                ).lonlat()
                table |= {"longitude": longitude.tolist(), "latitude": latitude.tolist()}
        found = {"warnings": report.pop("warnings"), "validation": report}
        if self.method.prior:
            found["prior_agreement"] = compare_with_prior(sample.training).report
        return sample.counts() | found | self.model.diagnostics

    def warnings(self) -> list[str]:
        return [
            *self._notes,
            *self.sample.merged.warnings,
            *self.model.warnings,
            *self._gap_warnings(),
            *self.untested_ground.warnings(),
        ]

    def uses(self) -> list[str]:
        return self.sample.uses()

    def at(self, places: Places, *, observed: bool = False) -> dict[str, NDArray]:
        points = self.sample.points(places)
        values = self.model.predict(points, observed)
        read = dict(points.drift)
        if "prior" in values and self.method.prior:
            read[self.method.prior] = values["prior"]
        self.untested_ground.watch(points, values)
        if ground := self.inputs.recipe.data.ground:
            read[ground] = level = self.inputs.layers.values_at(ground, places)
            values = {
                name: level - band if name in DEPTH_BANDS else band + 0 * level
                for name, band in (values | {"depth": values["estimate"]}).items()
            }
        self._predicted += len(places)
        self._gaps.update({name: int(np.isnan(layer).sum()) for name, layer in read.items()})
        return values

    def explain(self, place: Places) -> dict[str, Any]:
        found = self.model.explain(self.sample.points(place))
        if found["sites"]:
            xy = np.array([(site.pop("x"), site.pop("y")) for site in found["sites"]])
            for site, *where in zip(
                found["sites"], *self.inputs.projection.places(xy).lonlat(), strict=True
            ):
                site |= {"longitude": float(where[0]), "latitude": float(where[1])}
        bands = self.at(place).items()
        return found | {name: None if np.isnan(v) else float(v) for name, (v,) in bands}

    def _gap_warnings(self) -> Iterator[str]:
        for name, count in self._gaps.items():
            if not count:
                continue
            is_blank = (
                dict(self.method).get("gaps") == "blank" or name == self.inputs.recipe.data.ground
            )
            outcome = "the map has none" if is_blank else "ordinary kriging of the sites stands in"
            yield (
                f"Layer {name!r} has no value at {count:,} of the {self._predicted:,} places "
                f"predicted ({count / self._predicted:.0%}); there {outcome}."
            )
