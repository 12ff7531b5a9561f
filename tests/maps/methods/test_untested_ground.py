"""What a map says about ground and values that its sites do not vouch for."""

import numpy as np
import pytest

from tests.mapping.plain import mentions
from tests.support import synthetic

FIELDS = {"realisations": 20, "variogram": synthetic.FIXED}


@pytest.mark.parametrize(
    "method",
    [
        {"kind": "conditioned"},
        {"kind": "simulation", **FIELDS},
        {"kind": "multiscale", "factor": 2, "secondary": {"within": "all", "spacing": 1000}}
        | FIELDS,
    ],
    ids=lambda method: method["kind"],
)
def test_one_stray_site_does_not_vouch_for_the_mountains(town, method):
    xy, vs30 = synthetic.scattered(100)
    kept = (xy[:, 0] < 418_000) | (xy[:, 0] == xy[:, 0].max())
    town.load_points(xy[kept], vs30_mps=vs30[kept])
    town.add_raster("prior", np.where(np.arange(32) < 22, synthetic.ramp_prior() / 4 + 220, 1500))
    town.add_boxes("all", (synthetic.BOUNDS, {}))
    made = town.map(method=method | {"prior": "prior"})
    # The last three of the twelve kilometres are mountains, and only their one site is drilled.
    mountains = np.array_split(made["values"]["support"], 4, axis=1)[-1]
    assert np.mean(mountains == 2) > 0.95
    assert mentions(made["diagnostics"]["warnings"], "of the map is extrapolated")


@pytest.mark.parametrize("method", [synthetic.KRIGING, {"kind": "simulation", **FIELDS}])
def test_a_drift_that_runs_away_is_pointed_out(town, method):
    xy, vs30 = synthetic.scattered(40)
    town.load_points(xy, vs30_mps=vs30 * np.exp((xy[:, 0] - 416_000) / 10_000))
    method = method | {"drift": ["x"]}
    assert not mentions(town.map(method=method)["diagnostics"]["warnings"], "drift")
    wide = synthetic.GRID | {"bounds": [410_000, 4_490_000, 470_000, 4_499_000]}
    result = town.map(method=method, grid=wide)
    warnings = result["diagnostics"]["warnings"]
    assert mentions(warnings, "of the map is extrapolated")
    assert mentions(warnings, f"as far as {result['values']['estimate'].max():.4g}")


def test_a_contradiction_at_one_place_reaches_the_map(town):
    xy, vs30 = synthetic.scattered(20)
    town.load_points([*xy, xy[3]], vs30_mps=[*vs30, 3 * vs30[3]], sigma_ln=[0.1] * 21)
    both = f"S003 has {vs30[3]:.4g}, S020 has {3 * vs30[3]:.4g}"
    assert mentions(town.map()["diagnostics"]["warnings"], f"hides that: site S003 ({both})")


def test_a_depth_priors_variogram_is_not_taken_for_that_of_its_root(town):
    xy, values = synthetic.scattered(15)
    town.load_points(xy, bedrock_depth_m=values / 10)
    town.add_raster("dem", np.full((26, 32), 250))
    rows, columns = np.indices((26, 32))
    town.add_raster("prior", 30 + 10 * np.sin(columns / 3) * np.cos(rows / 4))
    method = {"kind": "conditioned", "prior": "prior", "variogram": {"fit": "bayesian"}}
    depth = town.map("depth", data={"quantity": "bedrock_depth"}, method=method)["values"]
    level = town.map(data={"quantity": "bedrock_level", "ground": "dem"}, method=method)["values"]
    np.testing.assert_allclose(level["sigma"], depth["sigma"], rtol=1e-6)


def test_a_misplaced_site_is_named(town):
    xy, vs30 = synthetic.scattered(20)
    xy[7, 1] -= 900_000
    town.load_points(xy, vs30_mps=vs30)
    assert mentions(town.map()["diagnostics"]["warnings"], "km or more from the rest (S007)")


def test_a_grid_crs_must_be_for_this_part_of_the_world(town):
    town.survey()
    assert "EPSG:32612 would suit them" in town.refusal(grid={"crs": "EPSG:32733"})
    next_zone = town.map(grid={"crs": "EPSG:32611", "cell": 2000})
    assert next_zone["resolved"]["grid"]["crs"] == "EPSG:32611"


def test_sites_that_flatten_a_priors_hills_get_a_warning_whose_remedy_auto_takes(town):
    xy, scatter = synthetic.scattered(60)
    town.load_points(xy, vs30_mps=300 * (scatter / 300) ** 0.3)
    hills = synthetic.ramp_prior() * 0 + 300
    hills[:, 22:] = 2000
    town.add_raster("hills", hills)
    method = {"kind": "conditioned", "prior": "hills"}
    warnings = town.map(method=method)["diagnostics"]["warnings"]
    assert any("departs from the prior" in warning for warning in warnings)
    kept = town.map(method={"prior": "hills", "bias": "constant"})
    assert kept["resolved"]["method"]["bias"] == "constant"
    assert kept["resolved"]["method"]["kind"] == "conditioned"
