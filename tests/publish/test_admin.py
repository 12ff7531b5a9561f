"""The admin's pages for maps and versions, without a browser."""

import html
import re

import pytest

from geodb.maps.admin import form_layout
from geodb.maps.admin.recipe_form import review_text
from geodb.maps.methods import METHODS
from geodb.maps.models import Job, Map, Version
from geodb.maps.recipe import Recipe
from geodb.maps.recipe.reading import _keys
from geodb.maps.recipe_fields import Positive
from tests.support import synthetic

KINDS = {
    "auto": {},
    "kriging": {"variogram": synthetic.FIXED},
    "conditioned": {"prior": "ramp", "variogram": {"fit": "bayesian", "sampling": {"draws": 50}}},
    "idw": {},
    "simulation": {"realisations": 16, "prior": "ramp", "variogram": synthetic.FIXED},
    "multiscale": {"realisations": 16, "factor": 2, "variogram": synthetic.FIXED},
    "volume": {"max_iterations": 2, "samples_to_30m": 3, "draws": 100},
}
REVIEW, PREVIEW = "/admin/maps/map/review/", "/admin/maps/version/preview/"


def test_every_kind_of_map_has_its_pages_and_figures(town, client, viewer):
    town.survey(12).add_raster("ramp", synthetic.ramp_prior())
    client.force_login(viewer)
    drawn = set()
    for kind in METHODS:
        town.json("map", town.recipe_file(kind, method={"kind": kind, **KINDS[kind]}))
        assert "Leave-one-out" in town.geodb("show", kind).stdout
        pages = f"/admin/maps/version/{Version.objects.get(map__name=kind).pk}/"
        assert "S011" in client.get(f"{pages}inputs/").text
        page = client.get(f"{pages}change/").text
        assert 'name="publish"' not in page
        for address, figure in re.findall(r'class="figure" src="(.*?/([\w-]+)\.png)"', page):
            if figure not in drawn:
                drawn.add(figure)
                assert client.get(address).getvalue().startswith(b"\x89PNG")
        point = "point/?lon={}&lat={}".format(*synthetic.to_degrees(*town.xy[0]))
        assert (
            "m/s" in client.get(f"/viewer/{kind}/1/{point}").json()["readings"]["estimate"]["text"]
        )
    assert drawn >= {"map", "variogram", "prior", "posterior", "realisations", "slices", "fit"}


def test_a_curator_publishes_and_pins_and_a_viewer_cannot(town, client, curator, viewer):
    town.survey().map()
    page = f"/admin/maps/version/{Version.objects.get().pk}/change/"
    client.force_login(viewer)
    assert "needs the curator role" in client.post(page, {"publish": ""}, follow=True).text
    assert "exponential" in client.get(f"/admin/maps/map/{Map.objects.get().pk}/change/").text
    assert {client.post(route, {"text": ""}).status_code for route in (REVIEW, PREVIEW)} == {403}
    client.force_login(curator)
    client.post(page, {"publish": ""})
    pinned = client.post(page, {"pin": "", "reason": "<i>Cited</i>"}, follow=True).text
    assert "Pinned by curator: &lt;i&gt;Cited" in pinned
    assert Version.objects.get().is_published
    client.post(page, {"withdraw": ""})
    client.post(page, {"unpin": ""})
    assert (Version.objects.get().is_published, Version.objects.get().is_pinned) == (False, False)
    assert "Gain so far" in client.get(page.replace("change/", "suggestions/?count=2")).text


def keys_in(node, prefix="", kind=""):
    for name, variant in node.get("variants", {}).items():
        yield f"{prefix}kind", name
        yield from keys_in(variant, prefix, name)
    for field in node.get("item", node).get("fields", []):
        yield prefix + field["key"], kind
        yield from keys_in(field, f"{prefix}{field['key']}.", kind)


def test_the_form_has_every_key_of_every_method_and_gains_new_ones_by_itself(db, monkeypatch):
    assert set(keys_in(form_layout.form_layout(None))) == set(_keys(Recipe))

    class Extended(Recipe):
        smoothing_m: Positive = 50
        """A key from a later release."""

    monkeypatch.setattr(form_layout, "Recipe", Extended)
    added = form_layout.form_layout(None)["fields"][-1]
    assert (added["key"], added["control"], added["default"]) == ("smoothing_m", "number", 50)
    assert added["help"] == "A key from a later release."


@pytest.mark.parametrize(
    ("text", "fault", "has_keys"),
    [
        ('name = "a"\n[data]\ndatasets = ["town"]\n[grid]\ncel = 5', "grid.cel", True),
        ('name = "a"\n[data]\ndatasets = ["twon"]', "did you mean 'town'", True),
        ('name = "a"\n[data]\ndatasets = ["town"]\n[grid]\ncell = inf', "finite", False),
        ('name = "a', "not valid TOML or JSON", False),
    ],
)
def test_a_faulty_recipe_is_named_and_its_text_is_kept(
    town, client, curator, text, fault, has_keys
):
    town.survey(3)
    client.force_login(curator)
    review = client.post(REVIEW, {"text": text}).json()
    assert (fault in " ".join(review["faults"][0]), bool(review["document"])) == (True, has_keys)
    assert fault in client.post(PREVIEW, {"text": text}).json()["refusal"]
    page = html.unescape(client.post("/admin/maps/map/add/", {"text": text, "_run": ""}).text)
    assert (fault in page, text in page, Map.objects.count()) == (True, True, 0)


def test_a_run_past_the_limits_is_refused_and_a_failed_one_is_on_the_front_page(
    town, client, curator, settings
):
    town.survey()
    client.force_login(curator)
    settings.JOB_MEMORY_MB = 1
    form = {"text": town.recipe_file().read_text(), "_run": ""}
    assert "GEODB_JOB_MEMORY_MB" in client.post(REVIEW, form).json()["excesses"][0]
    assert "saved, but was not run" in client.post("/admin/maps/map/add/", form, follow=True).text
    other = form | {"text": town.recipe_file(description="Another").read_text()}
    assert "exists already" in client.post("/admin/maps/map/add/", other).text
    Job.objects.create(map=Map.objects.get(), status="failed", error="too few sites")
    assert "The last run of town failed</a>: too few sites" in client.get("/admin/").text


def test_the_cost_line_counts_the_sites_that_the_map_would_use(town, curator):
    xy, vs30 = synthetic.scattered(12)
    town.load_points([*xy, xy[0]], vs30_mps=[*vs30, vs30[0]])
    town.geodb("review", "reject", "town", "S005", "--reason", "misplaced")
    text = town.recipe_file(data={"holdout": ["S006"]}).read_text()
    # Of 13 sites, two share a place, one is rejected and one is held out.
    assert review_text(text, "", curator)["cost"].startswith("10 sites and 108 cells")
