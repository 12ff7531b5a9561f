"""The snapshot's rows as `mapping` wants them: planar, with covariates, co-located ones merged."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.recipe_fields import split_reference
from geodb.places import Places
from geodb.site_values import rank_of
from mapping import Observations, Points, merge_colocated
from mapping.core.observations import LOWER_BOUND, UPPER_BOUND
from mapping.core.transforms import TransformName

BOUND_CODES = {None: 0, "lower": LOWER_BOUND, "upper": UPPER_BOUND}


def ranks(columns: dict[str, list[Any]]) -> list[int]:
    """For each row of a snapshot. At one place, only those of the lowest rank count."""
    return list(map(rank_of, columns["preferred"], columns["basis"]))


@dataclass(frozen=True)
class Covariates:
    """The layer references that a model reads at every site and cell."""

    prior: str | None = None
    prior_sigma: str | None = None
    units: str | None = None
    drift: tuple[str, ...] = ()


class TrainingData:
    def __init__(
        self, inputs: MapInputs, covariates: Covariates, transform: TransformName | None
    ) -> None:
        self.inputs = inputs
        self.covariates = covariates
        columns = inputs.snapshot.observations
        rows = Observations(
            self.points(inputs.snapshot.places),
            columns["value"],
            columns["sigma"],
            [BOUND_CODES[bound] for bound in columns["bound"]],
            inputs.scale,
            self._labels(),
        )
        distance = inputs.recipe.data.merge_distance
        self.merged = merge_colocated(rows, distance, ranks(columns), transform)
        self.is_held_out = inputs.held_out(self.merged.group)
        self.training = self.merged.observations.take(~self.is_held_out)
        self.holdout = (
            self.merged.observations.take(self.is_held_out) if self.is_held_out.any() else None
        )

    def points(self, places: Places) -> Points:
        layers, wanted = self.inputs.layers, self.covariates
        unit = None
        if wanted.units:
            field = split_reference(wanted.units)[1]
            unit = layers.polygons(wanted.units).category_at(places, field)
        return Points(
            self.inputs.projection.xy(places),
            prior=layers.values_at(wanted.prior, places) if wanted.prior else None,
            prior_sigma=layers.values_at(wanted.prior_sigma, places)
            if wanted.prior_sigma
            else None,
            unit=unit,
            drift={name: layers.values_at(name, places) for name in wanted.drift},
        )

    @cached_property
    def unit_names(self) -> list[str]:
        """The name of each code in `Points.unit`."""
        if not (reference := self.covariates.units):
            return []
        return self.inputs.layers.polygons(reference).categories(split_reference(reference)[1])

    def uses(self) -> list[str]:
        """What became of each row of the snapshot."""
        used, group = self.merged.used, self.merged.group
        members = np.bincount(group[used], minlength=len(self.is_held_out))
        return np.select(
            [~used, self.is_held_out[group], members[group] > 1],
            ["outranked", "held out", "merged"],
            "used",
        ).tolist()

    def counts(self) -> dict[str, Any]:
        return {
            "observations": len(self.merged.group),
            "sites": len(self.training),
            "held_out": int(self.is_held_out.sum()),
        }

    def _labels(self) -> list[str]:
        columns = self.inputs.snapshot.observations
        if len(self.inputs.recipe.data.datasets) == 1:
            return columns["site"]
        return [f"{d}/{s}" for d, s in zip(columns["dataset"], columns["site"], strict=True)]
