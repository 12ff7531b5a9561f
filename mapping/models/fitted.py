"""A fitted model, with its predictions in the quantity's units."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mapping.core.compute import single_blas_thread
from mapping.core.gaussian import GaussianFit, GaussianPrediction
from mapping.core.gaussian_data import noise_variance
from mapping.core.observations import Floats, Indices, Observations, Points
from mapping.core.support import SupportMap
from mapping.core.transforms import Transform
from mapping.core.trend import drift_layer
from mapping.errors import MappingError
from mapping.models.evidence import Evidence, Weighing
from mapping.models.layer_gaps import GapFilledFit
from mapping.validation.scores import SiteScores, plain, score_sites

# Points predicted at once, which bounds the memory beside that of the result.
BATCH_POINTS = 262_144
MOST_LISTED_BOUNDS = 1000


@dataclass(frozen=True, eq=False)
class FittedModel:
    """What an estimator's `fit` returns. It can be pickled, and used from several threads.

    gaussian : the model in the transformed space.
    settings : the estimator's own choices, for `parameters`.
    notes : warnings about the inputs.
    evidence, weighing : the priors, layers and sources in use, and how they were chosen.
    """

    observations: Observations
    transform: Transform
    gaussian: GaussianFit
    settings: dict[str, Any]
    measurement_error: bool
    blank_gaps: bool = False
    notes: tuple[str, ...] = ()
    findings: dict[str, Any] = field(default_factory=dict)
    evidence: Evidence | None = None
    weighing: Weighing | None = None

    def with_evidence(self, points: Points) -> Points:
        """Return the points with the combined prior, and the layers that the evidence adds."""
        return points if self.evidence is None else self.evidence.at(points)

    def transformed(self, points: Points) -> Points:
        """Return the points as `gaussian` takes them."""
        return self.transform.forward_points(self.with_evidence(points))

    @cached_property
    def bands(self) -> tuple[str, ...]:
        """The keys of `predict`, in order."""
        return tuple(self.predict(self.observations.points.take(slice(1))))

    @property
    def parameters(self) -> dict[str, Any]:
        """Everything that was chosen or fitted, for JSON."""
        common = {"transform": self.transform.name, "measurement_error": self.measurement_error}
        return self.settings | common | self.gaussian.parameters

    @property
    def warnings(self) -> tuple[str, ...]:
        """Warnings for the user, as whole sentences."""
        warnings = (*self.notes, *self.gaussian.warnings)
        if violated := self._bounds.get("violations"):
            count, site = self._bounds["count"], self._bounds["violated"][0]["site"]
            warnings += (
                f"The map is on the wrong side of {violated} of the {count} bounds, most of all "
                f"at site {site}: nearby measurements disagree with them.",
            )
        return warnings

    def gap_warnings(self) -> tuple[str, ...]:
        """Warnings about the ordinary kriging that fills the gaps of a prior or drift layer.

        Ask for them if a predicted point lay in a gap. That model is fitted on first use.
        """
        if self.blank_gaps or not isinstance(self.gaussian, GapFilledFit):
            return ()
        return tuple(
            f"Where a layer has no value: {text[0].lower()}{text[1:]}"
            for text in self.gaussian.filler.warnings
            if text not in self.gaussian.warnings
        )

    @property
    def diagnostics(self) -> dict[str, Any]:
        """What the fit found, for JSON."""
        bounds = {"bounds": self._bounds} if self._bounds else {}
        worth = {"evidence": self.weighing.worth} if self.weighing else {}
        return self.gaussian.diagnostics | bounds | worth | self.findings

    def predict(self, points: Points, observed: bool = False) -> dict[str, Floats]:
        """Return each band at the points. No point's result depends on the others.

        `estimate` is the median. `sigma` is that of the true value or, with `observed`, that of a
        new measurement with the data's mean error variance.
        """
        bands: dict[str, Floats] = {}
        for start in range(0, max(len(points), 1), BATCH_POINTS):
            batch = slice(start, start + BATCH_POINTS)
            for name, values in self._bands(points.take(batch), observed).items():
                if name not in bands:
                    bands[name] = np.empty(len(points))
                bands[name][batch] = values
        return bands

    @np.errstate(over="ignore", invalid="ignore")
    def _bands(self, points: Points, observed: bool) -> dict[str, Floats]:
        points = self.with_evidence(points)
        scored = self.transform.forward_points(points)
        prediction = self.gaussian.predict(scored)
        bands = {"estimate": self.transform.inverse(prediction.mean)}
        if self.gaussian.variogram is not None:
            variance = prediction.variance
            if observed:
                variance = variance + self.gaussian.data.noise[self.observations.bound == 0].mean()
            mean, bands["sigma"] = self.transform.moments(prediction.mean, variance)
            if self.transform.name != "none":
                bands["mean"] = mean
            for name, part in prediction.parts.items():
                bands[name] = bands["sigma"] * np.sqrt(part / np.maximum(variance, 1e-300))
        broken = ~np.isfinite(list(bands.values())).all(axis=0)
        if broken.any():
            x, y = points.xy[broken][0]
            raise MappingError(
                f"the model has no finite value at ({x:.0f}, {y:.0f}): its trend is extrapolated "
                "too far; check the drift layers there, and that the points lie near the data"
            )
        structure = self.gaussian.trend.structure
        if structure.bias is not None and points.prior is not None and scored.prior is not None:
            bands["prior"] = np.where(np.isnan(scored.prior), np.nan, points.prior)
        if self.blank_gaps:
            covered = structure.covers(scored)
            for name in self.evidence.centres if self.evidence else ():
                covered &= np.isfinite(drift_layer(points, name))
            bands = {name: np.where(covered, values, np.nan) for name, values in bands.items()}
        return bands

    def support(self, points: Points) -> Floats:
        """Return 0 where the map is interpolated, 1 weakly supported and 2 extrapolated.

        It is weakly supported at least wherever a supporting source in use has been mapped.
        """
        support = self._support_map.at(points)
        for source in self.evidence.sources.values() if self.evidence else ():
            support = np.minimum(support, np.maximum(source.support.at(Points(points.xy)), 1.0))
        return support

    @cached_property
    def _support_map(self) -> SupportMap:
        """The ground is judged only by the layers that the model uses."""
        points, structure = self.observations.points, self.gaussian.trend.structure
        drift = [*structure.drift, *(self.evidence.centres if self.evidence else ())]
        used = Points(points.xy, drift={n: points.drift[n] for n in drift if n in points.drift})
        if structure.bias is not None:
            shares = self.evidence.shares if self.evidence else ()
            used = replace(used, prior=points.prior, priors={n: points.priors[n] for n in shares})
        return SupportMap(self.observations.at(used))

    def covariance(self, first: Points, second: Points) -> Floats:
        """Return the posterior covariance of the transformed true values, first by second."""
        with single_blas_thread():
            return self.gaussian.covariance(self.transformed(first), self.transformed(second))

    def explain(self, point: Points) -> dict[str, Any]:
        """Return the bands at one point and the sites behind them, heaviest first, for JSON.

        In the transformed space, the estimate is `trend` plus the sum of each site's `weight`
        times its `transformed` value. At a bound that value is the imputed one.
        """
        if len(point) != 1:
            raise MappingError(f"explain takes one point, not {len(point)}")
        bands = {name: plain(band[0]) for name, band in self.predict(point).items()}
        return bands | self._sites_behind(point)

    def explain_mean(self, points: Points) -> dict[str, Any]:
        """As `explain`, for the mean of the transformed values at points, such as over a cell."""
        mean = self.gaussian.predict(self.transformed(points)).mean.mean(keepdims=True)
        variance = np.maximum([self.covariance(points, points).mean()], 0.0)
        estimate, (_, sigma) = self.transform.inverse(mean), self.transform.moments(mean, variance)
        bands = {"estimate": float(estimate[0]), "sigma": float(sigma[0])}
        return bands | self._sites_behind(points)

    def _sites_behind(self, points: Points) -> dict[str, Any]:
        scored, values = self.transformed(points), self.gaussian.data.values
        each = [self.gaussian.weights(scored.take(slice(i, i + 1))) for i in range(len(points))]
        weights = np.mean(each, axis=0)
        distances = np.linalg.norm(self.observations.points.xy - points.xy.mean(axis=0), axis=1)
        order = np.argsort(-np.abs(weights), kind="stable")[: np.count_nonzero(weights)]
        return {
            "transform": self.transform.name,
            "trend": float(self.gaussian.predict(scored).mean.mean() - weights @ values),
            "total_weight": float(weights.sum()),
            "sites": [
                self.observations.describe_site(site)
                | {
                    "bound": int(self.observations.bound[site]),
                    "distance_m": float(distances[site]),
                    "transformed": float(values[site]),
                    "weight": float(weights[site]),
                }
                for site in order
            ],
        }

    def score(self, observations: Observations) -> SiteScores:
        """Score the model on observations that it has not seen."""
        points = self.transformed(observations.points)
        return self._score(observations, self.gaussian.predict(points))

    def leave_one_out(self, index: Indices | None = None) -> SiteScores:
        """Score each chosen site's prediction from all the others, with parameters kept."""
        index = np.arange(len(self.observations)) if index is None else index
        with single_blas_thread():
            return self._score(self.observations.take(index), self.gaussian.leave_one_out(index))

    def _score(self, observations: Observations, prediction: GaussianPrediction) -> SiteScores:
        noise = noise_variance(observations, self.transform, self.measurement_error)
        return score_sites(
            observations, self.transform, prediction.mean, prediction.variance + noise
        )

    @cached_property
    def _bounds(self) -> dict[str, Any]:
        sites = self.observations
        bounded = np.flatnonzero(sites.bound)
        if len(bounded) == 0:
            return {}
        # Look for a violation a millimetre aside: right on the site the nugget would hide it.
        points = self.gaussian.data.points.take(bounded)
        mean = self.gaussian.predict(replace(points, xy=points.xy + 1e-3)).mean
        estimate = self.transform.inverse(mean)
        breach = sites.bound[bounded] * (sites.values[bounded] - estimate)
        count = int(np.sum(breach > 1e-4 * sites.values.std()))
        return {
            "count": len(bounded),
            "violations": count,
            "violated": [
                sites.describe_site(bounded[i])
                | {"bound": int(sites.bound[bounded[i]]), "estimate": float(estimate[i])}
                for i in np.argsort(-breach, kind="stable")[: min(count, MOST_LISTED_BOUNDS)]
            ],
        }
