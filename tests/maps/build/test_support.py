"""The band `support`, from the run to the pages."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

from geodb.maps.models import Map, Version
from geodb.publish.figures import maps
from tests.mapping.plain import mentions
from tests.support import synthetic

# Sites 1,100 m apart in the west, so that the map is tested up to that distance.
SITES = np.array([(410_300.0 + 1100 * i, 4_490_900 + 1100 * j) for i in range(3) for j in range(7)])
FIELDS = {"realisations": 8, "variogram": synthetic.FIXED}
REFINED = {"kind": "multiscale", "factor": 2, "refine": [{"around_sites": 0}], **FIELDS}
EAST = "{},{}".format(*synthetic.to_degrees(420_500, 4_494_500))


@pytest.fixture
def western(town):
    town.load_points(SITES, vs30_mps=synthetic.scattered(len(SITES))[1])
    return town


def by_distance(xy):
    return np.digitize(cdist(xy, SITES).min(axis=1), [1100, 3300])


@pytest.mark.parametrize(
    "method",
    [synthetic.KRIGING, {"kind": "idw"}, {"kind": "simulation", **FIELDS}],
    ids=lambda method: method["kind"],
)
def test_support_comes_last_and_follows_the_distance_to_the_sites(western, method):
    western.add_boxes("lake", ((415_000, 4_498_000, 422_000, 4_499_000), {}))
    grid, products = synthetic.GRID | {"mask": "lake"}, {"site_classes": ["nehrp"]}
    made = western.map(method=method, grid=grid, products=products)
    assert list(made["values"])[-1] == "support"
    expected = by_distance(synthetic.cell_centres()).astype(float)
    expected[5:12] = np.nan
    np.testing.assert_array_equal(made["values"]["support"].ravel(), expected)
    share = np.sum(expected == 2) / 101
    assert mentions(made["diagnostics"]["warnings"], f"{share:.0%} of the map is extrapolated")


def test_fine_cells_have_a_support_of_their_own(western):
    support = western.map(method=REFINED)["values"]["support"]
    x, y = np.meshgrid(np.arange(410_250, 413_000, 500), np.arange(4_497_750, 4_490_000, -500))
    expected = by_distance(np.column_stack([x.ravel(), y.ravel()]))
    np.testing.assert_array_equal(support[2:, :6].ravel(), expected)
    assert (support[:, -1] == 2).all()
    assert western.json("verify", "town")["passed"]


def test_support_is_shown_beside_the_values(western, client, viewer):
    western.map()
    assert "Whole regions" in western.geodb("show", "town").stdout
    assert "extrapolated" in western.geodb("explain", "town", "--at", EAST).stdout
    assert western.json("products", "town", "--at", EAST)["support"] == "extrapolated"
    exported = western.geodb("export", "town", "--out", western.folder / "cells.csv")
    assert (western.folder / "cells.csv").read_text().splitlines()[0].endswith(",support")
    assert "2 = extrapolated" in exported.output
    (legend,) = maps.panels(Version.objects.get(), with_sites=True).legends
    assert [text.get_text() for text in legend.texts] == ["Weakly supported", "Extrapolated"]

    client.force_login(viewer)
    point = client.get("/viewer/town/1/point/?lon={}&lat={}".format(*EAST.split(","))).json()
    assert point["support"]["text"].startswith("Extrapolated")
    tile = client.get("/viewer/town/1/hatching/8/48/96.png")
    assert np.array(Image.open(io.BytesIO(tile.content)))[..., 3].any()
    client.logout()
    western.geodb("publish", "town@1")
    Map.objects.update(public=True, withhold_sigma=True)
    assert client.get("/viewer/town/1/").status_code == 200
    assert client.get("/viewer/town/1/hatching/8/48/96.png").status_code == 401


def test_under_auto_a_drifts_gap_counts_as_its_mean(town):
    xy, scatter = synthetic.scattered(40)
    rows, columns = np.indices((26, 32))
    layer = np.sin(columns) * np.cos(rows)
    at_sites = layer[
        (4_501_000 - xy[:, 1]).astype(int) // 500, (xy[:, 0].astype(int) - 408_000) // 500
    ]
    town.load_points(xy, vs30_mps=scatter * np.exp(at_sites))
    town.add_raster("terrain", layer[:, :26])
    warnings = town.map(method={"drift": ["terrain"]})["diagnostics"]["warnings"]
    assert mentions(warnings, "there its mean at the sites stands in")
    assert not mentions(warnings, "ordinary kriging")
