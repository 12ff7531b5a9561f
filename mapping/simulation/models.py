"""Estimators for simulation: the kriging ones, with declustered scores and secondary data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mapping.core.gaussian import GaussianFit, GaussianModel, GaussianPrediction
from mapping.core.gaussian_data import GaussianData, noise_variance
from mapping.core.observations import Floats, Indices, Observations, Points
from mapping.core.transforms import Transform
from mapping.core.trend import Structure
from mapping.errors import MappingError
from mapping.models.estimators import Conditioned, Kriging, TransformedEstimator
from mapping.models.evidence import Evidence
from mapping.models.kriging.base import KrigingFit
from mapping.models.kriging.stable import krige
from mapping.models.layer_gaps import GapFilledFit
from mapping.simulation.score_table import ScoreTable

# The share of the expected variance below which a fitted variogram gets a nugget.
LEAST_SCATTER = 0.5


def single_fit(fit: GaussianFit) -> KrigingFit:
    """Return the kriging model inside a fit, with all the data that it is conditioned on."""
    if isinstance(fit, GapFilledFit):
        return single_fit(fit.main)
    if isinstance(fit, SecondaryFit):
        return fit.joint
    if not isinstance(fit, KrigingFit) or fit.trend.structure.deutsch:
        raise MappingError(
            "simulation needs plain kriging or conditioning with one variogram: fixed, wls or reml"
        )
    return fit


@dataclass(frozen=True, kw_only=True)
class _ForFields(TransformedEstimator):
    scores: ScoreTable = field(default_factory=ScoreTable)

    def _fit_transform(self, observations: Observations) -> Transform:
        if self.transform == "normal_score":
            return self.scores.fit(observations)
        return super()._fit_transform(observations)

    def _no_surer_than_sources(self, model: GaussianModel, evidence: Evidence) -> GaussianModel:
        return _WithEnoughScatter(model, evidence.usual_variance)


@dataclass(frozen=True)
class _WithEnoughScatter:
    """Realisations follow one variogram, so it must hold the sources' own uncertainty."""

    model: GaussianModel
    expected_variance: float

    def condition(self, data: GaussianData, structure: Structure) -> GaussianFit:
        fit = self.model.condition(data, structure)
        if not isinstance(fit, KrigingFit):
            return fit
        variogram = fit.variogram
        if variogram.sill + variogram.nugget >= LEAST_SCATTER * self.expected_variance:
            return fit
        note = (
            "A supporting source repeats the measured values almost exactly, so they show no "
            "variogram. The source's own uncertainty between its sites is simulated as a nugget, "
            "so sigma may be too wide."
        )
        raised = replace(variogram, nugget=self.expected_variance - variogram.sill)
        origin = replace(fit.origin, warnings=(*fit.origin.warnings, note))
        return krige(data, fit.trend, raised, origin)


@dataclass(frozen=True, kw_only=True)
class ConditionedForFields(_ForFields, Conditioned):
    """`Conditioned`, whose normal scores are those of `scores`."""


@dataclass(frozen=True, kw_only=True)
class KrigingForFields(_ForFields, Kriging):
    """`Kriging`, whose normal scores are those of `scores`.

    secondary : values read from a prior. They join the score table and condition the field, but
        play no part in the variogram and are never scored. Their sigma always counts.
    """

    secondary: Observations | None = None

    def _fit_transform(self, observations: Observations) -> Transform:
        if self.secondary is not None:
            observations = observations.joined(self.secondary)
        return super()._fit_transform(observations)

    def _parts(self) -> tuple[GaussianModel, Structure, dict[str, Any]]:
        model, structure, settings = super()._parts()
        if self.secondary is None:
            return model, structure, settings
        if self.drift or self.units:
            raise MappingError("secondary data need a constant mean: no drift or unit means")
        settings |= {"secondary": len(self.secondary)}
        return _WithSecondary(model, self.secondary), structure, settings


@dataclass(frozen=True)
class _WithSecondary:
    model: GaussianModel
    secondary: Observations

    def condition(self, data: GaussianData, structure: Structure) -> GaussianFit:
        primary, secondary = single_fit(self.model.condition(data, structure)), self.secondary
        joint = replace(
            data,
            points=Points(np.vstack([data.points.xy, secondary.points.xy])),
            values=np.append(data.values, data.transform.forward(secondary.values)),
            noise=np.append(data.noise, noise_variance(secondary, data.transform, counted=True)),
            error_free=np.append(data.error_free, secondary.sigma == 0),
            names=np.append(data.names, secondary.names),
        )
        return SecondaryFit(data, krige(joint, primary.trend, primary.variogram, primary.origin))


class SecondaryFit:
    """A `GaussianFit` that lists the sites alone. Secondary data count as part of its trend."""

    def __init__(self, data: GaussianData, joint: KrigingFit) -> None:
        self.data, self.joint = data, joint
        self.trend, self.variogram = joint.trend, joint.variogram
        self.parameters, self.diagnostics = joint.parameters, joint.diagnostics
        self.warnings = joint.warnings

    def predict(self, points: Points) -> GaussianPrediction:
        return self.joint.predict(points)

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        return self.joint.leave_one_out(index)

    def weights(self, point: Points) -> Floats:
        return self.joint.weights(point)[: len(self.data)]

    def covariance(self, first: Points, second: Points) -> Floats:
        return self.joint.covariance(first, second)

    def with_data(self, data: GaussianData) -> SecondaryFit:
        old, rest = self.joint.data, slice(len(data), None)
        values, noise = (
            np.append(data.values, old.values[rest]),
            np.append(data.noise, old.noise[rest]),
        )
        return SecondaryFit(data, self.joint.with_data(replace(old, values=values, noise=noise)))
