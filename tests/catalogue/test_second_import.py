"""A second import is a merge, a draft is a proposal, and an undo spares what others hold."""

import json

import pytest

from geodb.catalogue.curation.editing import delete, save_profile, save_site
from geodb.catalogue.curation.review import (
    OutdatedDraftError,
    drafts_of,
    review_drafts,
    review_profiles,
    review_sites,
)
from geodb.catalogue.curation.undo import undo_import
from geodb.catalogue.exports import export_dataset
from geodb.catalogue.imports import Choices
from geodb.catalogue.imports.rereading import reread_import
from geodb.catalogue.models import Import, OriginalFile, Site
from geodb.catalogue.models.imports import Statement
from geodb.errors import ConflictError, GeoDBError
from geodb.formats import ReadOptions
from tests.catalogue import synthetic as s
from tests.catalogue.test_api import upload

pytestmark = pytest.mark.django_db

ONE_MORE = s.TWO_SITES + "C,10.2,45.0,0,30,500\n"
# 20/100 + 10/400 = 0.225 s.
BY_HAND, BY_HAND_VS30 = [(0, 20, 100), (20, 40, 400)], 133.333333


def correct(user=None):
    save_profile(s.profile(), {"layers": s.rows(*BY_HAND)}, user)


def only(name):
    return Site.objects.filter(name=name)


def drafts():
    return [rows.count() for rows in drafts_of(s.dataset())]


@pytest.fixture(params=["with statements", "by the history"])
def load(request):
    """An import as it is kept today, and as release e2647c9 kept it."""

    def run(*arguments, **keywords):
        report = s.load(*arguments, **keywords)
        if request.param == "by the history":
            Statement.objects.filter(source_import=report.import_id).delete()
            Import.objects.filter(pk=report.import_id).update(has_statements=False)
        return report.import_id

    return run


def test_a_correction_stays_where_the_file_has_not_changed(load):
    load()
    correct()
    for added in (1, 0):
        report = s.load(ONE_MORE)
        assert (report.added, report.changed, report.conflicts) == (added, 0, [])
        assert [each.site for each in report.corrections] == ["A"]
        assert s.layers() == BY_HAND
    s.load(ONE_MORE, choices=Choices(take=["A"]))
    assert s.mapped()["A"] == 200


def test_each_value_is_merged_by_itself(load):
    header = "site,longitude,latitude,elevation_m,bedrock_depth_m,water_depth_m,rig\n"
    load(header + "A,10,45,100,20,3,old\n")
    edit = {"latitude": 45.001, "bedrock_reached": False, "water_depth_m": None}
    save_site(s.site(), edit | {"attributes": {"rig": "sonic"}}, None)
    report = s.load(header + "A,10,45,101,20,3,old\n")
    assert [str(each) for each in report.changes] == ["site 'A': ground elevation (m): 100 → 101"]
    site = s.site()
    assert {name: getattr(site, name) for name in edit} == edit
    assert (site.elevation_m, site.attributes, report.conflicts) == (101, {"rig": "sonic"}, [])


def test_a_corrected_log_stays_and_conflicts(load):
    log = "site,longitude,latitude,depth_m,spt_n\nA,10,45,1.5,8\nA,10,45,3,{}\n"
    load(log.format(">50"))
    save_site(s.site(), {"spt": [{"depth_m": 1.5, "n": 18}]}, None)
    assert s.load(log.format(">50")).import_id is None
    (conflict,) = s.load(log.format(40), dry_run=True).conflicts
    assert conflict.values[0].stored == ["1.5 m: N 18"]
    assert conflict.values[0].file == ["1.5 m: N 8", "3 m: N 40"]


@pytest.mark.parametrize(
    ("choices", "side", "vs30"),
    [
        (Choices(), "file", 300),
        (Choices("stored"), "stored", BY_HAND_VS30),
        (Choices(keep=["A"]), "stored", BY_HAND_VS30),
        (Choices("stored", take=["A"]), "file", 300),
    ],
)
def test_where_both_changed_the_choice_counts_and_is_not_asked_again(load, choices, side, vs30):
    load()
    correct()
    report = s.load(s.CORRECTED, choices=choices)
    assert [(each.site, each.choice) for each in report.conflicts] == [("A", side)]
    assert "both changed site 'A'" in Import.objects.latest("id").warnings[0]["cause"]
    assert s.load(s.CORRECTED).conflicts == []
    assert s.mapped()["A"] == vs30


def test_a_choice_is_remembered_even_if_nothing_else_changes():
    s.load()
    correct()
    changed = s.TWO_SITES.replace("0,10,100", "0,10,200")
    assert s.load(changed, choices=Choices("stored")).import_id
    s.load(changed)
    assert s.layers() == BY_HAND


def test_a_file_that_catches_up_with_a_correction_becomes_the_one_compared_with():
    s.load(s.REPORTED + "A,10,45,200\n")
    for vs30 in (250, 260):
        save_profile(s.profile(), {"reported_vs30_mps": vs30}, None)
        assert s.load(s.REPORTED + "A,10,45,250\n").conflicts == []
    assert s.mapped() == {"A": 260}


def test_a_value_entered_by_hand_conflicts_with_the_first_file_to_state_it():
    s.load()
    save_site(s.site(), {"bedrock_depth_m": 12}, None)
    (conflict,) = s.load(s.BEDROCK + "A,10,45,100,35,no\n").conflicts
    assert str(conflict) == "site 'A': bedrock: at 12 m → deeper than 35 m"


def test_a_misspelt_choice_stores_nothing():
    s.load()
    correct()
    with pytest.raises(GeoDBError, match="'a' is named to keep or take"):
        s.load(s.CORRECTED, choices=Choices(keep=["a"]))
    assert s.layers() == BY_HAND


def test_an_old_export_does_not_overturn_a_rejection(load):
    s.load(dataset="other")
    export = b"".join(export_dataset(s.dataset("other"), "csv", None).parts).decode()
    load(export)
    review_profiles(s.site().profiles.all(), "rejected", "noisy", None)
    s.load(export)
    assert (s.profile().status, s.profile().review_reason) == ("rejected", "noisy")


def test_renamed_records_are_not_imported_again_under_their_old_names(load):
    load()
    save_profile(s.profile(), {"name": "downhole", "layers": s.rows(*BY_HAND)}, None)
    save_site(s.site("B"), {"name": "B1"}, None)
    assert s.load(ONE_MORE).added == 1
    assert s.mapped() == {"A": BY_HAND_VS30, "B1": 300, "C": 500}
    # Another test under the name that was set free is a new one.
    assert s.load(s.LAYERS + "A,10,45,0,30,150\nB,10.15,45.1,0,30,350\n").added == 2


def test_a_kept_correction_or_a_proposal_is_no_misreading():
    s.load()
    correct()
    source = s.load(ONE_MORE.replace(",300", ",320"), draft=True).import_id
    assert reread_import(source, None).misread is None


def test_a_preview_lists_old_beside_new():
    s.load()
    changed, new_site, new_profile = s.load(s.CORRECTED, dry_run=True).changes
    assert (changed.values[0].stored, changed.values[0].file) == (
        ["0 to 10 m: Vs (m/s) 100"],
        ["0 to 10 m: Vs (m/s) 200"],
    )
    assert str(new_site) == "site 'C': position: blank → 10.2, 45"
    assert str(new_profile) == "site 'C', its profile: layers: blank → 1 in all"


@pytest.mark.parametrize(
    "verdict",
    [
        lambda *given: review_drafts(s.dataset(), *given),
        lambda *given: review_drafts(Import.objects.latest("id"), *given),
        lambda *given: review_sites(only("A"), *given),
        lambda *given: review_profiles(s.site().profiles.all(), *given),
    ],
)
@pytest.mark.parametrize(("status", "vs30"), [("accepted", 300), ("rejected", 200)])
def test_maps_use_the_accepted_profile_until_its_draft_is_accepted(verdict, status, vs30):
    s.load()
    before = s.observed().used
    for proposed in (1, 0):
        report = s.load(s.CORRECTED, draft=True)
        assert (report.proposed, bool(report.import_id)) == (proposed, proposed)
        assert s.observed().used == before
    verdict(status, "checked", None)
    assert (s.mapped()["A"], s.profile().status, drafts()[2]) == (vs30, "accepted", 0)
    s.load(s.CORRECTED)
    assert s.mapped()["A"] == vs30


@pytest.mark.parametrize(("is_edited", "mapped"), [(False, {"A": 200}), (True, {})])
def test_rejecting_an_older_draft_brings_back_what_it_was_stored_over(is_edited, mapped):
    """Release e2647c9 wrote a draft in place, as a file that states the status does."""
    s.load(s.REPORTED + "A,10,45,200\n")
    s.load("site,longitude,latitude,vs30_mps,review_status\nA,10.01,45,300,draft\n")
    Statement.objects.all().delete()
    Import.objects.update(has_statements=False, draft=True)
    if is_edited:
        save_profile(s.profile(), {"method": "MASW"}, None)
    review_drafts(s.dataset(), "rejected", "another hole", None)
    assert (s.mapped(), s.site().longitude) == (mapped, 10.01 if is_edited else 10)


def test_a_draft_neither_moves_a_site_nor_takes_its_profile_out():
    s.load()
    before = s.observed().used
    moved = s.BEDROCK + "A,10.01,45,80,35,yes\n"
    s.load(moved, draft=True)
    assert (s.observed().used, s.site().bedrock_depth_m) == (before, None)
    review_drafts(s.dataset(), "rejected", "another hole", None)
    assert s.observed().used == before
    source = s.load(moved, draft=True, choices=Choices(take=["A"])).import_id
    review_drafts(s.dataset(), "accepted", "", None)
    assert (s.site().longitude, s.mapped("bedrock_depth")["A"]) == (10.01, 35)
    undo_import(source, None)
    assert (s.site().longitude, s.site().bedrock_depth_m) == (10, None)


def test_a_draft_does_not_replace_a_later_edit_unasked():
    s.load()
    source = s.load(s.CORRECTED, draft=True).import_id
    correct()
    with pytest.raises(OutdatedDraftError, match=f"'A' changed after import {source}"):
        review_drafts(s.dataset(), "accepted", "", None)
    assert s.mapped() == {"A": BY_HAND_VS30, "B": 300}
    done = review_drafts(s.dataset(), "accepted", "", None, force=True)
    assert "replace accepted values at 'A'" in str(done)
    undo_import(source, None)
    assert s.mapped() == {"A": BY_HAND_VS30, "B": 300}


def test_a_proposal_goes_with_its_import_and_waits_for_no_deleted_record():
    s.load()
    undo_import(s.load(s.CORRECTED, draft=True).import_id, None)
    assert drafts() == [0, 0, 0]
    assert s.load(s.CORRECTED, draft=True).proposed == 1
    delete(s.profile(), None)
    assert review_drafts(s.dataset(), "accepted", "", None).profiles == 1


def test_a_rejected_draft_site_takes_its_profile_with_it():
    source = Import.objects.get(pk=s.load(draft=True).import_id)
    review_sites(only("A"), "rejected", "in the lake", None)
    assert (s.profile().status, drafts()) == ("rejected", [0, 1, 0])
    assert review_drafts(source, "accepted", "", None).profiles == 1
    assert s.mapped() == {"B": 300}
    review_sites(only("A"), "accepted", "", None)
    assert s.mapped() == {"A": 200, "B": 300}


def test_the_count_of_drafts_is_that_of_the_list_it_links_to(client, viewer):
    s.load()
    two_tests = (
        "site,longitude,latitude,profile,vs30_mps\nA,10,45,,210\nC,10.2,45,x,9\nC,10.2,45,y,9\n"
    )
    s.load(two_tests.replace(",9", ",400"), draft=True)
    client.force_login(viewer)
    link = "/admin/catalogue/site/?dataset=basin&derived__review__exact=draft"
    assert f'{link.replace("&", "&amp;")}">2<' in client.get("/admin/catalogue/dataset/").text
    assert [site.name for site in client.get(link).context["cl"].result_list] == ["A", "C"]
    page = client.get(f"/admin/catalogue/site/{s.site('C').pk}/change/").text
    assert '"readonly">Draft<' in page
    review_drafts(s.dataset(), "rejected", "noisy", None)
    assert [s.values(name).review for name in "AC"] == ["accepted", "rejected"]


def test_undo_keeps_the_sites_that_a_later_import_holds(load):
    first = load(ONE_MORE.replace("C,10.2", "D,10.3"))
    second = load(s.CORRECTED)
    report = undo_import(first, None)
    assert (report.removed, report.kept) == (["D"], ["A", "B"])
    assert s.mapped() == {"A": 300, "B": 300, "C": 500}
    assert s.profile("B").source_import_id == second
    undo_import(second, None)
    assert not Site.objects.exists()


def test_undo_takes_from_a_held_site_what_the_later_import_does_not_give(load):
    first = load("site,longitude,latitude,bedrock_depth_m,vs30_mps\nA,10,45,35,180\n")
    second = load("site,profile,top_m,bottom_m,vs_mps\nA,masw,0,30,250\n")
    save_site(s.site(), {"bedrock_depth_m": 36}, None)
    with pytest.raises(ConflictError, match="changed afterwards, at 'A'"):
        undo_import(first, None)
    save_site(s.site(), {"bedrock_depth_m": 35}, None)
    undo_import(first, None)
    assert (s.mapped(), s.site().bedrock_depth_m, s.site().longitude) == ({"A": 250}, None, 10)
    assert s.site().profiles.get().name == "masw"
    undo_import(second, None)
    assert not Site.objects.exists()


def test_undoing_in_any_order_gives_the_values_of_the_imports_that_remain():
    _, second, third, fourth = (
        s.load(f"{s.REPORTED}A,10,45,{vs30}\n{name},10.1,45,300\n").import_id
        for vs30, name in ((100, "P"), (200, "Q"), (200, "R"), (400, "S"))
    )
    for source, vs30 in ((second, 400), (fourth, 200), (third, 100)):
        undo_import(source, None)
        assert s.mapped()["A"] == vs30
    assert set(s.mapped()) == {"A", "P"}


def test_undo_asks_if_a_later_import_cannot_be_read():
    first, second = s.load().import_id, s.load(ONE_MORE).import_id
    Statement.objects.all().delete()
    Import.objects.update(has_statements=False)
    OriginalFile.objects.filter(source_import=second).update(sha256="0" * 64)
    with pytest.raises(ConflictError, match=f"the files of import {second} cannot be read"):
        undo_import(first, None)


def test_a_unit_option_that_the_file_overrules_is_told_and_not_recorded():
    report = s.load(options=ReadOptions(velocity_unit="ft/s", length_unit="m"))
    assert "'vs_mps' is in m/s" in report.warnings[0].cause
    assert Import.objects.get().options == {"length_unit": "m"}
    assert s.mapped()["B"] == 300


def test_the_command_line_names_each_conflict_and_offers_the_other_choice(geodb, tmp_path):
    s.load()
    correct()
    path = tmp_path / "holes.csv"
    path.write_text(s.CORRECTED)
    command = "import", path, "--dataset", "basin"
    assert "New: site 'C'" in geodb(*command, "--dry-run").stderr
    told = geodb(*command, "--json")
    assert "the file's value counts: site 'A'" in told.stderr
    assert "--on-conflict stored or --keep SITE" in told.stderr
    geodb("imports", "undo", json.loads(told.stdout)["id"])
    assert "Corrections kept: 1." in geodb(*command, "--keep", "A").stdout
    assert s.layers() == BY_HAND

    source = json.loads(geodb(*command, "--take", "A", "--draft", "--json").stdout)["id"]
    save_profile(s.profile(), {"layers": s.rows((0, 30, 170))}, None)
    assert "Vs (m/s) 170 → 0 to 10 m" in geodb("imports", "drafts", source).stdout
    assert "nothing was accepted" in geodb("review", "accept", "basin", exit_code=1).stderr
    assert "Changed: site 'A'" in geodb("review", "accept", "basin", "--force").stderr
    assert s.mapped()["A"] == 300


def test_rest_previews_chooses_reviews_and_undoes(api):
    first = s.load().import_id
    stale = upload(api, s.CORRECTED, dry_run="true").json()["fingerprint"]
    correct()
    assert upload(api, s.CORRECTED, previewed=stale).status_code == 409
    preview = upload(api, s.CORRECTED, dry_run="true").json()
    (conflict,) = preview["conflicts"]
    assert (conflict["site"], conflict["choice"]) == ("A", "file")
    kept = upload(api, s.CORRECTED, previewed=preview["fingerprint"], keep=conflict["record"])
    assert (kept.status_code, s.layers()) == (201, BY_HAND)

    address = upload(api, s.CORRECTED, take="A", draft="true")["Location"]
    (proposal,) = api.get(f"{address}proposals/").json()["results"]
    verdict = {"status": "accepted", "proposals": [proposal["id"]]}
    assert api.post(f"{address}review/", verdict).json()["replaced"][0]["site"] == "A"
    assert api.post(f"{address}review/", verdict).status_code == 404
    assert api.post(f"/api/v1/imports/{first}/undo/").json()["outcome"]["kept"] == ["A", "B"]
    assert s.mapped() == {"A": 300, "B": 300, "C": 500}
