"""Merging synthetic sites, and taking it back."""

import pytest

from geodb.catalogue.copies.merging import keep_apart, merge_sites
from geodb.catalogue.copies.undoing import undo_decision, undo_merge, visible_pairs
from geodb.catalogue.curation.editing import delete, save_dataset, save_profile, save_site
from geodb.catalogue.curation.history import history_of, tracked_models
from geodb.catalogue.curation.undo import EditedSinceError, revert
from geodb.catalogue.models import Alias, Change, Site, SitePair
from geodb.errors import AccessError, ConflictError, GeoDBError, NotFoundError, StaleRevisionError
from tests.catalogue import synthetic as s
from tests.catalogue.copies import holes as h
from tests.catalogue.copies.holes import hole, pk

pytestmark = pytest.mark.django_db
VS30 = pytest.approx(307.89, abs=0.01)


def everything():
    return [list(model.objects.order_by("id").values()) for model in tracked_models().values()]


def profiles(name="A"):
    return dict(s.site(name).profiles.values_list("name", "status"))


@pytest.fixture
def twins():
    """B repeats A's profile, and adds a second test and a borehole record."""
    h.load(hole("A"), hole("B", 4.6))
    save_site(s.site("A"), {"water_depth_m": 2}, None)
    logged = {"water_depth_m": 3, "bedrock_depth_m": 31, "attributes": {"rig": "auger"}}
    save_site(s.site("B"), logged | {"strata": [{"top_m": 0, "bottom_m": 31}]}, None)
    save_profile(None, {"site": s.site("B"), "name": "cone", "layers": s.rows(*h.OTHER_ROWS)}, None)
    return [(pk("B"), pk("A"))]


def test_a_merge_loses_nothing_and_is_undone_exactly(twins, curator):
    before = everything()
    report = merge_sites(twins, curator)

    kept = Site.objects.get()
    assert profiles() == {"": "accepted", "B": "rejected", "B cone": "accepted"}
    assert list(s.profile("A", "B").layers.values_list("top_m", "bottom_m", "vs_mps")) == h.ROWS
    assert (kept.water_depth_m, kept.bedrock_depth_m, kept.strata.count()) == (2, 31, 1)
    assert (kept.attributes, kept.aliases.get().record["water_depth_m"]) == ({"rig": "auger"}, 3)
    assert "water depth (m) 3" in report.notes[0]
    assert [o.record for o in s.observed().used] == ["", "B cone"]
    told = [(edit.username, line) for edit in history_of(kept) for line in edit.lines]
    assert ("curator", "merged site B into this one") in told

    undo_merge(Alias.objects.get().pk, curator)
    assert everything() == before


def test_reverting_any_part_of_a_merge_reverts_all_of_it(twins):
    before = everything()
    for part, site_id in (("alias", twins[0][1]), ("profile", twins[0][1]), ("site", twins[0][0])):
        merge_sites(twins, None)
        revert(Change.objects.filter(part=part, site=site_id).latest("pk").pk, None)
        assert everything() == before


def test_undoing_spares_other_edits_and_asks_before_discarding_any(twins):
    merge_sites(twins, None)
    save_profile(s.profile("A"), {"method": "downhole"}, None)
    save_profile(s.profile("A", "B cone"), {"method": "SCPT"}, None)
    with pytest.raises(EditedSinceError, match="method blank → SCPT"):
        undo_merge(Alias.objects.get().pk, None)
    undo_merge(Alias.objects.get().pk, None, force=True)
    assert (s.profile("A").method, s.profile("B", "cone").method) == ("downhole", "")


def test_aliases_follow_a_second_merge_and_come_back_in_order():
    h.load(hole("A"), hole("B", 3), hole("C", 6))
    before = everything()
    merge_sites([(pk("C"), pk("B"))], None)
    merge_sites([(pk("B"), pk("A"))], None)
    assert dict(s.site("A").aliases.values_list("name", "profiles"))["C"] == {"": "B C"}
    with pytest.raises(ConflictError, match="undo that first"):
        undo_merge(Alias.objects.get(name="C").pk, None)
    for name in "BC":
        undo_merge(Alias.objects.get(name=name).pk, None)
    assert everything() == before


def test_a_chain_merged_at_once_is_undone_one_by_one():
    h.load(hole("A"), hole("B", 3), hole("C", 6))
    assert merge_sites([(pk("C"), pk("B")), (pk("B"), pk("A"))], None).merged == 2
    undo_merge(Alias.objects.get(name="C").pk, None)
    assert (profiles(), profiles("C")) == ({"": "accepted", "B": "rejected"}, {"": "accepted"})


def test_a_copy_stays_in_use_where_the_kept_profile_is_a_draft_or_shorter():
    h.load(
        hole("A"), hole("B", 3), hole("C", 500, [*h.ROWS[:2], (12.6, 20, 411.2)]), hole("D", 503)
    )
    save_profile(s.profile("A"), {"status": "draft"}, None)
    merge_sites([(pk("B"), pk("A")), (pk("D"), pk("C"))], None)
    assert (profiles()["B"], profiles("C")["D"], s.mapped()["A"]) == ("accepted", "accepted", VS30)


def test_a_rejected_copy_brings_nothing_into_maps(twins):
    save_site(s.site("B"), {"status": "rejected", "review_reason": "bad rig"}, None)
    with pytest.raises(ConflictError, match="merge the other way round"):
        merge_sites([twins[0][::-1]], None)
    merge_sites(twins, None)
    assert (s.site("A").bedrock_depth_m, s.mapped()) == (None, {"A": VS30})


def test_refusals_change_nothing(twins, viewer):
    h.load(hole("FAR", 5000), hole("C", 9))
    ((b, a),), seen = twins, Change.objects.latest("pk").pk
    save_site(s.site("B"), {"notes": "look"}, None)
    before = everything()
    for pairs, user, latest, error, text in (
        ([(a, a)], None, None, GeoDBError, "two different sites"),
        ([(a, b), (b, a)], None, None, GeoDBError, "into each other"),
        ([(b, a), (b, pk("C"))], None, None, GeoDBError, "only one other"),
        ([(b, a), (pk("FAR"), a)], None, None, ConflictError, "5.0 km apart"),
        ([(b, 10**9)], None, None, NotFoundError, "no site"),
        (twins, viewer, None, AccessError, "curator"),
        (twins, None, seen, StaleRevisionError, "since you looked"),
    ):
        with pytest.raises(error, match=text):
            merge_sites(pairs, user, latest)
    assert everything() == before


def test_across_datasets_both_stay_and_a_restricted_one_leaves_no_trace(curator):
    h.load(hole("SECRET"), dataset="client")
    save_dataset(s.dataset("client"), {"restricted": True}, None)
    h.load(hole("B", 4.6))
    pairs, history = [(pk("B"), pk("SECRET"))], history_of(s.site("B"))
    with pytest.raises(NotFoundError, match="no site"):
        merge_sites(pairs, curator)
    assert merge_sites(pairs, None).linked == 1
    assert (Site.objects.count(), h.matches(), history_of(s.site("B"))) == (2, {}, history)
    assert not visible_pairs(curator).exists()
    with pytest.raises(NotFoundError, match="no pair"):
        undo_decision(SitePair.objects.get().pk, curator)
    undo_decision(SitePair.objects.get().pk, None)
    assert h.matches() == {"B": "SECRET"}


def test_sites_kept_apart_are_not_offered_again(twins):
    keep_apart(twins, None)
    assert h.matches() == {}


def test_a_merged_site_and_its_dataset_can_be_deleted(twins):
    merge_sites(twins, None)
    delete(s.site("A"), None)
    revert(Change.objects.latest("pk").pk, None)
    assert s.site("A").aliases.get().name == "B"
    delete(s.dataset(), None)
    assert not Alias.objects.exists()
