import math

import pytest

from tests.formats.samples import DEEPSOIL, layers, read, refused, zipped


def test_a_profile_ends_with_its_elastic_half_space():
    (site,) = read(DEEPSOIL, "Pier 4.dp").sites
    assert (site.name, site.water_depth_m) == ("Pier 4", 10)
    assert layers(site.profiles[0]) == [(0, 10, 100), (10, 15, 250), (15, math.inf, 760)]
    assert site.profiles[0].data.density_kgm3[0] == pytest.approx(17_500 / 9.80665)


def test_a_rigid_base_is_no_layer_and_a_bundle_is_opened():
    rigid = DEEPSOIL.replace("ELASTIC", "RIGID")
    (site,) = read(zipped({"Profile1": rigid}), "run.dpz").sites
    assert layers(site.profiles[0]) == [(0, 10, 100), (10, 15, 250)]


def test_english_units_are_feet():
    english = DEEPSOIL.replace("METRIC", "ENGLISH").replace("[17.5]", "[110]")
    (site,) = read(english.replace("[19]", "[120]").replace("[22]", "[140]")).sites
    assert layers(site.profiles[0])[0] == (0, 3.048, 30.48)
    assert site.water_depth_m == 3.048


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("METRIC", "ENGLISH", "unit weights are those of kN/m3"),
        ("[UNITS]:[METRIC]", "", "--length-unit"),
        ("VELOCITY", "MODULUS", "'MODULUS'"),
        ("[NUM_LAYERS]:[2]", "[NUM_LAYERS]:[3]", "has 2 layers"),
        ("[THICKNESS]:[5]", "", "row 8: layer 2"),
    ],
)
def test_what_cannot_be_read_is_named(old, new, cause):
    refused(DEEPSOIL.replace(old, new), cause)
