"""The average of several kriging models, conditioned on their data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mapping.core.gaussian import GaussianPrediction
from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Floats, Indices, Points
from mapping.core.spacing import sample
from mapping.core.trend import Trend
from mapping.core.variogram_model import Variogram
from mapping.models.averaging.local_scale import LocalScale
from mapping.models.averaging.weights import mixture, stack
from mapping.models.kriging.base import KrigingFit
from mapping.models.site_correction import SiteCorrection
from mapping.validation.folds import Folds

WEIGHING_FOLDS = 10
MOST_WEIGHING_SITES = 2000
MOST_NAMED_SITES = 1000


@dataclass(frozen=True, eq=False)
class Member:
    """One model. `added_noise` is what it adds to each site's measurement variance."""

    name: str
    fit: KrigingFit
    added_noise: Floats | float = 0.0

    @cached_property
    def left_out(self) -> GaussianPrediction:
        """Every site, predicted from the others."""
        return self.fit.leave_one_out(np.arange(len(self.fit.data)))

    def with_data(self, data: GaussianData) -> Member:
        down_weighted = replace(data, noise=data.noise + self.added_noise)
        return replace(self, fit=self.fit.with_data(down_weighted))


@dataclass(frozen=True, eq=False)
class AveragedKriging:
    """A `GaussianFit`: the mixture of its members, with the variance scaled locally.

    shares : shape (members,), their weights.
    site_shares : shape (members, sites), the weights found without each site's spatial fold, so
        that leave-one-out scores are not improved by the weighting.
    """

    data: GaussianData
    members: tuple[Member, ...]
    shares: Floats
    site_shares: Floats
    scale: LocalScale

    @classmethod
    def weigh(cls, data: GaussianData, members: Sequence[Member]) -> AveragedKriging:
        """Weigh members by their leave-one-out errors. The last one resists outliers."""
        means, variances = _moments([member.left_out for member in members])
        fold = Folds.of(data.points.xy, WEIGHING_FOLDS, data.seed).fold
        errors, known = data.values - means, np.flatnonzero(np.isfinite(means).all(axis=0))
        some = known[sample(len(known), MOST_WEIGHING_SITES, data.seed)]
        observed = variances + data.noise
        shares, by_fold = stack(errors[:, some], observed[:, some], fold[some], WEIGHING_FOLDS)
        site_shares = by_fold[fold].T
        error, variance = mixture(site_shares, errors, observed)
        z = error / np.sqrt(np.maximum(variance, 1e-300))
        scale = LocalScale(data.points.xy, z, variance, data.noise)
        return cls(data, tuple(members), shares, site_shares, scale)

    @property
    def _lead(self) -> KrigingFit:
        """The heaviest member. Reports show its variogram."""
        return self.members[int(np.argmax(self.shares))].fit

    @property
    def trend(self) -> Trend:
        return self._lead.trend

    @property
    def variogram(self) -> Variogram | None:
        return self._lead.variogram

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the exponential model, and of any other in use whose nugget was raised."""
        first, others = self.members[0].fit, self._used()[1]
        raised = [text for fit in others if fit is not first for text in fit.origin.nugget_warnings]
        return (*first.warnings, *raised)

    @property
    def parameters(self) -> dict[str, Any]:
        shares = {m.name: float(share) for m, share in zip(self.members, self.shares, strict=True)}
        return self._lead.parameters | {"fit": "averaged", "weights": shares}

    @property
    def diagnostics(self) -> dict[str, Any]:
        models = [
            {"name": member.name, "weight": float(share)}
            | {key: member.fit.parameters[key] for key in ("variogram", "trend")}
            for member, share in zip(self.members, self.shares, strict=True)
        ]
        return {
            "averaging": {
                "models": models,
                "resisted_sites": int(np.count_nonzero(self.members[-1].added_noise)),
                "resisted_site_names": self._resisted_site_names(),
                "error_over_sigma": self.scale.overall,
                "local_reach_m": self.scale.reach_m,
            }
        }

    def _resisted_site_names(self) -> list[str]:
        """The sites that the last model down-weights, the most outlying first."""
        added = np.atleast_1d(self.members[-1].added_noise)
        order = np.argsort(-added, kind="stable")[: min(np.count_nonzero(added), MOST_NAMED_SITES)]
        return [str(name) for name in self.data.names[order]]

    def with_data(self, data: GaussianData) -> AveragedKriging:
        """Condition on other values at the same sites, keeping the weights and the scale."""
        return replace(self, data=data, members=tuple(m.with_data(data) for m in self.members))

    def _used(self) -> tuple[Floats, list[KrigingFit]]:
        used = np.flatnonzero(self.shares)
        return self.shares[used], [self.members[number].fit for number in used]

    def _mix(self, points: Points) -> tuple[Floats, Floats, Floats]:
        """Return the mean, the variance before scaling, and each member's departure from it."""
        shares, fits = self._used()
        means, variances = _moments([fit.predict(points) for fit in fits])
        mean, variance = mixture(shares[:, None], means, variances)
        return mean, variance, means - mean

    @cached_property
    def _correction(self) -> SiteCorrection:
        others = self._mix_left_out([m.left_out for m in self.members], np.arange(len(self.data)))
        points = self.data.points
        mapped = self._scaled(points.xy, *self._mix(points)[:2])
        return SiteCorrection.of(self.data, mapped, others, self.scale.reach_m)

    def _scaled(self, xy: Floats, mean: Floats, variance: Floats) -> GaussianPrediction:
        return GaussianPrediction(mean, variance * self.scale.factor(xy, variance))

    def predict(self, points: Points) -> GaussianPrediction:
        return self._correction.apply(points.xy, self._scaled(points.xy, *self._mix(points)[:2]))

    def leave_one_out(self, index: Indices) -> GaussianPrediction:
        return self._mix_left_out([m.fit.leave_one_out(index) for m in self.members], index)

    def _mix_left_out(
        self, predictions: Sequence[GaussianPrediction], index: Indices
    ) -> GaussianPrediction:
        mean, variance = mixture(self.site_shares[:, index], *_moments(predictions))
        factor = self.scale.factor(self.data.points.xy[index], variance, without=index)
        return GaussianPrediction(mean, variance * factor)

    def _mixed_weights(self, point: Points) -> Floats:
        shares, fits = self._used()
        return shares @ np.array([fit.weights(point) for fit in fits])

    def weights(self, point: Points) -> Floats:
        return self._correction.weights(point, self.data.points, self._mixed_weights)

    def covariance(self, first: Points, second: Points) -> Floats:
        shares, fits = self._used()
        departures, factors = [], []
        for points in (first, second):
            mean, variance, departure = self._mix(points)
            finished = self._correction.apply(points.xy, self._scaled(points.xy, mean, variance))
            departures.append(departure)
            factors.append(np.sqrt(finished.variance / np.maximum(variance, 1e-300)))
        total = (departures[0].T * shares) @ departures[1]
        for share, fit in zip(shares, fits, strict=True):
            total += share * fit.covariance(first, second)
        return total * factors[0][:, None] * factors[1]


def _moments(predictions: Sequence[GaussianPrediction]) -> tuple[Floats, Floats]:
    means = np.array([prediction.mean for prediction in predictions])
    return means, np.array([prediction.variance for prediction in predictions])
