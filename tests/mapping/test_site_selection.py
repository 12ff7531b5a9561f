import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from mapping import (
    Conditioned,
    InverseDistance,
    Kriging,
    MappingError,
    Observations,
    Points,
    VariogramSpec,
)
from mapping.models.bayesian import RobustVariogram
from mapping.site_selection import suggest_sites
from tests.mapping.models.bayesian.support import cells, correlation, on_prior, survey

FIXED = Kriging(
    variogram=VariogramSpec(model="exponential", fit="fixed", sill=0.08, nugget=0.01, range=8000)
)


def mean_variance(xy, targets, weights=None):
    """Refit with sites at `xy`. With a fixed variogram their values do not matter."""
    model = FIXED.fit(Observations(Points(xy), 200 + np.arange(len(xy)), 0.1))
    return np.average(model.predict(Points(targets + 1e-3))["sigma"] ** 2, weights=weights)


def positions(design):
    return np.array([(site.x, site.y) for site in design.suggestions])


def test_each_pick_and_gain_is_what_trying_every_cell_gives():
    grid, sites = cells(6), survey()
    weights = np.random.default_rng(0).random(36)
    design = suggest_sites(FIXED.fit(sites), Points(grid), 3, weights=weights)
    xy = sites.points.xy
    start = before = mean_variance(xy, grid, weights)
    assert design.mean_sigma_before**2 == pytest.approx(start)
    for site in design.suggestions:
        after = [mean_variance(np.vstack([xy, cell]), grid, weights) for cell in grid]
        assert site.index == np.argmin(after)
        assert site.gain == pytest.approx((before - min(after)) / start, rel=1e-5)
        assert site.mean_sigma_after**2 == pytest.approx(min(after), rel=1e-5)
        xy, before = np.vstack([xy, grid[site.index]]), min(after)


def test_gains_on_a_thinned_grid_hold_on_the_whole_grid():
    grid, sites = cells(150), survey()
    design = suggest_sites(FIXED.fit(sites), Points(grid), 5)
    after = mean_variance(np.vstack([sites.points.xy, positions(design)]), grid)
    gain = 1 - after / mean_variance(sites.points.xy, grid)
    assert design.suggestions[-1].cumulative_gain == pytest.approx(gain, rel=0.03)


@pytest.mark.parametrize(
    "estimator",
    [FIXED, replace(FIXED, neighbours=8), Conditioned(variogram=RobustVariogram(), damping="fit")],
)
def test_weights_attract_and_the_mask_confines(estimator):
    grid, model = cells(20), estimator.fit(survey())
    town = np.where(np.hypot(*(grid - 15_000).T) < 2500, 100, np.nan)
    drawn = suggest_sites(model, on_prior(grid), 2, weights=town)
    assert np.hypot(*(positions(drawn) - 15_000).T).max() < 3000
    confined = suggest_sites(model, on_prior(grid), 4, weights=town, candidates=grid[:, 0] < 9000)
    assert positions(confined)[:, 0].max() < 9000
    assert len(np.unique(positions(confined), axis=0)) == 4
    assert 0 < confined.suggestions[0].gain < drawn.suggestions[0].gain
    assert json.loads(json.dumps(asdict(drawn)))["suggestions"][1]["rank"] == 2


def test_suggested_sites_lower_the_true_error_more_than_random_ones():
    generator, grid = np.random.default_rng(0), cells(16)
    factor = np.linalg.cholesky(0.09 * correlation("exponential", grid, grid, 12_000))
    estimator, errors = Kriging(variogram=RobustVariogram()), []
    for _ in range(20):
        truth = 5.8 + factor @ generator.standard_normal(256)
        measured = np.exp(truth + generator.normal(0, 0.05, 256))
        every, order = Observations(Points(grid), measured, 0.05), generator.permutation(256)
        design = suggest_sites(estimator.fit(every.take(order[:10])), every.points, 6)
        for new in ([site.index for site in design.suggestions], order[10:16]):
            bands = estimator.fit(every.take([*order[:10], *new])).predict(every.points)
            errors.append(np.mean((np.log(bands["estimate"]) - truth) ** 2))
    assert np.mean(errors[::2]) < 0.95 * np.mean(errors[1::2])


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        (InverseDistance(), {}, "gives no sigma"),
        (FIXED, {"count": 0}, "ask for 1 to 200 sites"),
        (FIXED, {"candidates": np.zeros(9, bool)}, "0 of the map's cells are candidates"),
        (FIXED, {"weights": np.full(9, np.nan)}, "no cell of the map has a weight"),
        (FIXED, {"weights": np.full(9, -9999)}, "check their nodata value"),
        (FIXED, {"weights": np.ones(4)}, "one value a cell"),
    ],
)
def test_refusals(estimator, options, message):
    with pytest.raises(MappingError, match=message):
        suggest_sites(estimator.fit(survey()), Points(cells(3)), **{"count": 2} | options)


def test_a_hole_in_one_untested_unit_does_not_settle_another():
    sites = survey()
    sites = Observations(replace(sites.points, unit=0, prior_sigma=0.3), sites.values, 0.1)
    model = Conditioned(bias="none", units=True, variogram=FIXED.variogram).fit(sites)
    far = Points([[1e6, 0], [2e6, 0]], prior=400, prior_sigma=0.3, unit=[1, 2])
    first, second = suggest_sites(model, far, 2).suggestions
    # Each cell has its unit's 0.3², the sill and the nugget; a hole shares all but the nugget.
    assert [first.gain, second.gain] == pytest.approx([0.17**2 / 0.19 / 0.36] * 2, rel=1e-4)


def test_suggestions_in_a_priors_gaps_are_pointed_out():
    model, grid = Conditioned(variogram=FIXED.variogram).fit(survey()), on_prior(cells(6))
    assert suggest_sites(model, grid, 1).warnings == ()
    west = grid.xy[:, 0] < 5000
    holed = replace(grid, prior=np.where(west, np.nan, grid.prior))
    (warning,) = suggest_sites(model, holed, 2, candidates=west).warnings
    assert "(rank 1, 2) lie where the prior" in warning
