import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from geodb.errors import GeoDBError
from geodb.maps.inputs.grids import resolve_grid
from geodb.maps.inputs.projection import projection_for
from geodb.maps.recipe.schema import GridSection
from geodb.places import Places

UTAH = Places.of([-112.0, -111.8, -111.9], [40.5, 40.6, 40.8])


@settings(max_examples=30)
@given(st.floats(-180, 180), st.floats(-86, 86), st.floats(0.01, 3))
def test_default_grids_hold_the_sites_and_distances_are_true(longitude, latitude, spread):
    east = (longitude + np.array([-spread, spread, 0]) + 180) % 360 - 180
    sites = Places.of(east, latitude + np.array([0, 0, spread]))
    grid = resolve_grid(GridSection(), sites)
    assert grid.cells_at(*sites.to(grid.crs))[0].all()
    assert 150 <= max(grid.width, grid.height) <= 400
    assert grid.west / grid.cell_width == pytest.approx(round(grid.west / grid.cell_width))
    first, second, _ = projection_for(sites, None).xy(sites)
    true_m = Geod(ellps="WGS84").inv(east[0], latitude, east[1], latitude)[2]
    assert np.linalg.norm(first - second) == pytest.approx(true_m, rel=0.01)


@pytest.mark.parametrize(
    ("given_crs", "used", "metres"),
    [
        ("EPSG:26912", "EPSG:26912", 1),
        ("EPSG:3566", "EPSG:3566", 1200 / 3937),  # US survey feet
        ("EPSG:3857", "EPSG:32612", 1),  # Web Mercator is 32% too long here
        ("EPSG:4326", "EPSG:32612", 1),
    ],
)
def test_distances_are_taken_in_the_grids_crs_only_if_it_is_true_to_scale(given_crs, used, metres):
    projection = projection_for(UTAH, given_crs)
    assert (projection.crs, projection.metres_per_unit) == (used, pytest.approx(metres))


def test_a_grid_in_degrees_runs_on_across_the_antimeridian():
    grid = resolve_grid(
        GridSection(crs="EPSG:4326", cell=0.25), Places.of([179.6, -179.6], [-17, -16])
    )
    assert grid.bounds == (179.5, -17.25, 180.5, -15.75)


def test_given_bounds_are_kept_and_a_part_cell_is_completed():
    section = GridSection(
        crs="EPSG:32612", cell=1000, bounds=(410_100, 4_480_000, 430_600, 4_520_000)
    )
    assert resolve_grid(section, UTAH).bounds == (410_100, 4_480_000, 431_100, 4_520_000)


def test_a_small_grid_between_the_sites_is_allowed():
    section = GridSection(crs="EPSG:4326", cell=0.01, bounds=(-111.92, 40.6, -111.9, 40.62))
    assert resolve_grid(section, UTAH).width == 2


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"cell": 0.01}, "too large.*cells of 0.01 metre"),
        ({"cell": 1e-320}, "too large"),
        ({"crs": "EPSG:4326", "cell": 250}, "250 degrees"),
        ({"crs": "EPSG:4326", "bounds": (4e5, 4e6, 5e5, 5e6)}, "are not degrees"),
        ({"crs": "EPSG:32612", "bounds": (-112, 40, -111, 41)}, "misses the data"),
    ],
)
def test_an_unusable_grid_is_refused(section, message):
    with pytest.raises(GeoDBError, match=message):
        resolve_grid(GridSection(**section), UTAH)


def test_sites_all_over_the_globe_are_refused():
    with pytest.raises(GeoDBError, match="too far for one flat map"):
        projection_for(Places.of([-112, 10, 140, 170, -70], [40, 50, 35, -43, -33]), None)
