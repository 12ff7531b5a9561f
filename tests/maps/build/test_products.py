"""Products in a recipe, and of a version that is already stored."""

import numpy as np
import pytest
import rasterio
from scipy.stats import norm

from geodb.archive.raster_header import Grid
from geodb.maps.build.bands import class_names
from geodb.maps.build.cell_areas import cell_areas_km2
from geodb.maps.build.products import classes_at
from geodb.maps.models import Version
from geodb.maps.recipe import RecipeError, parse_recipe
from tests.support import synthetic

PRODUCTS = {
    "site_classes": ["nehrp"],
    "amplification": [{"model": "liu2017", "period": 0.3}],
    "basin_depths": "california",
}
OPTIONS = "--site-class", "nehrp", "--amplification", "liu2017:0.3", "--basin-depths", "california"


def test_a_recipe_gets_its_products_as_bands(town):
    made = town.survey().map(products=PRODUCTS)
    bands = made["values"]
    vs30, sigma = bands["estimate"].astype(float), bands["sigma"].astype(float)
    for ending, shift in (("", 0), ("_low", -1), ("_high", 1)):
        codes = 5 - np.digitize(vs30 * np.exp(shift * sigma), [180, 360, 760, 1500])
        np.testing.assert_array_equal(bands[f"class_nehrp{ending}"], codes)
    in_d = norm.cdf(np.log(360 / vs30) / sigma) - norm.cdf(np.log(180 / vs30) / sigma)
    np.testing.assert_allclose(bands["p_nehrp_d"], in_d, atol=1e-6)
    # At 0.1 g the nonlinear term vanishes, which leaves a power law.
    np.testing.assert_allclose(bands["amp_liu2017_0p3s_0p1g"], (vs30 / 532) ** -0.46, rtol=1e-6)
    np.testing.assert_allclose(bands["amp_liu2017_0p3s_0p1g_sigma"], 0.46 * sigma, rtol=1e-4)
    np.testing.assert_allclose(bands["z2p5"], np.exp(7.089) * vs30**-1.144, rtol=1e-6)
    area = made["diagnostics"]["products"]["class_areas_km2"]["nehrp"][3]
    assert (area["class"], area["at_estimate"]) == ("D", np.sum((vs30 >= 180) & (vs30 <= 360)))
    assert area["expected"] == pytest.approx(in_d.sum())
    with rasterio.open(town.folder / "town.tif") as raster:
        about = raster.tags(raster.descriptions.index("class_nehrp") + 1)["long_name"]
    assert about.endswith("1 = A, 2 = B, 3 = C, 4 = D, 5 = E")
    assert "is reproduced" in town.geodb("verify", "town").stdout


def test_a_stored_version_gives_the_same_products_and_stays_as_it_is(town, api):
    expected = town.survey().map("rich", products=PRODUCTS)
    town.map()
    found = town.json("products", "town@1", *OPTIONS, "--out", town.folder / "later.tif")
    assert found["class_areas_km2"] == expected["diagnostics"]["products"]["class_areas_km2"]
    later = synthetic.read_bands(town.folder / "later.tif")
    assert list(later) == list(expected["values"])[3:-1]
    for name, band in later.items():
        np.testing.assert_array_equal(band, expected["values"][name])
    assert [len(version.bands) for version in Version.objects.filter(map__name="town")] == [4]

    url, (lon, lat) = (
        "/api/v1/maps/town/versions/1/products",
        synthetic.to_degrees(410_500, 4_498_500),
    )
    point = api.get(
        f"{url}/", {"lon": lon, "lat": lat, "basin_depths": "california", "site_class": "nehrp"}
    )
    assert point.json()["class_nehrp"] == "ABCDE"[int(later["class_nehrp"][0, 0]) - 1]
    assert point.json()["z1p0"] == pytest.approx(later["z1p0"][0, 0])
    assert "class_nehrp" in town.geodb("products", "town", "--at", f"{lon},{lat}").stdout
    assert api.get(f"{url}/").json()["class_areas_km2"] == found["class_areas_km2"]
    (town.folder / "rest.tif").write_bytes(
        api.get(f"{url}.tif?amplification=liu2017:0.3").getvalue()
    )
    name = "amp_liu2017_0p3s_0p1g"
    np.testing.assert_array_equal(synthetic.read_bands(town.folder / "rest.tif")[name], later[name])
    for query in ("site_class=gb", "amplification=liu2017:2", "amplification=liu2017:1:x", "lon=1"):
        assert api.get(f"{url}/?{query}").status_code == 400


def test_a_map_without_sigma_gets_products_without_uncertainty(town):
    made = town.survey().map(method={"kind": "idw"}, products=PRODUCTS)
    assert list(made["values"]) == [
        "estimate",
        "class_nehrp",
        "amp_liu2017_0p3s_0p1g",
        "z1p0",
        "z2p5",
        "support",
    ]
    assert any("has no sigma" in warning for warning in made["diagnostics"]["warnings"])


def test_ground_too_soft_for_a_model_is_reported(town):
    town.load_points(synthetic.scattered(9)[0], vs30_mps=range(100, 109))
    warnings = town.map(products={"amplification": [{}]})["diagnostics"]["warnings"]
    assert any("On 100.0% of the map, Vs30 is outside the 150 to 1,500" in w for w in warnings)


def test_only_vs30_has_products(town):
    with pytest.raises(RecipeError, match="products need"):
        parse_recipe(synthetic.recipe(data={"quantity": "vs20"}, products=PRODUCTS))
    town.survey().map(data={"quantity": "vs20"})
    assert "need a map of Vs30" in town.geodb("products", "town", exit_code=1).stderr


def test_classes_at_a_point():
    found = classes_at(400, 0.2)
    assert [found["asce7_22"][key] for key in ("class_low", "class", "class_high")] == [
        "CD",
        "CD",
        "C",
    ]
    assert found["nehrp"]["probabilities"]["D"] == pytest.approx(
        norm.cdf(np.log(0.9) / 0.2), abs=1e-4
    )
    assert classes_at(400, None)["eurocode8"] == {
        "title": "Eurocode 8 (2004)",
        "note": "",
        "class": "B",
        "class_low": None,
        "class_high": None,
        "probabilities": None,
    }
    assert class_names("class_eurocode8_low") == {1: "A", 2: "B", 3: "C", 4: "D"}
    assert class_names("nehrp") == class_names("sigma") == {}


@pytest.mark.parametrize(
    ("grid", "expected_km2"),
    [
        # At 60° N a degree is 55.80 km along the parallel and 111.41 km along the meridian.
        (Grid("EPSG:4326", 10, 60.005, 0.01, 0.01, 1, 1), 0.5580 * 1.1141),
        (Grid("EPSG:3857", 0, 8_400_238, 1000, 1000, 1, 1), 0.50126 * 0.50042),
        (Grid("EPSG:2229", 6_480_000, 1_840_000, 1000, 1000, 1, 1), 0.3048**2),
    ],
)
def test_areas_are_on_the_ground_in_any_crs(grid, expected_km2):
    assert np.sum(cell_areas_km2(grid, grid.tile(0, 0))) == pytest.approx(expected_km2, rel=1e-3)


def test_class_probabilities_under_normal_scores_are_the_realisations_own(town):
    skewed = [*range(190, 226), 560, 600, 640, 700]
    town.load_points(synthetic.scattered(40)[0], vs30_mps=skewed, sigma_ln=[0.02] * 40)
    method = {"kind": "simulation", "transform": "normal_score", "thresholds": [180, 360]}
    method["variogram"] = {"fit": "fixed", "sill": 1, "range": 3000}
    bands = town.map(method=method | {"realisations": 4000}, products=PRODUCTS)["values"]
    assert bands["p_nehrp_e"] == pytest.approx(bands["p_below_180"], abs=0.05)
    assert bands["p_nehrp_e"] + bands["p_nehrp_d"] == pytest.approx(bands["p_below_360"], abs=0.05)
    town.geodb("products", "town", "--out", town.folder / "later.tif")
    later = synthetic.read_bands(town.folder / "later.tif")
    np.testing.assert_array_equal(later["p_nehrp_e"], bands["p_nehrp_e"])


def tied_survey(town):
    """Reported values often repeat: here, a default for rock at a third of the sites."""
    values = [*range(190, 216), *[537.3] * 14]
    town.load_points(synthetic.scattered(40)[0], vs30_mps=values, sigma_ln=[0.02] * 40)
    variogram = {"fit": "fixed", "sill": 1, "range": 6000}
    return {"transform": "normal_score", "variogram": variogram}


@pytest.mark.parametrize("kind", [{"kind": "simulation"}, {"kind": "multiscale", "factor": 2}])
def test_equal_values_in_the_score_table_leave_the_products_right(town, kind):
    method = tied_survey(town) | kind | {"realisations": 1000, "thresholds": [360]}
    made = town.map(method=method | {"quantiles": [0.158655]}, products={"site_classes": ["nehrp"]})
    bands = made["values"]
    assert bands["p_nehrp_e"] + bands["p_nehrp_d"] == pytest.approx(bands["p_below_360"], abs=0.05)
    low = 5 - np.digitize(bands["q15p8655"], [180, 360, 760, 1500])
    np.testing.assert_array_equal(bands["class_nehrp_low"], low)
    later = town.json("products", "town", "--out", town.folder / "later.tif")
    stored = made["diagnostics"]["products"]["class_areas_km2"]["nehrp"][3]
    assert later["class_areas_km2"]["nehrp"][3] == pytest.approx(stored)
    assert stored["expected"] == pytest.approx(108 * bands["p_nehrp_d"].mean(), rel=1e-5)


def test_kriged_scores_with_many_equal_values_are_reported(town):
    town.map(method=tied_survey(town) | {"kind": "kriging"})
    assert "stand for one value" in town.geodb("products", "town").stderr


def test_a_point_or_a_shaking_level_beyond_a_model_is_reported(town):
    town.load_points(synthetic.scattered(9)[0], vs30_mps=range(100, 109))
    town.map()
    at = "{},{}".format(*synthetic.to_degrees(410_500, 4_498_500))
    for level, count in ((0.001, 2), (0.02, 1), (0.8, 1), (2, 2)):
        wanted = "--amplification", f"choi_stewart2005:pga:{level}"
        for where in ((), ("--at", at)):
            warnings = town.json("products", "town", *wanted, *where)["warnings"]
            assert len(warnings) == count
            assert "outside the 130 to 1,300 m/s" in warnings[-1]
            assert ("outside the 0.02 to 0.8 g" in warnings[0]) == (count == 2)


def test_coarse_cells_are_named_as_averages_and_can_be_asked_for(town, api):
    method = {"kind": "multiscale", "factor": 2, "refine": [{"around_sites": 0}]}
    town.survey(8).map(method=method | {"variogram": synthetic.FIXED, "realisations": 20})
    holding = {(x // 1000, y // 1000) for x, y in town.xy}
    url = "/api/v1/maps/town/versions/1/"
    (warning,) = api.get(f"{url}products/").json()["warnings"]
    assert warning.startswith(f"On {1 - len(holding) / 108:.1%} of the map the cells are not")

    site = dict(zip(("lon", "lat"), synthetic.to_degrees(*town.xy[0]), strict=True))
    assert api.get(f"{url}products/", site).json()["warnings"] == []
    parent = api.get(f"{url}products/", site | {"coarse": "true"}).json()
    assert parent["warnings"][0].startswith("This is a coarse cell")
    town.geodb("export", "town", "--coarse", "--out", town.folder / "coarse.tif")
    coarse = synthetic.read_bands(town.folder / "coarse.tif")["estimate"]
    x, y = town.xy[0]
    cell = int((4_499_000 - y) // 1000), int((x - 410_000) // 1000)
    assert parent["estimate"] == pytest.approx(coarse[cell])
    summary = town.json("products", "town", "--coarse")
    assert summary["warnings"][0].startswith("These are the coarse cells")
    areas = summary["class_areas_km2"]["nehrp"]
    assert areas[3]["at_estimate"] == np.sum((coarse >= 180) & (coarse <= 360))


@pytest.mark.parametrize(("feet_a_second", "name"), [(700, "DE"), (2100, "C"), (3000, "BC")])
def test_a_stored_value_on_a_limit_takes_the_softer_class(feet_a_second, name):
    found = classes_at(np.float32(feet_a_second * 0.3048), 0)["asce7_22"]
    assert (found["class"], found["probabilities"][name]) == (name, 1)


def test_a_class_read_from_a_map_says_what_it_assumes():
    # 800 m/s, and so 615 and 1,040 m/s.
    notes = {scheme: found["note"] for scheme, found in classes_at(800, 0.2).items()}
    assert "where Vs30 is estimated: C, BC, B." in notes["asce7_22"]
    assert notes["nehrp"].startswith("NEHRP 2015 classes A and B assume at most 3 m of soil")
    assert notes["eurocode8"] == ""
