"""Every write checks what its author saw, and a double click counts once."""

import re

import pytest
from playwright.sync_api import expect

from geodb.catalogue.admin.import_form import ImportForm
from geodb.catalogue.curation import editing
from geodb.catalogue.curation.dismissals import dismiss
from geodb.catalogue.curation.history import revision_of
from geodb.catalogue.curation.review import review_profiles, review_sites
from geodb.catalogue.curation.unseen import newest_change
from geodb.catalogue.derived.refresh import refresh_flags
from geodb.catalogue.imports.column_mappings import save_mapping
from geodb.catalogue.models import Change, ColumnMapping, Dismissal, Flag, Profile, Site
from tests.catalogue import synthetic as s
from tests.support.browser import sign_in

ADMIN, V1 = "/admin/catalogue/", "/api/v1/"
# Both requests of a double click reach the server, and the page shows the second answer.
SEND_TWICE = """async button => {
    const body = new URLSearchParams(new FormData(button.form, button));
    const address = button.form.getAttribute("action") || location.href;
    await fetch(address, {method: "POST", body, redirect: "manual", credentials: "same-origin"});
}"""


def seen_on(client, route):
    return re.search(r'name="seen" value="(\d+)"', client.get(ADMIN + route).text)[1]


def told(response):
    return [(message.level_tag, str(message)) for message in response.context["messages"]]


def act(client, route, action, rows, seen, **fields):
    form = {"action": action, "_selected_action": rows, "seen": seen, "index": 0, **fields}
    return told(client.post(ADMIN + route, form, follow=True))


def reject(name, user):
    review_sites(Site.objects.filter(name=name), "rejected", "in the lake", user)


def test_two_curators_review_dismiss_delete_and_revert(page, curator, administrator):
    def run(action, reason=None):
        page.check("#action-toggle")
        page.select_option("[name=action]", action)
        if reason:
            page.fill("[name=reason]", reason)
        page.click("[name=index]")

    def click_twice(selector):
        page.locator(selector).evaluate(SEND_TWICE)
        page.click(selector)
        expect(page.locator(".messagelist:not(.flags) li")).to_have_class(["success"])

    s.load(s.REPORTED + "A,10,45,30\nB,10.1,45,200\n", draft=True)
    page.set_viewport_size({"width": 1280, "height": 900})
    sign_in(page, curator)
    for kind in ("profile", "site"):
        page.goto(f"{ADMIN}{kind}/")
        assert page.locator(".results").evaluate("list => list.scrollWidth <= list.clientWidth")
    reject("B", administrator)
    run("accept")
    expect(page.locator(".error")).to_contain_text("administrator changed site B (status")
    assert (s.profile("A").status, s.site("B").status) == ("draft", "rejected")

    page.goto(f"{ADMIN}flag/")
    editing.save_site(s.site(), {"notes": "checked"}, administrator)
    refresh_flags()
    run("dismiss", "peat")
    expect(page.locator(".success")).to_have_text("1 flag dismissed.")

    page.goto(f"{ADMIN}site/{s.site().pk}/change/")
    page.fill("#id_name", "A2")
    click_twice("[name=_continue]")
    editing.save_profile(s.profile("A2"), {"method": "MASW"}, administrator)
    page.click(".deletelink")
    expect(page.locator(".errornote")).to_contain_text("method blank → MASW")
    editing.save_profile(s.profile("A2"), {"method": "ReMi"}, administrator)
    page.click("text=Yes, I’m sure")
    expect(page.locator(".error")).to_contain_text("Nothing was deleted")
    page.click(".deletelink")
    click_twice("text=Yes, I’m sure")

    page.goto(f"{ADMIN}change/?q=A2")
    page.locator("#result_list tr", has_text="removed site A2").locator("th a").click()
    click_twice("[value=Revert]")
    assert s.profile("A2").method == "ReMi"


@pytest.mark.parametrize("action", ["accept", "reject", "hold", "prefer", "delete_selected"])
@pytest.mark.parametrize("kind", ["site", "profile"])
def test_no_bulk_action_overrides_a_change_made_since_the_list(
    client, curator, administrator, kind, action
):
    s.load(draft=True)
    client.force_login(curator)
    rows, seen = [getattr(s, kind)(name).pk for name in "AB"], seen_on(client, f"{kind}/")
    review_profiles(Profile.objects.filter(site__name="B"), "rejected", "drift", administrator)
    history = Change.objects.count()
    ((level, text),) = act(client, f"{kind}/", action, rows, seen, reason="any")
    assert (level, Change.objects.count()) == ("error", history)
    assert "administrator changed profile B (status draft → rejected" in text
    assert act(client, f"{kind}/", "accept", rows[:1], seen)[0][0] == "success"


def test_select_all_and_a_confirmed_deletion_take_nothing_unseen(client, curator, administrator):
    s.load(draft=True)
    client.force_login(curator)
    seen, a, b = seen_on(client, "site/"), s.site().pk, s.site("B").pk
    s.load(s.REPORTED + "N,11,45,300\n", draft=True)
    assert "added site N" in act(client, "site/", "accept", [a], seen, select_across=1)[0][1]

    editing.delete(s.site("B"), administrator)
    assert "removed site B" in act(client, "site/", "accept", [a, b], seen)[0][1]

    form = {"action": "delete_selected", "_selected_action": [a], "seen": seen}
    assert f'name="seen" value="{seen}"' in client.post(f"{ADMIN}site/", form).text
    editing.save_site(s.site(), {"notes": "cored"}, administrator)
    client.post(f"{ADMIN}site/", form | {"post": "yes"})
    assert s.site().notes == "cored"


def test_a_flag_that_changed_is_left_with_a_warning(client, curator):
    s.load(s.REPORTED + "A,10,45,30\nB,10.1,45,31\n")
    client.force_login(curator)
    seen, rows = seen_on(client, "flag/"), list(Flag.objects.values_list("pk", flat=True))
    editing.save_profile(s.profile(), {"reported_vs30_mps": 3}, None)
    done, left = act(client, "flag/", "dismiss", rows, seen, reason="peat", select_across=1)
    assert (done, left[0]) == (("success", "1 flag dismissed."), "warning")
    assert (Flag.objects.get().site.name, Dismissal.objects.get().site.name) == ("A", "B")
    ((level, text),) = act(client, "flag/", "dismiss", rows, seen, reason="peat")
    assert (level, text[:22]) == ("warning", "Not dismissed: 2 flags")


def test_flags_keep_their_ids_and_a_dismissal_is_no_conflict(api):
    s.load(s.REPORTED + "A,10,45,30\nB,10,45,200\n")
    listed, revision = api.get(f"{V1}flags/").json(), revision_of(s.profile())
    editing.save_site(s.site(), {"notes": "checked"}, None)
    assert api.get(f"{V1}flags/").json() == listed
    assert dismiss(Flag.objects.all(), "peat", None) == 3
    assert editing.save_profile(s.profile(), {"method": "ReMi"}, None, revision).method == "ReMi"


def test_rest_and_the_command_line_check_what_was_seen(api, geodb, administrator):
    s.load(draft=True)
    editing.save_site(s.site(), {"notes": "one"}, None)
    seen = api.get(f"{V1}changes/").json()["results"][0]["id"]
    reject("A", administrator)
    accept = {"status": "accepted", "seen": seen}
    for refused in (
        api.post(f"{V1}reviews/", accept | {"sites": [s.site().pk]}, format="json"),
        api.post(f"{V1}reviews/", accept | {"profiles": [s.profile().pk]}, format="json"),
        api.post(f"{V1}reviews/", accept | {"dataset": "basin"}, format="json"),
        api.post(f"{V1}changes/{seen}/revert/?seen={seen}"),
        api.delete(f"{V1}sites/{s.site().pk}/?seen={seen}"),
        api.delete(f"{V1}datasets/basin/?seen={seen}"),
    ):
        assert refused.status_code == 412
        assert "administrator changed site A" in refused.json()["detail"]
    assert "in the lake" in geodb("revert", seen, "--seen", seen, exit_code=1).stderr
    assert api.delete(f"{V1}sites/{s.site('B').pk}/?seen=soon").status_code == 400
    assert api.delete(f"{V1}sites/{s.site('B').pk}/?seen={seen}").status_code == 204
    geodb("revert", seen, "--seen", newest_change())
    assert (s.site().notes, s.site().review_reason) == ("", "")


def test_a_column_mapping_is_not_saved_or_deleted_over_a_change(client, api, curator):
    route = f"columnmapping/{save_mapping('lab', {'q': 'vs30_mps'}, None).pk}/"
    client.force_login(curator)
    seen, rest = seen_on(client, f"{route}change/"), f"{V1}column-mappings/lab/"
    form = {"name": "lab", "columns": "q=vs30_mps", "seen": seen}
    assert told(client.post(f"{ADMIN}{route}change/", form, follow=True))[0][0] == "info"

    read, ignored = {"If-Match": api.get(rest)["ETag"]}, {"columns": {"q": "ignore"}}
    saved = api.patch(rest, ignored, format="json", headers=read)
    assert saved["ETag"] == api.get(rest)["ETag"] != read["If-Match"]
    assert api.patch(rest, {"name": "x"}, format="json", headers=read).status_code == 412
    assert api.delete(rest, headers=read).status_code == 412
    assert "to lab: q=ignore" in client.post(f"{ADMIN}{route}change/", form).text
    client.post(f"{ADMIN}{route}delete/", {"post": "yes", "seen": seen})
    assert ColumnMapping.objects.get().columns == {"q": "ignore"}
    client.post(
        f"{ADMIN}{route}delete/", {"post": "yes", "seen": seen_on(client, f"{route}delete/")}
    )
    assert not ColumnMapping.objects.exists()


def test_an_import_does_not_save_its_columns_over_another_mapping(db):
    save_mapping("lab", {"q": "vs30_mps"}, None)
    form = {"dataset": "basin", "save_as": "lab"}
    assert "other columns" in ImportForm(form | {"columns": "q=f0_hz"}).errors["save_as"][0]
    assert "save_as" not in ImportForm(form | {"columns": "q=vs30_mps"}).errors


def test_a_form_whose_record_was_deleted_leads_to_the_deletion(client, curator, administrator):
    s.load()
    client.force_login(curator)
    route = f"{ADMIN}site/{s.site().pk}/change/"
    editing.delete(s.site(), administrator)
    page = client.post(route, {"name": "A"}, follow=True)
    assert told(page) == [
        ("warning", "The site A was deleted by administrator. Nothing was saved.")
    ]
    assert 'value="Revert"' in page.text
