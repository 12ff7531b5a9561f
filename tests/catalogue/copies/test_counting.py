"""A map counts a copy once. The town is synthetic."""

import numpy as np
import pytest

from geodb.catalogue.copies.counting import find_copies
from geodb.catalogue.copies.merging import keep_apart, merge_sites
from geodb.catalogue.curation.editing import save_profile
from geodb.catalogue.derived.observations import observations
from geodb.catalogue.models import Dataset, Profile
from geodb.maps.models import Version
from geodb.maps.versions.reading import inputs
from tests.catalogue import synthetic as s
from tests.catalogue.copies import holes as h
from tests.catalogue.copies.holes import hole, pk
from tests.support import synthetic

pytestmark = pytest.mark.django_db
BOTH = {"datasets": ["again", "town"]}
VOLUME = {
    "grid": synthetic.GRID | {"depths": [5, 20]},
    "method": {"kind": "volume", "samples_to_30m": 4},
    "validation": {"folds": 2},
}


def copies(quantity="vs30", holdout=()):
    used = observations(Dataset.objects.all(), quantity).used
    names = [f"{each.site} {each.record}".strip() for each in used]
    return {names[a]: names[b] for a, b in find_copies(used, quantity, holdout).items()}


@pytest.mark.parametrize("sections", [{}, VOLUME], ids=["kriging", "3D"])
def test_the_map_of_both_sets_is_the_map_of_one_and_says_why(town, sections):
    town.survey(12)
    town.load(synthetic.write_profiles(town.folder / "b.csv", town.xy + 3.25, town.vs30), "again")
    one, both = town.map("one", **sections), town.map("both", data=BOTH, **sections)

    np.testing.assert_equal(both["values"], one["values"])
    first, second = Version.objects.order_by("pk")
    assert first.snapshot_sha256 == second.snapshot_sha256
    assert next(
        w for w in second.diagnostics["warnings"] if w not in first.diagnostics["warnings"]
    ).startswith("Copies left out, so that each test counts once: 12.")
    row = inputs(second, None)["left_out"][0]
    assert (row["dataset"], row["reason"]) == (
        "again",
        f"a copy of town/{row['site']}, which counts instead",
    )


def test_two_different_tests_nearby_stay_two():
    h.load(hole("A"), hole("B", 0.5, h.OTHER_ROWS), hole("C", 4.6, h.OTHER_ROWS[:2]))
    assert copies() == {}


def test_the_older_counts_unless_the_copy_is_held_out_preferred_or_alone_accepted():
    h.load(hole("Z"))
    h.load(hole("B", 4.6))
    assert (copies(), copies(holdout=["basin/B"])) == ({"B": "Z"}, {"Z": "B"})
    save_profile(s.profile("B"), {"preferred": True}, None)
    assert copies() == {"Z": "B"}
    save_profile(s.profile("B"), {"status": "draft"}, None)
    assert copies() == {}


def test_a_profile_counts_instead_of_its_reported_vs30_and_only_the_repeated_test_goes():
    h.load_values(("R", 2, 308), dataset="compiled")
    h.load(hole("A"), hole("B", 4.6))
    save_profile(None, {"site": s.site("B"), "name": "cone", "layers": s.rows(*h.OTHER_ROWS)}, None)
    save_profile(None, {"site": s.site("A"), "name": "again", "layers": s.rows(*h.ROWS)}, None)
    assert copies() == {"R": "A", "B": "A", "A again": "A"}


def test_a_logged_bedrock_depth_counts_once():
    h.load_values(("A", 0, "100,12.5,yes"), header=s.BEDROCK)
    h.load_values(("B", 4, "100,12.5,yes"), ("C", 2, "100,12.5,no"), header=s.BEDROCK, dataset="b")
    assert copies("bedrock_depth") == copies("bedrock_level") == {"B": "A"}


def test_a_curators_decision_outranks_the_content():
    h.load(hole("A"))
    h.load(hole("B", 4.6), dataset="other")
    keep_apart([(pk("B"), pk("A"))], None)
    assert copies() == {}
    merge_sites([(pk("A"), pk("B"))], None)
    save_profile(Profile.objects.get(site=pk("B")), {"layers": s.rows(*h.OTHER_ROWS)}, None)
    assert copies() == {"A": "B"}


def test_many_copies_at_one_place_count_once():
    h.load(*(hole(f"S{i}") for i in range(40)))
    assert set(copies().values()) == {"S0"}
    assert len(copies()) == 39
