import pytest

from geodb.catalogue.curation.dismissals import dismiss, reinstate
from geodb.catalogue.curation.editing import delete, save_profile, save_site
from geodb.catalogue.curation.history import history_of
from geodb.catalogue.curation.review import review_sites
from geodb.catalogue.curation.undo import revert, undo_import
from geodb.catalogue.derived.refresh import refresh_flags
from geodb.catalogue.models import Dismissal, Flag, Site
from tests.catalogue import synthetic as s

pytestmark = pytest.mark.django_db

# 25 sites about a kilometre apart, with Vs30 rising gently eastwards.
GRID = s.REPORTED + "".join(
    f"G{i}{j},{10 + i / 100},{45 + j / 100},{250 + 10 * i}\n" for i in range(5) for j in range(5)
)


def flags():
    refresh_flags()
    return {(flag.site.name, flag.code): flag.message for flag in Flag.objects.all()}


def test_sound_data_gets_no_flag():
    assert s.load(GRID).flag_count == 0


@pytest.mark.parametrize(
    ("layers", "code", "hint"),
    [
        ([(0, 30, 0.25)], "unit_slip", "km/s"),
        ([(0, 30, 15_000)], "unit_slip", "cm/s"),
        ([(0, 2, 20), (2, 30, 300)], "implausible_velocity", "a Vs of 20 m/s"),
        ([(0, 20, 300), (20, 30, 6000)], "implausible_velocity", "a Vs of 6000 m/s"),
    ],
)
def test_odd_velocities_are_flagged_and_still_mapped(layers, code, hint):
    s.load()
    save_profile(s.profile(), {"layers": s.rows(*layers)}, None)
    assert hint in flags()["A", code]
    assert "A" in s.mapped()


def test_density_vp_and_a_differing_report():
    s.load()
    layer = {"top_m": 0, "bottom_m": 30, "vs_mps": 200, "vp_mps": 210, "density_kgm3": 120}
    save_profile(s.profile(), {"layers": [layer], "reported_vs30_mps": 260}, None)
    found = flags()
    assert "g/cm³" in found["A", "unit_slip"]
    assert "Vp is under" in found["A", "implausible_velocity"]
    assert "+30%" in found["A", "reported_differs"]


@pytest.mark.parametrize(
    ("row", "code", "hint"),
    [
        ("X,10.015,45.015,1600", "unlike_neighbours", "Vs30 is 1,600 m/s"),
        ("X,10.015,45.015,870", "unit_slip", "ft/s"),
        ("X,45.02,10.02,270", "far_from_dataset", "longitude and latitude swapped"),
        ("X,-10.02,45.02,270", "far_from_dataset", "longitude's sign"),
        ("X,10.02,46.04,270", "far_from_dataset", "111 km"),
    ],
)
def test_a_site_unlike_its_dataset_is_the_only_one_flagged(row, code, hint):
    report = s.load(f"{GRID}{row}\n")
    assert [(flag["site"], flag["code"]) for flag in report.flags] == [("X", code)]
    assert hint in report.flags[0]["message"]


def test_an_odd_bedrock_depth():
    depths = "".join(f"P{i},{10 + i / 100},45,100,{200 if i == 5 else 10},yes\n" for i in range(12))
    s.load(s.BEDROCK + depths)
    assert flags() == {
        ("P5", "unlike_neighbours"): "bedrock is at 200 m where its neighbours give 10 m"
    }


def test_namesakes_nearby_are_duplicates():
    s.load(s.REPORTED + "BH-01,10,45,200\nbh 1,10,45.0005,200\nBH 2,10,45.001,200\n")
    assert set(flags()) == {("BH-01", "near_duplicate"), ("bh 1", "near_duplicate")}


@pytest.mark.parametrize(
    "remedy",
    [
        lambda: save_site(s.site("B"), {"latitude": 45.01}, None),
        lambda: delete(s.site("B"), None),
        lambda: review_sites(Site.objects.filter(name="B"), "rejected", "a copy", None),
    ],
)
def test_mending_one_duplicate_clears_both_flags(remedy):
    s.load(s.REPORTED + "A,179.999995,0,200\nB,-179.999995,0,200\n")
    assert flags()["A", "near_duplicate"] == "lies 1.1 m from site 'B'"
    remedy()
    assert flags() == {}


def test_no_check_looks_into_another_dataset():
    s.load()
    s.load(dataset="other")
    assert flags() == {}


@pytest.mark.parametrize(("longitude", "hint"), [(-10, "longitude's sign"), (120, "km from")])
def test_sites_that_went_astray_together_are_flagged(longitude, hint):
    count = 20 if longitude < 0 else 6
    s.load(GRID + "".join(f"X{i},{longitude - i / 100},45,270\n" for i in range(count)))
    found = flags()
    assert set(found) == {(f"X{i}", "far_from_dataset") for i in range(count)}
    assert all(hint in message for message in found.values())


def test_a_second_town_is_not_flagged():
    s.load(GRID + "".join(f"T{i},{13 + i / 100},44,270\n" for i in range(6)))
    assert flags() == {}


def test_a_dismissed_flag_stays_away_until_it_says_something_else(api, geodb):
    s.load(s.REPORTED + "A,10,45,30\nB,10,45,200\n")
    listed = api.get("/api/v1/flags/?code=implausible_velocity").json()["results"]
    route = f"/api/v1/flags/{listed[0]['id']}/dismiss/"
    assert api.post(route, {"reason": " "}, format="json").status_code == 400
    assert api.post(route, {"reason": "peat"}, format="json").status_code == 204
    assert "dismissed: 2" in geodb("flags", "basin", "--dismiss", "twin holes").stdout
    save_site(s.site(), {"notes": "checked"}, None)
    assert flags() == {}
    assert "peat" in geodb("flags", "basin", "A", "--dismissed").stdout

    save_profile(s.profile(), {"reported_vs30_mps": 20}, None)
    newest = api.get("/api/v1/dismissed-flags/?dataset=basin").json()["results"][0]
    assert api.delete(f"/api/v1/dismissed-flags/{newest['id']}/").status_code == 204
    assert set(flags()) == {("A", "implausible_velocity"), (newest["site_name"], "near_duplicate")}
    geodb("flags", "basin", "--reinstate")
    assert len(flags()) == 3


def test_a_dismissal_is_in_the_history_and_can_be_reverted(curator):
    source = s.load(s.REPORTED + "A,10,45,30\n")
    said = flags()["A", "implausible_velocity"]
    dismiss(Flag.objects.all(), "peat", curator)
    dismissal = history_of(s.profile())[0]
    assert dismissal.username == curator.username
    assert dismissal.lines == [f"dismissed the flag “{said}”: peat"]

    reinstate(Dismissal.objects.all(), None)
    return_of_flag = history_of(s.site())[0]
    assert return_of_flag.lines == [f"reinstated the flag “{said}”"]
    revert(return_of_flag.change, None)
    assert flags() == {}
    revert(dismissal.change, None)
    assert list(flags().values()) == [said]

    dismiss(Flag.objects.all(), "peat", curator)
    undo_import(source.import_id, None)
    assert not Dismissal.objects.exists()
