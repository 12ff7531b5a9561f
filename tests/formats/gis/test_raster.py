import io

import h5py
import numpy as np
import pytest
from affine import Affine
from numpy.testing import assert_array_equal

from geodb.formats import FormatError, LimitError
from geodb.formats.gis.raster import read_raster
from geodb.formats.io import limits
from tests.formats.samples import raster, warned, zipped

GRID = (0.5, 0, 10, 0, -0.25, 50)
VALUES = np.float32([[1, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize("driver", ["GTiff", "netCDF", "AAIGrid", "GSBG", "GS7BG"])
def test_a_grid_is_recognised_by_its_content(driver):
    record = read_raster(raster(VALUES, GRID, driver=driver), "prior.grd", crs="EPSG:4326")
    assert_array_equal(record.values, [VALUES])
    assert (record.values.dtype, record.transform[:6]) == (np.float32, GRID)


def test_a_surfer_text_grid_lists_nodes_from_the_south():
    text = b"DSAA\n3 2\n10.25 11.25\n49.625 49.875\n1 6\n4 5 6\n1 2 3\n"
    record = read_raster(zipped({"a.grd": text, "a.prj": "EPSG:4326"}), "a.zip")
    assert (record.values[0].tolist(), record.transform[:6]) == (VALUES.tolist(), GRID)


@pytest.mark.parametrize("degrees", [30, 90, 200])
def test_a_rotated_grid_is_resampled_north_up(degrees):
    turned = (
        Affine.translation(500_000, 4_500_000) @ Affine.rotation(degrees) @ Affine.scale(10, -20)
    )
    x, y = turned @ np.meshgrid(np.arange(40) + 0.5, np.arange(30) + 0.5)
    planes = np.float32([x - 499_000, y - 4_499_000])
    record = read_raster(raster(planes, turned[:6], crs="EPSG:32612"), "a.tif")
    assert "rotated grid, and was resampled to north-up cells of 10" in warned(record)
    assert (record.transform.b, record.transform.d) == (0, 0)
    rows, columns = np.nonzero(np.isfinite(record.values[0]))
    assert len(rows) * 10 * 10 == pytest.approx(400 * 600, rel=0.01)
    # Each cell holds the coordinates of the old cell that it lies in, half a diagonal away at most.
    x, y = record.transform @ (columns + 0.5, rows + 0.5)
    east, north = record.values[:, rows, columns]
    assert np.hypot(east - (x - 499_000), north - (y - 4_499_000)).max() <= np.hypot(5, 10) + 1e-3


def test_a_rotated_grid_of_slivers_is_refused_before_it_is_resampled():
    turned = Affine.translation(500_000, 4_500_000) @ Affine.rotation(30) @ Affine.scale(1e-3, -1e3)
    with pytest.raises(LimitError, match="cells when turned north up"):
        read_raster(raster(VALUES, turned[:6], crs="EPSG:32612"), "a.tif")


def test_a_grid_on_an_unknown_datum_is_refused():
    with pytest.raises(FormatError, match="no shift from the datum"):
        read_raster(raster(VALUES, GRID, crs="+proj=longlat +ellps=bessel"), "a.tif")


def test_a_missing_system_is_asked_for_and_checked():
    data = raster(VALUES, GRID, crs=None)
    with pytest.raises(FormatError, match=r"x from 10 to 11\.5.*--crs EPSG:4326"):
        read_raster(data, "a.tif")
    with pytest.raises(FormatError, match="does not fit"):
        read_raster(data, "a.tif", crs="EPSG:32612")


def test_declared_undeclared_and_given_codes_become_gaps():
    data = raster(np.float32([[-1, -99999, 600], [0, 3e38, 300]]), GRID, nodata=-1)
    record = read_raster(data, "a.tif", missing=[600])
    assert_array_equal(record.values[0], [[np.nan] * 3, [0, np.nan, 300]])
    assert "2 cells hold -99999" in warned(record)
    assert "--missing 0" in warned(record)


def test_bands_keep_their_names_units_and_scales():
    def describe(dataset):
        dataset.descriptions, dataset.units = ("Vs30", "sigma"), ("m/s", "")
        dataset.scales, dataset.offsets = (10, 0.5), (100, 0)

    data = zipped({"a.tif": raster(np.int16([VALUES, VALUES]), GRID, edit=describe)})
    record = read_raster(data, "a.zip")
    assert_array_equal(record.values, [VALUES * 10 + 100, VALUES / 2])
    assert (record.descriptions, record.units) == (("Vs30", "sigma"), ("m/s", ""))
    assert_array_equal(read_raster(data, "a.zip", band="SIGMA").values, [VALUES / 2])
    with pytest.raises(FormatError, match="only 1 Vs30, 2 sigma"):
        read_raster(data, "a.zip", band=3)


def test_netcdf_variables_become_bands():
    data = raster([VALUES, 2 * VALUES], GRID, driver="netCDF")
    assert read_raster(data, "a.nc").descriptions == ("Band1", "Band2")
    assert_array_equal(read_raster(data, "a.nc", band="Band2").values, [2 * VALUES])


def test_a_south_up_grid_is_turned():
    record = read_raster(raster(VALUES[::-1], (0.5, 0, 10, 0, 0.25, 49.5)), "a.tif")
    assert_array_equal(record.values, [VALUES])
    assert record.transform[:6] == GRID


@pytest.mark.parametrize(
    ("row", "cell", "west", "expected_row", "expected_west"),
    [
        ([1, 2], 1, 240, [1, 2], -120),
        ([45, 135, 225, 315], 90, 0, [225, 315, 45, 135], -180),
        ([0, 90, 180, 270, 0], 90, -45, [180, 270, 0, 90], -225),
        ([1, 2], 2, 178, [1, 2], 178),
    ],
)
def test_longitudes_to_360_are_shifted(row, cell, west, expected_row, expected_west):
    record = read_raster(raster(np.float32([row]), (cell, 0, west, 0, -1, 10)), "a.tif")
    assert (record.values[0, 0].tolist(), record.transform.c) == (expected_row, expected_west)


def test_a_file_never_leads_to_another(tmp_path):
    other = tmp_path / "other.tif"
    other.write_bytes(raster(VALUES, GRID))
    vrt = (
        '<VRTDataset rasterXSize="3" rasterYSize="2"><VRTRasterBand band="1"><SimpleSource>'
        f"<SourceFilename>{other}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    with pytest.raises(FormatError, match="is not a GeoTIFF"):
        read_raster(vrt.encode(), "a.tif")
    for link in ("storage", "link"):
        buffer = io.BytesIO()
        with h5py.File(buffer, "w") as file:
            if link == "storage":
                file.create_dataset("z", (2, 3), "u1", external=[(str(other), 0, 6)])
            else:
                file["z"] = h5py.ExternalLink(str(other), "/z")
        with pytest.raises(FormatError, match="refers to other files"):
            read_raster(buffer.getvalue(), "a.nc")


def test_a_netcdf_4_file_that_takes_too_long_is_given_up(monkeypatch):
    monkeypatch.setattr(limits, "NETCDF_SECONDS", 0.01)
    with pytest.raises(FormatError, match="too slow to read"):
        read_raster(b"\x89HDF\r\n\x1a\n", "a.nc")


def test_netcdf_4_with_latitudes_from_the_south():
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file["vs30"] = VALUES[::-1]
        axes = {"lat": ([49.625, 49.875], "north"), "lon": ([10.25, 10.75, 11.25], "east")}
        for dimension, (name, (centres, direction)) in zip(
            file["vs30"].dims, axes.items(), strict=True
        ):
            file[name] = centres
            file[name].attrs["units"] = np.bytes_(f"degrees_{direction}")
            file[name].make_scale(name)
            dimension.attach_scale(file[name])
    record = read_raster(buffer.getvalue(), "a.grd", "EPSG:4326")
    assert (record.values[0].tolist(), record.transform[:6]) == (VALUES.tolist(), GRID)


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_RASTER_CELLS", 5)
    with pytest.raises(LimitError, match="more than 5 cells"):
        read_raster(raster(VALUES, GRID), "a.tif")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: raster(VALUES, GRID)[:100], "damaged"),
        (lambda: raster(VALUES, GRID, driver="netCDF")[:-12], "incomplete"),
        (lambda: raster(VALUES * np.nan, GRID), "no cell with a value"),
    ],
)
def test_unusable_rasters(make, cause):
    with pytest.raises(FormatError, match=cause):
        read_raster(make(), "a.tif")
