import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mapping import Auto, Conditioned, Kriging, MappingError, Observations, Points, VariogramSpec
from mapping.models.bayesian import RobustVariogram
from mapping.models.bayesian.quadrature import gauss_rule
from mapping.priors import VariogramPrior, sample_variogram_prior
from tests.mapping.models.bayesian.support import (
    SIDE_M,
    cells,
    correlation,
    on_prior,
    prior_map,
    survey,
)

DEFAULT = Conditioned(variogram=RobustVariogram(), damping="fit")
GRID = on_prior(cells(6))
FAR_AWAY = on_prior(cells(2) + 1e7)


@pytest.fixture(scope="module")
def sampled():
    return sample_variogram_prior(cells(60), prior_map(cells(60)))


def with_points(sites, **covariates):
    return Observations(replace(sites.points, **covariates), sites.values, sites.sigma)


@pytest.mark.parametrize("fit", ["prior", "bayesian"])
@pytest.mark.parametrize(
    "estimator",
    [
        Kriging(),
        Kriging(type="simple", mean=300),
        Kriging(type="drift", drift=("x", "y")),
        Conditioned(bias="none"),
        Conditioned(bias="linear", damping=1.0),
        Conditioned(units=True),
    ],
)
def test_a_prior_collapsed_to_one_point_is_plain_kriging(estimator, fit):
    def described(xy):
        unit = xy[:, 0] // 7000
        return replace(on_prior(xy), unit=unit, prior_sigma=0.2 + 0.1 * unit)

    sites = survey()
    sites = Observations(described(sites.points.xy), sites.values, np.linspace(0.01, 0.2, 15))
    targets = described(np.vstack([cells(5), sites.points.xy[:3]]))
    point = VariogramPrior(np.full(50, 0.08), np.full(50, 6000.0))
    known = {"nugget": 0.01, "azimuth": 30, "ratio": 0.5}
    fixed = VariogramSpec(model="spherical", fit="fixed", sill=0.08, range=6000, **known)
    plain = replace(estimator, variogram=fixed).fit(sites)
    robust = replace(estimator, variogram=RobustVariogram(fit, point, "study", **known)).fit(sites)

    ours, expected = robust.predict(targets), plain.predict(targets)
    assert ours["estimate"] == pytest.approx(expected["estimate"], rel=1e-7)
    assert ours["sigma"] == pytest.approx(expected["sigma"], abs=1e-5)
    assert ours["sigma_parameter"].max() < 1e-6
    covariance = plain.covariance(targets, targets)
    assert robust.covariance(targets, targets) == pytest.approx(covariance, abs=1e-8)
    assert robust.leave_one_out().z == pytest.approx(plain.leave_one_out().z, abs=1e-6)
    for row in (0, 26):
        at = robust.transform.forward_points(targets.take([row]))
        assert robust.gaussian.weights(at) == pytest.approx(plain.gaussian.weights(at), abs=1e-7)


def test_far_from_the_data_an_unbiased_prior_returns(sampled):
    for variogram in (RobustVariogram(), RobustVariogram(prior=sampled, form="study")):
        bands = Conditioned(bias="none", variogram=variogram).fit(survey()).predict(FAR_AWAY)
        assert bands["estimate"] == pytest.approx(FAR_AWAY.prior, rel=1e-9)
        assert bands["sigma_parameter"].max() < 1e-6


def test_without_measurement_error_the_map_passes_through_the_data():
    sites = survey(sigma=0)
    bands = DEFAULT.fit(sites).predict(sites.points)
    assert bands["estimate"] == pytest.approx(sites.values, rel=1e-7)
    assert bands["sigma"].max() < 1e-4


def test_covariance_and_weights_are_those_of_the_map():
    model = Kriging(variogram=RobustVariogram()).fit(survey())
    covariance = model.covariance(GRID, GRID)
    assert np.sqrt(covariance.diagonal()) == pytest.approx(model.predict(GRID)["sigma"])
    assert np.linalg.eigvalsh(covariance).min() > 0
    explained = model.explain(GRID.take([7]))
    assert explained["total_weight"] == pytest.approx(1)
    assert explained["trend"] == pytest.approx(0, abs=1e-9)


def test_leave_one_out_matches_a_refit_without_the_site(sampled):
    estimator = Conditioned(bias="none", variogram=RobustVariogram(prior=sampled, form="study"))
    sites = survey()
    refits = [
        estimator.fit(sites.take(np.arange(15) != i)).score(sites.take([i])) for i in range(4)
    ]
    scores = estimator.fit(sites).leave_one_out(np.arange(4))
    assert scores.estimate == pytest.approx([s.estimate[0] for s in refits], rel=1e-3)
    assert scores.sigma == pytest.approx([s.sigma[0] for s in refits], rel=5e-3)


def test_many_sites_recover_a_planted_variogram():
    generator = np.random.default_rng(3)
    xy = generator.uniform(0, SIDE_M, (250, 2))
    covariance = 0.09 * correlation("exponential", xy, xy, 5000) + 0.02 * np.eye(250)
    values = 300 * np.exp(np.linalg.cholesky(covariance) @ generator.standard_normal(250))
    model = Kriging(variogram=RobustVariogram()).fit(Observations(Points(xy), values))
    for name, truth in {"sill": 0.09, "range": 5000, "nugget": 0.02}.items():
        interval = model.parameters["intervals"][name]
        assert interval["p05"] < truth < interval["p95"]
    assert model.parameters["intervals"]["sill"]["p95"] < 0.2


def test_intervals_cover_the_truth_where_a_single_fit_is_too_sure():
    generator, inside = np.random.default_rng(0), []
    for _ in range(40):
        xy = generator.uniform(0, SIDE_M, (75, 2))
        covariance = 0.08 * correlation("spherical", xy, xy, 7000) + 0.02 * np.eye(75)
        truth = 5.8 + np.linalg.cholesky(covariance) @ generator.standard_normal(75)
        measured = np.exp(truth[:15] + generator.normal(0, 0.1, 15))
        sites = Observations(Points(xy[:15]), measured, 0.1)
        maps = [each.fit(sites).predict(Points(xy[15:])) for each in (Auto(), Kriging())]
        inside.append([abs(np.log(m["estimate"]) - truth[15:]) < 1.645 * m["sigma"] for m in maps])
    robust, plug_in = np.mean(inside, axis=(0, 2))
    assert 0.86 < robust < 0.94
    assert plug_in < robust


def test_a_prior_in_feet_is_corrected_everywhere_and_flagged():
    sites = survey()
    model = DEFAULT.fit(with_points(sites, prior=sites.points.prior / 0.3048))
    for points in (GRID, FAR_AWAY):
        found = model.predict(replace(points, prior=points.prior / 0.3048))["estimate"]
        # Left uncorrected, it would be 3.3 times too high.
        assert found == pytest.approx(DEFAULT.fit(sites).predict(points)["estimate"], rel=0.2)
    assert any("units" in warning for warning in model.warnings)


def test_a_constant_prior_gives_much_the_same_map_as_none():
    sites = survey()
    bands = DEFAULT.fit(with_points(sites, prior=380)).predict(replace(GRID, prior=380))
    plain = Kriging(variogram=RobustVariogram()).fit(sites).predict(GRID)
    assert bands["estimate"] == pytest.approx(plain["estimate"], rel=0.1)
    assert bands["sigma"] == pytest.approx(plain["sigma"], rel=0.1)


def test_gaps_in_the_prior_are_kriged_from_all_sites(sampled):
    sites, variogram = survey(), RobustVariogram(prior=sampled)
    gappy = with_points(sites, prior=np.where(np.arange(15) < 4, np.nan, sites.points.prior))
    model = Conditioned(variogram=variogram).fit(gappy)
    expected = Kriging(variogram=variogram).fit(sites).predict(GRID)["estimate"]
    assert model.predict(replace(GRID, prior=np.nan))["estimate"] == pytest.approx(expected)
    assert any("4 of 15 sites" in warning for warning in model.warnings)


def test_a_unit_with_data_moves_and_one_without_keeps_its_prior():
    xy = np.random.default_rng(0).uniform(0, SIDE_M, (16, 2))
    unit = np.arange(16) % 2
    values = np.where(unit, 400, 300) * np.exp(np.random.default_rng(1).normal(0, 0.05, 16))
    points = Points(xy, prior=np.where(unit, 400, 200), prior_sigma=0.3, unit=unit)
    estimator = Conditioned(bias="none", units=True, variogram=RobustVariogram())
    model = estimator.fit(Observations(points, values, 0.05))
    far = model.predict(Points(FAR_AWAY.xy[:3], [200, 400, 600], 0.3, [0, 1, 2]))
    assert far["estimate"] == pytest.approx([300, 400, 600], rel=0.06)
    assert far["sigma"][2] > 0.3 > far["sigma"][0]


def test_data_that_outgrow_the_sampled_prior_are_flagged_and_overrule_it_by_default():
    tame = sample_variogram_prior(cells(60), prior_map(cells(60)) ** 0.1)
    study = Kriging(variogram=RobustVariogram(prior=tame, form="study")).fit(survey())
    assert any("variance piles up at the upper edge" in warning for warning in study.warnings)
    default = Kriging(variogram=RobustVariogram(prior=tame)).fit(survey())
    weak = Kriging(variogram=RobustVariogram()).fit(survey())
    assert default.predict(GRID)["sigma"] == pytest.approx(weak.predict(GRID)["sigma"], rel=0.15)
    assert weak.warnings == ()


def test_a_lower_bound_on_depth_lifts_the_map_only_where_it_binds():
    points, estimator = survey().points, Kriging(variogram=RobustVariogram())
    depths = np.maximum(points.xy[:, 0] / 400 - 10, 0)
    deepest = depths == depths.max()

    def estimate(at_least):
        values = np.where(deepest, at_least, depths)
        sites = Observations(points, values, bound=deepest, scale="non_negative")
        return estimator.fit(sites).predict(points.take(deepest))["estimate"][0]

    others = Observations(points, depths, scale="non_negative").take(~deepest)
    without = estimator.fit(others).predict(points.take(deepest))["estimate"][0]
    assert estimate(at_least=2) == pytest.approx(without, rel=0.1)
    assert without < 45 < estimate(at_least=45)


def test_diagnostics_are_json_and_survive_pickling(sampled):
    model = replace(DEFAULT, variogram=RobustVariogram(prior=sampled)).fit(survey())
    diagnostics = json.loads(json.dumps(model.diagnostics, allow_nan=False))
    assert pickle.loads(pickle.dumps(model)).diagnostics == diagnostics
    assert set(diagnostics["posterior"]["parameters"]) == {"range", "sill", "nugget"}
    sill = diagnostics["posterior"]["parameters"]["sill"]
    assert sum(sill["posterior"]["probability"]) == pytest.approx(1, abs=0.01)
    assert sill["posterior"]["p95"] < sill["prior"]["p95"]
    assert len(diagnostics["variogram_prior"]["curves"]) == 200


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(3, 25), st.integers(0, 1000), st.sampled_from([0, 0.1, 0.5]))
def test_the_order_of_sites_and_the_origin_do_not_matter(count, seed, sigma):
    sites, shift = survey(count, sigma, seed), np.array([5e5, 4e6])
    moved = with_points(sites, xy=sites.points.xy + shift).take(np.arange(count)[::-1])
    expected, found = (
        DEFAULT.fit(sites).predict(GRID),
        DEFAULT.fit(moved).predict(replace(GRID, xy=GRID.xy + shift)),
    )
    for band in ("estimate", "sigma", "sigma_parameter"):
        assert found[band] == pytest.approx(expected[band], rel=1e-5)


def test_a_gauss_rule_keeps_the_moments():
    points, weights = np.linspace(0, 3, 30), np.random.default_rng(0).random(30)
    nodes, shares = gauss_rule(points, weights, 4)
    for power in range(8):
        assert shares @ nodes**power == pytest.approx(weights @ points**power)


def test_refusals(sampled):
    with pytest.raises(MappingError, match="takes its variogram prior from a prior map"):
        RobustVariogram(form="study")
    with pytest.raises(MappingError, match="nugget cannot be negative"):
        RobustVariogram(nugget=-1)
    with pytest.raises(MappingError, match="uses every site"):
        Kriging(variogram=RobustVariogram(), neighbours=5).fit(survey())
    with pytest.raises(MappingError, match="up to 1,000 sites"):
        Kriging(variogram=RobustVariogram()).fit(survey(1001))
    with pytest.raises(MappingError, match='sampled for transform = "log"'):
        Kriging(variogram=RobustVariogram(prior=sampled), transform="none").fit(survey())
    with pytest.raises(MappingError, match="share a position"):
        Kriging(variogram=RobustVariogram(nugget=0)).fit(survey(sigma=0).take([0, 1, 2, 2]))


def test_initial_robust_kriging_says_when_the_data_contradict_its_prior(sampled):
    def warnings(prior):
        variogram = RobustVariogram(fit="prior", form="study", prior=prior)
        return " ".join(Conditioned(variogram=variogram).fit(survey(sigma=0.02)).warnings)

    assert "Sigma is too small" in warnings(replace(sampled, sills=sampled.sills / 50))
    assert "Sigma is too small" not in warnings(sampled)


def test_the_error_of_a_mean_given_as_the_priors_sigma_does_not_shrink_the_maps():
    sites = survey()
    scatter = np.sqrt(np.log(sites.values / sites.points.prior).var() - 0.1**2)
    model = DEFAULT.fit(with_points(sites, prior_sigma=0.01))
    assert model.predict(replace(FAR_AWAY, prior_sigma=0.01))["sigma"].min() > scatter


def test_a_low_prior_sigma_that_no_site_tests_is_only_half_believed():
    model = Conditioned(bias="none", variogram=RobustVariogram()).fit(
        with_points(survey(), prior_sigma=0.4)
    )
    sigma = model.predict(replace(FAR_AWAY, prior_sigma=[0.4, 0.2, 0.8, 0.4]))["sigma"]
    assert sigma / sigma[0] == pytest.approx([1, np.sqrt((1 + 0.5**2) / 2), 2, 1], rel=1e-3)
