"""Turn validation scores into warnings."""

from typing import Any

import numpy as np

from mapping.core.observations import Observations
from mapping.validation.scores import SiteScores, is_censored

LEAST_GAIN = 0.02
# A variogram fitted to pure noise can gain nearly this much, since it has seen the sites left out.
FITTED_GAIN = 0.1
# Held-out errors are correlated, so coverage strays more than a binomial count would.
COVERAGE_SLACK = 0.07
OUTLIER_SIGMAS = 6.0
FEW_SITES = 10
CLEAR_LOSS = 0.1
# The 50% intervals show long tails that the 90% ones hide.
CENTRAL_SLACK = 0.15
# One field's variogram strays from its model by less than this factor, unless its range is long.
VARIOGRAM_FACTOR = 2.0
FEWEST_PAIRS = 200


def _losses(
    model: SiteScores, baseline: SiteScores, censored: bool
) -> tuple[float, float, float, str] | None:
    """Return the model's relative gain, its mean gain and the noise in that, and both scores."""
    # A difference of log scores is a relative gain too: that in sigma.
    ours, theirs = (s.log_score if censored else s.error**2 for s in (model, baseline))
    both = np.isfinite(ours) & np.isfinite(theirs)
    if both.sum() < 3:
        return None
    ours, theirs = ours[both], theirs[both]
    gain = theirs - ours
    if censored:
        share = gain.mean()
        name, score, baseline_score = "log score", ours.mean(), theirs.mean()
    else:
        name, score, baseline_score = "error", np.sqrt(ours.mean()), np.sqrt(theirs.mean())
        share = 1 - score / max(baseline_score, 1e-150)
    scores = f"its {name} at sites left out is {score:.3g}, against {baseline_score:.3g}"
    return share, gain.mean(), gain.std() / np.sqrt(len(gain)), scores


def no_better(
    model: SiteScores, baseline: SiteScores, censored: bool, name: str, advice: str
) -> list[str]:
    """Warn unless the model's error is below the baseline's by more than chance would explain."""
    if (losses := _losses(model, baseline, censored)) is None:
        return []
    share, gain, noise, scores = losses
    if share > LEAST_GAIN and gain >= noise * (2 if share < FITTED_GAIN else 1):
        return []
    verdict = "may be" if share > LEAST_GAIN else "is"
    return [f"The map {verdict} no better than {name}: {scores}. {advice}"]


def worse_in_blocks(
    model: SiteScores, baseline: SiteScores, censored: bool, name: str
) -> list[str]:
    """Warn if the model clearly loses to the baseline on whole blocks left out."""
    if (losses := _losses(model, baseline, censored)) is None:
        return []
    share, gain, noise, scores = losses
    if share > -CLEAR_LOSS or gain > -2 * noise:
        return []
    return [
        f"Away from the sites the map is worse than {name}: in spatial blocks, {scores}. Trust it "
        "only among the sites (grid.max_distance), and check any drift."
    ]


def sigma_too_wide(summary: dict[str, Any] | None) -> list[str]:
    """Warn if the 50% intervals hold far more than half of the sites."""
    if summary is None or summary["coverage_50"] is None:
        return []
    coverage, chance = summary["coverage_50"], np.sqrt(0.25 / summary["sites"])
    if coverage <= 0.5 + max(CENTRAL_SLACK, 3 * chance):
        return []
    return [
        f"Sigma is too large at most sites: its 50% intervals hold {coverage:.0%} of them. Either "
        "the measurement errors are overstated, or one variogram serves both smooth and rough "
        "ground, and sigma is too small on the rough. Smaller regions or a prior would help."
    ]


def variogram_misfit(report: dict[str, Any] | None) -> list[str]:
    """Warn if the model and the empirical variogram differ at long distances.

    The likelihood and the scores depend mostly on short distances, and would miss that.
    """
    if report is None or report["expected"] is None:
        return []
    bins = report["empirical"]
    distance, expected = np.array(bins["distance_m"]), np.array(report["expected"], dtype=float)
    far = (distance > distance.max(initial=0) / 2) & np.isfinite(expected)
    pairs = np.array(bins["pairs"])[far]
    if pairs.sum() < FEWEST_PAIRS:
        return []
    found = np.average(np.array(bins["gamma"])[far], weights=pairs)
    modelled = np.average(expected[far], weights=pairs)
    if found / VARIOGRAM_FACTOR <= modelled <= found * VARIOGRAM_FACTOR:
        return []
    return [
        f"The variogram model is {'above' if modelled > found else 'below'} the data at long "
        f"distances: {modelled:.3g} against {found:.3g}, beyond {distance.max() / 2:,.0f} m. Sigma "
        f"far from the sites may be too {'large' if modelled > found else 'small'}; compare "
        'with fit = "wls", or give the range.'
    ]


def doubts_about_sigma(report: dict[str, Any], is_variogram_fitted: bool) -> list[str]:
    """Warn of each design in a validation report whose coverage shows a wrong sigma."""
    doubts = poor_coverage(report["leave_one_out"]["model"], "sites left out one by one")
    # Leave-one-out is too optimistic for a variogram that was fitted to the site left out.
    if is_variogram_fitted:
        doubts = poor_coverage(report["blocks"]["model"], "sites left out in blocks") or doubts
    if report["holdout"]:
        doubts += poor_coverage(report["holdout"]["model"], "held-out sites")
    return doubts


def poor_coverage(summary: dict[str, Any] | None, where: str) -> list[str]:
    """Warn if the 90% intervals hold clearly more or fewer than 90% of the sites."""
    if summary is None or summary["coverage_90"] is None:
        return []
    coverage, chance = summary["coverage_90"], np.sqrt(0.09 / summary["sites"])
    too_small = coverage < 0.9 - max(COVERAGE_SLACK, 2.6 * chance)
    too_large = coverage > 0.9 + max(COVERAGE_SLACK, 2.3 * chance)
    if not (too_small or too_large):
        return []
    return [
        f"Sigma is not credible: it is too {'small' if too_small else 'large'}. Its 90% intervals "
        f"hold {coverage:.0%} of the {where}. Check the variogram and the measurement errors."
    ]


def failed_kitanidis(test: dict[str, Any] | None) -> list[str]:
    """Put a failed Kitanidis test into words."""
    warnings = []
    if test and test["q1_verdict"] == "rejected":
        warnings.append(
            f"Predictions are systematically too {'low' if test['q1'] > 0 else 'high'}: "
            f"Kitanidis' Q1 is {test['q1']:.3f}, beyond ±{test['q1_limit']:.3f}. Check the mean, "
            "the drift or the prior's level."
        )
    if test and test["q2_verdict"] == "rejected":
        low, high = test["q2_limits"]
        warnings.append(
            f"The variogram does not fit the data, so sigma is too "
            f"{'small' if test['q2'] > 1 else 'large'}: Kitanidis' Q2 is {test['q2']:.3g}, outside "
            f"{low:.2f} to {high:.2f}. Fit the variogram by REML, or correct it."
        )
    return warnings


def outliers(sites: Observations, scores: SiteScores) -> list[str]:
    """Name the sites that their neighbours contradict most."""
    size = np.abs(scores.z)
    if np.isfinite(size).sum() < FEW_SITES:
        return []
    # One outlier inflates every sigma, which lowers its own z. The median resists that.
    typical = max(float(np.nanmedian(size)) / 0.6745, 1e-9)
    wild = np.flatnonzero((size > OUTLIER_SIGMAS * typical) & (size > 3))
    if len(wild) == 0:
        return []
    named = sites.name_sites(wild[np.argsort(-size[wild])])
    return [
        f"Possible outliers, far from what their neighbours predict: {named}. Check their values "
        "and positions."
    ]


def weak_validation(sites: Observations, refusals: list[str], folds: int) -> list[str]:
    """Say when the validation itself is weak."""
    warnings, bounds = [], int(np.count_nonzero(sites.bound))
    measured = len(sites) - bounds
    if is_censored(sites):
        warnings.append(
            f"{bounds} of the {len(sites)} sites are only bounds. Coverage counts them, but RMSE, "
            "bias and CRPS cannot: the rest are not a fair sample, so those scores show a bias "
            "even for a true map."
        )
    if measured < FEW_SITES:
        warnings.append(f"With only {measured} sites, the validation says little about this map.")
    if refusals:
        warnings.append(
            f"{len(refusals)} of the {folds} validation folds could not be fitted and are not "
            f"scored: {refusals[0]}."
        )
    return warnings
