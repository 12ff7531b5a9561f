"""Maps from 15 sites, on synthetic fields whose truth is known.

coverage     how often 90% intervals hold the truth, beside kriging with one fitted variogram
suggestions  the true error after drilling suggested sites, beside random ones
speed        a robust map of 250,000 cells, prior sampling included, beside PyKrige
"""

import argparse
from dataclasses import replace

import numpy as np
from harness import Report, timed
from scipy.spatial.distance import cdist

from mapping import Auto, Conditioned, Kriging, Observations, Points, Variogram, VariogramSpec
from mapping.models.bayesian import RobustVariogram
from mapping.priors import sample_variogram_prior
from mapping.site_selection import suggest_sites

SIDE_M, SITES, MEASUREMENT_SIGMA = 20_000.0, 15, 0.1
NEW_SITES = 5


def cell_centres(per_side: int) -> np.ndarray:
    axis = (np.arange(per_side) + 0.5) * SIDE_M / per_side
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def gaussian_field(xy: np.ndarray, variogram: Variogram, random: np.random.Generator) -> np.ndarray:
    covariance = variogram.sill + variogram.nugget - variogram.semivariance(cdist(xy, xy))
    return np.linalg.cholesky(covariance + 1e-9 * np.eye(len(xy))) @ random.normal(size=len(xy))


def synthetic(xy: np.ndarray, with_prior: bool, seed: int) -> tuple[np.ndarray, Observations]:
    """Return the true ln Vs30 and a noisy measurement at every point.

    Each seed has its own variogram, which is not drawn from the method's prior, and a prior map
    that is off in level and in contrast.
    """
    random = np.random.default_rng([seed, with_prior])
    variance, share = random.uniform(0.15, 0.45) ** 2, random.uniform(0, 0.5)
    model = ("exponential", "spherical", "matern32")[seed % 3]
    variogram = Variogram(
        model, variance * (1 - share), variance * share, random.uniform(2e3, 15e3)
    )
    truth, prior = np.log(330) + gaussian_field(xy, variogram, random), None
    if with_prior:
        pattern = gaussian_field(xy, Variogram("matern32", 0.1, 0, 10_000), random)
        truth += random.uniform(0.6, 1.2) * pattern
        prior = 330 * np.exp(pattern + random.uniform(-0.3, 0.3))
    measured = np.exp(truth + random.normal(0, MEASUREMENT_SIGMA, len(xy)))
    return truth, Observations(Points(xy, prior), measured, MEASUREMENT_SIGMA)


def coverage(report: Report, fields: int) -> None:
    for with_prior in (False, True):
        print(f"{fields} fields, {SITES} sites, {'a biased' if with_prior else 'no'} prior map")
        kind = Conditioned if with_prior else Kriging
        estimators = {
            "default": Auto(),
            "plug-in REML": kind(variogram=VariogramSpec(fit="reml")),
            "plug-in least squares": kind(variogram=VariogramSpec(fit="wls")),
        }
        scores = {name: [] for name in estimators}
        for seed in range(fields):
            xy = np.random.default_rng(seed).uniform(0, SIDE_M, (SITES + 400, 2))
            truth, everywhere = synthetic(xy, with_prior, seed)
            for name, estimator in estimators.items():
                model = estimator.fit(everywhere.take(slice(SITES)))
                bands = model.predict(everywhere.points.take(slice(SITES, None)))
                error = np.log(bands["estimate"]) - truth[SITES:]
                scores[name].append(
                    (np.mean(abs(error) < 1.645 * bands["sigma"]), np.mean(error**2))
                )
        for name, table in scores.items():
            covered, squared = np.transpose(table)
            finding = (
                f"{name}: covers {covered.mean():.1%} ± {covered.std() / fields**0.5:.1%}, under "
                f"75% in {np.mean(covered < 0.75):.0%} of fields; RMSE {squared.mean() ** 0.5:.3f}"
            )
            if name == "default":
                report.check(f"{finding} (target 87 to 93%)", 0.87 <= covered.mean() <= 0.93)
            else:
                print(f"       {finding}")


def suggestions(report: Report, fields: int) -> None:
    xy = cell_centres(25)
    for with_prior in (False, True):
        prior = "a biased" if with_prior else "no"
        print(f"{fields} fields, {SITES} + {NEW_SITES} sites, {prior} prior map")
        errors, promised = [], []
        for seed in range(fields):
            truth, everywhere = synthetic(xy, with_prior, seed)
            order = np.random.default_rng(seed).permutation(len(xy))
            old, random_sites = order[:SITES], order[SITES : SITES + NEW_SITES]
            model = Auto().fit(everywhere.take(old))
            design = suggest_sites(model, everywhere.points, NEW_SITES)
            promised.append(design.suggestions[-1].cumulative_gain)
            suggested = [site.index for site in design.suggestions]
            refits = [
                Auto().fit(everywhere.take([*old, *new])) for new in (suggested, random_sites)
            ]
            estimates = [each.predict(everywhere.points)["estimate"] for each in (model, *refits)]
            errors.append(np.mean((np.log(estimates) - truth) ** 2, axis=1))
        before, ours, by_chance = np.transpose(errors) / np.mean(errors, axis=0)[0]
        lead, doubt = np.mean(by_chance - ours), np.std(by_chance - ours) / fields**0.5
        report.check(
            f"mean squared error falls {np.mean(before - ours):.1%} (expected "
            f"{np.mean(promised):.1%}), with random sites {np.mean(before - by_chance):.1%}; "
            f"lead {lead:.1%} ± {doubt:.1%}, ahead in {np.mean(ours < by_chance):.0%} of fields",
            lead > 2 * doubt,
        )


def speed(report: Report, _: int) -> None:
    from pykrige import OrdinaryKriging

    print(f"{SITES} sites, 250,000 cells; best of 7, compilation not timed")
    xy, random = cell_centres(500), np.random.default_rng(0)
    grid = Points(xy, 350 * np.exp(0.3 * np.sin(xy / [3000, 2000]).sum(axis=1)))
    sites = grid.take(random.choice(len(xy), SITES, replace=False))
    sites = replace(sites, xy=sites.xy + 1.0)
    values = sites.prior * np.exp(random.normal(0, 0.25, SITES))
    observations = Observations(sites, values, MEASUREMENT_SIGMA)

    def plain() -> None:
        model = OrdinaryKriging(*sites.xy.T, np.log(values), "spherical")
        model.execute("grid", xy[:500, 0], xy[:500, 0])

    for form, bias in (("default", "shrunk"), ("study", "none")):

        def robust(form: str = form, bias: str = bias) -> None:
            variogram = RobustVariogram(prior=sample_variogram_prior(xy, grid.prior), form=form)
            Conditioned(bias=bias, variogram=variogram).fit(observations).predict(grid)

        ours, theirs = timed(robust, 7)[0], timed(plain, 7)[0]
        report.check(
            f"{form} form: {ours / theirs:.2f} PyKrige maps (target under 3): {ours:.2f} s "
            f"against {theirs:.2f} s",
            ours < 3 * theirs,
        )


def main() -> None:
    studies = {study.__name__: study for study in (coverage, suggestions, speed)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", choices=studies)
    parser.add_argument("--fields", type=int, default=200)
    arguments = parser.parse_args()
    report = Report()
    for name in [arguments.only] if arguments.only else studies:
        studies[name](report, arguments.fields)
    report.finish()


if __name__ == "__main__":
    main()
