"""Several estimators, scored on the same folds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mapping.core.compute import single_blas_thread
from mapping.core.observations import Observations
from mapping.core.transforms import fit_transform
from mapping.errors import MappingError
from mapping.models.auto import have_common_density
from mapping.models.estimators import Estimator
from mapping.validation.baselines import baseline_scores
from mapping.validation.blocks import cross_validate
from mapping.validation.folds import Folds
from mapping.validation.scores import SiteScores, is_censored


@single_blas_thread()
def compare(
    estimators: Mapping[str, Estimator],
    observations: Observations | Mapping[str, Observations],
    folds: int = 5,
    seed: int = 0,
) -> dict[str, Any]:
    """Score named estimators on the same sites and folds; return the table for JSON, best first.

    observations : one set for all, or one for each name: the same sites with other covariates.

    The order is by blocked CRPS, or by blocked RMSE if an estimator has no sigma. Where many sites
    are bounds it is by the log score, which counts them, if all share a transform. `behind_best`
    is each one's excess in that score, and `standard_error` the noise in that excess.
    """
    if not estimators:
        raise MappingError("there is nothing to compare")
    if isinstance(observations, Observations):
        observations = dict.fromkeys(estimators, observations)
    common = _common_sites(list(estimators), observations)
    split = Folds.of(common.points.xy, folds, seed)
    models, single, blocked, refused = {}, {}, {}, {}
    for name, estimator in estimators.items():
        try:
            models[name] = estimator.fit(observations[name])
            single[name] = models[name].leave_one_out(split.scored)
        except MappingError as error:
            refused[name] = str(error)
            continue
        scores, refusals = cross_validate(split, estimator, observations[name])
        if np.isfinite(scores.error).any():
            blocked[name] = scores
        else:
            refused[name] = f"no fold could be fitted: {''.join(refusals[:1])}"
    shared = np.all([np.isfinite(scores.estimate) for scores in blocked.values()], axis=0)
    measured = shared & (common.bound[split.scored] == 0)
    if not blocked or not measured.any():
        reasons = "".join(f"; {name}: {reason}" for name, reason in refused.items())
        raise MappingError(f"no site could be scored by every estimator{reasons}")

    warnings = []
    if is_censored(common) and have_common_density([models[name] for name in blocked]):
        criterion = "log score"
        losses = {name: scores.log_score[shared] for name, scores in blocked.items()}
    else:
        by_crps = all(np.isfinite(scores.z[measured]).all() for scores in blocked.values())
        criterion = "crps" if by_crps else "rmse"
        losses = {
            name: (scores.crps if by_crps else scores.error**2)[measured]
            for name, scores in blocked.items()
        }
        if is_censored(common):
            warnings.append(
                "The ranking leaves out the bounds, so it favours a map that ignores them. To "
                "count them, compare only kriging under one transform."
            )
    ranked = sorted(losses, key=lambda name: losses[name].mean())

    def summaries(one_out: SiteScores, blocks: SiteScores) -> dict[str, Any]:
        return {
            "leave_one_out": one_out.take(shared).summary(),
            "blocks": blocks.take(shared).summary(),
        }

    def row(name: str) -> dict[str, Any]:
        excess = losses[name] - losses[ranked[0]]
        if criterion == "rmse":
            # From a difference of squares to one of their roots.
            excess = excess / (losses[name].mean() ** 0.5 + losses[ranked[0]].mean() ** 0.5 or 1.0)
        noise = float(excess.std() / np.sqrt(len(excess)))
        gap = {"behind_best": float(excess.mean()), "standard_error": noise}
        return {"name": name} | summaries(single[name], blocked[name]) | gap

    transform = fit_transform(None, common)
    constant = (
        baseline_scores("constant", transform, common, group, split.scored)
        for group in (np.arange(len(common)), split.fold)
    )
    return split.describe() | {
        "sites": int(measured.sum()),
        "error_scale": "ln" if common.scale == "log" else "quantity",
        "ranked_by": criterion,
        "best": ranked[0],
        "results": [row(name) for name in ranked],
        "constant": summaries(*constant),
        "refused": refused,
        "warnings": warnings,
    }


def _common_sites(names: list[str], observations: Mapping[str, Observations]) -> Observations:
    if missing := [name for name in names if name not in observations]:
        raise MappingError(f"there are no observations for {missing[0]!r}")
    first = observations[names[0]]
    for name in names[1:]:
        other = observations[name]
        # Merging under another transform may move a value a little.
        same = (len(other), other.scale) == (len(first), first.scale) and (
            np.array_equal(other.names, first.names) and np.array_equal(other.bound, first.bound)
        )
        if not same or np.median(np.abs(other.values - first.values)) > 1e-6 * first.values.std():
            raise MappingError(
                f"{names[0]!r} and {name!r} do not use the same sites and values, so their scores "
                "cannot be compared"
            )
    return first
