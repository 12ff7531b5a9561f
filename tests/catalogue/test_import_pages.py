"""Second imports and their review, in a real browser."""

import pytest
from playwright.sync_api import expect

from geodb.catalogue.curation.editing import save_profile
from geodb.catalogue.curation.review import review_sites
from geodb.catalogue.models import Dataset, Import, Site
from tests.catalogue import synthetic as s
from tests.support.browser import sign_in

ADMIN = "/admin/catalogue/"
# Posts the form twice at once, as a double click does, and gives the page that each ends on.
DOUBLE_CLICK = """button => Promise.all([1, 2].map(async () => {
    const body = new FormData(button.form, button);
    const answer = await fetch(location.href, {method: "POST", body});
    return [answer.url, await answer.text()];
}))"""


@pytest.fixture
def preview(page, curator, tmp_path):
    sign_in(page, curator)

    def run(text):
        (tmp_path / "holes.csv").write_text(text)
        page.goto(f"{ADMIN}import/add/?dataset=basin")
        page.set_input_files("#id_files", tmp_path / "holes.csv")
        page.click("[name=preview]")

    return run


def correct(name, vs_mps, user=None):
    save_profile(s.profile(name), {"layers": s.rows((0, 30, vs_mps))}, user)


def test_merge_a_second_file_then_undo_the_first(page, preview, administrator):
    first = s.load(s.TWO_SITES + "D,10.3,45,0,30,600\nE,10.4,45,0,30,700\n").import_id
    correct("A", 150)
    correct("B", 350)
    preview(s.CORRECTED + "D,10.3,45,0,30,650\n")
    expect(page.locator("#conflicts .stored")).to_contain_text("Vs (m/s) 150")
    expect(page.locator("#conflicts .file")).to_contain_text("Vs (m/s) 200")
    expect(page.locator("#corrections .stored")).to_contain_text("Vs (m/s) 350")
    expect(page.locator("#changes tbody tr").first).to_contain_text("Vs (m/s) 600")

    correct("D", 620, administrator)
    page.locator("#conflicts").get_by_label("Take the file’s").check()
    page.click("[name=confirm]")
    expect(page.locator(".errornote")).to_contain_text("changed after the preview")
    expect(page.locator("#conflicts tbody tr")).to_have_count(2)
    assert Import.objects.count() == 1

    for address, text in page.locator("[name=confirm]").evaluate(DOUBLE_CLICK):
        assert address.endswith(f"import/{Import.objects.latest('id').pk}/change/")
        assert "errornote" not in text
    assert Import.objects.count() == 2
    assert s.mapped() == {"A": 300, "B": 350, "C": 500, "D": 620, "E": 700}

    page.goto(f"{ADMIN}import/{first}/undo/")
    expect(page.locator(".facts")).to_contain_text("3 sites: A, B, D")
    page.click("text=Undo the import")
    expect(page.locator(".success")).to_contain_text("1 removed")
    assert s.mapped() == {"A": 300, "B": 350, "C": 500, "D": 620}


def test_hold_a_second_file_for_review_and_read_each_status(page, preview, administrator):
    preview(s.TWO_SITES)
    page.fill("#id_dataset", "other")
    page.click("[name=confirm]")
    expect(page.locator(".success")).to_contain_text("in dataset 'other'")
    assert Dataset.objects.get().name == "other"

    s.load()
    preview(s.CORRECTED.replace(",300", ",320") + "D,10.3,45,0,30,600\nE,10.4,45,0,30,700\n")
    page.check("#id_draft")
    page.click("[name=confirm]")
    expect(page.locator(".verdict")).to_contain_text("5 of its records are drafts")
    assert s.mapped() == {"A": 200, "B": 300}
    correct("B", 310, administrator)
    page.click("text=Accept them")
    expect(page.locator(".error")).to_contain_text("Since you looked, administrator changed")
    expect(page.locator("#proposals")).to_contain_text("Changed after the draft was imported")
    page.fill("[name=reason]", "the correction is right")
    page.locator("#proposals [name=reject]").last.click()
    expect(page.locator(".success")).to_contain_text("those stay in use")

    page.goto(f"{ADMIN}site/{s.site('A').pk}/change/")
    expect(page.locator(".messagelist").first).to_contain_text("A draft change awaits review")
    page.goto(f"{ADMIN}site/{s.site('C').pk}/change/")
    expect(page.locator("#id_status")).to_have_value("draft")
    page.fill("#id_notes", "by the bridge")
    page.click("[name=_continue]")
    assert (s.site("C").status, s.profile("C").status) == ("accepted", "draft")
    page.select_option("#id_status", "rejected")
    page.fill("#id_review_reason", "in the lake")
    page.click("[name=_continue]")
    expect(page.locator("#id_status")).to_have_value("rejected")

    page.goto(f"{ADMIN}site/?dataset=basin&q=D")
    review_sites(Site.objects.filter(name="D"), "rejected", "a copy", administrator)
    page.check("#action-toggle")
    page.select_option("[name=action]", "accept")
    page.click("[name=index]")
    expect(page.locator(".error")).to_contain_text("Since you looked, administrator changed")

    page.goto(f"{ADMIN}import/")
    page.locator(".field-drafts").get_by_role("link", name="2").click()
    expect(page.locator(".verdict")).to_contain_text("2 of its records are drafts")
    page.click("text=Accept them")
    expect(page.locator(".success")).to_contain_text("replace accepted values at 'A'")
    assert s.mapped() == {"A": 300, "B": 310, "E": 700}

    page.goto(f"{ADMIN}site/{s.site('C').pk}/change/")
    page.select_option("#id_status", "accepted")
    page.click("[name=_continue]")
    expect(page.locator("#id_status")).to_have_value("accepted")
    assert s.mapped()["C"] == 500
