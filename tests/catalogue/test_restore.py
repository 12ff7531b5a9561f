"""History, revert and undo."""

import pytest
from django.contrib.auth.models import Group

from geodb.catalogue.curation.editing import delete, save_dataset, save_profile, save_site
from geodb.catalogue.curation.history import history_of, recent_edits, tracked_models
from geodb.catalogue.curation.review import review_drafts
from geodb.catalogue.curation.undo import revert, undo_import
from geodb.catalogue.models import Change, ProfileLayer, Site
from geodb.errors import AccessError, ConflictError, StaleRevisionError
from tests.catalogue import synthetic as s

pytestmark = pytest.mark.django_db


def last_change():
    return Change.objects.latest("id").pk


def tables():
    return [list(model.objects.order_by("id").values()) for model in tracked_models().values()]


def test_history_says_who_changed_what(curator):
    source = s.load().import_id
    save_profile(
        s.profile(), {"method": "MASW", "layers": s.rows((0, 12, 100), (12, 40, 400))}, curator
    )
    edit, creation = history_of(s.profile())
    assert (edit.username, edit.import_id, creation.import_id) == ("curator", None, source)
    assert edit.lines == [
        "method blank → MASW",
        "layer from 0 m: bottom (m) 10 → 12",
        "layer from 10 m: top (m) 10 → 12",
    ]
    curator.delete()
    assert history_of(s.profile())[0].username == "curator"


def test_a_corrected_file_shows_as_the_value_that_changed():
    s.load()
    s.load(s.CORRECTED)
    assert history_of(s.profile())[0].lines == ["layer from 0 m: Vs (m/s) 100 → 200"]


def test_saving_the_same_values_records_nothing():
    s.load()
    before = last_change()
    save_profile(s.profile(), {"layers": s.rows(*s.layers())}, None)
    s.site().save()
    assert last_change() == before


def test_revert_takes_back_an_edit_and_later_ones_to_that_record_alone():
    s.load()
    save_profile(s.profile(), {"method": "MASW", "layers": s.rows((0, 30, 150))}, None)
    first = last_change()
    save_profile(s.profile(), {"layers": s.rows((0, 5, 90), (5, 9, 99), (9, None, 999))}, None)
    save_profile(s.profile("B"), {"layers": s.rows((0, 30, 350))}, None)
    assert len(revert(first, None)) == 2
    assert (s.mapped(), s.profile().method) == ({"A": 200, "B": 350}, "")
    assert s.values().vs30_mps == pytest.approx(200)
    revert(last_change(), None)
    assert s.layers() == [(0, 5, 90), (5, 9, 99), (9, None, 999)]


def test_revert_refuses_when_it_would_discard_an_edit_not_yet_seen():
    s.load()
    save_profile(s.profile(), {"method": "MASW"}, None)
    seen = last_change()
    save_profile(s.profile(), {"reference": "report 7"}, None)
    with pytest.raises(StaleRevisionError, match="changed again"):
        revert(seen, None, latest_seen=seen)


@pytest.mark.parametrize("part", ["site", "layer", "stratum"])
def test_a_deleted_site_comes_back_whole_and_exact(part):
    hole = s.full_dataset()
    before = tables()
    delete(hole, None)
    assert not ProfileLayer.objects.exists()
    assert recent_edits(s.dataset(), hole.name, 1)[0].site == hole.name
    revert(Change.objects.get(part=part, action="delete").pk, None)
    assert tables() == before


def test_reverting_a_site_edit_leaves_its_profiles():
    s.load()
    save_site(s.site(), {"latitude": 46}, None)
    moved = last_change()
    save_profile(s.profile(), {"method": "MASW"}, None)
    revert(moved, None)
    assert (s.site().latitude, s.site().given_y, s.profile().method) == (45, 45, "MASW")


def test_a_site_cannot_come_back_under_a_name_now_taken():
    s.load()
    delete(s.site(), None)
    deletion = last_change()
    s.load()
    with pytest.raises(ConflictError, match="already has a site of this name"):
        revert(deletion, None)


def test_only_an_admin_reverts_a_restriction(curator, administrator):
    s.load()
    team = Group.objects.create(name="team")
    curator.groups.add(team)
    save_dataset(s.dataset(), {"restricted": True, "groups": [team]}, administrator)
    restriction = last_change()
    with pytest.raises(AccessError, match="only an admin"):
        revert(restriction, curator)
    assert s.dataset().restricted
    revert(restriction, administrator)
    assert (s.dataset().restricted, s.dataset().groups.count()) == (False, 0)


def test_imports_undo_in_reverse_order_to_the_exact_earlier_state():
    first = s.load().import_id
    before = tables()
    second = s.load(s.CORRECTED).import_id
    undo_import(second, None)
    assert tables() == before
    undo_import(first, None)
    assert not Site.objects.exists()
    with pytest.raises(ConflictError, match="undone already"):
        undo_import(first, None)
    assert s.load().added == 2


def test_undo_spares_what_the_import_did_not_touch():
    s.load()
    second = s.load(s.CORRECTED).import_id
    save_profile(s.profile("B"), {"layers": s.rows((0, 30, 350))}, None)
    undo_import(second, None)
    assert s.mapped() == {"A": 200, "B": 350}


def test_a_review_does_not_block_an_undo():
    source = s.load(draft=True).import_id
    review_drafts(s.dataset(), "accepted", "", None)
    undo_import(source, None)
    assert not Site.objects.exists()


def test_a_profile_added_to_an_imported_site_blocks_the_undo_unless_forced():
    source = s.load().import_id
    save_profile(None, {"site": s.site("B"), "name": "new", "reported_vs30_mps": 310}, None)
    with pytest.raises(ConflictError, match="at 'B'"):
        undo_import(source, None)
    undo_import(source, None, force=True)
    assert not Site.objects.exists()
