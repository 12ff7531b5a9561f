"""A layer is not replaced or deleted unseen: its maps are named, and its history kept."""

import json

import pytest
from django.contrib.admin.models import LogEntry
from playwright.sync_api import expect

from geodb.catalogue.layers.models import Layer
from geodb.catalogue.models import Dataset
from geodb.maps.admin.form_layout import form_layout
from geodb.publish.figures import maps as figures
from tests.support import synthetic
from tests.support.browser import sign_in
from tests.support.jobs import define

LAYERS = "/api/v1/layers/"
WITH_PRIOR = synthetic.KRIGING | {"kind": "conditioned", "prior": "ramp"}


@pytest.fixture
def stiffer(town):
    """Another content for the layer `ramp`, which the map `town` uses."""
    town.survey(12).add_raster("ramp", synthetic.ramp_prior())
    define(method=WITH_PRIOR)
    define("plain")
    return synthetic.write_raster(town.folder / "stiffer.tif", synthetic.ramp_prior() + 50)


def upload(api, path, **options):
    headers = options.pop("headers", {})
    with path.open("rb") as file:
        return api.post(
            LAYERS, {"name": "ramp", "file": file} | options, "multipart", headers=headers
        )


def number():
    return Layer.objects.get().current.number


def test_commands_and_rest_name_the_maps_and_can_refuse(town, stiffer, api):
    refusal = town.geodb("layer", "add", "ramp", stiffer, "--if-unused", exit_code=1)
    assert "these maps use layer ramp: town" in refusal.stderr
    assert upload(api, stiffer, if_unused=True).status_code == 409
    assert api.delete(f"{LAYERS}ramp/?if_unused=true").status_code == 409
    assert number() == 1
    assert upload(api, town.folder / "ramp.tif", if_unused=True).status_code == 200  # no change

    town.survey(3, dataset="secret")
    define("hidden", data={"datasets": ["secret"]}, method=WITH_PRIOR)
    Dataset.objects.filter(name="secret").update(restricted=True)
    assert upload(api, stiffer).json()["warnings"][0].endswith("town, 1 that you may not see.")
    assert "next run: hidden, town." in town.add_raster("ramp", synthetic.ramp_prior()).stderr
    deleted = api.delete(f"{LAYERS}ramp/")
    assert deleted.status_code == 204
    assert "cannot run without it: town" in json.loads(deleted["GeoDB-Notes"])[0]


def test_a_write_to_a_layer_checks_what_its_author_saw(town, stiffer, api, client, curator):
    address = f"{LAYERS}ramp/"
    seen = {"If-Match": api.get(address)["ETag"]}
    fresh = {"If-Match": api.patch(address, {"credit": "Survey"}, headers=seen)["ETag"]}
    stale = api.patch(address, {"credit": "Other"}, headers=seen)
    assert "by curator: layer ramp: credit blank → Survey" in stale.json()["detail"]
    refused = stale, api.delete(address, headers=seen), upload(api, stiffer, headers=seen)
    assert ({answer.status_code for answer in refused}, number()) == ({412}, 1)
    assert upload(api, stiffer, headers=fresh).status_code == 201
    assert api.delete(address, headers=fresh).status_code == 412

    client.force_login(curator)
    form_page = f"/admin/layers/layer/{Layer.objects.get().pk}/change/"
    form = {"revision": seen["If-Match"].strip('"'), "credit": ""}
    assert "Conflict" in client.post(form_page, form).text
    assert (
        "nothing to change" in client.post(form_page, form | {"credit": "Survey"}, follow=True).text
    )
    assert (Layer.objects.get().credit, LogEntry.objects.count()) == ("Survey", 0)
    lines = [line for e in api.get(f"{address}history/").json()["results"] for line in e["lines"]]
    assert sorted(lines) == [
        "layer ramp: credit blank → Survey",
        "uploaded ramp.tif as revision 1 of layer ramp",
        "uploaded stiffer.tif as revision 2 of layer ramp",
    ]


def test_the_pages_refuse_a_replacement_or_deletion_that_was_not_agreed(stiffer, client, curator):
    client.force_login(curator)
    for agreed, refusal in (("", "These maps use layer ramp: town"), ("old", "was changed after")):
        with stiffer.open("rb") as file:
            form = {"name": "ramp", "file": file, "replace": agreed}
            assert refusal in client.post("/admin/layers/layer/add/", form).text
    deletion = f"/admin/layers/layer/{Layer.objects.get().pk}/delete/"
    assert "Not deleted" in client.post(deletion, {"post": "yes", "used_by": ""}, follow=True).text
    assert number() == 1


def test_a_curator_is_asked_before_replacing_and_deleting(page, stiffer, curator):
    sign_in(page, curator)
    page.goto("/admin/layers/layer/add/")
    page.set_input_files("#id_file", stiffer)
    page.fill("#id_name", "ramp")
    expect(page.locator("#dependents")).to_have_text("town")
    page.get_by_role("button", name="Save").click()
    assert number() == 1
    page.get_by_label("Replace it").check()
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".messagelist .success")).to_contain_text("ramp, revision 2")
    expect(page.locator("img.figure")).not_to_have_js_property("naturalWidth", 0)
    page.get_by_role("link", name="Delete").click()
    expect(page.locator("#content")).to_contain_text("cannot run without it: town")
    page.get_by_role("button", name="Delete the layer").click()
    page.goto("/admin/maps/map/history/")
    rows = page.locator("#events tr")
    expect(rows.nth(1)).to_contain_text("curator admin deleted layer ramp", use_inner_text=True)
    expect(rows.nth(2)).to_contain_text("uploaded stiffer.tif as revision 2")


def test_the_picture_of_polygons_gives_each_unit_its_colour(town):
    west, east = (410_000, 4_490_000, 416_000, 4_499_000), (416_000, 4_490_000, 422_000, 4_499_000)
    town.add_boxes("rock", (west, {"code": "Qal"}), (east, {"code": "Tv"}))
    figure = figures.layer(Layer.objects.get().current)
    fills = figure.axes[0].collections[0].get_facecolor()
    assert len({tuple(fill) for fill in fills}) == 2
    assert [text.get_text() for text in figure.legends[0].texts] == ["Qal", "Tv"]


def menus(node):
    for variant in node.get("variants", {}).values():
        yield from menus(variant)
    for field in node.get("item", node).get("fields", []):
        yield field["key"], [option["value"] for option in field.get("options", [])]
        yield from menus(field)


def test_menus_offer_only_the_layers_that_can_serve(town, client, curator):
    client.force_login(curator)
    assert "Prior from" not in client.get("/admin/layers/layer/").text
    town.survey(12).add_raster("dem", synthetic.ramp_prior())
    town.add_boxes("rock", (synthetic.BOUNDS, {"unit": "Qal", "vs": 300}))
    table = synthetic.write_table(town.folder / "1d.csv", depth_m=[0, 100], vs_mps=[200, 900])
    town.geodb("layer", "add", "deep", table)
    town.geodb("layer", "slope", "sloped", "--dem", "dem")
    offered = dict(menus(form_layout(None)))
    assert offered["prior"] == ["dem", "rock:vs", "sloped"]
    assert offered["prior_sigma"] == ["dem", "rock:vs", "sloped:sigma"]
    assert offered["area"] == offered["mask"] == offered["within"] == ["rock"]
    assert offered["ground"] == offered["elevation"] == ["dem"]
    assert (offered["background"], offered["geology"]) == (["deep"], ["rock:unit", "rock:vs"])
    slope_form = client.get("/admin/layers/layer/slope/").text
    assert ('value="dem"' in slope_form, 'value="sloped"' in slope_form) == (True, False)

    refusal = town.refusal(method=WITH_PRIOR | {"prior": "rock:unit"})
    assert "its attribute 'unit' holds text, such as 'Qal' in polygon 1" in refusal
    assert "convert" not in refusal
