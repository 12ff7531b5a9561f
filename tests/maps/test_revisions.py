"""A version made before a correction keeps its model only if the correction leaves it as it is."""

from dataclasses import replace

import pytest

from geodb.maps.methods import METHODS
from geodb.maps.versions import reading
from mapping.models.kriging.base import KrigingFit
from tests.support import synthetic

SIMULATION = {"kind": "simulation", "realisations": 16, "variogram": synthetic.FIXED}


@pytest.mark.parametrize("method", [synthetic.KRIGING, SIMULATION], ids=lambda m: m["kind"])
@pytest.mark.parametrize("on_a_centre", [False, True])
def test_a_version_with_a_spike_is_told_from_one_without(town, monkeypatch, method, on_a_centre):
    xy, vs30 = synthetic.scattered(12)
    xy[0] = 415_500 + (0 if on_a_centre else 10), 4_494_500
    town.load(synthetic.write_table(
        town.folder / "xy.csv", site=range(12), x=xy[:, 0], y=xy[:, 1], vs30_mps=vs30,
        crs=[synthetic.CRS] * 12,
    ))  # fmt: skip
    prepare = KrigingFit.__init__

    def sharing_every_nugget(fit, data, *arguments):
        # A position that went through degrees comes back a rounding error off.
        points = replace(data.points, xy=data.points.xy.round(4))
        prepare(fit, replace(data, points=points, error_free=data.noise >= 0), *arguments)

    with monkeypatch.context() as revision_1:
        revision_1.setattr(KrigingFit, "__init__", sharing_every_nugget)
        revision_1.setitem(METHODS, method["kind"], replace(METHODS[method["kind"]], revision=1))
        town.map(method=method | {"transform": "normal_score"})
    reading._cached_fit.cache_clear()

    town.geodb("products", "town")
    verdict = town.geodb("verify", "town", exit_code=int(on_a_centre)).output
    assert "made by revision 1" in verdict
    assert ("What is stored is intact" in verdict) == on_a_centre
    at = "--at={},{}".format(*synthetic.to_degrees(*xy[1]))
    explained = town.geodb("explain", "town", at)
    assert ("since been corrected" in explained.output) == on_a_centre
