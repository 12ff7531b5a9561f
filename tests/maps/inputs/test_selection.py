"""Which observations and cells a recipe takes."""

import numpy as np
import pytest

from geodb.maps.access import get_version
from geodb.maps.versions import reading as versions
from tests.support import synthetic

WEST_HALF = (409_000, 4_489_000, 416_000, 4_500_000)


def inputs(reference="town"):
    return versions.inputs(get_version(reference, None), None)


@pytest.fixture
def mixed(town):
    town.xy, town.vs30 = synthetic.scattered(24)
    town.load_points(
        town.xy,
        vs30_mps=town.vs30,
        method=["Down-hole", "MASW", "our own"] * 8,
        date=["2001-05-01", "2015-05-01", "2020-05-01", ""] * 6,
        sigma_ln=[0.1, 0.3] * 12,
    )
    return town


@pytest.mark.parametrize(
    ("data", "kept"),
    [
        ({"methods": ["downhole", "Our Own"]}, lambda i: i % 3 != 1),
        ({"date_from": "2015-05-01"}, lambda i: i % 4 in (1, 2)),
        ({"date_to": "2015-05-01"}, lambda i: i % 4 in (0, 1)),
        ({"max_sigma": 0.1}, lambda i: i % 2 == 0),
    ],
)
def test_filters_keep_what_they_name_and_record_the_rest(mixed, data, kept):
    mixed.map(data=data)
    found = inputs()
    assert [row["site"] for row in found["observations"]] == [
        f"S{i:03}" for i in range(24) if kept(i)
    ]
    assert len(found["observations"]) + len(found["left_out"]) == 24
    assert all(row["reason"] for row in found["left_out"])


def test_an_area_is_polygons_or_a_box(mixed):
    mixed.add_boxes("west", (WEST_HALF, {}))
    assert (
        mixed.map(data={"area": "west"})["diagnostics"]["sites"] == (mixed.xy[:, 0] < 416_000).sum()
    )
    longitude, _ = synthetic.to_degrees(*mixed.xy.T)
    assert (
        mixed.map(data={"bbox": [-113, 40, -112, 41]})["diagnostics"]["sites"]
        == (longitude < -112).sum()
    )


def test_held_out_sites_are_scored_and_do_not_shape_the_map(town):
    result = town.survey().map(data={"holdout": ["S000", "S001"]})
    cells = np.vstack([town.xy[:2], synthetic.cell_centres()])
    mean, _, _ = synthetic.ordinary_kriging(town.xy[2:], np.log(town.vs30[2:]), cells, 0.01)
    np.testing.assert_allclose(result["values"]["estimate"].ravel(), np.exp(mean[2:]), rtol=1e-6)
    rmse = np.sqrt(np.mean((mean[:2] - np.log(town.vs30[:2])) ** 2))
    assert result["diagnostics"]["validation"]["holdout"]["model"]["rmse"] == pytest.approx(rmse)
    assert [row["use"] for row in inputs()["observations"][:3]] == ["held out", "held out", "used"]
    assert town.map(data={"holdout_fraction": 0.2})["diagnostics"]["held_out"] == 5
    assert "'S999'" in town.refusal(data={"holdout": ["S999"]})


def test_co_located_values_merge_by_inverse_variance_within_the_best_basis(town):
    town.survey()
    twin = synthetic.write_profiles(town.folder / "twin.csv", town.xy[:1] + 0.3, [4 * town.vs30[0]])
    town.load(twin, "twin")
    town.load_points(town.xy[1:2], "reported", vs30_mps=[900])
    result = town.map(data={"datasets": ["town", "twin", "reported"]})

    merged, variance = np.log(town.vs30), np.full(25, 0.01)
    merged[0], variance[0] = np.log(2 * town.vs30[0]), 0.005
    mean, _, _ = synthetic.ordinary_kriging(town.xy, merged, synthetic.cell_centres(), variance)
    # The merged site may stand anywhere within the 0.4 m between the two.
    np.testing.assert_allclose(result["values"]["estimate"].ravel(), np.exp(mean), rtol=1e-3)
    uses = {(row["dataset"], row["site"]): row["use"] for row in inputs()["observations"]}
    assert (uses["twin", "S000"], uses["reported", "S000"]) == ("merged", "outranked")


def test_masks_leave_out_polygons_their_outside_or_far_cells(town):
    town.survey().add_boxes("west", (WEST_HALF, {}))
    cells = synthetic.cell_centres()
    nearest = np.linalg.norm(cells[:, None] - town.xy, axis=2).min(axis=1)
    for option, blank in [
        ({"mask": "west"}, cells[:, 0] < 416_000),
        ({"within": "west"}, cells[:, 0] > 416_000),
        ({"max_distance": 1000}, nearest > 1000),
    ]:
        for band in town.map(grid=synthetic.GRID | option)["values"].values():
            np.testing.assert_array_equal(np.isnan(band).ravel(), blank)


def test_a_held_out_site_does_not_bring_its_surroundings_into_the_map(town):
    held = [f"S{number:03}" for number in range(10)]
    made = town.survey().map(data={"holdout": held}, grid=synthetic.GRID | {"max_distance": 1000})
    distance = np.linalg.norm(synthetic.cell_centres()[:, None] - town.xy, axis=2)
    blank = distance[:, 10:].min(axis=1) > 1000
    assert (distance.min(axis=1)[blank] < 1000).any()
    np.testing.assert_array_equal(np.isnan(made["values"]["estimate"]).ravel(), blank)


def test_any_averaging_depth_can_be_mapped(town):
    vs10 = town.survey().map(data={"quantity": "vs10"})["values"]["estimate"]
    np.testing.assert_allclose(vs10, town.map()["values"]["estimate"] / 2, rtol=1e-6)
