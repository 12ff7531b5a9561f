"""A method is one folder and one line of the registry, and its fitted map never changes."""

import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from geodb.maps.build.cost import quote
from geodb.maps.build.predict import fit_recipe
from geodb.maps.methods import METHODS, abilities, can
from geodb.maps.methods.counts import Counts
from geodb.maps.models import Version
from geodb.maps.recipe import Recipe, RecipeError, parse_recipe
from geodb.maps.recipe.schema import settings_union
from geodb.places import Places
from tests.maps.methods import toy
from tests.support import synthetic


def rebuild_recipe_schema():
    """What importing the recipe's schema does, once, in a new process."""
    Recipe.model_fields["method"].annotation = settings_union()
    Recipe.model_rebuild(force=True)


@pytest.fixture
def with_toy():
    METHODS["nearest"] = toy.NEAREST  # the registry line
    rebuild_recipe_schema()
    yield
    del METHODS["nearest"]
    rebuild_recipe_schema()


@pytest.mark.usefixtures("with_toy")
def test_a_new_method_is_costed_run_verified_reported_and_shown(town, client, viewer, settings):
    town.survey(12)
    # 300 by 225 cells, which is two tiles.
    sections = {
        "method": {"kind": "nearest", "reach": 1500},
        "grid": synthetic.GRID | {"cell": 40},
    }
    with pytest.raises(RecipeError, match='does not apply to kind = "idw", only to "nearest"'):
        parse_recipe(synthetic.recipe(method={"kind": "idw", "reach": 1}))

    settings.JOB_CORES = 1
    cost = quote(parse_recipe(synthetic.recipe(**sections)), None)
    assert (cost.sites, cost.cells, cost.bands) == (12, 67_500, 3)
    assert cost.seconds == pytest.approx(67_500 * 12 * toy.cost.SITE_S, rel=0.01)

    mapped = town.map(**sections, products={"site_classes": ["nehrp"]})
    x, y = np.meshgrid(np.arange(410_020, 422_000, 40), np.arange(4_498_980, 4_490_000, -40))
    distance = np.hypot(x[..., None] - town.xy[:, 0], y[..., None] - town.xy[:, 1])
    nearest = town.vs30[distance.argmin(axis=2)]
    assert mapped["values"]["estimate"].reshape(nearest.shape) == pytest.approx(nearest)
    assert "p_nehrp_d" in mapped["values"]
    warning = f"{np.sum(distance.min(axis=2) > 1500):,} of 67,500 places are out of reach."
    assert Version.objects.get().diagnostics["warnings"] == [warning]
    assert town.json("verify", "town@1")["passed"]

    name = "nearest site within 1500 m"
    assert name in town.geodb("show", "town").stdout
    town.geodb("export", "town", "--out", town.folder / "report.html")
    report = (town.folder / "report.html").read_text()
    assert name in report
    assert "Each cell copies one of 12 sites." in report

    client.force_login(viewer)
    panel = client.get("/viewer/town/1/").json()
    assert name in str(panel["tables"])
    assert (panel["inputs"]["warnings"], panel["inputs"]["can_suggest"]) == ([warning], False)
    where = "lon={}&lat={}".format(*synthetic.to_degrees(*town.xy[0]))
    assert "has no site weights" in client.get(f"/viewer/town/1/weights/?{where}").json()["note"]


def test_each_method_has_the_abilities_that_it_declares(town):
    town.survey(12).add_raster("ramp", synthetic.ramp_prior())
    of_maps = abilities.Explains, abilities.HasSiteModel, abilities.Simulates, abilities.HasDepth
    for kind in METHODS:
        method = {"kind": kind, "prior": "ramp"} if kind == "conditioned" else {"kind": kind}
        fitted = fit_recipe(parse_recipe(synthetic.recipe(method=method)), None)
        for ability in of_maps:
            assert isinstance(fitted, ability) == can(kind, ability), (kind, ability)


def test_predicting_leaves_a_fitted_map_as_it_was(town):
    prior = synthetic.ramp_prior()
    prior[:, :6] = np.nan
    town.survey().add_raster("prior", prior)
    method = synthetic.KRIGING | {"kind": "conditioned", "prior": "prior"}
    fitted = fit_recipe(parse_recipe(synthetic.recipe(method=method)), None)
    before = fitted.warnings(Counts())
    places = Places(*synthetic.cell_centres().T, synthetic.CRS)
    first, second = fitted.predict(places), fitted.predict(places)
    gaps = int(np.isnan(first.values["prior"]).sum())
    assert gaps
    assert first.counts == second.counts
    assert fitted.warnings(Counts()) == before
    both = " ".join(fitted.warnings(first.counts + second.counts))
    assert f"no value at {2 * gaps} of the 216 places" in both
    with pytest.raises(FrozenInstanceError, match="inputs"):
        fitted.inputs = None


def test_settings_and_costs_load_without_the_numerics():
    script = "import sys, geodb.maps.methods, geodb.maps.recipe; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "geodb.maps.methods.kriging.cost" in loaded.stdout.split()
    assert {"numba", "scipy", "django"}.isdisjoint(loaded.stdout.split())
