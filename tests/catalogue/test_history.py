"""The history says what happened, in names, and offers only the reverts that will work."""

import pytest
from django.contrib.auth.models import Group
from playwright.sync_api import expect

from geodb.catalogue.curation import editing
from geodb.catalogue.curation.history import history_of
from geodb.catalogue.models import Change
from tests.catalogue import synthetic as s
from tests.support.browser import sign_in

ADMIN = "/admin/catalogue/"


def listed(client, query):
    changes = client.get(f"{ADMIN}change/?{query}").context["cl"].result_list
    return [(change.edit.record, *change.edit.lines) for change in changes]


def test_a_save_changes_only_what_was_edited_and_every_box_has_a_label(page, curator):
    s.load()
    stratum = {"top_m": 0, "bottom_m": 4, "description": "soft CLAY\nwith shells "}
    awkward = {"notes": "\none\r\ntwo\n", "vertical_datum": " ODN", "strata": [stratum]}
    editing.save_site(s.site(), awkward, None)
    editing.save_dataset(s.dataset(), {"description": "a\r\nb ", "licence": "CC0 "}, None)
    history = Change.objects.count()
    sign_in(page, curator)
    for kind in ("dataset", "profile", "site"):
        page.goto(f"{ADMIN}{kind}/{getattr(s, kind)().pk}/change/")
        page.click("[name=_continue]")
        expect(page.locator(".messagelist .info")).to_contain_text("nothing to change")
    assert Change.objects.count() == history

    expect(page.get_by_label("Description, stratum 1")).to_have_value("soft CLAY with shells ")
    page.click("#spt-group .add-row a")
    expect(page.locator(".rows input:visible:not([aria-label])")).to_have_count(0)
    page.get_by_label("Bottom (m), stratum 1").fill("5")
    page.click("[name=_continue]")
    expect(page.locator(".success")).to_be_visible()
    assert history_of(s.site())[0].lines == ["stratum from 0 m: bottom (m) 4 → 5"]


def test_a_renamed_and_deleted_site_is_found_by_either_name(client, api, geodb, curator):
    s.load()
    editing.save_site(s.site(), {"name": "BH-7"}, None)
    editing.save_site(s.site("BH-7"), {"name": "BH-9"}, None)
    editing.delete(s.site("BH-9"), None)
    client.force_login(curator)
    for name in ("BH-7", "BH-9"):
        assert listed(client, f"q={name.lower()}")[0] == ("site BH-9", "removed site BH-9")
        newest = api.get(f"/api/v1/changes/?site_name={name}").json()["results"][0]
        assert newest["summary"] == ["removed site BH-9"]
        assert "removed site BH-9" in geodb("history", "basin", name).stdout
    assert "BH-9 (deleted)" in client.get(f"{ADMIN}change/").text
    assert "older changes" in geodb("history", "basin", "--limit", 1).stderr


def test_a_corrected_layer_is_one_row_and_no_removal(client, administrator):
    s.load()
    second = s.load(s.TWO_SITES.replace("0,10,100", "0,10,200")).import_id
    client.force_login(administrator)
    correction = [("profile A", "layer from 0 m: Vs (m/s) 100 → 200")]
    assert listed(client, f"source_import={second}") == correction
    assert listed(client, "action__exact=update") == correction
    assert listed(client, "action__exact=delete") == []
    assert len(listed(client, "action__exact=insert")) == 5
    editing.delete(s.dataset(), None)
    assert "basin (deleted)" in client.get(f"{ADMIN}change/").text


def test_groups_appear_by_name_even_after_their_deletion(client, administrator):
    s.load()
    city, port = (Group.objects.create(name=name) for name in ("City", "Port"))
    editing.save_dataset(s.dataset(), {"restricted": True, "groups": [city]}, None)
    editing.save_dataset(s.dataset(), {"groups": [port]}, None)
    client.force_login(administrator)
    client.post(f"/admin/auth/group/{city.pk}/delete/", {"post": "yes"})
    assert history_of(s.dataset())[0].lines == [
        "removed access for group City (since deleted)",
        "added access for group Port",
    ]


@pytest.mark.parametrize(
    ("values", "line"),
    [
        ({"attributes": {"rig": "CME"}}, "attribute rig blank → CME"),
        ({"elevation_m": 1.00000000001}, "ground elevation (m) 1 → 1.00000000001"),
    ],
)
def test_a_change_shows_what_differs(db, values, line):
    s.load()
    editing.save_site(s.site(), {"elevation_m": 1.0}, None)
    editing.save_site(s.site(), values, None)
    assert history_of(s.site())[0].lines == [line]


def test_only_reverts_that_will_work_are_offered(client, curator, administrator):
    def page_of(change):
        return client.get(f"{ADMIN}change/{change}/change/").text

    s.load()
    editing.save_dataset(s.dataset(), {"restricted": True, "groups": curator.groups.all()}, None)
    editing.save_dataset(s.dataset(), {"licence": "CC0"}, None)
    editing.delete(s.site("B"), None)
    deletion = Change.objects.latest("id").pk
    s.load(s.REPORTED + "B,11,45,300\n")
    licence, restriction, creation = (edit.change for edit in history_of(s.dataset()))
    history = Change.objects.count()
    for user, offered in ((curator, [licence]), (administrator, [licence, restriction])):
        client.force_login(user)
        changes = (licence, restriction, creation, deletion)
        assert [change for change in changes if 'value="Revert"' in page_of(change)] == offered
        own = client.get(f"{ADMIN}dataset/{s.dataset().pk}/history/").text
        assert own.count("Revert…") == len(offered)
    assert "already has a site of this name" in page_of(deletion)
    assert (Change.objects.count(), s.dataset().licence) == (history, "CC0")
