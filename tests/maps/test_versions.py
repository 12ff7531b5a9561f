from dataclasses import replace

import numpy as np
import pytest
from django.db import DatabaseError, connection, transaction

from geodb.maps.methods import METHODS
from geodb.maps.models import Map, Version
from tests.support import synthetic


def edit_first_layer(town, factor):
    vs30 = town.vs30.copy()
    path = synthetic.write_profiles(town.folder / "edited.csv", town.xy, vs30)
    path.write_text(
        path.read_text().replace(f",0,10,{vs30[0] / 2}", f",0,10,{vs30[0] / 2 * factor}", 1)
    )
    town.load(path)


def test_an_edit_makes_a_version_and_leaves_the_earlier_one(town):
    first = town.survey().map()
    assert (first["version"], first["created"]) == (1, True)
    assert (town.map()["version"], town.map()["created"]) == (1, False)

    edit_first_layer(town, 0.5)
    second = town.map()
    assert (second["version"], second["created"]) == (2, True)
    assert second["values"]["estimate"].mean() < first["values"]["estimate"].mean()
    town.geodb("export", "town@1", "--out", town.folder / "old.tif")
    old = synthetic.read_bands(town.folder / "old.tif")
    np.testing.assert_array_equal(old["estimate"], first["values"]["estimate"])
    for reference in ("town@1", "town@2"):
        assert "is reproduced" in town.geodb("verify", reference).stdout

    ratio = second["values"]["estimate"] / first["values"]["estimate"]
    change = town.json("diff", "town@1", "town@2", "--out", town.folder / "ratio.png")["estimate"]
    assert (change["min"], change["median"]) == pytest.approx((ratio.min(), np.median(ratio)))


def test_latest_follows_an_undone_edit(town):
    first = town.survey().map()
    edit_first_layer(town, 0.5)
    town.map()
    edit_first_layer(town, 1)
    third = town.map()
    assert third["version"] == 3
    np.testing.assert_array_equal(third["values"]["estimate"], first["values"]["estimate"])


def test_only_what_decides_the_values_makes_a_version(town, monkeypatch):
    town.survey().map()
    edit_first_layer(town, 0.5)
    edit_first_layer(town, 1)  # the same values under newer revisions
    assert not town.map(description="new words")["created"]
    assert Map.objects.get().recipe["description"] == "new words"
    assert town.json("map", town.recipe_file(), "--force")["version"] == 2
    assert town.map(grid=synthetic.GRID | {"cell": 1500})["version"] == 3
    monkeypatch.setitem(METHODS, "kriging", replace(METHODS["kriging"], revision=99))
    assert "this is revision 99" in town.geodb("verify", "town@3").stdout
    assert town.map(grid=synthetic.GRID | {"cell": 1500})["version"] == 4


def test_a_version_outlives_a_change_to_its_layer(town):
    method = {"kind": "conditioned", "prior": "prior", "variogram": synthetic.FIXED}
    town.survey().add_raster("prior", synthetic.ramp_prior())
    town.map(method=method)
    town.add_raster("prior", synthetic.ramp_prior()[:, ::-1])
    assert town.map(method=method)["version"] == 2
    assert town.json("verify", "town@1")["passed"]


def test_the_database_refuses_to_change_a_version(town):
    town.survey().map()
    with pytest.raises(DatabaseError, match="Cannot update"), transaction.atomic():
        Version.objects.update(author="someone else")


def test_verify_fails_on_a_raster_that_the_snapshot_does_not_give(town):
    town.survey().map()
    town.map("other", method=synthetic.KRIGING | {"measurement_error": False})
    forged = Version.objects.get(map__name="town")
    forged.pk, forged.number = None, 2
    forged.raster_sha256 = Version.objects.get(map__name="other").raster_sha256
    forged.save()
    assert "is not reproduced" in town.geodb("verify", "town@2", exit_code=1).stderr


def test_published_stays_until_a_curator_moves_it(town):
    town.survey().map()
    assert "has no published version" in town.geodb("show", "town@published", exit_code=1).stderr
    assert town.json("publish", "town@1") == {"map": "town", "version": 1, "published": True}
    town.map(grid=synthetic.GRID | {"cell": 1500})
    assert town.json("show") == [{"map": "town", "latest": 2, "published": 1, "latest_state": None}]
    assert "not the published" in town.geodb("publish", "town@2", "--withdraw", exit_code=1).stderr
    town.geodb("publish", "town@published", "--withdraw")
    assert Map.objects.get().published is None
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM maps_mapevent WHERE published_id IS NOT NULL")
        assert cursor.fetchone()[0] >= 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("export", "twon", "--out", "a.tif"), "did you mean 'town'?"),
        (("export", "town@7", "--out", "a.tif"), "its latest is 1"),
        (("export", "town", "--out", "a.xyzzy"), "cannot tell the format"),
        (("export", "town", "--out", "absent/a.tif"), "there is no folder absent"),
    ],
)
def test_a_wrong_reference_or_target_is_named(town, arguments, message):
    town.survey().map()
    assert message in town.geodb(*arguments, exit_code=1).stderr
