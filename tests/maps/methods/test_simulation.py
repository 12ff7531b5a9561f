"""Simulated and multiscale maps, as a user makes and reads them."""

import csv
import io

import numpy as np
import pytest

from geodb.archive.files import read_file
from geodb.maps.models import Version
from geodb.maps.recipe import RecipeError, parse_recipe
from geodb.publish.figures import diagrams_of, figure_file
from tests.support import synthetic
from tests.support.people import api_client

SIMULATION = {"kind": "simulation", "variogram": synthetic.FIXED, "realisations": 20}
MULTISCALE = SIMULATION | {"kind": "multiscale", "factor": 3, "refine": [{"around_sites": 0}]}
LAKE = ((410_000, 4_490_000, 412_400, 4_492_000), {})
DISTRICT = ((417_000, 4_494_000, 421_000, 4_498_000), {})


def realisations(town, numbers, *options, reference="town"):
    out = town.folder / "drawn.tif"
    town.geodb("realisation", reference, numbers, "--out", out, *options)
    return np.array(list(synthetic.read_bands(out).values()), float)


def exported(town, reference, *options):
    town.geodb("export", reference, "--out", town.folder / "out.tif", *options)
    return synthetic.read_bands(town.folder / "out.tif")


def test_the_bands_converge_to_kriging_which_predict_and_explain_give(town):
    method = SIMULATION | {"realisations": 4000, "quantiles": [0.05], "thresholds": [250.5]}
    bands = town.survey().map(method=method)["values"]
    assert list(bands) == ["estimate", "sigma", "mean", "cov", "q05", "p_below_250p5", "support"]
    cells = synthetic.cell_centres()
    mean, sigma, _ = synthetic.ordinary_kriging(town.xy, np.log(town.vs30), cells, 0.01)
    assert np.log(bands["estimate"]).ravel() == pytest.approx(mean, abs=0.02)
    assert bands["sigma"].ravel() == pytest.approx(sigma, rel=0.05)
    assert bands["cov"].ravel() == pytest.approx(np.sqrt(np.expm1(sigma**2)), rel=0.06)
    assert bands["q05"].ravel() == pytest.approx(np.exp(mean - 1.645 * sigma), rel=0.03)

    points = synthetic.write_points(town.folder / "at.csv", cells[:1])
    predicted = town.geodb("predict", town.folder / "town.toml", "--at", points).stdout
    (row,) = csv.DictReader(io.StringIO(predicted))
    assert (float(row["estimate"]), float(row["sigma"])) == pytest.approx(
        (np.exp(mean[0]), sigma[0])
    )
    at = "{},{}".format(*synthetic.to_degrees(*cells[0]))
    assert town.json("explain", "town", "--at", at)["estimate"] == pytest.approx(np.exp(mean[0]))
    others = (
        town.recipe_file("fine", method=MULTISCALE),
        town.recipe_file("idw", method={"kind": "idw"}),
    )
    assert len(town.json("compare", town.folder / "town.toml", *others)["results"]) == 3


def test_fetched_realisations_are_those_behind_the_bands(town, viewer):
    town.survey().add_boxes("lake", LAKE)
    method = SIMULATION | {"transform": "normal_score", "thresholds": [300]}
    made = town.map(
        method=method, grid=synthetic.GRID | {"mask": "lake"}, data={"holdout": ["S003"]}
    )
    assert made["diagnostics"]["simulation"]["holdout"]["sites"] == 1
    # The version keeps its own snapshot, whatever happens to the data.
    town.survey(seed=2)
    drawn, bands = realisations(town, "1-20"), made["values"]
    assert np.isnan(drawn[:, -2:, :2]).all()
    assert np.isnan(drawn).sum() == 20 * 4
    np.testing.assert_allclose(drawn.mean(axis=0), bands["mean"], rtol=1e-6)
    np.testing.assert_allclose(np.log(drawn).std(axis=0, ddof=1), bands["sigma"], rtol=1e-5)
    assert np.nanmax(np.abs((drawn < 300).mean(axis=0) - bands["p_below_300"])) < 1e-6
    assert "is reproduced" in town.geodb("verify", "town").stdout

    client, url = api_client(viewer), "/api/v1/maps/town/versions/1/realisations/"
    (town.folder / "rest.tif").write_bytes(client.get(f"{url}18.tif").getvalue())
    by_rest = synthetic.read_bands(town.folder / "rest.tif")
    np.testing.assert_array_equal(by_rest["realisation_18"], drawn[17])
    table = np.genfromtxt(
        io.BytesIO(client.get(f"{url}2-3.csv").getvalue()), delimiter=",", names=True
    )
    assert table["realisation_3"] == pytest.approx(drawn[2][np.isfinite(drawn[2])], rel=1e-6)
    corner = synthetic.to_degrees(410_500, 4_498_500)
    assert (table["longitude"][0], table["latitude"][0]) == pytest.approx(corner, abs=1e-7)
    codes = {text: client.get(f"{url}{text}.tif").status_code for text in ("0", "21", "3-1", "x")}
    assert codes == {"0": 404, "21": 404, "3-1": 400, "x": 400}


def test_other_draws_than_the_stored_ones_are_refused(town, monkeypatch):
    town.survey().map(method=SIMULATION)
    monkeypatch.setattr(np.random, "SFC64", np.random.PCG64)
    refusal = town.geodb("realisation", "town", 1, "--out", town.folder / "r.tif", exit_code=1)
    assert "draws other realisations" in refusal.stderr


def test_a_kriged_version_has_no_realisations(town):
    town.survey().map()
    refusal = town.geodb("realisation", "town", 1, "--out", town.folder / "r.tif", exit_code=1)
    assert 'it is of kind "kriging"' in refusal.stderr


@pytest.mark.parametrize("gaps", ["fill", "blank"])
def test_around_a_prior_that_has_a_gap(town, gaps):
    prior = synthetic.ramp_prior()
    prior[:, -8:] = np.nan
    town.survey().add_raster("prior", prior)
    shared = {"prior": "prior", "bias": "none", "gaps": gaps, "variogram": synthetic.FIXED}
    kriged = town.map("kriged", method=shared | {"kind": "conditioned"})["values"]
    made = town.map(method=shared | {"kind": "simulation", "realisations": 2000})
    assert any("no value at 18 of the 108" in text for text in made["diagnostics"]["warnings"])
    for band, tolerance in (("estimate", 0.03), ("sigma", 0.07), ("prior", 0)):
        np.testing.assert_allclose(made["values"][band], kriged[band], rtol=tolerance)
    assert np.isnan(realisations(town, 1)).sum() == (18 if gaps == "blank" else 0)


def test_multiscale_stores_samples_and_exports_both_scales(town, api):
    town.survey(8).add_boxes("lake", LAKE)
    town.add_boxes("district", DISTRICT)
    sections = {"grid": synthetic.GRID | {"mask": "lake"}, "products": {"site_classes": ["nehrp"]}}
    first = town.map(method=MULTISCALE, **sections)
    fine, coarse = first["values"], exported(town, "town", "--coarse")
    assert (fine["estimate"].shape, coarse["estimate"].shape) == ((27, 36), (9, 12))
    is_split = np.ptp(fine["estimate"].reshape(9, 3, 12, 3), axis=(1, 3)) > 0
    holding = {(int((4_499_000 - y) // 1000), int((x - 410_000) // 1000)) for x, y in town.xy}
    assert set(map(tuple, np.argwhere(is_split).tolist())) == holding
    # Four bytes a band, for the refined cells alone.
    stored = read_file(Version.objects.get().attachments["fine_cells"])
    assert len(stored) < 4 * len(fine) * 9 * len(holding) + 400

    for x, y in (town.xy[0], (421_900, 4_498_900)):
        point = dict(zip(("lon", "lat"), synthetic.to_degrees(x, y), strict=True))
        sampled = api.get("/api/v1/maps/town/versions/1/sample/", point).json()
        cell = int((4_499_000 - y) * 3 // 1000), int((x - 410_000) * 3 // 1000)
        assert sampled == pytest.approx({name: band[cell] for name, band in fine.items()})
    areas = {
        row["class"]: row for row in first["diagnostics"]["products"]["class_areas_km2"]["nehrp"]
    }
    assert areas["D"]["at_estimate"] == pytest.approx(np.sum(fine["class_nehrp"] == 4) / 9)
    assert town.json("products", "town")["class_areas_km2"]["nehrp"][3] == pytest.approx(areas["D"])

    drawn, parents = realisations(town, "1-20"), realisations(town, "1-20", "--coarse")
    np.testing.assert_allclose(drawn.mean(axis=0), fine["mean"], rtol=1e-6)
    averaged = np.log(drawn).reshape(20, 9, 3, 12, 3).mean(axis=(2, 4))
    np.testing.assert_allclose(averaged, np.log(parents), atol=1e-6)
    town.geodb("realisation", "town", 1, "--out", town.folder / "cells.csv")
    sizes = np.genfromtxt(town.folder / "cells.csv", delimiter=",", names=True)["cell"]
    assert np.sum(sizes**2) == pytest.approx(104e6)

    stages = [*MULTISCALE["refine"], {"within": "district"}]
    second = town.map(method=MULTISCALE | {"refine": stages}, **sections)["values"]
    kept = np.ones((27, 36), bool)
    kept[3:15, 21:33] = np.kron(is_split, np.ones((3, 3), bool))[3:15, 21:33]
    np.testing.assert_array_equal(second["estimate"][kept], fine["estimate"][kept])
    assert np.all(second["estimate"][~kept] != fine["estimate"][~kept])
    np.testing.assert_array_equal(exported(town, "town@2", "--coarse")["sigma"], coarse["sigma"])
    assert town.json("verify", "town@2")["differences"]["fine_cells"] == 0


def test_fine_cells_cross_tiles_and_are_masked_one_by_one(town):
    town.survey(8).add_boxes("lake", ((410_000, 4_490_000, 412_010, 4_499_000), {}))
    town.add_boxes("strip", ((410_000, 4_494_000, 422_000, 4_494_100), {}))
    grid = synthetic.GRID | {
        "cell": 40,
        "mask": "lake",
        "bounds": [410_000, 4_493_000, 422_000, 4_495_000],
    }
    method = MULTISCALE | {"refine": [{"within": "strip"}], "neighbours": 4, "realisations": 2}
    fine = town.map(method=method, grid=grid)["values"]["estimate"]
    coarse = exported(town, "town", "--coarse")["estimate"]
    # The shore at 412,010 m leaves out the first fine column of the first mapped coarse one.
    assert np.isnan(fine[69:75, 150]).all()
    assert np.isfinite(fine[69:75, 151:]).all()
    averaged = np.exp(np.log(fine).reshape(50, 3, 300, 3).mean(axis=(1, 3)))
    np.testing.assert_allclose(averaged[:, 51:], coarse[:, 51:], rtol=1e-5)


def test_secondary_data_lift_an_undrilled_outcrop_and_every_figure_is_drawn(town):
    town.load_points(
        synthetic.scattered(20)[0] * [0.5, 1] + [205_000, 0], vs30_mps=range(200, 300, 5)
    )
    town.add_raster("prior", np.full((26, 32), 800.0))
    town.add_boxes("rock", DISTRICT)
    secondary = {"within": "rock", "spacing": 1000, "sigma": 0.01}
    method = MULTISCALE | {"prior": "prior", "secondary": secondary, "realisations": 200}
    made = town.map(
        method=method, products={"site_classes": ["eurocode8"], "basin_depths": "japan"}
    )
    assert (made["diagnostics"]["sites"], made["resolved"]["method"]["secondary"]) == (20, 16)
    assert made["values"]["estimate"][6:12, 24:30] == pytest.approx(800, rel=0.06)
    version = Version.objects.get()
    for name in ("fields", "realisations", "convergence", "prior-error", "products"):
        assert name in diagrams_of(version)
        assert figure_file(version, name, None).read_bytes().startswith(b"\x89PNG")
    assert "Eurocode 8 (2004) class" in town.geodb("show", "town").stdout


def test_runs_that_cannot_work_are_refused(town):
    town.survey().add_boxes("sea", (synthetic.BOUNDS, {}))
    degrees = {"crs": "EPSG:4326", "cell": 0.01}
    assert "needs square cells" in town.refusal(method=MULTISCALE, grid=degrees)
    assert "no cell" in town.refusal(method=SIMULATION, grid=synthetic.GRID | {"mask": "sea"})
    tails = {"transform": "normal_score", "normal_score": {"maximum": 300}}
    assert "must lie below" in town.refusal(method=SIMULATION | tails)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (SIMULATION | {"variogram": {"fit": "bayesian"}}, "need one variogram"),
        (SIMULATION | {"normal_score": {"minimum": 100}}, "applies only to transform"),
        (SIMULATION | {"mean": 300, "prior": "p"}, "known mean"),
        (SIMULATION | {"quantiles": [95]}, "less than or equal to 0.999"),
        (MULTISCALE | {"refine": [{}]}, "say which cells"),
        (
            MULTISCALE | {"refine": [{"around_sites": 1, "factor": 4}]},
            "did you mean 'method.factor'",
        ),
        (MULTISCALE | {"secondary": {"within": "rock"}}, "name it in method.prior"),
    ],
)
def test_recipes_that_cannot_work_are_refused(method, message):
    with pytest.raises(RecipeError, match=message):
        parse_recipe(synthetic.recipe(method=method))


@pytest.mark.parametrize(
    ("method", "scale"),
    [({"kind": "simulation"}, "cells"), ({"kind": "multiscale", "factor": 3}, "fine")],
)
def test_both_methods_run_on_the_utah_profiles(town, shared, method, scale):
    town.load(shared / "data/utah-wfcvm-profiles/profiles_DERIVED.csv")
    found = town.map(method=method | {"realisations": 400}, grid={"cell": 4000})["diagnostics"]
    scores = found["validation"]["leave_one_out"]
    assert scores["model"]["rmse"] < scores["constant"]["rmse"]
    departure = found["simulation"]["scales"][scale]["against_kriging"]
    assert departure["mean"] < 1.3 * departure["mean_by_chance"]
    assert departure["sigma"] < 1.3 * departure["sigma_by_chance"]


@pytest.mark.parametrize(
    "sections",
    [
        {"method": MULTISCALE | {"refine": []}},
        {"method": MULTISCALE, "grid": {"crs": "EPSG:3566", "cell": 3000}},  # in feet
        {"method": SIMULATION | {"drift": ["x"]}, "grid": {"crs": "EPSG:4326", "cell": 0.01}},
        {"method": SIMULATION | {"mean": 300}, "grid": synthetic.GRID | {"cell": 12_000}},
    ],
)
def test_unusual_grids_give_maps_that_verify(town, sections):
    made = town.survey().map(products={"site_classes": ["nehrp"]}, **sections)
    np.testing.assert_allclose(
        realisations(town, "1-20").mean(axis=0), made["values"]["mean"], 1e-6
    )
    assert town.json("verify", "town")["passed"]


@pytest.mark.parametrize("kind", ["simulation", "multiscale"])
def test_bedrock_with_outcrops_and_holes_that_stopped_short(town, kind):
    xy, values = synthetic.scattered(30)
    depth = np.maximum(values / 10 - 25, 0).round(1)
    reached = ["no" if d > 0 and i % 5 == 0 else "yes" for i, d in enumerate(depth)]
    town.load_points(xy, elevation_m=[5] * 30, bedrock_depth_m=depth, bedrock_reached=reached)
    method = {"kind": kind, "realisations": 20}
    town.map(method=method, data={"quantity": "bedrock_depth"})
    assert realisations(town, "1-20").min() == 0
    level = town.map(method=method | {"thresholds": [-2]}, data={"quantity": "bedrock_level"})
    assert list(level["values"]) == ["estimate", "sigma", "mean", "p_below_minus2", "support"]


def test_a_prior_that_a_multiscale_map_does_not_use_is_reported(town):
    town.survey(8).add_raster("prior", synthetic.ramp_prior())
    warnings = town.map(method=MULTISCALE | {"prior": "prior"})["diagnostics"]["warnings"]
    assert any("does not shape this map" in warning for warning in warnings)


def test_a_value_on_a_threshold_is_not_below_it(town):
    limits = [150, 180, 200, 250, 300, 360, 500, 600, 760]
    town.load_points(synthetic.scattered(36)[0], vs30_mps=limits * 4)
    method = SIMULATION | {"transform": "normal_score", "thresholds": limits}
    method["variogram"] = {"fit": "fixed", "sill": 1, "range": 3000}
    bands = town.map(method=method)["values"]
    drawn = realisations(town, "1-20")
    for limit in limits:
        assert (drawn == limit).any()
        assert bands[f"p_below_{limit}"] == pytest.approx((drawn < limit).mean(axis=0))
