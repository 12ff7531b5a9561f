"""Score a velocity model on whole holes that it did not see.

Samples down one hole are not independent, so a hole is never split between fitting and scoring.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from mapping.core.observations import Floats, Indices, Observations, Points
from mapping.core.transforms import fit_transform
from mapping.errors import MappingError
from mapping.validation.folds import Folds
from mapping.validation.scores import SiteScores, score_sites
from mapping.volume.kernel import NOISE
from mapping.volume.model import VelocityModel, VelocitySamples

DEPTH_CLASSES_M = (0, 5, 10, 20, 30, 50, 100, 300, 1000, 3000, 20_000)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each sample's scores under the model, its background, a depth trend and a constant."""

    model: SiteScores
    prior: SiteScores
    trend: SiteScores
    constant: SiteScores

    def summary(self) -> dict[str, Any] | None:
        """Return each predictor's mean scores for JSON, or None if nothing was scored."""
        found = {name: scores.summary() for name, scores in vars(self).items()}
        for scores in filter(None, found.values()):
            scores["samples"] = scores.pop("sites")
        return found if found["model"] else None


def leave_one_out(model: VelocityModel) -> HeldOut:
    """Predict each hole from the others, keeping the trend and hyperparameters of the whole fit."""
    mean, variance = model.fit.posterior.factors.leave_holes_out()
    return _scored(model, model.samples, model.ln_background + mean, variance)


def hold_out(model: VelocityModel, others: VelocitySamples) -> HeldOut:
    """Score the model on other holes."""
    vs, sigma = model.predict(others.nodes, others.background_mps)
    return _scored(
        model, others, np.log(vs), sigma**2 + model.fit.values[NOISE] + others.sigma_ln**2
    )


def cross_validate(model: VelocityModel, fold: Indices) -> tuple[HeldOut, list[str]]:
    """Fit anew without each fold of holes. Also return why any such fit was refused.

    Each search starts from the whole fit, which shortens it but does not hold it there.
    """
    samples, parts, refusals = model.samples, [], []
    exact = model.fit.posterior.factors.approximation.is_exact
    process = replace(model.process, inference="exact" if exact else "approximate")
    for number in np.unique(fold):
        left_out = fold[samples.nodes.site] == number
        try:
            without = VelocityModel(samples.take(~left_out), process, model.fit.values)
            parts.append((np.flatnonzero(left_out), hold_out(without, samples.take(left_out))))
        except MappingError as error:
            refusals.append(str(error))
    scores = (
        SiteScores.assemble(len(samples), [(rows, vars(part)[name]) for rows, part in parts])
        for name in HeldOut.__dataclass_fields__
    )
    return HeldOut(*scores), refusals


def validate(
    model: VelocityModel, holdout: VelocitySamples | None = None, folds: int = 5, seed: int = 0
) -> dict[str, Any]:
    """Return scores by design and by depth, and `warnings`, for JSON."""
    nodes, single = model.samples.nodes, leave_one_out(model)
    split = Folds.of(nodes.sites.xy, folds, seed)
    blocked, refusals = cross_validate(model, split.fold)
    by_depth = []
    for top, bottom in pairwise(DEPTH_CLASSES_M):
        inside = (top <= nodes.depth_m) & (nodes.depth_m < bottom)
        if found := HeldOut(*(s.take(inside) for s in vars(single).values())).summary():
            holes = len(np.unique(nodes.site[inside]))
            by_depth.append({"top_m": top, "bottom_m": bottom, "holes": holes} | found)
    report = {
        "error_scale": "ln",
        "leave_one_out": single.summary(),
        "blocks": (blocks := blocked.summary()) and blocks | split.describe(),
        "holdout": hold_out(model, holdout).summary() if holdout else None,
        "by_depth": by_depth,
    }
    warnings = [f"A fold of the validation could not be fitted: {r}." for r in set(refusals)]
    return report | {"warnings": sorted(warnings + doubts_about_sigma(report))}


def doubts_about_sigma(report: dict[str, Any]) -> list[str]:
    """Warn if a validation report's 90% intervals hold too few of the samples left out."""
    if not report["blocks"] or (coverage := report["blocks"]["model"]["coverage_90"]) >= 0.8:
        return []
    return [
        f"Sigma is too small away from the holes: 90% intervals hold only {coverage:.0%} of "
        "the samples in spatial blocks that were left out."
    ]


def compare(models: Mapping[str, VelocityModel], folds: int = 5, seed: int = 0) -> dict[str, Any]:
    """Score models of the same samples on the same blocks, as `mapping.compare` does for maps."""
    (first, samples), *others = ((name, model.samples) for name, model in models.items())
    for name, other in others:
        alike = np.array_equal(other.nodes.site, samples.nodes.site)
        if not (alike and np.array_equal(other.nodes.depth_m, samples.nodes.depth_m)):
            raise MappingError(
                f"{first!r} and {name!r} do not use the same holes and depths, so their scores "
                "cannot be compared"
            )
    split, site = Folds.of(samples.nodes.sites.xy, folds, seed), samples.nodes.site
    scores = {}
    for name, model in models.items():
        blocked, refusals = cross_validate(model, split.fold)
        if refusals:
            raise MappingError(f"{name!r} could not be fitted to every fold: {refusals[0]}")
        scores[name] = {"leave_one_out": leave_one_out(model), "blocks": blocked}
    ranked = sorted(scores, key=lambda name: scores[name]["blocks"].model.crps.mean())

    def summaries(name: str, predictor: str) -> dict[str, Any]:
        return {design: (held.summary() or {})[predictor] for design, held in scores[name].items()}

    def row(name: str) -> dict[str, Any]:
        excess = scores[name]["blocks"].model.crps - scores[ranked[0]]["blocks"].model.crps
        # The holes are independent of each other; their samples are not.
        noise = np.linalg.norm(np.bincount(site, excess - excess.mean())) / len(site)
        gap = {"behind_best": float(excess.mean()), "standard_error": float(noise)}
        return {"name": name} | summaries(name, "model") | gap

    return split.describe() | {
        "sites": len(samples.nodes.sites),
        "error_scale": "ln",
        "ranked_by": "crps",
        "best": ranked[0],
        "results": [row(name) for name in ranked],
        "constant": summaries(first, "constant"),
        "refused": {},
        "warnings": [f"{name}: {text}" for name in ranked for text in models[name].warnings()],
    }


def _scored(
    model: VelocityModel, others: VelocitySamples, mean: Floats, variance: Floats
) -> HeldOut:
    """Each baseline takes its variance from its errors on the model's own samples."""
    own, trend = model.samples, model.trend
    observations = Observations(Points(others.nodes.sites.xy[others.nodes.site]), others.vs_mps)
    transform = fit_transform("log", observations)
    level = np.exp(np.log(own.vs_mps).mean())

    def by_trend(samples: VelocitySamples) -> Floats:
        return trend.vs_mps(samples.nodes.depth_m)

    def by_background(samples: VelocitySamples) -> Floats:
        return by_trend(samples) if samples.background_mps is None else samples.background_mps

    plain = []
    for guess in (by_background, by_trend, lambda samples: np.full(len(samples), level)):
        spread = np.full(len(others), np.mean(np.log(own.vs_mps / guess(own)) ** 2))
        plain.append(score_sites(observations, transform, np.log(guess(others)), spread))
    return HeldOut(score_sites(observations, transform, mean, variance), *plain)
