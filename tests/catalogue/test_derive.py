import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geodb.catalogue.curation.editing import save_dataset, save_profile, save_site
from geodb.catalogue.curation.review import prefer_profiles, review_profiles
from geodb.catalogue.derived.refresh import refresh_values
from geodb.catalogue.models import ProfileLayer, ProfileValues, SiteValues, Stale
from geodb.materials import principal_material
from tests.catalogue import synthetic as s

pytestmark = pytest.mark.django_db


def test_every_derived_value_of_a_profile():
    text = "site,longitude,latitude,elevation_m,top_m,bottom_m,vs_mps\n"
    layers = ("0,12,130", "12,22,260", "22,50,900", "50,80,1200", "80,,2600")
    s.load(text + "".join(f"A,10,45,100,{layer}\n" for layer in layers))
    found, soil_s = s.values(), 12 / 130 + 10 / 260
    assert found.vs15_mps == pytest.approx(15 / (12 / 130 + 3 / 260))
    assert found.vs20_mps == pytest.approx(162.5)
    assert found.vs30_mps == pytest.approx(30 / (soil_s + 8 / 900))
    assert found.site_period_s == pytest.approx(4 * soil_s)
    assert (found.z1p0_m, found.z2p5_m) == (50, 80)
    assert (found.bedrock_depth_m, found.bedrock_level_m, found.bedrock_reached) == (22, 78, True)
    assert (found.nehrp, found.asce7_22, found.eurocode8, found.gb50011) == ("D", "D", "C", "II")


def test_depths_that_were_not_reached_are_not_given():
    s.load()
    found = s.values()
    assert (found.z1p0_m, found.site_period_s) == (None, None)
    assert (found.bedrock_depth_m, found.bedrock_reached) == (40, False)


def _save_one():
    layer = ProfileLayer.objects.get(vs_mps=100)
    layer.vs_mps = 200
    layer.save()


def _replace_in_bulk():
    ProfileLayer.objects.filter(vs_mps=100).delete()
    ProfileLayer.objects.bulk_create(
        [ProfileLayer(profile=s.profile(), top_m=0, bottom_m=10, vs_mps=200)]
    )


@pytest.mark.parametrize(
    "edit",
    [
        _save_one,
        _replace_in_bulk,
        lambda: ProfileLayer.objects.filter(vs_mps=100).update(vs_mps=200),
        lambda: s.run_sql("UPDATE catalogue_layer SET vs_mps = 200 WHERE vs_mps = 100"),
        lambda: s.load(s.CORRECTED),
        lambda: save_profile(s.profile(), {"layers": s.rows((0, 10, 200), (10, 40, 400))}, None),
    ],
)
def test_vs30_stays_right_after_an_edit_by_any_route(edit):
    s.load()
    assert s.values().vs30_mps == pytest.approx(200)
    edit()
    assert s.values().vs30_mps == pytest.approx(300)
    assert ProfileValues.objects.get(profile=s.profile()).vs30_mps == pytest.approx(300)


def test_parents_deleted_first_by_raw_sql_leave_nothing_derived():
    s.load()
    for table in ("site", "profile", "layer"):
        s.run_sql(f"DELETE FROM catalogue_{table}")
    refresh_values()
    assert (SiteValues.objects.count(), ProfileValues.objects.count()) == (0, 0)
    assert s.dataset().changes.filter(part="layer", action="delete").count() == 2


@pytest.mark.parametrize(
    ("model", "vs30", "extra_sigma"),
    # Vs10 = 250 in the published tables of Boore (2004) and Boore et al. (2011).
    [("boore2004", 323.61, 0.1641), ("boore2011", 407.50, 0.1934)],
)
def test_a_changed_setting_reaches_stored_values(model, vs30, extra_sigma):
    s.load(s.LAYERS + "A,10,45,0,10,250\n")
    save_dataset(s.dataset(), {"extrapolation": "constant"}, None)
    assert s.values().vs30_mps == pytest.approx(250)
    s.run_sql(f"UPDATE catalogue_dataset SET extrapolation = '{model}'")
    found = s.values()
    assert (found.vs30_mps, found.basis) == (pytest.approx(vs30, abs=0.01), "extrapolated")
    assert found.sigma_ln == pytest.approx(math.hypot(0.1, extra_sigma), abs=1e-4)


def test_each_average_has_its_own_basis_and_sigma():
    s.load(s.LAYERS + "A,10,45,0,16,250\n")
    found = s.values()
    assert (found.vs15_basis, found.vs20_basis) == ("measured", "extrapolated")
    assert found.vs15_sigma_ln == pytest.approx(0.1)
    assert found.vs20_sigma_ln > found.vs15_sigma_ln


def test_a_description_makes_nothing_stale():
    s.load()
    save_dataset(s.dataset(), {"description": "synthetic"}, None)
    assert not Stale.objects.exists()


def test_no_value_comes_with_its_reason_until_the_gap_is_allowed():
    s.load(s.LAYERS + "A,10,45,8,40,250\n")
    assert (s.values().vs30_mps, s.values().nehrp) == (None, "")
    assert "no velocity from 0 to 8 m" in s.values().note
    save_dataset(s.dataset(), {"max_top_gap_m": 8}, None)
    assert s.values().vs30_mps == pytest.approx(250)


def test_a_site_shows_its_best_profile():
    s.load()
    other = save_profile(None, {"site": s.site(), "name": "old", "reported_vs30_mps": 400}, None)
    assert s.values().basis == "measured"
    prefer_profiles(s.site().profiles.filter(pk=other.pk), True, None)
    assert (s.values().vs30_mps, s.values().nehrp) == (400, "C")
    review_profiles(s.site().profiles.filter(pk=other.pk), "rejected", "misplaced", None)
    assert (s.values().basis, s.values().review) == ("measured", "accepted")


def test_blow_counts_give_a_flagged_estimate():
    s.load(s.BEDROCK + "A,10,45,100,60,no\n")
    tests = [{"depth_m": depth, "n": 20} for depth in range(2, 34, 2)]
    save_site(s.site(), {"spt": tests}, None)
    found = s.values()
    # Imai and Tonouchi (1982): 97.0 x 20^0.314.
    assert (found.vs30_mps, found.basis) == (pytest.approx(248.5, abs=0.05), "correlated")
    assert found.sigma_ln >= 0.25
    save_dataset(s.dataset(), {"spt_correlation": "wair2012"}, None)
    assert "needs the depth of the water table" in s.values().note
    save_dataset(s.dataset(), {"spt_correlation": "none"}, None)
    assert s.values().vs30_mps is None


@pytest.mark.parametrize(
    ("description", "soil"),
    [
        ("Firm sandy CLAY with sand lenses", "clay"),
        ("sand pockets in stiff CLAY", "clay"),
        ("silty sand with gravel", "sand"),
        ("Weak SANDSTONE", "rock"),
        ("sandstone with clay seams", "rock"),
    ],
)
def test_the_principal_soil(description, soil):
    assert principal_material(description) == soil


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(1, 12), st.integers(50, 3000)), min_size=1, max_size=6))
def test_any_series_of_edits_leaves_vs30_at_the_travel_time_average(column):
    """The profile persists between examples, so each one edits what the last left."""
    if not ProfileLayer.objects.exists():
        s.load()
    depth, seconds, layers = 0, 0.0, []
    for thickness, vs in column[:-1]:
        layers.append((depth, depth + thickness, vs))
        seconds += max(min(thickness, 30 - depth), 0) / vs
        depth += thickness
    layers.append((depth, None, column[-1][1]))
    seconds += max(30 - depth, 0) / column[-1][1]
    save_profile(s.profile(), {"layers": s.rows(*layers)}, None)
    assert s.layers() == layers
    assert s.values().vs30_mps == pytest.approx(30 / seconds)
    assert s.mapped()["A"] == pytest.approx(30 / seconds)
