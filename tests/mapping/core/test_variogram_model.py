import numpy as np
import pytest

from mapping import MappingError, Variogram, VariogramSpec
from tests.mapping import plain


@pytest.mark.parametrize("model", plain.MODELS)
def test_each_model_follows_its_formula_to_rounding_error(model):
    distance = np.geomspace(1e-3, 1e7, 2000)
    expected = 0.5 + 2 * (1 - plain.correlation(model, distance / 700))
    variogram = Variogram(model, sill=2, nugget=0.5, range=700)
    np.testing.assert_allclose(variogram.semivariance(distance), expected, rtol=1e-13)
    assert variogram.semivariance(0) == 0
    left = 0 if model == "spherical" else np.exp(-3)
    assert variogram.semivariance(700) == pytest.approx(2.5 - 2 * left)


def test_across_the_major_axis_the_range_shrinks_by_the_ratio():
    variogram = Variogram("spherical", 1, 0, 1000, azimuth=30, ratio=0.25)
    # Half the range: 1.5/2 − 0.5/8.
    assert variogram.semivariance(500, azimuth=210) == pytest.approx(0.6875)
    assert variogram.semivariance(125, azimuth=120) == pytest.approx(0.6875)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"model": "cubic"}, "one of spherical"),
        ({"fit": "eye"}, "one of fixed, wls, reml"),
        ({"sill": -1}, "sill cannot be negative"),
        ({"range": 0}, "range must be above zero"),
        ({"range": float("nan")}, "range must be finite"),
        ({"ratio": 2}, "minor over major"),
        ({"sill": 0, "nugget": 0}, "both be zero"),
        ({"fit": "fixed", "sill": 1}, "needs its sill and range"),
        ({"fit": "fixed", "sill": 1, "range": 1, "anisotropic": True}, "azimuth and ratio"),
    ],
)
def test_impossible_variograms_are_refused(given, message):
    with pytest.raises(MappingError, match=message):
        VariogramSpec(**given)
