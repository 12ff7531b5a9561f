import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mapping import Auto, Conditioned, InverseDistance, Kriging, MappingError, Observations, Points
from tests.mapping import plain
from tests.mapping.plain import fixed, scatter, velocities, with_prior

SITES, CELLS = plain.around_prior(60), with_prior(scatter(50, seed=4))
ESTIMATORS = [
    Kriging(),
    Kriging(neighbours=10, deutsch=True),
    Kriging(type="drift", drift=("x",), neighbours=20),
    Conditioned(),
    Conditioned(neighbours=12),
    InverseDistance(),
    InverseDistance(neighbours=5, power=1),
    Auto(),
]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_model_survives_pickling_and_describes_itself_in_json(estimator):
    model = pickle.loads(pickle.dumps(estimator)).fit(SITES)
    bands, copy = model.predict(CELLS), pickle.loads(pickle.dumps(model))
    assert tuple(bands) == model.bands
    np.testing.assert_equal(copy.predict(CELLS), bands)
    assert all(len(band) == 0 for band in model.predict(CELLS.take(slice(0))).values())
    described = [model.parameters, model.diagnostics]
    assert json.loads(json.dumps(described, allow_nan=False)) == described


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_explanation_adds_up_to_the_estimate(estimator):
    explained = estimator.fit(SITES).explain(CELLS.take([7]))
    json.dumps(explained, allow_nan=False)
    weights = np.array([site["weight"] for site in explained["sites"]])
    values = np.log([site["value"] for site in explained["sites"]])
    assert np.exp(explained["trend"] + weights @ values) == pytest.approx(explained["estimate"])
    assert np.all(np.diff(np.abs(weights)) <= 0)
    assert len(weights) <= (estimator.neighbours or 60)
    if isinstance(estimator, Kriging | InverseDistance):
        assert (explained["trend"], explained["total_weight"]) == pytest.approx((0, 1), abs=1e-8)


def test_a_weight_is_how_far_the_estimate_moves_with_that_site():
    estimator, point = Conditioned(variogram=fixed(), damping=1), CELLS.take([7])
    explained = estimator.fit(SITES).explain(point)
    site = explained["sites"][1]
    doubled = Observations(SITES.points, SITES.values * (1 + (np.arange(60) == site["index"])))
    moved = estimator.fit(doubled).predict(point)["estimate"][0]
    assert moved / explained["estimate"] == pytest.approx(2 ** site["weight"])


def test_inverse_distance_on_a_worked_example():
    # At x = 1 the distances are 1, 2 and 4, so the weights are 16, 4 and 1 over 21.
    sites = Observations(Points([[0, 0], [3, 0], [5, 0]]), [21, 42, 84], scale="signed")
    targets = Points([[1, 0], [3, 0]])
    assert InverseDistance().fit(sites).predict(targets)["estimate"] == pytest.approx([28, 42])
    nearest_two = InverseDistance(neighbours=2, power=1).fit(sites)
    assert nearest_two.predict(targets)["estimate"] == pytest.approx([28, 42])
    # The first site from the others, at 3 and 5: (42/3 + 84/5) / (1/3 + 1/5).
    assert nearest_two.leave_one_out().estimate[0] == pytest.approx(57.75)
    assert InverseDistance(power=900).fit(sites).predict(targets)["estimate"][0] == 21


def test_a_new_measurement_adds_the_mean_error_variance():
    model = Kriging(variogram=fixed()).fit(velocities(20, sigma=np.tile([0.1, 0.2], 10)))
    true, observed = (model.predict(CELLS, observed=flag)["sigma"] for flag in (False, True))
    np.testing.assert_allclose(observed**2 - true**2, 0.025)


def test_ninety_percent_intervals_cover_ninety_percent_of_the_truth():
    covered = []
    for seed in range(30):
        xy = scatter(250, seed)
        truth = 300 * np.exp(plain.draw(xy, seed))
        measured = truth[:150] * np.exp(np.random.default_rng(seed).normal(0, 0.1, 150))
        bands = Auto().fit(Observations(Points(xy[:150]), measured, 0.1)).predict(Points(xy[150:]))
        covered.append(np.abs(np.log(bands["estimate"] / truth[150:])) < 1.645 * bands["sigma"])
    assert 0.87 <= np.mean(covered) <= 0.93


def test_threads_may_fit_and_predict_at_once():
    cells = with_prior(scatter(9000, seed=5))

    def work(estimator):
        return estimator.fit(SITES).predict(cells)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, ESTIMATORS))
    np.testing.assert_equal(together, [work(estimator) for estimator in ESTIMATORS])


@pytest.mark.parametrize("estimator", [Auto(), Kriging(variogram=fixed()), InverseDistance()])
def test_data_that_can_make_no_map_are_refused(estimator):
    for xy, values, message in [
        (scatter(0), [], "too few sites"),
        (scatter(2), [200, 300], "too few sites.* there are 2"),
        (scatter(9), [250] * 9, r"all values are equal \(250\)"),
        (np.ones((3, 2)), [200, 300, 400], "same position"),
    ]:
        with pytest.raises(MappingError, match=message):
            estimator.fit(Observations(Points(xy), values))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Kriging(type="simple"), "needs a mean"),
        (lambda: Kriging(mean=300), "no other type takes one"),
        (lambda: Kriging(type="drift"), "needs drift terms"),
        (lambda: Kriging(type="simple", mean=300, deutsch=True), "only to plain ordinary"),
        (lambda: Kriging(type="simple", mean=-1).fit(SITES), "mean of -1 is impossible"),
        (lambda: Kriging(neighbours=0), "whole number above 0"),
        (lambda: Kriging(transform="cube"), "one of log, none, sqrt, normal_score"),
        (lambda: Conditioned(damping=-1), "damping must be 0 or more"),
        (lambda: Conditioned(damping="fit", variogram=fixed()).fit(SITES), "only be estimated"),
        (lambda: InverseDistance(power=0), "power must be above zero"),
        (lambda: Auto(candidates=[]), "at least one candidate"),
        (lambda: Points([1, 2, 3]), r"shape \(n, 2\)"),
        (lambda: Points([[0, 0], [1, np.nan]]), "point 1 has no finite"),
        (lambda: Points(scatter(3), prior=[1, 2]), r"prior needs one value a point"),
        (lambda: Observations(Points(scatter(2)), [5, 0], names=["A", "B"]), "site B.*above zero"),
        (lambda: Observations(Points(scatter(1)), -1, scale="non_negative"), "cannot be negative"),
        (lambda: Observations(Points(scatter(1)), 5, sigma=-1), "sigma must be finite"),
        (lambda: Observations(Points(scatter(1)), 5, bound=2), "bound must be 0"),
        (lambda: Observations(Points(scatter(1)), ["fast"]), "values must be numbers"),
    ],
)
def test_bad_input_is_refused_by_name(make, message):
    with pytest.raises(MappingError, match=message):
        make()


def test_a_trend_extrapolated_to_infinity_is_refused():
    model = Kriging(type="drift", drift=("x",), variogram=fixed()).fit(SITES)
    with pytest.raises(MappingError, match="extrapolated too far"):
        model.predict(Points([[1e9, 0]]))


def test_masked_values_are_gaps_and_inputs_are_copied():
    prior = np.ma.array([300.0, -9999.0], mask=[False, True])
    points = Points(scatter(2), prior)
    prior[0] = 1
    np.testing.assert_array_equal(points.prior, [300, np.nan])


def test_the_model_that_fills_gaps_has_warnings_of_its_own():
    xy = plain.scatter(60)
    prior = 200 * np.exp(xy[:, 0] / 10_000)  # a trend, which only the filler has to describe
    noise = np.random.default_rng(0).normal(0, 0.02, 60)
    sites = Observations(Points(xy, prior), prior * np.exp(noise + 0.1 * plain.draw(xy)))
    model = Conditioned(bias="constant").fit(sites)
    assert not plain.mentions(model.warnings, "does not level off")
    (warning,) = model.gap_warnings()
    assert warning.startswith("Where a layer has no value: the variogram does not level off")
    assert Conditioned(bias="constant", gaps="blank").fit(sites).gap_warnings() == ()


def test_the_mean_over_a_cell_is_explained_by_block_kriging():
    sites = plain.velocities(30, sigma=0.1)
    cell = sites.points.xy[0] + 300 * np.argwhere(np.ones((3, 3))) - 250
    mean, errors, weights = plain.ordinary(sites, cell)
    found = Kriging(variogram=plain.fixed()).fit(sites).explain_mean(Points(cell))
    assert found["estimate"] == pytest.approx(np.exp(mean.mean()))
    assert found["sigma"] == pytest.approx(errors.mean() ** 0.5)
    by_index = sorted(found["sites"], key=lambda site: site["index"])
    assert [site["weight"] for site in by_index] == pytest.approx(weights.mean(axis=0), abs=1e-9)
    assert by_index[0]["distance_m"] == pytest.approx(np.hypot(50, 50))
