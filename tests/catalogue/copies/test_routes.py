"""Copies in imports, by the command line, over REST and in a real browser. Synthetic data."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from geodb.catalogue.copies.merging import merge_sites
from geodb.catalogue.copies.undoing import undo_merge
from geodb.catalogue.curation.editing import save_dataset, save_profile, save_site
from geodb.catalogue.curation.undo import undo_import
from geodb.catalogue.imports import Choices
from geodb.catalogue.models import Alias, Change, Site, SitePair
from geodb.errors import ConflictError, GeoDBError
from geodb.formats import FormatError
from tests.catalogue import synthetic as s
from tests.catalogue.copies import holes as h
from tests.catalogue.copies.holes import hole, pk
from tests.support.browser import sign_in
from tests.support.people import api_client

pytestmark = pytest.mark.django_db
ALL = Choices(merge_all=True)
ADMIN = "/admin/catalogue/"


def names():
    return sorted(Site.objects.values_list("name", flat=True))


def test_a_merged_name_stays_merged_through_later_imports_and_the_undo_restores_all():
    h.load(hole("A"))
    second = hole("B", 4.6), hole("C", 500)
    preview = h.load(*second, dry_run=True)
    assert [(match.site, match.same_as) for match in preview.matches] == [("B", "A")]
    done, position = h.load(*second, choices=ALL), s.site("A").longitude
    assert (names(), done.merging.merged, done.flags) == (["A", "C"], 1, [])

    again = h.load(*second)
    assert (again.import_id, again.matches, names()) == (None, [], ["A", "C"])
    both = h.load(hole("A"), *second)
    assert (both.changed, both.added, s.site("A").longitude) == (0, 0, position)
    undo_import(done.import_id, None)
    assert (names(), Alias.objects.count(), s.site("A").profiles.count()) == (["A"], 0, 1)


def test_a_changed_file_under_an_alias_updates_its_own_profile_and_spares_corrections():
    h.load(hole("A"), hole("B", 4.6, h.OTHER_ROWS))
    save_profile(s.profile("B"), {"layers": s.rows((0, 30, 222))}, None)
    save_site(s.site("B"), {"longitude": 10.0001}, None)
    merge_sites([(pk("B"), pk("A"))], None)
    assert h.load(hole("B", 4.6, h.OTHER_ROWS)).changed == 0
    assert (s.profile("A", "B").layers.get().vs_mps, s.site("A").longitude) == (222, 10)
    report = h.load(hole("B", 4.6, [(0, 30, 250)]))
    assert [each.profile for each in report.conflicts] == ["B"]
    assert (s.profile("A", "B").layers.get().vs_mps, s.layers("A")) == (250, h.ROWS)


def test_borehole_values_under_an_alias_count_only_once_they_change():
    def load(*depths):
        rows = [(name, 0, f"100,{depth_m},yes") for name, depth_m in depths]
        return h.load_values(*rows, header=s.BEDROCK)

    load(("A", 12), ("B", 13))
    merge_sites([(pk("B"), pk("A"))], None)
    load(("A", 12), ("B", 13))
    assert s.site("A").bedrock_depth_m == 12
    with pytest.raises(FormatError, match="row 3: site 'B' was merged into 'A'"):
        load(("A", 12), ("B", 14))
    load(("B", 14))
    assert s.site("A").bedrock_depth_m == 14
    undo_merge(Alias.objects.get().pk, None)
    assert s.site("B").bedrock_depth_m == 13


def test_a_draft_that_awaits_review_is_not_merged_away():
    h.load(hole("A"), hole("B", 4.6))
    h.load(hole("B", 4.6, h.OTHER_ROWS), draft=True)
    with pytest.raises(ConflictError, match="awaits review"):
        merge_sites([(pk("B"), pk("A"))], None)


def test_a_name_to_merge_must_have_a_match():
    h.load(hole("A"))
    with pytest.raises(GeoDBError, match="'C' is named to merge"):
        h.load(hole("B", 4.6), hole("C", 500), choices=Choices(merge=["C"]))
    assert names() == ["A"]


def test_the_command_line(geodb, tmp_path):
    h.load(hole("A"), hole("C", 500), hole("E", 900))
    path = tmp_path / "more.csv"
    path.write_text(s.LAYERS + hole("B", 4.6) + hole("D", 504) + hole("F", 903))
    told = geodb("import", path, "--dataset", "basin", "--merge", "B")
    assert "Site 'D' is the same as 'C': the same layers, 4.0 m away" in told.stderr
    assert "Merged 1 site" in told.stdout

    def listed(*options):
        rows = json.loads(geodb("duplicates", "list", "basin", "--json", *options).stdout)
        return [row["site"] for row in rows]

    assert listed() == ["D", "F"]
    geodb("duplicates", "keep-apart", "basin", "F", "E")
    geodb("duplicates", "merge", "basin", "--all")
    assert (names(), listed(), listed("--decided")) == (list("ACEF"), [], list("BDF"))
    for name in "DF":
        geodb("duplicates", "undo", "basin", name)
    assert listed() == ["D", "F"]
    assert "no alias" in geodb("duplicates", "undo", "basin", "D", exit_code=1).stderr
    geodb("duplicates", "merge", "basin", "D", exit_code=2)


def test_rest(api, viewer):
    def upload(**fields):
        file = SimpleUploadedFile("b.csv", (s.LAYERS + hole("B", 4.6) + hole("D", 504)).encode())
        fields |= {"file": file, "dataset": "basin"}
        return api.post("/api/v1/imports/", fields, format="multipart").json()

    def post(route, client=api, **body):
        return client.post(f"/api/v1/{route}/", body, format="json")

    h.load(hole("A"), hole("C", 500))
    assert [match["same_as"] for match in upload(dry_run=True)["matches"]] == ["A", "C"]
    assert upload(merge=["B"])["merging"]["merged"] == 1
    (found,) = api.get("/api/v1/sites/?search=b").json()["features"]
    (alias,) = api.get("/api/v1/aliases/?name=B").json()["results"]
    assert found["id"] == alias["site"] == pk("A")

    (match,) = api.get("/api/v1/duplicates/?dataset=basin").json()["results"]
    pairs = [{key: match[key] for key in ("site_id", "same_as_id")}]
    assert post("duplicates/merge", api_client(viewer), pairs=pairs).status_code == 403
    assert post("duplicates/merge", pairs=pairs, seen=0).status_code == 412
    assert post("duplicates/merge").status_code == 400
    assert post("duplicates/keep-apart", pairs=pairs).json() == {"kept_apart": 1}
    (pair,) = api.get("/api/v1/site-pairs/").json()["results"]
    assert api.delete(f"/api/v1/site-pairs/{pair['id']}/").status_code == 204
    assert post("duplicates/merge", dataset="basin").json()["merged"] == 1
    assert post(f"aliases/{alias['id']}/undo").status_code == 204
    assert names() == list("ABC")


def test_nothing_tells_of_a_restricted_twin(api, curator, client):
    h.load(hole("SECRET"), dataset="client")
    save_dataset(s.dataset("client"), {"restricted": True}, None)
    assert h.load(hole("B", 4.6), user=curator, dry_run=True).matches == []
    linked = h.load(hole("B", 4.6), choices=ALL)
    assert linked.merging.linked == 1
    client.force_login(curator)
    pages = ["sitepair/", f"site/{pk('B')}/change/", f"sitepair/sites/{pk('B')}/", "change/"]
    answers = [client.get(ADMIN + page) for page in pages]
    routes = ("duplicates", "site-pairs", "changes", "imports", "flags")
    for answer in (*answers, *(api.get(f"/api/v1/{route}/") for route in routes)):
        assert answer.status_code == 200
        assert "SECRET" not in answer.text
        assert "same borehole as the site" not in answer.text
    assert client.get(f"{ADMIN}sitepair/sites/{pk('B')}/{pk('SECRET')}/").status_code == 404
    assert "SECRET" not in repr(undo_import(linked.import_id, curator))


def test_preview_merge_search_compare_and_undo_in_a_browser(page, curator, tmp_path):
    h.load(*(hole(f"LA{i}", 300 * i) for i in range(4)))
    h.load(hole("FAR", 9000), dataset="county")
    path = tmp_path / "again.csv"
    copies = [hole(f"<b>X{i}", 300 * i + 4.6) for i in range(4)]
    path.write_text(s.LAYERS + "".join(copies) + hole("Y", 9003))
    sign_in(page, curator)
    page.goto(f"{ADMIN}import/add/")
    page.set_input_files("#id_files", path)
    page.fill("#id_dataset", "basin")
    page.click("[name=preview]")
    expect(page.locator("#matches")).to_contain_text("Same as FAR (county)")
    page.check("[name=merge_all]")
    for name in ("LA2", "LA3"):
        page.get_by_label(f"Same as {name}").uncheck()
    page.click("[name=confirm]")
    expect(page.locator(".success")).to_contain_text("Merged 2 sites")
    assert (len(names()), SitePair.objects.get().same) == (8, True)

    page.goto(f"{ADMIN}site/?q=X1")
    page.click("#result_list >> text=LA1")
    expect(page.locator("#copies")).to_contain_text("Also known as <b>X1")
    save_profile(s.profile("LA1", "<b>X1"), {"method": "cone"}, None)
    page.click("text=Undo the merge")
    expect(page.locator(".errornote")).to_contain_text("method blank → cone")
    page.check("[name=force]")
    page.click("input[value='Undo the merge']")
    expect(page.locator("#copies")).to_contain_text("Seems to be the same borehole as LA1")

    page.click("text=Merge with…")
    page.locator("text=Compare…").first.click()
    expect(page.locator(".verdict")).to_contain_text("4.6 m apart and have the same layers")
    page.click("text=They are different tests")
    expect(page.locator("#pairs")).to_contain_text("A different test from")

    save_site(s.site("LA3"), {"notes": "a colleague's note"}, None)
    page.click("[name=merge_all]")
    expect(page.locator(".error")).to_contain_text("Nothing was changed. Since you looked")
    page.get_by_label("<b>X2 and LA2").check()
    page.click("[name=merge]")
    page.click("[name=merge_all]")
    expect(page.locator("#content")).to_contain_text("No site seems to repeat another")
    assert sorted(Alias.objects.values_list("name", flat=True)) == ["<b>X0", "<b>X2", "<b>X3"]
    assert set(Change.objects.filter(part="alias").values_list("username", "via")) == {
        ("curator", "admin")
    }
