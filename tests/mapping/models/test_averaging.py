from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from mapping import Auto, AveragedVariogram, Conditioned, Kriging, Observations, Points
from mapping.errors import MappingError
from mapping.models.averaging.local_scale import LocalScale
from mapping.models.averaging.weights import mixture, stack
from tests.mapping import plain
from tests.mapping.plain import velocities

AVERAGED = Kriging(variogram=AveragedVariogram())
Z_90 = norm.ppf(0.95)


def test_a_mixture_has_the_moments_of_its_draws():
    random = np.random.default_rng(0)
    weights, means, variances = np.array([[0.2, 0.8], [-1.0, 2.0], [0.5, 3.0]])
    member = random.choice(2, 400_000, p=weights)
    draws = random.normal(means[member], np.sqrt(variances[member]))
    np.testing.assert_allclose(
        mixture(weights, means, variances), (draws.mean(), draws.var()), 0.01
    )


def stacked(spreads, count=2000):
    errors = np.random.default_rng(0).standard_normal(count) * np.array(spreads)[:, None]
    variances = np.square(spreads)[:, None] * np.ones(count)
    return stack(errors, variances, np.arange(count) % 5, 5)


def test_the_better_model_takes_the_weight_as_sites_grow():
    few, many = (stacked([2.0, 1.0, 2.0, 2.0], count)[0] for count in (3, 2000))
    assert few[1] < 0.8 < 0.9 < many[1]
    assert few.sum() == pytest.approx(1)


def test_the_resisting_model_never_has_over_half():
    weights, by_fold = stacked([3.0, 3.0, 3.0, 1.0])
    assert 0.4 < weights[-1] <= 0.5
    np.testing.assert_allclose(by_fold.sum(axis=1), 1)


def test_a_sites_own_error_does_not_scale_its_left_out_sigma():
    xy, z = plain.scatter(2000), np.random.default_rng(0).standard_normal(2000)
    z[0] = 30
    scale, variance = LocalScale(xy, z, np.ones(2000), np.zeros(2000)), np.ones(1)
    calm = LocalScale(xy, np.r_[0, z[1:]], np.ones(2000), np.zeros(2000))
    left_out = [each.factor(xy[:1], variance, without=np.array([0])) for each in (scale, calm)]
    assert left_out[0] == pytest.approx(left_out[1], rel=0.01)
    assert scale.factor(xy[:1], variance) > 2 * calm.factor(xy[:1], variance)


def held_out_z(estimator, sites, count):
    training = np.arange(len(sites)) < count
    return estimator.fit(sites.take(training)).score(sites.take(~training))


def test_on_gaussian_fields_it_is_calibrated_and_near_the_true_model():
    fields = [velocities(400, seed, sigma=0.1) for seed in range(6)]
    ours = [held_out_z(AVERAGED, sites, 120) for sites in fields]
    best = [held_out_z(Kriging(variogram=plain.fixed()), sites, 120) for sites in fields]
    assert np.mean([abs(scores.z) < Z_90 for scores in ours]) == pytest.approx(0.9, abs=0.03)
    assert np.mean([s.crps for s in ours]) < 1.04 * np.mean([s.crps for s in best])


def test_sigma_is_wider_where_the_ground_is_rougher():
    xy = plain.scatter(900)
    rough = xy[:, 0] > plain.SIDE_M / 2
    sites = Observations(Points(xy), 300 * np.exp(plain.draw(xy) * np.where(rough, 1.5, 0.5)))
    ours, single = (held_out_z(each, sites, 400) for each in (AVERAGED, Kriging()))
    rough = rough[400:]
    assert ours.sigma[rough].mean() > 1.3 * ours.sigma[~rough].mean()
    assert ours.crps.mean() < single.crps.mean()


def test_a_pocket_is_honoured_at_its_borehole_and_resisted_around_it():
    clean = velocities(150, sigma=0.1)
    wild = replace(clean, values=clean.values * np.where(np.arange(150) == 0, 5, 1))
    at_sites = AVERAGED.fit(wild).predict(wild.points)
    assert at_sites["estimate"][0] == pytest.approx(wild.values[0], rel=0.02)
    assert at_sites["sigma"].max() <= 0.1
    xy = clean.points.xy
    gap = np.linalg.norm(xy[1:] - xy[0], axis=1).min()
    around = Points(xy[0] + 0.6 * gap * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]))
    ours, single = (
        np.log(
            each.fit(wild).predict(around)["estimate"] / each.fit(clean).predict(around)["estimate"]
        )
        for each in (AVERAGED, Kriging())
    )
    assert 0 < ours.mean() < single.mean()


def test_the_edge_of_a_pocket_in_even_ground_is_uncertain():
    xy, values = plain.scatter(90), np.r_[150.0, np.full(89, 300.0)]
    gap = np.linalg.norm(xy[1:] - xy[0], axis=1).min()
    line = Points(xy[0] + np.outer([0, gap / 6], [1, 0]))
    sigma = AVERAGED.fit(Observations(Points(xy), values, 0.1)).predict(line)["sigma"]
    assert sigma[0] == pytest.approx(0.1, rel=0.05)
    assert sigma[1] > np.log(2) / 3


def test_overstated_measurement_errors_do_not_narrow_sigma():
    sites = replace(velocities(100), sigma=2.0)
    model = AVERAGED.fit(sites)
    assert plain.mentions(model.warnings, "errors account for all the scatter")
    sigma = model.predict(Points(plain.scatter(50, 1)))["sigma"]
    assert sigma.min() > 0.98 * 2.0 / 100**0.5  # the standard error of their mean


def test_a_site_without_error_is_honoured():
    sites = velocities(80)
    bands = AVERAGED.fit(sites).predict(sites.points)
    np.testing.assert_allclose(bands["estimate"], sites.values, rtol=1e-6)
    assert bands["sigma"].max() < 1e-4


def test_covariance_and_weights_agree_with_the_bands():
    sites = velocities(90, sigma=0.1)
    targets = Points(sites.points.xy[:30] + 40)
    model = AVERAGED.fit(sites)
    bands, covariance = model.predict(targets), model.covariance(targets, targets)
    np.testing.assert_allclose(covariance.diagonal(), bands["sigma"] ** 2, rtol=1e-8)
    assert np.linalg.eigvalsh(covariance).min() > 0
    weights = model.gaussian.weights(targets.take([0]))
    assert weights @ np.log(sites.values) == pytest.approx(np.log(bands["estimate"][0]))


def test_a_few_soft_sites_on_rock_cells_do_not_set_the_slope_for_the_basin():
    xy = plain.scatter(200)
    prior = plain.prior_at(xy)
    values = prior * np.exp(0.3 * plain.draw(xy))
    prior[:8] = 1500  # sites at the basin's edge, which the prior takes for rock
    sites = Observations(Points(xy, prior), values, 0.05)
    slope = Conditioned(variogram=AveragedVariogram()).fit(sites).parameters["trend"]["prior"]
    assert slope["estimate"] == pytest.approx(1, abs=0.15)


def test_sites_on_a_line_go_without_the_anisotropic_model():
    xy = np.outer(np.sort(plain.scatter(60)[:, 0]), [1, 0])
    model = Auto().fit(Observations(Points(xy), 300 * np.exp(plain.draw(xy)), 0.05))
    assert "anisotropic" not in model.parameters["weights"]
    assert sum(model.parameters["weights"].values()) == pytest.approx(1)


def test_deutsch_is_refused():
    with pytest.raises(MappingError, match="needs one variogram"):
        replace(AVERAGED, deutsch=True).fit(velocities(60))


def test_reports_show_the_heaviest_model_and_name_the_resisted_sites():
    sites = velocities(150, sigma=0.1, model="root_exponential")
    factors = np.ones(150)
    factors[[40, 7]] = 9, 1 / 4
    names = [f"B{row}" for row in range(150)]
    model = AVERAGED.fit(replace(sites, values=sites.values * factors, names=names))
    averaging = model.diagnostics["averaging"]
    heaviest = max(averaging["models"], key=lambda entry: entry["weight"])
    assert heaviest["name"] == "rough, resisting outliers"
    assert model.parameters["variogram"] == heaviest["variogram"]
    assert averaging["resisted_site_names"][:2] == ["B40", "B7"]
    assert len(averaging["resisted_site_names"]) == averaging["resisted_sites"]
