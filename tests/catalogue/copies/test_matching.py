"""Which sites are taken for one borehole. The data are synthetic unless a test says otherwise."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geodb.catalogue.copies import content
from geodb.catalogue.copies.matches import find_matches
from geodb.catalogue.curation.editing import save_dataset
from geodb.catalogue.curation.review import review_sites
from geodb.catalogue.derived.refresh import refresh_flags
from geodb.catalogue.models import Flag, Site
from geodb.maps.inputs.take_snapshot import take_snapshot
from geodb.maps.recipe import parse_recipe
from tests.catalogue import synthetic as s
from tests.catalogue.copies import holes as h
from tests.catalogue.copies.holes import ROWS, hole

pytestmark = pytest.mark.django_db
FOOT = 0.3048


@pytest.mark.parametrize(
    ("east_m", "rows", "is_copy"),
    [
        (4.6, ROWS, True),
        (90, ROWS, True),
        (110, ROWS, False),
        (4.6, [(0, 4.4, 183), (4.4, 12.6, 263), (12.6, 33.1, 411)], True),
        (4.6, [(0, 4, 180), (4, 13, 260), (13, 33, 410)], True),
        (4.6, [(0, 2, 183.4), (2, 4.35, 183.4), ROWS[1], (12.6, "", 411.2)], True),
        (0, h.OTHER_ROWS, False),
        (4.6, [ROWS[0], (4.35, 12.6, 263.7), ROWS[2]], False),
        (4.6, [(0, 4.85, 183.4), (4.85, 12.6, 262.7), ROWS[2]], False),
    ],
)
def test_layers_match_through_rounding_and_no_further(east_m, rows, is_copy):
    h.load(hole("A"))
    h.load(hole("B", east_m, rows), dataset="other")
    assert h.matches() == ({"B": "A"} if is_copy else {})


def test_layers_that_rounding_makes_equal():
    h.load(hole("A", 0, [(0, 2, 183.4), (2, 4.35, 183.1), *ROWS[1:]]))
    h.load(hole("B", 4.6, [(0, 2, 183), (2, 4.35, 183), (4.35, 12.6, 263), (12.6, 33.1, 411)]))
    assert h.matches() == {"B": "A"}


def test_a_copy_in_whole_feet():
    h.load(hole("A"))
    in_feet = [[round(value / FOOT) for value in row] for row in ROWS]
    s.load("site,longitude,latitude,top_ft,bottom_ft,vs (ft/s)\n" + hole("B", 4.6, in_feet))
    (match,) = find_matches(None)
    assert str(match) == "same as 'A': the same layers, 4.6 m away"


@given(
    st.lists(st.floats(80, 2000), min_size=3, max_size=8, unique_by=lambda v: round(v / 30)),
    st.sampled_from([1, FOOT]),
    st.integers(0, 3),
)
def test_any_rounding_agrees_and_a_changed_layer_does_not(velocities, unit, digits):
    def reading(values, depths_m):
        return content.Reading(1, "layers", np.array(values), 10.0, depths_m)

    velocities, depths_m = np.array(velocities), np.arange(1, len(velocities)) * 3.217
    rounded = [np.round(column / unit, digits) * unit for column in (velocities, depths_m)]
    assert content.reach_m(reading(velocities, depths_m), reading(*rounded)) > 0
    rounded[0][1] += 11
    assert content.reach_m(reading(velocities, depths_m), reading(*rounded)) == 0


@pytest.mark.parametrize(
    ("header", "rows", "shared"),
    [
        ("depth_m,time_ms,offset_m", [(2, 11.72, 1), (4, 24.12, 1), (6, 33.16, 1)], "picks"),
        ("depth_m,vs_mps,record", [(d, 200 + d**2, "sample") for d in (2, 4, 6)], "samples"),
        ("depth_m,spt_n", [(1.5, 4), (3, 9), (4.5, 17)], "SPT"),
        ("bedrock_depth_m", [(17.5,)], "bedrock depth"),
        ("vs30_mps", [(263,)], "Vs30"),
    ],
)
def test_other_kinds_of_record(header, rows, shared):
    changed = [(*row[:1], row[1] + 2, *row[2:]) if row[1:] else (row[0] + 1,) for row in rows]
    for name, east_m, cells in (("A", 0, rows), ("B", 4.6, rows), ("C", -3, changed)):
        s.load(f"site,longitude,latitude,{header}\n{hole(name, east_m, cells)}", name)
    assert [(m.site, m.same_as, m.shared) for m in find_matches(None)] == [("B", "A", shared)]


def test_a_reported_vs30_repeats_the_profile_that_gives_it():
    h.load(hole("A"))
    # 30 / (4.35/183.4 + 8.25/262.7 + 17.4/411.2) = 307.89
    h.load_values(("B", 5, 308), ("C", -4, 309), dataset="compiled")
    assert h.matches() == {"B": "A"}


def test_a_rounded_value_is_weak_evidence():
    # Along a survey line, neighbours share a value by chance. A pair by itself does not.
    line = [(f"L{i}", 5 * i, value) for i, value in enumerate((180, 180, 181, 181, 179))]
    h.load_values(*line, ("A", 1000, 200), ("B", 1004, 200), ("C", 2000, 200), ("D", 2015, 200))
    h.load_values(("E", 3000, 190.988688), ("F", 3040, 190.988688))
    assert h.matches() == {"B": "A", "F": "E"}
    h.load_values(("X", 1, 180), dataset="other")
    assert h.matches() == {"B": "A", "F": "E", "X": "L0"}


def test_one_value_in_common_does_not_join_different_tests():
    header = "site,longitude,latitude,vs30_mps,method,date,water_depth_m\n"
    firsts = ("A", 0, "200,MASW,,"), ("C", 1000, "200,,2001-01-01,"), ("E", 2000, "200,,,2")
    seconds = ("B", 3, "200,downhole,,"), ("D", 1003, "200,,2009-01-01,"), ("F", 2003, "260,,,2")
    h.load_values(*firsts, header=header)
    h.load_values(*seconds, header=header, dataset="other")
    assert h.matches() == {}


def test_one_profile_assigned_to_a_row_of_sites_is_no_copy():
    h.load(*(hole(f"S{i}", 40 * i) for i in range(5)))
    assert h.matches() == {}


def test_a_restricted_site_is_matched_only_for_those_who_may_see_it(curator, administrator):
    h.load(hole("SECRET"), dataset="client")
    save_dataset(s.dataset("client"), {"restricted": True}, None)
    assert h.load(hole("B", 4.6), user=curator).flags == []
    assert (h.matches(curator), h.matches(administrator)) == ({}, {"B": "SECRET"})


def test_stored_copies_are_flagged_until_one_is_rejected():
    report = h.load(hole("A"), hole("B", 4.6), hole("C", 9, h.OTHER_ROWS))
    assert [(flag["site"], flag["message"]) for flag in report.flags] == [
        ("A", "seems to be the same borehole as site 'B': the same layers, 4.6 m away"),
        ("B", "seems to be the same borehole as site 'A': the same layers, 4.6 m away"),
    ]
    review_sites(Site.objects.filter(name="B"), "rejected", "a copy", None)
    refresh_flags()
    assert (Flag.objects.count(), h.matches()) == (0, {})


def test_a_crowd_costs_a_fixed_number_of_comparisons_a_site(monkeypatch):
    h.load(*(hole(f"S{i}") for i in range(300)))
    calls, compare = [], content.likeness
    monkeypatch.setattr(content, "likeness", lambda *both: calls.append(1) or compare(*both))
    assert len(h.matches()) == 299
    assert len(calls) <= 8 * 300


def test_the_real_los_angeles_holes_renamed_and_moved(shared):
    text = (shared / "data/la-cvms-boreholes/profiles_DERIVED.csv").read_text()
    s.load(text)
    assert h.matches() == {}
    header, *rows = csv.reader(text.splitlines())
    moved = [[f"X{name}", str(float(lon) + 5e-5), *rest] for name, lon, *rest in rows]
    s.load("\n".join(map(",".join, [header, *moved])), "copy")
    assert h.matches() == {f"X{row[0]}": row[0] for row in rows}
    assert len(h.matches()) == 367
    one, both = (
        take_snapshot(parse_recipe({"name": "la", "data": {"datasets": names}}), None)[0]
        for names in (["basin"], ["copy", "basin"])
    )
    assert both.sha256 == one.sha256
