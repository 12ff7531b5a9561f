import numpy as np
import pytest
from scipy.stats import CensoredData, norm, truncnorm

from mapping import (
    Auto,
    InverseDistance,
    Kriging,
    MappingError,
    Observations,
    Points,
    compare,
    validate,
)
from tests.mapping import plain
from tests.mapping.plain import fixed, mentions, scatter


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("cut", [-2.0, 0.0, 1.5, 6.0])
def test_a_single_bound_gives_the_truncated_gaussian(side, cut):
    xy = scatter(21)
    values = 300 * np.exp(plain.draw(xy))
    mean, errors, _ = plain.ordinary(Observations(Points(xy[:20]), values[:20]), xy[20:])
    deviation = errors[0, 0] ** 0.5
    values[20] = np.exp(mean[0] + side * cut * deviation)
    sites = Observations(Points(xy), values, bound=[0] * 20 + [side])
    bands = Kriging(variogram=fixed()).fit(sites).predict(Points(xy[20:]))
    tail = truncnorm(cut, np.inf)
    expected = mean[0] + side * deviation * tail.mean()
    assert np.log(bands["estimate"][0]) == pytest.approx(expected, abs=1e-3 * deviation)
    assert bands["sigma"][0] == pytest.approx(deviation * tail.std(), abs=1e-3 * deviation)


def test_neighbouring_bounds_agree_with_rejection_sampling():
    known = plain.velocities(20)
    holes = np.array([[9000, 9000], [9600, 9000], [9000, 9900], [9400, 9400.0]])
    mean, errors, _ = plain.ordinary(known, holes)
    limit = mean[:3] + 0.1
    draws = np.random.default_rng(0).multivariate_normal(mean, errors, 400_000)
    between = draws[np.all(draws[:, :3] > limit, axis=1), 3]
    sites = known.joined(Observations(Points(holes[:3]), np.exp(limit), bound=1))
    bands = Kriging(variogram=fixed()).fit(sites).predict(Points(holes[3:]))
    assert np.log(bands["estimate"][0]) == pytest.approx(between.mean(), abs=0.005)
    assert bands["sigma"][0] == pytest.approx(between.std(), rel=0.03)


@pytest.mark.parametrize("neighbours", [None, 24])
def test_imputing_beats_both_dropping_short_holes_and_taking_them_as_picks(neighbours):
    xy = scatter(700)
    depth = (6 + 6 * plain.draw(xy)) ** 2
    drilled = np.random.default_rng(1).uniform(15, 55, 200)
    short, logged = depth[:200] > drilled, np.minimum(depth[:200], drilled)
    sites = Observations(Points(xy[:200]), logged, bound=short, scale="non_negative")
    as_picks = Observations(sites.points, logged, scale="non_negative")
    imputed, dropped, as_measured = (
        Kriging(neighbours=neighbours).fit(data).predict(Points(xy[200:]))["mean"] - depth[200:]
        for data in (sites, sites.take(~short), as_picks)
    )
    assert max(dropped.mean(), as_measured.mean()) < -5
    assert abs(imputed.mean()) < 2.5
    assert np.mean(imputed**2) < 0.8 * min(np.mean(dropped**2), np.mean(as_measured**2))


def contradicted():
    xy = np.array([[0, 0], [100, 0], [0, 100], [100, 100], [50, 50], [9000, 0], [9000, 900.0]])
    depth, bound = [5, 6, 5, 7, 30, 40, 2], [0, 0, 0, 0, 1, 0, 1]
    return Observations(Points(xy), depth, None, bound, "non_negative", list("ABCDEFG"))


def test_bounds_that_the_map_violates_are_listed():
    estimator = Kriging(variogram=fixed(sill=4, nugget=1))
    model = estimator.fit(contradicted())
    bounds = model.diagnostics["bounds"]
    assert (bounds["count"], bounds["violations"]) == (2, 1)
    assert bounds["violated"][0]["site"] == "E"
    assert bounds["violated"][0]["estimate"] < 30
    assert mentions(model.warnings, "wrong side of 1 of the 2 bounds")
    report = validate(estimator, contradicted(), model)
    assert report["leave_one_out"]["model"]["sites"] == 5
    assert report["residuals"]["error"][4] is None
    assert mentions(report["warnings"], "2 of the 7 sites are only bounds")


def test_inverse_distance_lifts_the_map_to_a_bound_but_never_lowers_it():
    sites = contradicted()
    estimate = InverseDistance().fit(sites).predict(sites.points)["estimate"]
    assert estimate[4] == pytest.approx(30)
    assert estimate[6] > 30


def test_robust_kriging_takes_bounds_too():
    sites = contradicted()
    bands = Auto().fit(sites).predict(sites.points)
    assert "sigma_parameter" in bands
    assert np.all(bands["estimate"][[4, 6]] > [30, 2])


def test_hundreds_of_clustered_bounds_settle():
    xy = scatter(400)
    depth = (6 + 6 * plain.draw(xy, range=15_000, nugget=0.002)) ** 2
    limit = np.quantile(depth, 0.5)
    sites = Observations(Points(xy), np.minimum(depth, limit), None, depth > limit, "non_negative")
    model = Kriging().fit(sites)
    assert not mentions(model.warnings, "settled")
    bands, hidden = model.predict(sites.points), depth > limit
    assert np.mean(np.abs(bands["mean"] - depth)[hidden] < 1.645 * bands["sigma"][hidden]) > 0.8


def test_bounds_alone_make_no_map():
    with pytest.raises(MappingError, match=r"there are 0 \(and 5 with only a bound\)"):
        Kriging().fit(Observations(Points(scatter(5)), range(1, 6), bound=1))


def stopped_holes(count, seed):
    """Depths of which about half are bounds, around 30 m, with plain.TRUE in ln."""
    xy = scatter(count, seed)
    field = plain.draw(xy, seed)
    depth = 30 * np.exp(field - field.mean())
    drilled = 30 * np.exp(np.random.default_rng(seed).normal(0, 0.15, count))
    return Observations(Points(xy), np.minimum(depth, drilled), bound=depth > drilled)


@pytest.mark.parametrize("seed", range(3))
def test_a_true_model_of_stopped_holes_is_not_accused(seed):
    report = validate(Kriging(variogram=fixed()), stopped_holes(200, seed))
    assert report["leave_one_out"]["model"]["coverage_90"] == pytest.approx(0.9, abs=0.05)
    assert len(report["warnings"]) == 1
    assert "are only bounds" in report["warnings"][0]


def test_the_constant_baseline_counts_the_bounds():
    sites = stopped_holes(300, 0)
    values = np.log(sites.values)
    mean, _ = norm.fit(CensoredData.right_censored(values, sites.bound == 1))
    constant = validate(InverseDistance(), sites)["leave_one_out"]["constant"]
    assert constant["bias"] == pytest.approx(mean - values[sites.bound == 0].mean(), abs=2e-3)


def test_a_map_that_suits_only_the_picks_does_not_win():
    sites = stopped_holes(300, 1)
    rivals = {
        "shallow": Kriging(type="simple", mean=20, variogram=fixed()),
        "true": Kriging(type="simple", mean=30, variogram=fixed()),
    }
    table = compare(rivals, sites)
    crps = {row["name"]: row["blocks"]["crps"] for row in table["results"]}
    assert crps["shallow"] < crps["true"]
    assert (table["best"], table["ranked_by"]) == ("true", "log score")
    model = Auto(candidates=[rivals["true"], rivals["shallow"]]).fit(sites)
    true, shallow = model.diagnostics["comparison"]["candidates"]
    assert shallow["selection_scores"]["crps"] < true["selection_scores"]["crps"]
    assert true["chosen"]
    with_idw = compare(rivals | {"idw": InverseDistance()}, sites)
    assert mentions(with_idw["warnings"], "leaves out the bounds")
