"""Each format is read back by another library, and compared with the textbook map."""

import csv
import io
import json

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
import xarray
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer
from rio_cogeo import cog_validate
from scipy.interpolate import RegularGridInterpolator

from geodb.publish.contours import round_levels
from tests.support import synthetic

VERSION = "/api/v1/maps/town/versions/1/"
LAKE = (410_000, 4_497_000, 412_000, 4_499_000)
CELLS = synthetic.cell_centres()
DRY = ~((CELLS[:, 0] < 412_000) & (CELLS[:, 1] > 4_497_000))
to_metres = Transformer.from_crs("EPSG:4326", synthetic.CRS, always_xy=True).transform


@pytest.fixture
def mapped(town):
    """A map with four cells masked; `vs30` and `sigma` become those of its cells."""
    town.survey().add_boxes("lake", (LAKE, {}))
    town.map(grid=synthetic.GRID | {"mask": "lake"})
    mean, sigma, _ = synthetic.ordinary_kriging(town.xy, np.log(town.vs30), CELLS, 0.01)
    town.vs30, town.sigma = np.where(DRY, np.exp(mean), np.nan), np.where(DRY, sigma, np.nan)
    return town


def export(town, name, *options, exit_code=0):
    town.said = town.geodb(
        "export", "town", "--out", town.folder / name, *options, exit_code=exit_code
    ).stderr
    return town.folder / name


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)


def test_a_large_geotiff_is_cloud_optimized_and_its_csv_keeps_the_row_order(town):
    bands = town.survey().map(grid=synthetic.GRID | {"cell": 20})["values"]
    assert cog_validate(export(town, "map.tif"), strict=True, quiet=True) == (True, [], [])
    estimate = np.loadtxt(export(town, "map.csv"), "float32", delimiter=",", skiprows=1, usecols=4)
    np.testing.assert_array_equal(estimate, bands["estimate"].ravel())


def test_netcdf_opens_in_xarray_and_gdal(mapped):
    with xarray.open_dataset(export(mapped, "map.nc"), engine="h5netcdf") as dataset:
        assert CRS.from_cf(dataset.crs.attrs).to_epsg() == 32612
        assert (dataset.estimate.units, dataset.x.standard_name) == (
            "m s-1",
            "projection_x_coordinate",
        )
        at_cells = dataset.sel(x=xarray.DataArray(CELLS[:, 0]), y=xarray.DataArray(CELLS[:, 1]))
        np.testing.assert_allclose(at_cells.estimate, mapped.vs30, rtol=1e-6)
    with rasterio.open(f"netcdf:{mapped.folder / 'map.nc'}:sigma") as raster:
        assert (raster.crs.to_epsg(), list(raster.bounds)) == (32612, synthetic.BOUNDS)
        np.testing.assert_allclose(raster.read(1).ravel(), mapped.sigma, rtol=1e-6)


def test_csv_lists_the_cells_that_have_a_value(mapped):
    rows = table(export(mapped, "map.csv"))
    np.testing.assert_allclose(
        np.transpose(to_metres(rows["longitude"], rows["latitude"])), CELLS[DRY], atol=0.02, rtol=0
    )
    np.testing.assert_array_equal(rows["x"], CELLS[DRY, 0])
    np.testing.assert_allclose(rows["sigma"], mapped.sigma[DRY], rtol=1e-6)


def assert_californian_depths(rows):
    z1p0_m = ((rows["vs30"] ** 4 + 571**4) / (1360**4 + 571**4)) ** (-7.15 / 4)
    np.testing.assert_allclose(rows["z1pt0"], z1p0_m, rtol=1e-5)
    np.testing.assert_allclose(rows["z2pt5"], np.exp(7.089) * rows["vs30"] ** -1.144, rtol=1e-5)


def test_the_openquake_files_keep_to_its_rules(mapped):
    rows = table(export(mapped, "site_model.csv"))
    assert rows.dtype.names == ("lon", "lat", "vs30", "vs30measured", "z1pt0", "z2pt5")
    np.testing.assert_allclose(
        np.transpose(to_metres(rows["lon"], rows["lat"])), CELLS[DRY], atol=1, rtol=0
    )
    np.testing.assert_allclose(rows["vs30"], mapped.vs30[DRY], rtol=1e-6)
    assert set(rows["vs30measured"]) == {0}
    assert_californian_depths(rows)
    assert "no z1pt0 for 104 rows. It is estimated there from Vs30, by Chiou" in mapped.said
    sigma = table(mapped.folder / "site_model-sigma.csv")["sigma_ln_vs30"]
    np.testing.assert_allclose(sigma, mapped.sigma[DRY], rtol=1e-6)

    points = np.loadtxt(export(mapped, "vs30.csv", "--format", "openquake-vs30"), delimiter=",")
    np.testing.assert_array_equal(points.T, [rows["lon"], rows["lat"], rows["vs30"]])
    export(mapped, "site_model.csv", "--format", "openquake-vs30", exit_code=1)
    assert "read its Vs30 as a depth" in mapped.said


def test_basin_depths_reach_openquake_in_metres_and_kilometres(town):
    town.survey().map(products={"basin_depths": "california"})
    rows = table(export(town, "site_model.csv"))
    assert_californian_depths(rows)
    assert "estimated" not in town.said
    export(town, "site_model.csv", "--basin-depths", "japan", exit_code=1)
    assert "has basin depths of its own" in town.said


def test_the_region_of_the_missing_basin_depths_can_be_chosen(mapped):
    rows = table(export(mapped, "site_model.csv", "--basin-depths", "japan"))
    z1p0_m = ((rows["vs30"] ** 2 + 412**2) / (1360**2 + 412**2)) ** (-5.23 / 2)
    np.testing.assert_allclose(rows["z1pt0"], z1p0_m, rtol=1e-5)
    np.testing.assert_allclose(rows["z2pt5"], np.exp(5.359) * rows["vs30"] ** -1.102, rtol=1e-5)
    assert "Campbell and Bozorgnia (2014) for Japan" in mapped.said


def test_at_own_sites_twins_merge_gaps_are_reported_and_names_stay_text(mapped):
    xy = np.array([CELLS[50], CELLS[50] + 0.001, CELLS[0], CELLS[60]])
    names = ["a", "twin", "lake", "=SUM(A1)"]
    sites = synthetic.write_table(mapped.folder / "sites.csv", site=names, x=xy[:, 0], y=xy[:, 1])
    options = ("--at", sites, "--crs", synthetic.CRS)
    rows = table(export(mapped, "site_model.csv", *options))
    assert rows["custom_site_id"].tolist() == [1, 4]
    np.testing.assert_allclose(rows["vs30"], mapped.vs30[[50, 60]], rtol=1e-6)
    assert "left out (1): lake" in mapped.said
    assert table(mapped.folder / "site_model-sigma.csv")["sites"].tolist() == [
        "a; twin",
        "'=SUM(A1)",
    ]
    sampled = list(csv.DictReader(io.StringIO(export(mapped, "at.csv", *options).read_text())))
    assert [bool(row["estimate"]) for row in sampled] == [True, True, False, True]


@pytest.mark.parametrize("name", ["vs30.tif", "vs30.grd"])
def test_a_shakemap_grid_is_one_full_band_in_degrees(mapped, name):
    with rasterio.open(export(mapped, name, "--format", "shakemap", "--fill", 555)) as raster:
        assert (raster.count, raster.res) == (1, pytest.approx((1 / 120, 1 / 120)))
        assert name.endswith("grd") or raster.crs.to_epsg() == 4326
        values = raster.read(1).ravel()
        x, y = to_metres(*raster.xy(*np.indices(raster.shape).reshape(2, -1)))
    row, column = (4_499_000 - y) // 1000, (x - 410_000) // 1000
    inside = (row >= 0) & (row < 9) & (column >= 0) & (column < 12)
    expected = np.where(
        inside, mapped.vs30[np.where(inside, row * 12 + column, 0).astype(int)], np.nan
    )
    np.testing.assert_allclose(values, np.nan_to_num(expected, nan=555), rtol=1e-6)
    assert f"{np.isnan(expected).sum()} of the {len(values)} cells" in mapped.said


def test_shakemap_gaps_take_the_prior_by_default(town):
    town.survey().add_boxes("lake", (LAKE, {}))
    town.add_raster("prior", np.full((26, 32), 432))
    town.map(grid=synthetic.GRID | {"mask": "lake"}, method=synthetic.KRIGING | {"prior": "prior"})
    with rasterio.open(export(town, "vs30.tif", "--format", "shakemap")) as raster:
        assert next(raster.sample([synthetic.to_degrees(411_000, 4_498_000)])) == [432]


def test_contours_follow_their_level_and_class_polygons_their_cells(mapped):
    path = export(mapped, "map.gpkg", "--interval", 25)
    about, _, lines, (levels, *_) = pyogrio.raw.read(path, layer="contours")
    assert about["crs"] == synthetic.CRS
    assert len(set(levels)) > 2
    assert not (levels % 25).any()
    surface = RegularGridInterpolator((CELLS[::12, 1], CELLS[:12, 0]), mapped.vs30.reshape(9, 12))
    for level, line in zip(levels, shapely.from_wkb(lines), strict=True):
        along = surface(shapely.get_coordinates(line)[:, ::-1])
        np.testing.assert_allclose(along[np.isfinite(along)], level, rtol=1e-5)

    _, _, polygons, (classes, _) = pyogrio.raw.read(path, layer="site_classes")
    polygons = shapely.from_wkb(polygons)
    found = ["".join(classes[shapely.contains_xy(polygons, *cell)]) for cell in CELLS]
    assert (
        found == np.select([mapped.vs30 > 360, mapped.vs30 >= 180, DRY], list("CDE"), "").tolist()
    )


@given(st.floats(-1e4, 1e4), st.floats(1e-3, 1e4))
def test_default_levels_are_few_and_inside_the_range(least, span):
    levels = round_levels(least, least + span)
    assert 3 <= len(levels) <= 11
    assert least - 1e-9 <= min(levels) < max(levels) <= least + span + 1e-9


def test_a_format_refuses_what_it_cannot_mean(town):
    town.survey().map(data={"quantity": "vs10"})
    export(town, "a.csv", "--format", "openquake", exit_code=1)
    assert "needs a map of vs30" in town.said
    export(town, "a.tif", "--fill", 3, exit_code=1)
    assert "takes no option 'fill'" in town.said
    export(town, "a.gpkg", "--interval", 0.001, exit_code=1)
    assert "more than 200 contours" in town.said
    assert not list(town.folder.glob("a.*"))


def test_rest_offers_every_format_with_its_notes(mapped, api):
    offered = api.get(f"{VERSION}exports/").json()
    assert {"cog", "netcdf", "csv", "openquake", "shakemap", "contours", "bundle"} < set(offered)
    assert api.get(offered["csv"]).getvalue() == export(mapped, "map.csv").read_bytes()
    filled = api.get(f"{offered['shakemap']}?fill=555")
    assert "hold 555 m/s" in json.loads(filled["GeoDB-Notes"])[0]
    assert api.get(f"{offered['shakemap']}?fill=nan").status_code == 400
    longitude, latitude = synthetic.to_degrees(*CELLS[50])
    sites = {"sites": {"longitude": [longitude], "latitude": [latitude], "names": ["BH-1"]}}
    site_model = table(io.BytesIO(api.post(offered["openquake"], sites).getvalue()))
    assert site_model[["vs30measured", "custom_site_id"]].tolist() == [(0, "BH-1")]
    assert_californian_depths(site_model)


def test_a_hundred_thousand_points_are_sampled_in_one_request(mapped, api):
    random = np.random.default_rng(0)
    cell = random.integers(len(CELLS), size=100_000)
    longitude, latitude = synthetic.to_degrees(
        *(CELLS[cell] + random.uniform(-490, 490, (len(cell), 2))).T
    )
    points = {"longitude": longitude.tolist(), "latitude": latitude.tolist()}
    sampled = api.post(f"{VERSION}samples/", points).json()
    np.testing.assert_allclose(np.array(sampled["estimate"], float), mapped.vs30[cell], rtol=1e-6)
    uneven = api.post(f"{VERSION}samples/", {"longitude": [1, 2], "latitude": [3]})
    assert "equally long" in uneven.json()["detail"]
