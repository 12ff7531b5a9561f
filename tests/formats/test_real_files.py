"""Public files as they were published. The expected figures are their publishers'."""

import csv

import numpy as np
import pytest

from geodb.formats import FormatError, ReadOptions, read_files
from geodb.formats.boreholes.ags.writer import write_ags4
from geodb.formats.gis.raster import read_raster
from geodb.formats.io.files import load_paths
from geodb.formats.tables.csv_writer import write_csv
from geodb.site_values import profile_vs30
from mapping.site import Rules
from tests.formats.samples import content_of, layers, read

BRITISH, NZTM = {"crs": "EPSG:27700"}, {"crs": "EPSG:2193"}


@pytest.fixture
def real(shared):
    def read_real(*patterns, **options):
        paths = [path for pattern in patterns for path in sorted((shared / "data").glob(pattern))]
        return read_files(load_paths(paths), ReadOptions(**options)).sites

    return read_real


@pytest.mark.parametrize(
    ("pattern", "options", "count"),
    [
        ("ags/ags4_southwark.ags", {}, 1),
        ("ags/ags4_pont_ar_dyfi.ags", BRITISH, 38),
        ("ags/ags4_19-1541_lcrp1.ags", {"crs": "EPSG:29903"}, 21),
        ("ags/ags4_2370644.ags", BRITISH, 9),
        ("ags/ags4_N6016*", {"crs": "EPSG:25831"}, 1),
        ("ags/ags3_19684.ags", BRITISH, 1),
        ("ags/ags3_41563.ags", BRITISH, 10),
        ("geopsy/*gm.txt", {"model": "all"}, 2),
        ("usgs-scpt-alameda/ALC*", {}, 21),
        ("nz-vs30-points/measured_*observations.csv", NZTM, 459),
    ],
)
def test_files_are_read_and_survive_both_exports(real, pattern, options, count):
    sites = real(pattern, **options)
    assert len(sites) == count
    for exported in ("".join(write_csv(sites)), write_ags4(sites)):
        assert content_of(read(exported).sites) == content_of(sites)


@pytest.mark.parametrize(
    ("pattern", "options", "count"),
    [
        ("usgs-vs30-points/vs30.json", {}, 2997),
        ("nz-vs30-points/McGann*", {}, 7402),
        ("nz-vs30-points/cptvs30.ssv", NZTM, 35_706),
        ("utah-wfcvm-profiles/profiles_DERIVED.csv", {}, 229),
        ("las/*.[lL]*", {}, 3),
    ],
)
def test_every_profile_is_read(real, pattern, options, count):
    assert sum(len(site.profiles) for site in real(pattern, **options)) == count


def test_usgs_soundings_give_the_known_vs30_and_positions(real):
    sites = {site.name: site for site in real("usgs-scpt-alameda/ALC*")}
    known = {
        "ALC008": 223,
        "ALC009": 167,
        "ALC010": 148,
        "ALC011": 142,
        "ALC014": 123,
        "ALC017": 138,
    }
    assert {name: round(profile_vs30(sites[name].profiles[0]).value) for name in known} == known
    for twin in real("usgs-scpt-alameda/traveltimes_DERIVED.csv"):
        assert sites[twin.name].position[:2] == pytest.approx(twin.position[:2], abs=1e-4)
        assert content_of(sites[twin.name].profiles[0].data) == content_of(twin.profiles[0].data)


def test_bay_area_layers_give_their_authors_vs30(real):
    original = "sfba-profiles/all_velocity_profles.csv"
    with pytest.raises(FormatError, match=r"(?s)--length-unit.*--columns"):
        real(original)
    profiles = [
        s.profiles[0] for s in real(original, length_unit="m", columns="DSID=site,VelID=site")
    ]
    computed = [profile_vs30(profile, Rules("constant")).value for profile in profiles]
    assert len(profiles) == 210
    assert computed == pytest.approx([profile.reported_vs30_mps for profile in profiles], rel=0.01)


def test_los_angeles_step_plots_give_the_same_travel_times_as_their_layers(real):
    def travel_time(site):
        return sum((bottom - top) / vs for top, bottom, vs in layers(site.profiles[0]))

    columns = "1=lat,2=lon,3=vs (m/s),5=depth (m),7=site"
    sites = real(
        "la-cvms-boreholes/boreholes", columns=columns, depth_means="steps", skip_bad_sites=True
    )
    expected = {s.name: travel_time(s) for s in real("la-cvms-boreholes/profiles_DERIVED.csv")}
    del expected["LA1762"]  # It has two positions.
    assert {f"LA{site.name}": travel_time(site) for site in sites} == pytest.approx(
        expected, rel=1e-3
    )


def test_point_logs_find_their_positions_in_a_list_of_files(real, shared):
    folder = "nz-scpt-profiles"
    sites = real(
        f"{folder}/profiles/*", f"{folder}/Vs_*", length_unit="m", depth_means="point", **NZTM
    )
    placed = {s.name: s.position[:2] for s in sites if s.position and s.profiles[0].data}
    with (shared / "data" / folder / "vs30_DERIVED.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(placed) == len(rows) == 144
    for row in rows:
        assert placed[row["site"]] == pytest.approx(
            (float(row["longitude"]), float(row["latitude"]))
        )


@pytest.mark.parametrize(
    ("original", "cut"),
    [
        ("utah-wfcvm-profiles/utah6_geology_60s.grd", "utah-wfcvm-profiles/utah_prior_DERIVED.tif"),
        ("california-priors/nc72282711_vs30.grd", "california-priors/sfba_prior_DERIVED.tif"),
        (
            "california-priors/northridge_global_vs30_mps.grd",
            "california-priors/la_prior_DERIVED.tif",
        ),
    ],
)
def test_grids_match_the_geotiffs_cut_from_them(shared, original, cut):
    whole, part = (
        read_raster((shared / "data" / name).read_bytes(), name, "EPSG:4326")
        for name in (original, cut)
    )
    column, row = (round(n) for n in ~whole.transform @ (part.transform.c, part.transform.f))
    _, rows, columns = part.values.shape
    np.testing.assert_array_equal(
        whole.values[:, row : row + rows, column : column + columns], part.values
    )
