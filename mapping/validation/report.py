"""One report on a map's quality."""

from typing import Any

import numpy as np

from mapping.core.compute import single_blas_thread
from mapping.core.observations import Indices, Observations
from mapping.errors import MappingError
from mapping.models.estimators import Estimator
from mapping.models.fitted import FittedModel
from mapping.validation import advice, descriptive, regions
from mapping.validation.baselines import baseline_scores
from mapping.validation.blocks import cross_validate
from mapping.validation.folds import Folds
from mapping.validation.kitanidis import kitanidis
from mapping.validation.scores import SiteScores, is_censored, plain

BASELINES = {
    "constant": (
        "a constant",
        "Do not read its pattern as real; it needs closer sites or a better prior.",
    ),
    "prior": ("the prior alone", "The sites add little to the prior."),
}


@single_blas_thread()
def validate(
    estimator: Estimator,
    observations: Observations,
    model: FittedModel | None = None,
    holdout: Observations | None = None,
    folds: int = 5,
    seed: int = 0,
) -> dict[str, Any]:
    """Return the validation of an estimator on these observations, for JSON.

    model : the estimator already fitted to them, to save that work.
    holdout : other observations, to be scored but never fitted.

    `leave_one_out` keeps the fitted parameters, and shows the accuracy among the sites. `blocks`
    refits everything without whole areas, and shows the accuracy away from the sites. `regions`
    does so without one side of the sites, and shows it where nothing was drilled.
    """
    model = model or estimator.fit(observations)
    if not np.array_equal(model.observations.values, observations.values):
        raise MappingError("the model was fitted to other observations than those to validate")
    split = Folds.of(observations.points.xy, folds, seed)
    scored, sites = split.scored, observations.take(split.scored)
    blocks, refusals = cross_validate(split, estimator, observations)
    single = _with_baselines(
        model.leave_one_out(scored), model, observations, np.arange(len(observations)), scored
    )
    blocked = _with_baselines(blocks, model, observations, split.fold, scored)
    measured = observations.take(observations.bound == 0)
    report: dict[str, Any] = {
        "sites": len(observations),
        "scored_sites": len(scored),
        "error_scale": "ln" if observations.scale == "log" else "quantity",
        "statistics": descriptive.statistics(measured.values),
        "leave_one_out": _summaries(single),
        "blocks": split.describe() | {"failed_folds": len(refusals)} | _summaries(blocked),
        "regions": _regions(estimator, model, observations, seed),
        "holdout": None if holdout is None or len(holdout) == 0 else _holdout(model, holdout),
        "kitanidis": kitanidis(model, seed),
        "residuals": _residuals(sites, scored, single["model"])
        | {"fold": plain(split.fold[scored]), "block_error": plain(blocks.error)},
        "variogram": descriptive.variogram_report(model, seed),
        "trends": descriptive.trends(measured),
        "units": descriptive.by_unit(observations, scored, single["model"]),
    }
    report["warnings"] = [
        *advice.weak_validation(observations, refusals, len(split.rows())),
        *_warnings(report, single, blocked, model),
        *advice.outliers(sites, single["model"]),
    ]
    return report


def _regions(
    estimator: Estimator, model: FittedModel, sites: Observations, seed: int
) -> dict[str, Any] | None:
    """None unless both regions can be predicted."""
    if (split := regions.regions_of(sites.points.xy, seed)) is None:
        return None
    scores, refusals = cross_validate(split, estimator, sites, regions.MOST_FITTED_SITES)
    if refusals:
        return None
    compared = _with_baselines(scores, model, sites, split.fold, split.scored)
    return {"region_sites": sorted(np.bincount(split.fold).tolist())} | _summaries(compared)


def _with_baselines(
    scores: SiteScores, model: FittedModel, sites: Observations, group: Indices, scored: Indices
) -> dict[str, SiteScores]:
    if sites.points.priors:
        sites = sites.at(model.with_evidence(sites.points))
    return {
        "model": scores,
        "constant": baseline_scores("constant", model.transform, sites, group, scored),
        "prior": baseline_scores("prior", model.transform, sites, group, scored),
    }


def _summaries(scores: dict[str, SiteScores]) -> dict[str, Any]:
    # The baselines are judged only where the model is.
    judged = np.isfinite(scores["model"].estimate)
    return {name: table.take(judged).summary() for name, table in scores.items()}


def _residuals(sites: Observations, index: Indices, scores: SiteScores) -> dict[str, Any]:
    """Return one column for each fact about the sites."""
    numbers = {
        "index": index,
        "x": sites.points.xy[:, 0],
        "y": sites.points.xy[:, 1],
        "value": sites.values,
        "bound": sites.bound,
        "estimate": scores.estimate,
        "sigma": scores.sigma,
        "error": scores.error,
        "z": scores.z,
    }
    names = [str(name) for name in sites.names]
    return {"site": names} | {name: plain(column) for name, column in numbers.items()}


def _holdout(model: FittedModel, holdout: Observations) -> dict[str, Any]:
    if holdout.scale != model.observations.scale:
        raise MappingError("the held-out observations are on another scale than the data")
    if model.transform.name == "log":
        holdout.refuse(holdout.values <= 0, "a logarithm needs values above zero")
    scores, known = model.score(holdout), len(model.observations)
    both = model.observations.joined(holdout)
    group = (np.arange(len(both)) >= known).astype(np.intp)
    compared = _with_baselines(scores, model, both, group, np.flatnonzero(group))
    return _summaries(compared) | {
        "residuals": _residuals(holdout, np.arange(len(holdout)), scores)
    }


def _warnings(
    report: dict[str, Any],
    single: dict[str, SiteScores],
    blocked: dict[str, SiteScores],
    model: FittedModel,
) -> list[str]:
    censored = is_censored(model.observations)
    by_log_score = censored and model.gaussian.variogram is not None
    warnings = []
    for key, (name, remedy) in BASELINES.items():
        warnings += advice.no_better(
            single["model"], single[key], by_log_score, name, remedy
        ) or advice.worse_in_blocks(blocked["model"], blocked[key], by_log_score, name)
    of_sigma = advice.doubts_about_sigma(report, bool(model.parameters.get("estimated")))
    of_sigma = (
        of_sigma or advice.sigma_too_wide(report["leave_one_out"]["model"])
    ) + advice.failed_kitanidis(report["kitanidis"])
    # The empirical variogram of the measured sites alone is too low if many others are bounds.
    return warnings + of_sigma + ([] if censored else advice.variogram_misfit(report["variogram"]))
