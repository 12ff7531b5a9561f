"""Stored rasters against independent kriging: gstat's, and the textbook equations."""

import csv
import io

import numpy as np
import pytest
import rasterio

from tests.support import synthetic

FLOAT32 = 2e-7


def test_every_gstat_case_is_stored_to_float32(town, shared):
    folder = shared / "reference" / "kriging"
    town.geodb("import", folder / "points.csv", "--dataset", "reference", "--crs", "EPSG:32612")
    town.geodb("layer", "add", "reference-prior", folder / "prior.tif")
    recipes = sorted(folder.glob("*.toml"))
    assert len(recipes) >= 11
    for recipe in recipes:
        town.geodb("map", recipe, "--out", town.folder / "map.tif")
        bands = synthetic.read_bands(town.folder / "map.tif")
        expected = np.genfromtxt(recipe.with_suffix(".csv"), delimiter=",", names=True)
        assert ("sigma" in bands) == (recipe.stem != "idw")
        for name in {"estimate", "sigma"} & set(bands):
            np.testing.assert_allclose(
                bands[name].ravel(), expected[name], rtol=FLOAT32, err_msg=recipe.stem
            )


def test_a_kriged_map_solves_the_textbook_system(town):
    bands = town.survey().map()["values"]
    mean, sigma, _ = synthetic.ordinary_kriging(
        town.xy, np.log(town.vs30), synthetic.cell_centres(), 0.01
    )
    np.testing.assert_allclose(bands["estimate"].ravel(), np.exp(mean), rtol=FLOAT32)
    np.testing.assert_allclose(bands["sigma"].ravel(), sigma, rtol=FLOAT32)
    np.testing.assert_allclose(bands["mean"].ravel(), np.exp(mean + sigma**2 / 2), rtol=FLOAT32)
    with rasterio.open(town.folder / "town.tif") as raster:
        assert (raster.crs.to_epsg(), list(raster.bounds)) == (32612, synthetic.BOUNDS)
        assert raster.units[:2] == ("m/s", "ln")
        assert np.isnan(raster.nodata)
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"


def test_a_prior_in_degrees_is_read_at_the_cell_that_holds_each_point(town):
    prior = np.random.default_rng(2).uniform(200, 500, (30, 40)).astype("float32")
    town.survey().add_raster("prior", prior, west=-112.2, north=40.75, cell=0.01, crs="EPSG:4326")
    method = {"kind": "conditioned", "prior": "prior", "bias": "none", "variogram": synthetic.FIXED}
    bands = town.map(method=method)["values"]

    def ln_prior(xy):
        with rasterio.open(town.folder / "prior.tif") as raster:
            degrees = zip(*synthetic.to_degrees(*xy.T), strict=True)
            return np.log([float(value) for (value,) in raster.sample(degrees)])

    cells, among = synthetic.cell_centres(), synthetic.covariance(town.xy, town.xy)
    alpha = np.linalg.solve(among + 0.02 * np.eye(25), np.log(town.vs30) - ln_prior(town.xy))
    expected = np.exp(ln_prior(cells) + synthetic.covariance(cells, town.xy) @ alpha)
    np.testing.assert_allclose(bands["estimate"].ravel(), expected, rtol=FLOAT32)


def test_a_local_map_over_several_tiles_has_no_seams(town):
    grid = synthetic.GRID | {"cell": 30}
    estimate = town.survey().map(grid=grid, method=synthetic.KRIGING | {"neighbours": 8})["values"][
        "estimate"
    ]
    for row, column in [(255, 255), (255, 256), (256, 255), (256, 256), (299, 399)]:
        centre = np.array([[410_015 + 30 * column, 4_498_985 - 30 * row]])
        near = np.argsort(np.linalg.norm(town.xy - centre, axis=1))[:8]
        mean, _, _ = synthetic.ordinary_kriging(
            town.xy[near], np.log(town.vs30[near]), centre, 0.01
        )
        assert estimate[row, column] == pytest.approx(np.exp(mean[0]), rel=FLOAT32)


@pytest.mark.parametrize(("options", "noise"), [((), 0), (("--observed",), 0.01)])
def test_predict_gives_exact_points_in_their_order(town, options, noise):
    targets = np.array([[415_123.0, 4_495_456.0], [411_001.0, 4_491_002.0]])
    path = synthetic.write_table(
        town.folder / "at.csv", site=["z", "007"], x=targets[:, 0], y=targets[:, 1]
    )
    arguments = ("predict", town.survey().recipe_file(), "--at", path, "--crs", synthetic.CRS)
    rows = list(csv.DictReader(io.StringIO(town.geodb(*arguments, *options).stdout)))
    mean, sigma, _ = synthetic.ordinary_kriging(town.xy, np.log(town.vs30), targets, 0.01)
    assert [row["site"] for row in rows] == ["z", "007"]
    assert [float(row["estimate"]) for row in rows] == pytest.approx(np.exp(mean))
    assert [float(row["sigma"]) for row in rows] == pytest.approx(np.sqrt(sigma**2 + noise))
    assert town.json("show") == []


def test_explain_lists_the_kriging_weights(town):
    town.survey().map()
    target = np.array([[415_123.0, 4_495_456.0]])
    at = "{},{}".format(*synthetic.to_degrees(*target[0]))
    found = town.json("explain", "town@1", "--at", at)
    mean, _, weights = synthetic.ordinary_kriging(town.xy, np.log(town.vs30), target, 0.01)
    assert found["estimate"] == pytest.approx(np.exp(mean[0]))
    listed = {site["site"]: site["weight"] for site in found["sites"]}
    assert [listed[f"S{index:03}"] for index in range(25)] == pytest.approx(weights[:, 0], abs=1e-8)
    assert f"S{weights.argmax():03}" in town.geodb("explain", "town", "--at", at).stdout
    assert "lies outside town@1" in town.geodb("explain", "town", "--at", "0,0", exit_code=1).stderr
