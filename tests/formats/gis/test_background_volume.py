import io
import re

import h5netcdf
import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS
from scipy.io import netcdf_file

from geodb.formats import FormatError, LimitError
from geodb.formats.gis.background_table import read_velocity_table
from geodb.formats.gis.background_volume import read_volume

AXES = {
    "depth": ([0, 30, 500], {"units": "m"}),
    "latitude": ([34.0, 34.1], {}),
    "longitude": ([-118.3, -118.2, -118.1, -118.0], {}),
}
VS = 200.0 + 100 * np.arange(24).reshape(3, 2, 4)


def classic(vs=VS, about=None, axes=AXES, name="vs", others=None, **changed):
    content = io.BytesIO()
    file = netcdf_file(content, "w")
    axes = axes | changed
    for axis, (values, _) in axes.items():
        file.createDimension(axis, len(values))
    variables = {axis: ((axis,), *found) for axis, found in axes.items()}
    variables[name] = tuple(axes), vs, {"units": "m/s"} if about is None else about
    for key, (dimensions, values, attributes) in (variables | (others or {})).items():
        variable = file.createVariable(key, "f8", dimensions)
        variable[...] = values
        for attribute, value in attributes.items():
            setattr(variable, attribute, value)
    file.flush()
    return content.getvalue()


def netcdf4(change):
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.dimensions = {axis: len(values) for axis, (values, _) in AXES.items()}
        for axis, (values, about) in AXES.items():
            file.create_variable(axis, (axis,), data=np.array(values, float)).attrs.update(about)
        change(file)
    return content.getvalue()


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (classic(), ""),
        (classic(VS / 1000, {"units": "km.s-1"}), "is in km/s and was converted"),
        (classic(VS / 1000, {"units": "kilometers per second"}), "is in km/s and was converted"),
        (classic(VS / 1000, {}), "names no unit and reaches 2.5, so it was read as km/s"),
        (classic(VS / 1000, {}, name="vs_km_s"), "is in km/s"),
        (classic(depth=([0, 0.03, 0.5], {"units": "km"})), ""),
        (classic(depth=([0, 30, 500], {})), "metres were assumed"),
        (classic(VS[::-1], depth=([-500, -30, 0], {"units": "meters", "positive": "up"})), ""),
        (classic(VS[:, ::-1], latitude=([34.1, 34.0], {})), ""),
        (classic(VS[..., ::-1], longitude=([242, 241.9, 241.8, 241.7], {})), ""),
        (classic(VS.T, axes=dict(reversed(AXES.items())), name="Vsv"), ""),
        (classic(VS[None], axes={"time": ([0], {})} | AXES), ""),
        (classic((VS - 100) / 2, {"units": "m/s", "scale_factor": 2.0, "add_offset": 100.0}), ""),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_volume_as_people_save_it_reads_like_a_clean_one(data, warning):
    volume = read_volume(data, "model.nc")
    assert volume.depth_m.tolist() == [0, 30, 500]
    assert volume.vs_mps == pytest.approx(VS[:, ::-1])
    assert volume.transform[:6] == pytest.approx((0.1, 0, -118.35, 0, -0.1, 34.15))
    assert [warning in str(found) for found in volume.warnings] == [True] * bool(warning)


def test_netcdf4_with_vp_and_gaps():
    def add(file):
        holed = np.where(VS == 200, -7, np.where(VS == 300, 0, VS))
        file.create_variable("vs", tuple(AXES), data=holed, fillvalue=-7).attrs["units"] = "m s-1"
        file.create_variable("vp", tuple(AXES), data=VS / 500).attrs["units"] = "km/s"

    volume = read_volume(netcdf4(add), "model.nc")
    assert np.argwhere(np.isnan(volume.vs_mps)).tolist() == [[0, 1, 0], [0, 1, 1]]
    assert volume.vp_mps == pytest.approx(2 * VS[:, ::-1])


def test_vp_may_order_its_dimensions_otherwise_but_needs_the_same_grid():
    turned = {"vp": (tuple(reversed(AXES)), 2 * VS.T, {"units": "m/s"})}
    assert read_volume(classic(others=turned), "m.nc").vp_mps == pytest.approx(2 * VS[:, ::-1])
    elsewhere = {"vp": (("depth", "latitude", "time"), VS[..., :1], {"units": "m/s"})}
    volume = read_volume(classic(VS[None], None, {"time": ([0], {})} | AXES, "vs", elsewhere), "m")
    assert volume.vp_mps is None
    assert "'vp' is not on the grid of 'vs'" in str(volume.warnings[0])


@pytest.mark.parametrize(
    ("zeros", "depths", "words"),
    [
        (0, [30, 500], "no Vs above 30 m.*used up to the surface"),
        (2, [0, 30], "no Vs below 30 m"),
        (1, [0, 30, 500], "blank Vs in 8 of its columns, first at a depth of 30 m"),
        ((0, 1), [0, 30, 500], "blank Vs in 4 of its columns, first at a depth of 0 m"),
    ],
)
def test_a_vs_of_zero_is_named_and_is_no_velocity(zeros, depths, words):
    vs = VS.copy()
    vs[zeros] = 0
    volume = read_volume(classic(vs, others={"vp": (tuple(AXES), VS, {"units": "m/s"})}), "m.nc")
    assert volume.depth_m.tolist() == depths
    assert volume.vs_mps.shape == volume.vp_mps.shape
    assert np.nanmin(volume.vs_mps) > 0
    assert re.search(words, " ".join(map(str, volume.warnings)))


def test_depths_that_suit_the_velocities_badly_are_questioned():
    (shallow,) = read_volume(classic(VS + 1000, depth=([0, 5, 40], {"units": "m"})), "m").warnings
    assert "check that its depths are not in km" in str(shallow)
    (deep,) = read_volume(classic(depth=([0, 30, 500], {"units": "km"})), "m").warnings
    assert "500,000 m and reaches 2,150 m/s only" in str(deep)


def test_a_projected_volume_takes_its_own_crs_or_the_given_one():
    axes = {"z": AXES["depth"], "y": ([3750, 3752], {"units": "km"})}
    axes["x"] = ([380_000, 382_000, 384_000, 386_000], {"units": "m"})
    with pytest.raises(FormatError, match=r"names no coordinate system.*--crs"):
        read_volume(classic(axes=axes), "model.nc")
    stated = {"crs": ((), 0, {"crs_wkt": CRS(32611).to_wkt().encode()})}
    for data, crs in (
        (classic(axes=axes), "EPSG:32611"),
        (classic(VS, {"units": "m/s", "grid_mapping": "crs"}, axes, others=stated), None),
    ):
        volume = read_volume(data, "model.nc", crs)
        assert CRS(volume.crs_wkt).to_epsg() == 32611
        assert volume.transform[:6] == (2000, 0, 379_000, 0, -2000, 3_753_000)


def test_a_depth_given_twice_is_a_discontinuity():
    volume = read_volume(classic(depth=([0, 30, 30], {"units": "m"})), "model.nc")
    assert volume.depth_m.tolist() == [0, 29.999, 30]


def test_a_flat_grid_or_a_flat_variable_is_left_to_the_raster_reader():
    flat = {name: AXES[name] for name in ("latitude", "longitude")}
    assert read_volume(classic(VS[0], axes=flat), "prior.nc") is None
    with_depth = classic(others={"z2p5": (tuple(flat), VS[0], {})})
    assert read_volume(with_depth, "model.nc", variable="z2p5") is None
    assert read_volume(classic(name="c44"), "model.nc", variable="C44").vs_mps.max() == 2500


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (classic(VS / 1000), "is said to be in m/s, but reaches 2.5: its values must be in km/s"),
        (classic(VS, {"units": "km/s"}), "said to be in km/s, but reaches 2500"),
        (classic(VS, {"units": "percent"}), "is in 'percent': not a velocity"),
        (classic(VS * 0), "no cell with a velocity"),
        (classic(name="rho"), "choose one with --band: 'rho'"),
        (classic(depth=([0, 1, 5], {})), "depths to 5 with no unit"),
        (classic(VS * 2, depth=([0, 30, 200], {})), "200 m and reaches 4,300 m/s, so .* in km"),
        (classic(VS * 2, depth=([0, 30, 2890], {})), "seem to be in km"),
        (classic(VS * 2, depth=([0, 30, 200], {"units": "m"})), "seem to be in km"),
        (classic(depth=([0, 0.03, 1.5], {"units": "m"})), "seem to be in km"),
        (classic(VS * (VS < 900)), "above zero at two depths"),
        (classic(depth=([-1, 1, 5], {"units": "km"})), "from sea level"),
        (classic(depth=([0, 1, 5], {"units": "km", "long_name": "Below sea level"})), "sea level"),
        (classic(depth=([5, 5, 5], {"units": "m"})), "more than twice"),
        (classic(longitude=([0, 1, 2, 9], {})), "'longitude' is not evenly spaced"),
        (classic(latitude=([3_750_000, 3_752_000], {})), "do not fit WGS 84"),
        (classic(VS[:1], depth=([0], {"units": "m"})), "each with two coordinates or more"),
        (classic()[:-40], "damaged or incomplete"),
        (classic()[:60], "damaged or incomplete"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_volume_is_refused_with_its_cause(data, words):
    with pytest.raises(FormatError, match=rf"model\.nc.*{words}"):
        read_volume(data, "model.nc")


def test_a_small_file_cannot_claim_a_vast_volume():
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.dimensions = {"depth": 900, "latitude": 5000, "longitude": 5000}
        for axis, size in zip(AXES, (900, 5000, 5000), strict=True):
            file.create_variable(axis, (axis,), data=np.linspace(0, 1, size)).attrs["units"] = "km"
        file.create_variable("vs", tuple(AXES), "f4", chunks=(1, 9, 9))
    with pytest.raises(LimitError, match="more than 100,000,000 cells"):
        read_volume(content.getvalue(), "model.nc")


def test_a_volume_may_not_refer_to_another_file(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["vs"] = VS
    content = io.BytesIO(netcdf4(lambda file: None))
    with h5py.File(content, "a") as file:
        file["vs"] = h5py.ExternalLink(tmp_path / "other.h5", "vs")
    with pytest.raises(FormatError, match="refers to other files"):
        read_volume(content.getvalue(), "model.nc")


def test_a_table_of_layers_or_of_points():
    layers = read_velocity_table(b"top_m,bottom_m,vs_mps\n0,10,200\n10,,760\n", "table.csv")
    assert layers.depth_m.tolist() == [0, 9.999, 10, 10_000]
    assert layers.vs_mps.tolist() == [200, 200, 760, 760]
    steps = read_velocity_table(b"depth_m,vs_mps\n0,200\n10,200\n10,760\n90,760", "table.csv")
    assert steps.depth_m.tolist() == [0, 9.999, 10, 90]
    text = "Depth (km);Vs (km/s);Vp (km/s)\n0;0,25;1,5\n0,5;1,2;2,6\n"
    points = read_velocity_table(text.encode(), "table.csv")
    assert np.array([points.depth_m, points.vs_mps, points.vp_mps]) == pytest.approx(
        np.array([[0, 500], [250, 1200], [1500, 2600]])
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("site,depth_m,vs_mps\na,0,200\na,9,300\nb,0,200\nb,9,300", "holds 2 profiles"),
        (
            "depth_m,vs_mps\n0,0.2\n50,0.9\n900,2.1",
            "2.1 m/s .* in km/s, put the unit in the header",
        ),
        ("depth,vs\n0,200\n50,900", "'depth' names no unit; put the unit in the header"),
        ("depth_m,vs_mps\n0,200\n0.5,900\n1.5,2100", "seem to be in km"),
        ("depth_m,vs_mps\n5,200", "two depths or more"),
    ],
)
def test_a_doubtful_table_is_refused(text, words):
    with pytest.raises(FormatError, match=words):
        read_velocity_table(text.encode(), "table.csv")


@given(st.lists(st.tuples(st.integers(4, 420), st.integers(0, 255)), min_size=1, max_size=3))
def test_a_damaged_header_is_read_or_refused_but_never_a_crash(changes):
    data = bytearray(classic())
    for position, value in changes:
        data[position] = value
    try:
        volume = read_volume(bytes(data), "model.nc")
    except FormatError as error:
        volume, message = None, str(error)
        assert message.startswith("model.nc")
    assert volume is None or np.nanmin(volume.vs_mps) > 0
