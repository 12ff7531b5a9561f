"""The home page and the search, for users with different rights."""

import html
import re

from django.contrib.auth.models import Group
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from playwright.sync_api import expect

from geodb.catalogue.curation.editing import delete, save_site
from geodb.catalogue.models import Dataset, Site
from geodb.home import views
from geodb.home.behind import Effort
from geodb.maps import definitions
from geodb.maps.freshness import why_behind
from geodb.maps.models import Job, Map
from tests.catalogue import synthetic as s
from tests.support import synthetic
from tests.support.browser import sign_in

BOX = (synthetic.BOUNDS, {"unit": "Qal"})


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client


def part(page, name):
    """The words of one section."""
    found = re.search(f'<section id="{name}">(.*?)</section>', page.text, re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", found[1])).split()) if found else ""


def make(town, name="town", publish=False, **sections):
    town.geodb("map", town.recipe_file(name, data={"datasets": ["town"]}, **sections))
    map_ = Map.objects.get(name=name)
    if publish:
        definitions.publish(map_.latest, None)
    return map_


def fail(map_, error="too few sites"):
    return Job.objects.create(map=map_, status="failed", error=error, finished_at=timezone.now())


def test_the_page_follows_the_work_from_nothing(transactional_db, town, curator, viewer):
    editor = signed_in(curator)
    assert editor.get("/admin/").text.count('class="done"') == 0
    assert "Import boreholes" in part(editor.get("/admin/"), "first-steps")
    assert part(signed_in(viewer).get("/admin/"), "first-steps") == ""
    page = editor.post("/admin/notices/", {"dismiss": "first-steps"}, follow=True)
    assert (part(page, "first-steps"), "Bring back 1 dismissed" in page.text) == ("", True)
    editor.post("/admin/notices/", {"restore": ""})
    town.survey(12)
    assert editor.get("/admin/").text.count('class="done"') == 1
    map_ = make(town, description="<b>For design</b>")
    page = editor.get("/admin/")
    assert page.text.count('class="done"') == 2
    assert "town" not in part(page, "published")
    assert "Version 1 · not published" in part(page, "unpublished")

    definitions.publish(map_.latest, curator)
    town.geodb("review", "reject", "town", "S005", "--reason", "misplaced")
    # 30 m/s is implausible, and so one flag.
    s.load(s.LAYERS + "A,10,45,0,30,300\nB,10.1,45,0,30,30\n", "new", draft=True, user=curator)
    page = editor.get("/admin/")
    assert part(page, "first-steps") == part(page, "unpublished") == ""
    assert "town Vs30, from 12 sites <b>For design</b> Version 1 · pub" in part(page, "published")
    assert "town@1 is out of date: the data changed since." in part(page, "behind")
    flags = Dataset.objects.get(name="new").flags.count()
    assert flags > 0
    assert f"new 2 {flags}" in part(page, "to-review")
    recent = part(page, "recent")
    order = (
        "curator imported 2 sites as drafts into new .*S005.*rejected.* curator published town@1"
    )
    assert re.search(f"{order}.* made town@1 .* imported 12 sites into town", recent), recent
    links = set(re.findall(r'(?:href|src)="(/(?:admin/|api/v1/maps)[^"]*)"', page.text))
    for link in {link for link in links if re.search(r"\d|\?", link)}:
        assert editor.get(html.unescape(link)).status_code == 200, link
    (drafts,) = (html.unescape(link) for link in links if "draft" in link)
    assert editor.get(drafts).context["cl"].result_count == 2

    assert "latest version" not in part(page, "published")
    make(town)
    page = editor.get("/admin/")
    assert "The latest version is not published" in part(page, "published")
    for name, shown in (
        ("Town@2", "11 sites .* Version 2 · not the published one$"),
        ("town@latest", "Version 2"),
        ("town@published", "12 sites .* Version 1 · published$"),
        ("town@3", "^$"),
    ):
        assert re.search(shown, part(editor.get("/admin/search/", {"text": name}), "found-maps"))
    assert "Version 1 · published" in part(page, "published")  # not the trial
    assert part(page, "behind").endswith("None.")


def test_a_map_is_behind_whenever_its_own_page_says_so(town, curator):
    editor = signed_in(curator)
    town.survey(12).add_boxes("edge", BOX)
    make(town, grid=synthetic.GRID | {"within": "edge"})
    site = Site.objects.get(name="S001")

    def behind():
        why = why_behind(Map.objects.get())
        assert part(editor.get("/admin/"), "behind").endswith(why or "None.")
        return why

    assert not behind()
    save_site(site, {"notes": "changes no value"}, curator)
    assert not behind()
    save_site(site, {"status": "rejected", "review_reason": "misplaced"}, curator)
    assert "the data" in behind()
    save_site(site, {"status": "accepted"}, curator)
    assert not behind()
    path = synthetic.write_boxes(
        town.folder / "e.geojson", ([410_000, 4_490_000, 421_000, 4_499_000], {})
    )
    town.geodb("layer", "add", "edge", path)
    assert "layer edge" in behind()


def test_each_user_gets_only_what_they_may_see(town, curator, viewer):
    town.survey(12)
    map_ = make(town, publish=True, description="quarry notes")
    make(town, "town-trial")
    fail(map_)
    Dataset.objects.update(restricted=True)
    curator.groups.add(Dataset.objects.get().groups.create(name="members"))
    town.geodb("review", "reject", "town", "S005", "--reason", "misplaced")
    save_site(Site.objects.get(name="S002"), {"status": "draft"}, None)
    member, outsider = signed_in(curator), signed_in(viewer)
    addresses = ("/admin/", "/admin/waiting/", "/admin/search/?text=tow", "/admin/search/?text=S00")
    for address in addresses:
        assert "town" in member.get(address).text
        assert "town" not in outsider.get(address).text
        assert Client().get(address).status_code == 302

    assert "Nothing found" in outsider.get("/admin/search/?text=town@1").text
    make(town, description="quarry notes")
    definitions.set_public(Map.objects.get(name="town"), True, None, published_only=True)
    assert "Nothing found" in outsider.get("/admin/search/?text=town@2").text
    page = outsider.get("/admin/")
    assert "town Vs30, from 12 sites Version 1 · published" in part(page, "published")
    assert [
        n for n in ("attention", "behind", "to-review", "recent") if "town" in part(page, n)
    ] == []
    assert not re.search("quarry|town-trial|/admin/maps/version/[0-9]", page.text)
    assert "town" in part(outsider.get("/admin/search/?text=tow"), "found-maps")
    for client, is_found in ((member, True), (outsider, False)):
        assert bool(part(client.get("/admin/search/?text=quarry"), "found-maps")) == is_found

    fail(map_)
    assert part(outsider.get("/admin/"), "attention") == ""
    viewer.groups.add(Group.objects.get(name="members"))
    assert "The last run of town failed" in part(outsider.get("/admin/"), "attention")


def test_a_dismissed_notice_stays_away_for_that_user_until_it_happens_again(town, curator, viewer):
    town.survey(12)
    job, reader = fail(make(town)), signed_in(viewer)
    for _ in range(2):  # a double click
        page = reader.post("/admin/notices/", {"dismiss": f"failed-{job.pk}"}, follow=True)
    assert part(page, "attention") == ""
    assert "too few sites" in part(signed_in(curator).get("/admin/"), "attention")
    assert "Bring back 1 dismissed notice" in signed_in(viewer).get("/admin/").text
    assert "too few" in reader.post("/admin/notices/", {"restore": ""}, follow=True).text
    reader.post("/admin/notices/", {"dismiss": f"failed-{job.pk}"})
    fail(job.map, "another cause")
    assert "another cause" in part(reader.get("/admin/"), "attention")
    assert reader.post("/admin/notices/", {"dismiss": "x" * 101}).status_code == 400


def test_one_search_finds_every_kind_and_takes_its_words_as_text(town, viewer):
    town.survey(12, "bay-holes").add_boxes("bay-geology", BOX)
    town.geodb(
        "map", town.recipe_file("design", data={"datasets": ["bay-holes"]}, description="Bay")
    )
    save_site(Site.objects.get(name="S003"), {"notes": "in bay mud"}, None)
    reader = signed_in(viewer)

    def search(text):
        return reader.get("/admin/search/", {"text": text})

    page = search("BAY")
    assert part(page, "found-maps").startswith("Maps design Vs30")
    assert part(page, "found-datasets") == "Datasets bay-holes"
    assert part(page, "found-layers") == "Layers bay-geology 1 polygon (unit)"
    assert re.search(
        r"S003 bay-holes \d+ measured accepted notes: in bay mud$", part(page, "found-sites")
    )
    assert part(search("bay holes"), "found-layers") == ""
    for text in ("%", "b_y", "<script>", "\0x'", '"mud bay"'):
        page = search(text)
        assert "Nothing found" in page.text
        assert "<script>" not in page.text
    assert "at most 12 words" in search(" ".join("abcdefghijklm")).text
    assert "<h1>Search</h1>" in search("").text


def test_the_trail_above_a_page_uses_the_names_of_the_menu(db, curator):
    editor = signed_in(curator)
    for page, section, first in (
        ("maps/job", "Mapping", "maps/map"),
        ("layers/layer", "Mapping", "maps/map"),
        ("catalogue/site", "Boreholes", "catalogue/dataset"),
    ):
        trail = editor.get(f"/admin/{page}/").text.split('class="breadcrumbs"')[1]
        link, name = re.findall('href="(.*?)">(.*?)<', trail)[1]
        assert (name, editor.get(link)["Location"]) == (section, f"/admin/{first}/")


def test_a_change_to_many_sites_is_one_line_and_hides_no_other(geodb, curator):
    s.load(s.REPORTED + "".join(f"S{n},10,{45 + n / 100},300\n" for n in range(60)), draft=True)
    save_site(s.site("S1"), {"notes": "checked"}, curator)
    geodb("review", "accept", "basin")
    delete(s.site("S2"), curator)
    recent = part(signed_in(curator).get("/admin/"), "recent")
    lines = (
        "removed site S2 of basin .* many sites of basin .* site S1 of basin .*checked.* 60 sites"
    )
    assert re.search(lines, recent), recent
    assert recent.count(" basin ") == 5  # with the making of the dataset


def test_more_maps_take_no_more_queries(town, curator):
    town.survey(12)
    first, editor, counts = make(town, publish=True), signed_in(curator), []
    for numbers in (range(12), range(12, 30)):
        for number in numbers:
            copy = Map.objects.create(name=f"copy-{number}", recipe=first.recipe)
            version = Map.objects.get(pk=first.pk).latest
            version.pk, version.map = None, copy
            version.save()
            Map.objects.filter(pk=copy.pk).update(latest=version, published=version)
        while "data-next-round" in editor.get("/admin/waiting/").text:
            pass
        with CaptureQueriesContext(connection) as queries:
            assert "1 to 12 of" in editor.get("/admin/").text
        counts.append(len(queries))
    assert counts[0] == counts[1]
    assert "25 to 31 of 31" in editor.get("/admin/?page=3").text


def test_from_sign_in_to_a_map_and_a_site_on_a_phone(page, town, curator, monkeypatch):
    monkeypatch.setattr(views, "AT_ONCE", Effort(1, 5))  # as if the town were large
    town.survey(12)
    fail(make(town, publish=True))
    town.geodb("review", "reject", "town", "S005", "--reason", "misplaced")
    assert "1 map is still to be checked" in signed_in(curator).get("/admin/").text
    page.set_viewport_size({"width": 360, "height": 720})
    page.emulate_media(color_scheme="dark")
    sign_in(page, curator)
    expect(page.locator("#behind")).to_contain_text("town@1 is out of date")
    page.get_by_role("button", name="Dismiss: The last run of town failed").click()
    expect(page.locator("#behind")).to_contain_text("Bring back 1 dismissed notice")
    page.reload()
    expect(page.locator("#attention")).to_have_count(0)
    page.locator("#published img").scroll_into_view_if_needed()
    expect(page.locator("#published img")).not_to_have_js_property("naturalHeight", 0)
    picture = page.locator("#published img").bounding_box()  # one shape, whatever the map's
    assert abs(picture["height"] - picture["width"] * 2 / 3) < 2

    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 27, 31)")
    page.click(".theme-toggle")
    page.fill(".masthead [type=search]", "S007")
    page.keyboard.press("Enter")
    page.wait_for_url(re.compile("/admin/search/"))  # until its style sheets have loaded
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("link", name="S007").click()
    page.click("[name=_continue]")
    page.get_by_role("button", name="Dismiss").click()
    expect(page.get_by_text("nothing to change")).to_have_count(0)

    make(town, "a-trial")
    page.goto("/")
    expect(page.locator("h1")).to_have_text("Home")
    page.get_by_role("link", name="Viewer").click()
    expect(page).to_have_title(re.compile("^town@1"))
    page.goto("/?map=a-trial&version=1&band=none")  # as someone saved it
    expect(page).to_have_title(re.compile("^a-trial@1"))
    page.locator("#notice").get_by_role("button", name="Dismiss").click()
    expect(page.locator("#notice")).to_be_hidden()
