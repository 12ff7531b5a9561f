import numpy as np
import pytest

from mapping import InverseDistance, Observations, Points, validate


def two_towns(west, east):
    xy = np.random.default_rng(0).uniform(0, 3000, (west + east, 2))
    xy[west:] += 20_000
    # Equal values cannot be mapped, so each town's differ by a trace.
    vs30 = np.repeat([200.0, 400.0], [west, east]) + np.linspace(0, 1e-4, west + east)
    return Observations(Points(xy), vs30)


@pytest.mark.parametrize("counts", [(10, 20), (260, 300)])
def test_each_town_is_predicted_from_the_other_alone(counts):
    report = validate(InverseDistance(), two_towns(*counts))
    regions = report["regions"]
    assert regions["region_sites"] == list(counts)
    assert regions["model"]["sites"] == sum(counts)
    # Every site gets the other town's value.
    for predictor in ("model", "constant"):
        assert regions[predictor]["mae"] == pytest.approx(np.log(2))
    assert report["leave_one_out"]["model"]["mae"] < 0.05


def test_few_sites_make_no_regions():
    assert validate(InverseDistance(), two_towns(9, 10))["regions"] is None
