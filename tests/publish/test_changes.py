from unittest.mock import ANY

import numpy as np
import pytest
from django.contrib.auth.models import Group
from django.db.models import F

from geodb.accounts.history import acting_as
from geodb.catalogue.models import Dataset, Profile, Site
from geodb.maps.models import Map
from geodb.maps.versions import difference
from tests.support import synthetic
from tests.support.people import make_user

DIFF = "/api/v1/maps/town/versions/2/diff/?against=1"


def as_person(name):
    return acting_as(make_user(name, "curator"), "admin")


def halve_top_layer(name):
    layers = Site.objects.get(name=name).profiles.get().layers
    layers.filter(top_m=0).update(vs_mps=F("vs_mps") / 2)


@pytest.fixture
def revised(town):
    """Two versions of the town, with a different person behind each change."""
    town.survey()
    with as_person("before"):
        halve_top_layer("S009")
    Profile.objects.filter(site__name="S003").update(status="draft")
    town.first = town.map()
    with as_person("ana"):
        halve_top_layer("S000")
    with as_person("ben"):
        Site.objects.filter(name="S001").update(status="rejected", review_reason="Bad geophone")
    with as_person("cleo"):
        Site.objects.get(name="S002").delete()
    with as_person("dan"):
        Profile.objects.filter(site__name="S003").update(status="accepted")
    with as_person("eve"):
        Site.objects.filter(name="S004").update(name="Renamed")
    with as_person("idle"):
        Site.objects.filter(name="S005").update(elevation_m=1300)
    town.second = town.map(
        method={"kind": "kriging", "variogram": synthetic.FIXED | {"range": 4e3}}
    )
    with as_person("after"):
        for name in ("S000", "S001", "S003"):
            halve_top_layer(name)
    return town


def summary(sites, kind):
    return [(row["site"], row["by"], row.get("reason")) for row in sites[kind]]


def test_each_changed_site_comes_with_who_changed_it_and_why(revised, api):
    found = api.get(DIFF).json()
    sites = found["sites"]
    assert summary(sites, "edited") == [("Renamed", ["eve"], None), ("S000", ["ana"], None)]
    assert summary(sites, "removed") == [
        ("S001", ["ben"], "rejected: Bad geophone"),
        ("S002", ["cleo"], "not in the dataset"),
    ]
    ((name, by, reason),) = summary(sites, "added")
    assert (name, by, "draft" in reason, sites["unchanged"]) == ("S003", ["dan"], True, 20)
    # 10 m at a quarter of Vs30 and 20 m at twice Vs30 take 50/30 of the time.
    value, edit = revised.vs30[0], sites["edited"][1]
    assert edit["changes"]["value"] == pytest.approx({"before": value, "after": 0.6 * value})
    assert f"{value / 2:g} → {value / 4:g}" in edit["history"][0]["lines"][0]

    changed_range = {"key": "method.variogram.range", "before": 6000, "after": 4000}
    assert found["recipe"] == [changed_range | {"by": ANY}]
    assert changed_range in found["parameters"]
    assert "method.trend.constant.estimate" in [row["key"] for row in found["parameters"]]
    scores = [v["diagnostics"]["validation"]["blocks"] for v in (revised.first, revised.second)]
    before, after = (score["model"]["rmse"] for score in scores)
    assert {"key": "blocks.model.rmse", "before": before, "after": after} in found["validation"]

    assert revised.json("diff", "town@1", "town@2") == found
    text = revised.geodb("diff", "town@1", "town@2").stdout
    fitted = text.partition("Fitted parameters and grid")[2]
    assert "Practical range (m)" in fitted
    assert "Mean or offset (transformed)" in fitted
    assert "method." not in fitted
    assert "2 edited, 2 removed, 1 added, 20 unchanged" in text
    backwards = revised.json("diff", "town@2", "town@1")
    for key in ("from", "to", "sites", "recipe", "validation"):
        assert backwards[key] == found[key]
    assert backwards["estimate"]["max"] == pytest.approx(1 / found["estimate"]["min"], rel=1e-6)
    panel = api.get("/viewer/town/1/comparison/?against=2").json()
    assert panel["heading"] == "What changed between town@1 and town@2"
    titles = {table["title"] for table in panel["tables"]}
    assert {
        "Sites, from town@1 to town@2 (the reverse of the order above)",
        "Area that changed site class, from town@2 to town@1",
    } < titles
    (scores,) = (table for table in panel["tables"] if table["title"] == "Validation")
    assert scores["header"] == ["", "town@1", "town@2"]
    assert {row["site"] for row in panel["sites"] if row["kind"] == "added"} == {"S003"}


def test_a_change_of_a_datasets_rule_is_put_down_to_whoever_made_it(town):
    town.survey(12)
    longitude, latitude = synthetic.to_degrees(416_000, 4_495_000)
    short = {"site": ["short"], "longitude": [longitude], "latitude": [latitude]}
    short |= {"top_m": [0], "bottom_m": [15], "vs_mps": [250]}
    town.load(synthetic.write_table(town.folder / "short.csv", **short))
    town.map()
    with as_person("note-taker"):
        Site.objects.update(notes="Behind the school")
    with as_person("rule-maker"):
        Dataset.objects.update(extrapolation="constant")
    with as_person("bystander"):
        Dataset.objects.update(name="city", spt_correlation="none", bedrock_vs_mps=800)
    with as_person("ana"):
        halve_top_layer("S000")
        Site.objects.filter(name="S001").update(status="rejected", review_reason="Bad geophone")
    town.map(data={"datasets": ["city"]})
    sites = town.json("diff", "town@1", "town@2")["sites"]
    assert summary(sites, "edited") == [("S000", ["ana"], None), ("short", ["rule-maker"], None)]
    assert "boore2004 → constant" in sites["edited"][1]["history"][0]["lines"][0]
    assert summary(sites, "removed") == [("S001", ["ana"], "rejected: Bad geophone")]


def test_the_area_that_changed_class_is_that_of_the_cells_that_crossed_a_limit(revised, api):
    before, after = (version["values"]["estimate"] for version in (revised.first, revised.second))
    old, new = (np.digitize(values, [180, 360, 760]) for values in (before, after))
    found = api.get(DIFF).json()["site_classes"]["nehrp"]
    # Each cell is one square kilometre.
    assert found["area_km2"] == 108
    assert (found["softer_km2"], found["stiffer_km2"]) == ((new < old).sum(), (new > old).sum())
    assert {"from": "C", "to": "D", "area_km2": ((old == 2) & (new == 1)).sum()} in found["changes"]


def test_two_maps_compare_across_grids_layers_and_datasets(town, monkeypatch):
    (xy, _), soft = synthetic.scattered(6), 300 + np.arange(6)
    town.load_points(xy, vs30_mps=soft)
    town.load_points(xy, "stiff", vs30_mps=2 * soft)
    town.add_raster("ramp", synthetic.ramp_prior())
    town.map(method={"kind": "idw"})
    west_half = {
        "crs": synthetic.CRS,
        "cell": 100,
        "bounds": [404_000, 4_490_000, 416_000, 4_499_000],
    }
    stiff = {"data": {"datasets": ["stiff"]}, "method": {"kind": "idw", "prior": "ramp"}}
    town.map("stiff", grid=west_half, **stiff)
    monkeypatch.setattr(difference, "MOST_CELLS", 1500)
    found = town.json("diff", "town", "stiff")
    assert (found["estimate"]["median"], found["estimate"]["step"]) == (
        pytest.approx(2, rel=0.01),
        3,
    )
    (move,) = found["site_classes"]["nehrp"]["changes"]
    assert move == {"from": "D", "to": "C", "area_km2": pytest.approx(6 * 9)}
    assert found["layers"] == [{"layer": "ramp", "revision_before": None, "revision_after": 1}]
    assert {row["reason"] for row in found["sites"]["removed"]} == {
        "its dataset is not in the recipe"
    }

    apart = synthetic.GRID | {"bounds": [416_000, 4_490_000, 422_000, 4_499_000]}
    town.map("apart", grid=apart, method={"kind": "idw"})
    assert "no cell in common" in town.geodb("diff", "stiff", "apart").stdout
    out = town.folder / "ratio.png"
    assert "no cell" in town.geodb("diff", "stiff", "apart", "--out", out, exit_code=1).stderr


def test_a_site_lists_the_versions_that_used_it_with_the_value_each_took(revised, api, client):
    site, value = Site.objects.get(name="S000"), revised.vs30[0]
    rows = api.get(f"/api/v1/sites/{site.pk}/versions/").json()["results"]
    assert [(row["version"], row["use"]) for row in rows] == [(2, "used"), (1, "used")]
    assert [row["value"] for row in rows] == pytest.approx([0.6 * value, value])
    assert [r["version"] for r in revised.json("used-in", "S001", "--dataset", "town")] == [1]
    refusal = revised.geodb("used-in", "S002", "--dataset", "town", exit_code=1).stderr
    assert "has no site 'S002'" in refusal

    client.force_login(make_user("reader", "viewer"))
    page = f"/admin/maps/version/using/{site.pk}/"
    assert page in client.get(f"/admin/catalogue/site/{site.pk}/change/").text
    assert "town@2" in client.get(page).text


def test_only_the_cells_of_a_comparison_are_open_to_those_without_the_inputs(revised, api, client):
    Map.objects.update(public=True)
    assert client.get(DIFF).status_code == 401
    shown = client.get("/viewer/town/2/comparison/?against=1")
    assert "Area that changed site class" in shown.text
    assert not any(word in shown.text for word in ("S000", "ana", "variogram"))

    site = Site.objects.get(name="S000")
    revised.survey(dataset="secret", seed=2).map(data={"datasets": ["town", "secret"]})
    secret = Dataset.objects.filter(name="secret")
    secret.update(restricted=True)
    secret.get().groups.add(Group.objects.create(name="team"))
    assert api.get(DIFF).status_code == 404
    assert api.get(f"/api/v1/sites/{site.pk}/versions/").json()["results"] == []
    hidden = Site.objects.filter(dataset__name="secret").first()
    assert api.get(f"/api/v1/sites/{hidden.pk}/versions/").status_code == 404
