"""Awkward data give a sound map or a message that names the cause."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mapping import (
    Auto,
    Kriging,
    MappingError,
    Observations,
    Points,
    RobustVariogram,
    VariogramSpec,
    validate,
)
from tests.mapping import plain
from tests.mapping.plain import fixed, mentions, scatter, velocities

CELLS = Points(scatter(1500, seed=8))


def assert_sound(model):
    bands, values = model.predict(CELLS), model.observations.values
    span = values.max() / values.min()
    assert values.min() / span < bands["estimate"].min()
    assert bands["estimate"].max() < values.max() * span
    assert np.all(np.isfinite(bands["sigma"]) & (bands["sigma"] >= 0))


def with_twin(gap_m):
    sites = velocities(40)
    xy = np.vstack([sites.points.xy, sites.points.xy[0] + [gap_m, 0]])
    return Observations(Points(xy), [*sites.values, 1.3 * sites.values[0]])


@pytest.mark.parametrize("neighbours", [None, 12])
@pytest.mark.parametrize(
    ("model", "gap_m"), [("exponential", 0), ("gaussian", 1e-4), ("gaussian", 5), ("matern52", 2)]
)
def test_near_duplicates_without_nugget_get_one_and_a_warning(model, gap_m, neighbours):
    estimator = Kriging(variogram=fixed(model=model, nugget=0), neighbours=neighbours)
    fitted = estimator.fit(with_twin(gap_m))
    assert_sound(fitted)
    assert mentions(fitted.warnings, "The nugget was raised")
    assert fitted.parameters["variogram"]["nugget"] > 0


@pytest.mark.parametrize("neighbours", [None, 12])
@pytest.mark.parametrize(("seed", "step"), [(1, 1.03), (5, 1.03), (10, 1.3), (13, 1.03), (23, 0.7)])
def test_sites_a_metre_apart_do_not_swing_a_gaussian_map(seed, step, neighbours):
    sites = velocities(40, seed, nugget=0)
    xy = np.vstack([sites.points.xy, sites.points.xy[0] + [1, 0]])
    sites = Observations(Points(xy), [*sites.values, step * sites.values[0]])
    model = Kriging(variogram=fixed(model="gaussian", nugget=0), neighbours=neighbours).fit(sites)
    assert_near_the_data(model)
    nugget = model.parameters["variogram"]["nugget"]
    assert mentions(model.warnings, f"The nugget was raised from 0 to {nugget:.3g}")
    # The map is the textbook one for the nugget that the warning states.
    target = CELLS.xy[:1]
    near = sites.take(np.argsort(np.linalg.norm(xy - target, axis=1))[:neighbours])
    mean, errors, _ = plain.ordinary(near, target, model="gaussian", nugget=nugget)
    plain.assert_lognormal(model.predict(Points(target)), mean, errors, rtol=1e-6)


def assert_near_the_data(model):
    mapped, measured = np.log(model.predict(CELLS)["estimate"]), np.log(model.observations.values)
    beyond = max(mapped.max() - measured.max(), measured.min() - mapped.min())
    assert beyond < 0.15 * np.ptp(measured)


def test_robust_kriging_raises_a_given_nugget_too():
    variogram = RobustVariogram(model="gaussian", nugget=0, range=6000)
    model = Kriging(variogram=variogram).fit(with_twin(1))
    assert_near_the_data(model)
    assert mentions(model.warnings, "The nugget was raised")


@pytest.mark.parametrize("model", ["gaussian", "matern32", "matern52"])
def test_data_that_follow_a_smooth_model_keep_their_nugget(model):
    for seed in range(12):
        sites = velocities(60, seed, model=model, nugget=0)
        assert Kriging(variogram=fixed(model=model, nugget=0)).fit(sites).warnings == ()


def test_a_gaussian_model_without_nugget_is_kept_when_the_data_suit_it():
    sites = velocities(30, model="gaussian", nugget=0)
    model = Kriging(variogram=fixed(model="gaussian", nugget=0)).fit(sites)
    assert model.warnings == ()
    mean, errors, _ = plain.ordinary(sites, CELLS.xy[:9], model="gaussian", nugget=0)
    plain.assert_lognormal(model.predict(CELLS.take(slice(9))), mean, errors, rtol=1e-6)


@pytest.mark.parametrize("neighbours", [None, 24])
def test_a_gaussian_model_without_nugget_on_rough_dense_data(neighbours):
    spec = fixed(model="gaussian", nugget=0, range=15_000)
    model = Kriging(variogram=spec, neighbours=neighbours).fit(velocities(200))
    assert_sound(model)
    assert mentions(model.warnings, "gaussian model was unstable")


@pytest.mark.parametrize("neighbours", [None, 12])
def test_right_on_two_coincident_sites_the_map_is_their_mean(neighbours):
    sites = with_twin(0)
    model = Kriging(variogram=fixed(), neighbours=neighbours).fit(sites)
    bands = model.predict(sites.points.take([0]))
    assert bands["estimate"][0] == pytest.approx(sites.values[0] * 1.3**0.5)
    assert bands["sigma"][0] ** 2 == pytest.approx(0.01 / 2)


def test_the_return_to_a_distant_mean_is_not_taken_for_instability():
    spec = fixed(model="gaussian", nugget=0, range=2000)
    model = Kriging(type="simple", mean=3000, variogram=spec).fit(velocities(10))
    assert model.parameters["variogram"]["nugget"] == 0


def test_collinear_sites_make_a_map_but_no_plane():
    along = np.linspace(0, 20_000, 60)
    xy = np.column_stack([along, 0.5 * along + 3000])
    sites = Observations(Points(xy), 300 * np.exp(plain.draw(xy)))
    assert_sound(Auto().fit(sites))
    with pytest.raises(MappingError, match="collinear"):
        Kriging(type="drift", drift=("x", "y")).fit(sites)


def test_three_sites_make_a_map_with_a_warning_unless_a_variogram_is_to_be_fitted():
    sites = velocities(3)
    for estimator in (Auto(), Kriging(variogram=fixed())):
        assert_sound(estimator.fit(sites))
        report = validate(estimator, sites)
        json.dumps(report, allow_nan=False)
        assert mentions(report["warnings"], "With only 3 sites")
    with pytest.raises(MappingError, match="too few sites: fitting this variogram"):
        Kriging().fit(sites)


def test_one_wild_outlier_is_named():
    sites = velocities(80)
    values = np.where(np.arange(80) == 7, 250_000, sites.values)
    sites = Observations(sites.points, values, names=[f"B{row}" for row in range(80)])
    model = Auto().fit(sites)
    assert_sound(model)
    assert mentions(model.warnings, "250000 at site B7 is an outlier")
    assert mentions(validate(Auto(), sites, model)["warnings"], "neighbours predict: site B7")


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(0, 3), st.sampled_from([0.0, 1e-3, 2.0, 60.0])),
        min_size=3,
        max_size=14,
    ),
    st.sampled_from(plain.MODELS),
    st.sampled_from(["reml", "wls"]),
    st.sampled_from([None, 4]),
)
def test_any_small_heap_of_depths_gives_finite_results_or_a_refusal(rows, model, fit, neighbours):
    table = np.array(rows, dtype=float)
    sites = Observations(Points(table[:, :2] ** 3 * 100), table[:, 2], scale="non_negative")
    estimator = Kriging(variogram=VariogramSpec(model, fit), neighbours=neighbours)
    try:
        fitted = estimator.fit(sites)
    except MappingError as error:
        causes = ("too few sites", "values are equal", "same position", "no stable solution")
        assert any(cause in str(error) for cause in causes)  # noqa: PT017
        return
    bands = np.array(list(fitted.predict(CELLS.take(slice(20))).values()))
    assert np.all(np.isfinite(bands) & (bands >= 0))
    json.dumps([fitted.parameters, validate(estimator, sites, fitted, folds=2)], allow_nan=False)
