"""Expected values are from pygmm 0.8.0, OpenSHA's formulas and Liu et al. (2017)."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapping import MappingError
from mapping.core.transforms import NormalScore
from mapping.products.amplification import Amplification, _table
from mapping.products.basin import z1p0_m, z2p5_km
from mapping.products.uncertain import UncertainVs30
from mapping.site.classes import SCHEMES


@pytest.mark.parametrize(
    ("vs30", "pga", "expected"),
    [
        (200, 0.3, [1.1916, 1.8061, 1.0349, 1.2931, 2.3254, 3.7954]),
        (400, 0.1, [1.3673, 1.6357, 1.3803, 1.5441, 1.8671, 1.9056]),
        (1200, 0.2, [0.7603, 0.6814, 0.7305, 0.6808, 0.6719, 0.8221]),
    ],
)
def test_boore_2014(vs30, pga, expected):
    periods = "pga", "pgv", 0.2, 0.3, 1.0, 3.0
    found = [Amplification("boore2014", period, pga).factor(vs30) for period in periods]
    assert found == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("vs30", "pga", "expected"),
    [
        (150, 0.3, [0.7159, 0.9859, 1.5019, 0.5162]),
        (250, 0.3, [0.9379, 1.1118, 1.5662, 0.5162]),
        (600, 0.05, [0.9367, 1.0118, 0.9229, 0.5682]),
    ],
)
def test_choi_and_stewart_as_in_opensha(vs30, pga, expected):
    models = [Amplification("choi_stewart2005", period, pga) for period in ("pga", 0.3, 1.0)]
    found = [*(model.factor(vs30) for model in models), models[0].motion_sigma(vs30)]
    assert found == pytest.approx(expected, abs=5e-5)


def test_the_maxima_of_the_suzhou_study():
    found = [Amplification("liu2017", period, 0.1).factor(168) for period in (0.3, 1.0)]
    assert found == pytest.approx([1.7, 2.2], abs=0.025)
    # Below 180 m/s, b is b1.
    strong = Amplification("liu2017", 0.3, 0.4).factor(168)
    assert strong == pytest.approx((168 / 532) ** -0.46 * 4**-0.41)


@pytest.mark.parametrize(
    ("model", "file"),
    [("boore2014", "bssa14_site"), ("choi_stewart2005", "choi_stewart2005_opensha")],
)
def test_the_coefficients_are_the_published_ones(shared, model, file):
    for row in csv.DictReader((shared / "facts" / f"{file}.csv").read_text().splitlines()):
        ours = _table(model)[float(row["period_s"]) if row["period_s"] else row["imt"].lower()]
        assert ours == {name: float(row[name]) for name in ours}


def test_between_periods_ln_f_is_linear_in_ln_period():
    short, middle, long = (
        Amplification("choi_stewart2005", period, 0.3).factor(200) for period in (2.0, 6**0.5, 3.0)
    )
    assert middle == pytest.approx(np.sqrt(short * long))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("liu2017", 0.5), "covers 0.3 and 1 s"),
        (("choi_stewart2005", "pgv"), "covers pga, 0.01 to 5 s"),
        (("boore2014", 11.0), "covers pgv, pga, 0.01 to 10 s"),
        (("boore2014", float("nan")), "no period nan"),
        (("boore2014", 1.0, 0.0), "above zero"),
    ],
)
def test_a_model_is_not_stretched_past_its_table(arguments, message):
    with pytest.raises(MappingError, match=message):
        Amplification(*arguments)


def test_basin_depths():
    vs30 = [200, 400, 760]
    assert z1p0_m(vs30) == pytest.approx([509.3, 355.7, 41.3], abs=0.05)
    assert z1p0_m(vs30, "japan") == pytest.approx([373.2, 114.3, 13.5], abs=0.05)
    assert z2p5_km(vs30) == pytest.approx([2.7947, 1.2646, 0.6068], abs=5e-5)
    assert z2p5_km(vs30, "japan") == pytest.approx([0.6189, 0.2883, 0.1421], abs=5e-5)


def test_a_power_law_scales_the_sigma_and_stays_lognormal():
    mean, sigma = UncertainVs30(400, 0.3).propagate(z2p5_km)
    assert sigma == pytest.approx(1.144 * 0.3, rel=1e-4)
    assert mean == pytest.approx(1.2646 * np.exp((1.144 * 0.3) ** 2 / 2), rel=1e-4)


def test_a_kinked_model_agrees_with_brute_force():
    factor = Amplification("choi_stewart2005", 0.3, 0.5).factor
    drawn = factor(220 * np.exp(0.3 * np.random.default_rng(0).standard_normal(400_000)))
    assert UncertainVs30(220, 0.3).propagate(factor) == pytest.approx(
        (drawn.mean(), np.log(drawn).std()), rel=0.01
    )


def test_class_probabilities_at_a_boundary():
    # 360 m/s is the median, and 180 lies one sigma below it.
    found = UncertainVs30(360, np.log(2)).class_probabilities()
    assert list(found) == ["A", "B", "C", "D", "E"]
    assert (found["E"], found["D"]) == pytest.approx((0.158655, 0.341345), abs=1e-6)
    assert UncertainVs30([180, 360], 0).class_probabilities()["D"].tolist() == [1, 1]
    assert np.isnan(UncertainVs30([np.nan, 300], [0.1, np.nan]).class_probabilities()["D"]).all()


@given(st.floats(50, 3000), st.floats(0, 1), st.sampled_from(list(SCHEMES)))
def test_class_probabilities_add_up_to_one(vs30, sigma, scheme):
    shares = list(UncertainVs30(vs30, sigma).class_probabilities(scheme).values())
    assert min(shares) >= 0
    assert sum(shares) == pytest.approx(1)


def test_under_normal_scores_a_cell_that_might_be_rock_is_not_taken_for_mud():
    random = np.random.default_rng(0)
    plain_and_rock = np.append(random.normal(205, 12, 300), random.normal(600, 50, 30))
    table = NormalScore.of(plain_and_rock, "log")
    drawn = table.inverse(random.normal(0.2, 0.9, 400_000))
    median, sigma = np.median(drawn), np.log(drawn).std()
    vs30 = UncertainVs30(median, sigma, table)
    shares = vs30.class_probabilities()
    assert (shares["E"], shares["C"]) == pytest.approx(
        (np.mean(drawn < 180), np.mean(drawn > 360)), abs=0.005
    )
    assert vs30.shifted(-1) == pytest.approx(np.quantile(drawn, 0.1587), rel=0.005)
    assert vs30.propagate(z2p5_km)[0] == pytest.approx(z2p5_km(drawn).mean(), rel=0.01)
    assert UncertainVs30(median, sigma).class_probabilities()["E"] > shares["E"] + 0.2
