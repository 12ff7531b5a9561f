import math

import pytest

from geodb.catalogue.curation.editing import save_profile, save_site
from geodb.catalogue.curation.review import prefer_profiles, review_profiles, review_sites
from geodb.catalogue.derived.observations import observations
from geodb.catalogue.models import Change, ProfileLayer, Site
from geodb.errors import GeoDBError
from tests.catalogue import synthetic as s

pytestmark = pytest.mark.django_db


def reasons(quantity="vs30"):
    return {left.site: left.reason for left in s.observed(quantity).left_out}


def test_any_averaging_depth():
    s.load()
    assert s.mapped("vs10") == {"A": 100, "B": 300}
    assert s.mapped("vs20")["A"] == 160  # 10/100 + 10/400 = 0.125 s


@pytest.mark.parametrize("quantity", ["vs0", "vs", "Vs30", "density"])
def test_an_unknown_quantity_is_refused(quantity):
    with pytest.raises(GeoDBError, match=r"unknown quantity.*bedrock_depth"):
        observations([], quantity)


def test_no_datasets_no_observations():
    s.load()
    assert observations([], "vs30") == ([], [])


def test_order_is_by_name_and_the_read_is_one_query(django_assert_num_queries):
    s.load(s.REPORTED + "b,1,1,200\nB,1,2,200\na,1,3,200\n", "z")
    s.load()
    datasets = [s.dataset("z"), s.dataset()]
    with django_assert_num_queries(1):
        used = observations(datasets, "vs30").used
    assert [f"{o.dataset} {o.site}" for o in used] == ["basin A", "basin B", "z B", "z a", "z b"]


def test_what_is_left_out_says_why():
    s.load(s.TWO_SITES + "C,10.2,45,0,4,200\nD,10.3,45,9,40,200\nE,10.4,45,0,30,200\n")
    review_profiles(s.site("A").profiles.all(), "draft", "", None)
    review_profiles(s.site("B").profiles.all(), "rejected", "bad geophone", None)
    review_sites(Site.objects.filter(name="E"), "rejected", "in the lake", None)
    why = reasons()
    assert s.mapped() == {}
    assert why["A"].startswith("draft")
    assert (why["B"], why["E"]) == ("rejected: bad geophone", "rejected: in the lake")
    assert "ends at 4 m" in why["C"]
    assert "no velocity from 0 to 9 m" in why["D"]


def test_a_reported_value_never_counts_on_top_of_its_profile():
    s.load(s.TWO_SITES + "C,10.2,45,0,4,200\n")
    s.load(s.REPORTED + "A,10,45,210\nC,10.2,45,333\nD,10.3,45,444\n")
    assert [(o.site, round(o.value), o.basis) for o in s.observed().used] == [
        ("A", 200, "measured"),
        ("B", 300, "measured"),
        ("C", 333, "reported"),
        ("D", 444, "reported"),
    ]
    assert reasons("vs20")["D"] == "only a Vs30 is reported"


def test_an_unnamed_report_gives_way_to_a_named_profile_unless_preferred():
    s.load("site,profile,longitude,latitude,top_m,bottom_m,vs_mps\nA,dh,10,45,0,30,250\n")
    s.load(s.REPORTED + "A,10,45,260\n")
    assert [o.record for o in s.observed().used] == ["dh"]
    assert "profile 'dh' counts instead" in reasons()["A"]
    prefer_profiles(s.site().profiles.filter(name=""), True, None)
    assert [(o.record, o.preferred) for o in s.observed().used] == [("", True), ("dh", False)]


def test_holes_that_stopped_above_rock_are_bounds():
    s.load(s.BEDROCK + "A,10,45,100,30,yes\nB,10,46,100,20,no\nC,10,47,,0,yes\n")
    found = {
        q: [(o.value, o.bound) for o in s.observed(q).used]
        for q in ("bedrock_depth", "bedrock_level")
    }
    assert found["bedrock_depth"] == [(30, None), (20, "lower"), (0, None)]
    assert found["bedrock_level"] == [(70, None), (80, "upper")]
    assert reasons("bedrock_level") == {"C": "the site has no elevation"}


def test_a_logged_bedrock_depth_replaces_the_velocity_threshold():
    s.load(s.LAYERS + "A,10,45,0,20,200\nA,10,45,20,50,800\n")
    assert (s.mapped("bedrock_depth"), s.mapped("site_period")) == ({"A": 20}, {"A": 0.4})
    assert [(o.value, o.bound) for o in s.observed("z1p0").used] == [(50, "lower")]
    save_site(s.site(), {"bedrock_depth_m": 15}, None)
    assert [o.value for o in s.observed("bedrock_depth").used] == [15]
    (period,) = s.observed("site_period").used
    assert (period.value, period.sigma) == pytest.approx((0.3, 0.03))


def test_values_of_the_site_itself():
    s.load()
    save_site(s.site(), {"f0_hz": 2.5, "water_depth_m": 0.0}, None)
    assert (s.mapped("f0"), s.mapped("water_depth")) == ({"A": 2.5}, {"A": 0})


def test_picks_are_corrected_for_the_source_offset():
    s.load()
    picks = [{"depth_m": d, "offset_m": 4, "time_ms": math.hypot(d, 4) / 0.25} for d in (3, 16, 32)]
    save_profile(s.profile(), {"picks": picks, "sigma_ln": 0.07}, None)
    first = s.observed().used[0]
    assert (first.value, first.sigma) == pytest.approx((250, 0.07))


def test_the_revision_is_the_latest_change_to_the_record_or_its_site():
    s.load()
    untouched = s.observed().used[1].revision
    for edit in (
        lambda: ProfileLayer.objects.filter(vs_mps=100).update(vs_mps=110),
        lambda: Site.objects.filter(name="A").update(longitude=10.01),
    ):
        edit()
        assert [o.revision for o in s.observed().used] == [
            Change.objects.latest("id").pk,
            untouched,
        ]
