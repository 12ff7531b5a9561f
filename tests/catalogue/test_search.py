"""Search, filters and the editing of attributes, on synthetic sites."""

import json

import pytest
from django.core.exceptions import ValidationError
from playwright.sync_api import expect

from geodb.catalogue.admin.attributes import AttributesField
from geodb.catalogue.curation.editing import save_profile, save_site
from geodb.catalogue.curation.history import history_of
from geodb.catalogue.models import Alias, Dataset
from tests.catalogue import synthetic as s
from tests.support.browser import sign_in

SITES = "/admin/catalogue/site/"


@pytest.fixture
def holes(db):
    """A: SCPT to 40 m in 2001, MASW to 12 m in 2020. B: 30 m, and a cone. C: rock at 55 m."""
    s.load()
    save_site(s.site(), {"attributes": {"city": "East Oakland", "grade": "Q1"}}, None)
    save_profile(s.profile(), {"method": "SCPT", "date": "2001-05-06"}, None)
    masw = {"name": "line 2", "method": "MASW", "date": "2020-01-02", "reference": "Müller 100%"}
    save_profile(None, {"site": s.site(), "layers": s.rows((0, 12, 150)), **masw}, None)
    cone = {"name": "cone", "cone": [{"depth_m": [1, 2, 21.5], "qc_kpa": [900, 900, 900]}]}
    save_profile(None, {"site": s.site("B"), **cone}, None)
    save_site(s.site("B"), {"attributes": {"period": "Q1", "rig": '6" auger\\'}}, None)
    log = {"bedrock_depth_m": 55, "attributes": {"method": "rotary", "date": "1999-12-31"}}
    save_site(
        None, {"dataset": s.dataset(), "name": "C", "longitude": 1, "latitude": 2, **log}, None
    )
    Alias.objects.create(dataset=s.dataset(), site=s.site("C"), name="X-17", profiles={}, record={})


def test_admin_and_rest_find_the_same_sites(holes, api, client, viewer):
    client.force_login(viewer)
    searches = {
        **dict.fromkeys(["oakland", "scpt masw", "MÜLLER", "%", '"t oak"', "Grade=q1"], "A"),
        **dict.fromkeys(["city", "_", '"oakland east"', "grade=Q", "scpt rotary", "{"], ""),
        **{"Q1": "AB", '6"': "B", "\\": "B", "x-17": "C"},
        **{"Method=masw": "A", "method=MAS": "", "city=MASW": "", "method=rotary": "C"},
    }
    cases = [({"search": text}, found) for text, found in searches.items()] + [
        ({"method": "scpt"}, "A"),
        ({"method": "Rotary", "date_max": "1999-12-31", "depth_min": 55}, "C"),
        ({"date_min": "2001-05-06", "date_max": "2001-05-06"}, "A"),
        ({"method": "MASW", "depth_min": 30}, ""),
        ({"depth_min": 30.5}, "AC"),
        ({"depth_min": 13, "depth_max": 30}, "B"),
        ({"depth_max": 12}, "A"),
    ]
    for query, expected in cases:
        features = api.get("/api/v1/sites/", query).json()["features"]
        assert "".join(f["properties"]["name"] for f in features) == expected, query
        page = client.get(SITES, {"q" if k == "search" else k: v for k, v in query.items()})
        assert "".join(site.name for site in page.context["cl"].result_list) == expected, query
    for query, expected in [
        ({"depth_min": 21.5, "depth_max": 21.5}, ["cone"]),
        ({"search": "oakland masw"}, ["line 2"]),
        ({"depth_min": 35, "date_max": "2010-01-01"}, [""]),
    ]:
        assert [
            p["name"] for p in api.get("/api/v1/profiles/", query).json()["results"]
        ] == expected
    assert api.get("/api/v1/sites/?date_min=soon").status_code == 400
    assert "at most 12 words" in client.get(SITES, {"q": " ".join("abcdefghijklm")}).text
    assert "<b>city</b>: East Oakland" in client.get(f"{SITES}{s.site().pk}/change/").text


def test_hits_say_why_and_restricted_data_give_none(holes, api, client, curator, geodb):
    assert [hit["name"] for hit in api.get("/api/v1/search/?q=c").json()] == ["C", "A", "B"]
    (hit,) = json.loads(geodb("find", "east oak", "SCPT", "--json").stdout)
    assert hit["matches"] == ["city: East Oakland", "method: SCPT"]
    client.force_login(curator)
    assert "rotary" in client.get(SITES).text
    Dataset.objects.update(restricted=True)
    assert api.get("/api/v1/search/?q=oakland").json() == []
    assert api.get("/api/v1/profiles/?search=oakland").json()["count"] == 0
    page = client.get(SITES, {"q": "oakland"}).text
    assert [word for word in ("East", "SCPT", "rotary") if word in page] == []


def test_a_site_listed_as_draft_says_what_awaits_review(api):
    s.load()
    waiting = s.load(s.CORRECTED, draft=True).import_id
    features = api.get("/api/v1/sites/?status=draft").json()["features"]
    a, c = (feature["properties"] for feature in features)
    assert (a["status"], a["overall_status"], c["overall_status"]) == ("accepted", "draft", "draft")
    assert a["awaiting_review"] == {"borehole_record": False, "profiles": [], "imports": [waiting]}
    assert c["awaiting_review"]["profiles"] == [s.profile("C").pk]
    assert api.put(f"/api/v1/sites/{s.site().pk}/", features[0]).status_code == 200


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([("", "x")], "needs a name"), ([("a", "1"), (" a", "2")], "Two attributes")],
)
def test_attributes_that_would_be_lost_are_refused(rows, cause):
    with pytest.raises(ValidationError, match=cause):
        AttributesField().clean(rows)


def test_edit_attributes_attach_a_file_and_draw_a_section_in_a_browser(page, curator, tmp_path):
    s.load()
    kept = {"id": "007", "two\nlines": "\n a\r\nb ", "empty": ""}
    save_site(s.site(), {"attributes": kept | {"rig": "auger", "old": "x"}}, None)
    sign_in(page, curator)
    page.goto(f"{SITES}{s.site().pk}/change/")
    page.click("[name=_continue]")
    expect(page.locator(".messagelist").first).to_contain_text("nothing to change")
    page.get_by_label("Value of attribute rig").fill("1.50")
    page.get_by_label("Remove attribute old").click()
    page.click("text=Add an attribute")
    page.keyboard.type("city")
    page.keyboard.press("Tab")
    page.keyboard.type("<Oakland>")
    page.click("[name=_continue]")
    expect(page.locator(".success")).to_be_visible()
    assert s.site().attributes == kept | {"rig": "1.50", "city": "<Oakland>"}
    assert "attribute rig auger → 1.50" in history_of(s.site())[0].lines

    save_site(s.site(), {"attributes": {"rig": "sonic"}}, None)
    page.get_by_label("Value of attribute id").fill("008")
    page.click("[name=_continue]")
    expect(page.locator(".nonfield").first).to_contain_text("Conflict")
    expect(page.get_by_label("Value of attribute id")).to_have_value("008")

    (tmp_path / "log.txt").write_text("synthetic")
    page.click("text=Attach files…")
    page.set_input_files("#files", tmp_path / "log.txt")
    page.click("[value=Attach]")
    page.get_by_label("Remove log.txt").click()
    page.get_by_label("Restore log.txt").click()
    with page.expect_download() as download:
        page.click(".attachments a")
    assert download.value.path().read_text() == "synthetic"

    page.goto(SITES)
    page.check("#action-toggle")
    page.select_option("[name=action]", label="Draw a section")
    page.click("[name=index]")
    page.click("text=Move up")
    expect(page.locator(".listing th a")).to_have_text(["B", "A"])
    page.wait_for_function("document.querySelector('img.figure').naturalWidth > 0")


def test_the_viewer_finds_only_sites_of_its_version(town, api):
    town.survey(8).map()
    mapped = s.dataset("town").sites.first()
    s.load()
    for site in (mapped, s.site()):
        save_site(site, {"attributes": {"city": "Oakland"}}, None)
    matches = api.get("/viewer/town/1/find/?q=oak").json()["matches"]
    hits = [(match["site"], match["label"], match["detail"]) for match in matches if match["site"]]
    assert hits == [(mapped.pk, mapped.name, "city: Oakland")]
