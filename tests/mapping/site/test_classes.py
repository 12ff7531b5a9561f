import numpy as np
import pytest

from mapping.errors import MappingError
from mapping.site import (
    SCHEMES,
    Profile,
    site_class,
    site_parameters,
    site_period,
    vs30_class,
    vs30_class_indices,
)
from mapping.site.classes import classes_of_estimate, ground_class


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("nehrp", {179.9: "E", 180: "D", 360: "D", 360.1: "C", 760: "C", 1500: "B", 1501: "A"}),
        (
            "asce7_22",
            {152.4: "E", 153: "DE", 304.8: "D", 441: "CD", 640: "C", 914.4: "BC", 1525: "A"},
        ),
        ("eurocode8", {179: "D", 180: "C", 360: "C", 800: "B", 801: "A"}),
    ],
)
def test_boundaries_fall_on_the_side_the_code_gives(scheme, expected):
    assert {vs30: vs30_class(vs30, scheme) for vs30 in expected} == expected
    *indices, missing = vs30_class_indices([*expected, np.nan], scheme)
    assert [SCHEMES[scheme].names[i] for i in indices] == list(expected.values())
    assert missing == -1


def test_gb50011_cannot_be_read_from_vs30():
    with pytest.raises(MappingError, match="no class in 'gb50011'"):
        vs30_class(300, "gb50011")


@pytest.mark.parametrize(
    ("layers", "name"),
    [
        ([(0, 12, 200), (12, None, 1000)], "E"),
        ([(0, 12, 400), (12, None, 1000)], "B"),
        ([(0, 22, 200), (22, None, 1000)], "C"),
        ([(0, 3, 300), (3, None, 1500)], "A"),
        ([(0, 10, 600), (10, None, 1500)], "B"),
    ],
)
def test_eurocode_looks_at_the_cover_on_the_rock(layers, name):
    assert site_class(Profile(layers), "eurocode8").name == name


@pytest.mark.parametrize(
    ("layers", "name", "candidates"),
    [
        ([(0, 12, 130), (12, 22, 260), (22, None, 900)], "II", ()),
        ([(0, 30, 900)], "I0", ()),
        ([(0, 30, 600)], "I1", ()),
        ([(0, 4, 300), (4, 30, 600)], "I1", ()),
        ([(0, 15, 140), (15, 30, 600)], "II", ()),
        ([(0, 90, 140)], "IV", ()),
        ([(0, 30, 300)], "II", ()),
        ([(0, 30, 200)], None, ("II", "III")),
        ([(0, 30, 140)], None, ("III", "IV")),
    ],
)
def test_gb50011(layers, name, candidates):
    assert site_class(Profile(layers), "gb50011")[:2] == (name, candidates)


@pytest.mark.parametrize(
    ("layers", "nehrp", "asce7_22"),
    [
        # Vs30 is 30 / (8 / 330 + 22 / 3000) = 950, which alone is B in both codes.
        ([(0, 8, 330), (8, None, 3000)], "C", "BC"),
        ([(0, 3, 330), (3, None, 1500)], "B", "B"),
        ([(0, 3.1, 330), (3.1, None, 1500)], "C", "BC"),
        ([(0, 4, 600), (4, None, 3000)], "C", "BC"),
        # 700 m/s is soft rock in ASCE 7-22, and no rock in NEHRP.
        ([(0, 4, 700), (4, None, 3000)], "C", "A"),
        # A stiff crust does not hide the soil below it, nor a missing top the soil above.
        ([(0, 1, 1200), (1, 6, 330), (6, None, 3000)], "C", "BC"),
        ([(2, 4, 330), (4, None, 3000)], "C", "BC"),
        ([(0, 40, 1200), (40, None, 500)], "B", "B"),
    ],
)
def test_a_and_b_are_not_given_over_more_than_3_m_of_soil(layers, nehrp, asce7_22):
    found = site_parameters(Profile(layers))
    assert (found.nehrp.name, found.asce7_22.name) == (nehrp, asce7_22)
    assert ("at most 3 m of soil" in found.nehrp.reason) == (nehrp == "C")


def test_a_class_of_rock_says_what_it_assumes_where_the_cover_is_unknown():
    for profiles in ([], [Profile([(4, None, 1000)])]):
        found = ground_class(1000, "nehrp", profiles)
        assert found.name == "B"
        assert found.reason.startswith("NEHRP 2015 class B assumes at most 3 m of soil")
    assert ground_class(1000, "nehrp", logged_soil_m=8).name == "C"
    assert ground_class(500, "nehrp") == ("C", (), "")


def test_an_estimate_has_three_classes():
    # 192, 250 and 325 m/s; then 615, 800 and 1,040 m/s.
    assert [found.name for found in classes_of_estimate(250)] == ["DE", "D", "CD"]
    assert [found.name for found in classes_of_estimate(800)] == ["C", "BC", "B"]
    assert classes_of_estimate(800, logged_soil_m=8)[-1].name == "BC"


def test_depths_and_period():
    # The stiff lens at 10 m reaches 1,000 m/s but is not bedrock.
    profile = Profile([(0, 10, 200), (10, 12, 1000), (12, 24, 400), (24, 50, 900)])
    result = site_parameters(profile)
    assert (result.z1p0.value, result.bedrock_depth.value) == (10, 24)
    assert (result.z2p5.value, result.z2p5.lower_bound) == (50, True)
    assert result.site_period.value == pytest.approx(4 * (0.05 + 0.002 + 0.03))
    assert not result.site_period.lower_bound
    assert site_period(profile, bedrock_depth_m=10).value == pytest.approx(0.2)


def test_a_hole_that_ends_in_soil_gives_lower_bounds():
    profile = Profile([(0, 20, 200)])
    for period in (site_period(profile), site_period(profile, bedrock_depth_m=35)):
        assert (period.value, period.lower_bound) == (pytest.approx(0.4), True)


def test_rock_first_seen_below_a_long_gap_has_no_depth():
    result = site_parameters(Profile([(0, 10, 200), (40, 60, 1200)]))
    assert result.z1p0.value is result.site_period.value is None
    assert "from 10 to 40 m" in result.bedrock_depth.reason
