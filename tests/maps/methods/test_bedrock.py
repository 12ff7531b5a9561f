import re

import numpy as np
import pytest

from tests.support import synthetic

DEPTH, LEVEL = {"quantity": "bedrock_depth"}, {"quantity": "bedrock_level"}
KRIGING = {"kind": "kriging"}


@pytest.fixture
def holes(town):
    """Rock at the surface in the west, 50 m down in the east."""
    town.xy, noise = synthetic.scattered(40)
    town.depth = np.clip((town.xy[:, 0] - 413_000) / 180 + np.log(noise / 300) * 8, 0, None).round(
        1
    )
    return town


def load(town, **columns):
    town.load_points(
        town.xy, **{"elevation_m": [100] * 40, "bedrock_depth_m": town.depth} | columns
    )


def test_outcrops_are_data_and_no_depth_is_negative(holes):
    load(holes)
    result = holes.map(data=DEPTH, method=KRIGING)
    assert (holes.depth == 0).sum() > 3
    assert result["diagnostics"]["sites"] == 40
    assert 0 <= result["values"]["estimate"].min() < 1
    assert [band["units"] for band in result["bands"][:2]] == ["m", "m"]


def test_a_hole_that_stopped_above_rock_is_a_bound_and_a_breach_is_listed(holes):
    deep = holes.depth > 35
    stopped = np.where(deep, 20, holes.depth)
    load(holes, bedrock_depth_m=stopped)
    as_picks = holes.map(data=DEPTH, method=KRIGING)["values"]["estimate"][:, -2:].mean()
    load(holes, bedrock_depth_m=stopped, bedrock_reached=np.where(deep, "no", "yes"))
    result = holes.map(data=DEPTH, method=KRIGING)
    assert result["values"]["estimate"][:, -2:].mean() > as_picks + 5
    assert result["diagnostics"]["bounds"]["count"] == deep.sum()

    outcrop = holes.xy[holes.xy[:, 0].argmin()]
    holes.load_points([outcrop + 20], "stray", bedrock_depth_m=[30], bedrock_reached=["no"])
    variogram = {"fit": "fixed", "sill": 4, "nugget": 1, "range": 9000}
    holes.map(
        data=DEPTH | {"datasets": ["town", "stray"]}, method=KRIGING | {"variogram": variogram}
    )
    assert re.search(r"stray/S000 +> 30 ", holes.geodb("show", "town").stdout)


def test_a_level_is_kriged_in_metres_and_refuses_mixed_datums(holes):
    load(holes, vertical_datum=["NAVD88"] * 40)
    bands = holes.map(data=LEVEL)["values"]
    mean, sigma, _ = synthetic.ordinary_kriging(
        holes.xy, 100 - holes.depth, synthetic.cell_centres(), 0
    )
    np.testing.assert_allclose(bands["estimate"].ravel(), mean, rtol=1e-6)
    np.testing.assert_allclose(bands["sigma"].ravel(), sigma, rtol=1e-6)
    load(holes, vertical_datum=["NAVD 88"] * 39 + ["NGVD29"])
    assert "NGVD29 (such as S039)" in holes.refusal(data=LEVEL)


def test_with_a_terrain_model_the_level_is_ground_minus_depth(holes):
    load(holes)
    holes.add_raster("dem", np.full((26, 32), 250))
    depth = holes.map("depth", data=DEPTH, method=KRIGING)["values"]
    level = holes.map(data=LEVEL | {"ground": "dem"}, method=KRIGING)["values"]
    np.testing.assert_allclose(level["estimate"], 250 - depth["estimate"], rtol=1e-6)
    np.testing.assert_array_equal(level["sigma"], depth["sigma"])


@pytest.mark.parametrize(
    ("quantity", "column", "units"), [("f0", "f0_hz", "Hz"), ("water_depth", "water_depth_m", "m")]
)
def test_other_site_measurements_can_be_mapped(holes, quantity, column, units):
    values = 1 + holes.depth / 10
    holes.load_points(holes.xy, **{column: values})
    result = holes.map(data={"quantity": quantity}, method={"kind": "idw"})
    assert result["bands"][0]["units"] == units
    assert values.min() <= result["bands"][0]["min"] < result["bands"][0]["max"] <= values.max()


def test_the_edmonton_picks_give_level_and_variance_maps_with_q1_and_q2(town, shared):
    town.load(shared / "data" / "alberta-bedrock" / "edmonton_DERIVED.csv")
    result = town.map(data=LEVEL, grid={"cell": 1000}, method=KRIGING)
    assert np.isfinite(result["values"]["estimate"]).all()
    assert (result["values"]["sigma"] > 0).all()
    test = result["diagnostics"]["validation"]["kitanidis"]
    assert abs(test["q1"]) < test["q1_limit"]
    assert test["q2_verdict"] is None  # a REML fit pulls Q2 to 1
