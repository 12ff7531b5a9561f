import json
import re
from pathlib import Path

import pytest

from geodb.maps.recipe import RecipeError, parse_recipe, read_recipe
from geodb.maps.recipe.reference import reference

MINIMAL = {"name": "a", "data": {"datasets": ["d"]}}
TOML = 'name = "zürich"\n[data]\ndatasets = ["d"]\n'


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": {"kind": "kriging", "neighbors": 8}}, "did you mean 'neighbours'?"),
        (
            {"method": {"variogram": {"nuget": 0}}},
            "method.variogram.nuget: unknown key; did you mean 'nugget'?",
        ),
        ({"cell": 100}, "did you mean 'grid.cell'?"),
        ({"method": {"power": 2}}, 'does not apply to kind = "auto", only to "idw"'),
        ({"method": {"kind": "krigging"}}, "did you mean 'kriging'?"),
        ({"method": {"kind": "conditioned"}}, "method.prior: is required"),
        ({"method": {"kind": "kriging", "type": "simple"}}, "takes a mean"),
        ({"method": {"variogram": {"fit": "fixed", "sill": 1}}}, "needs a sill and a range"),
        ({"method": {"variogram": {"azimuth": 30}}}, "an azimuth needs a ratio"),
        ({"data": {"datasets": "d"}}, 'must be a list, such as ["d"]'),
        ({"data": {"datasets": ["d"], "quantity": "vs_30"}}, "did you mean 'vs30'?"),
        ({"grid": {"cell": 0}}, "grid.cell: must be greater than 0"),
        ({"grid": {"cell": True}}, "grid.cell: must be a number"),
        ({"grid": {"cell": float("inf")}}, "finite"),
        ({"grid": {"crs": "UTM 12"}}, "not a known CRS"),
        ({"grid": {"crs": "EPSG:4978"}}, "neither projected nor in degrees"),
        ({"grid": {"bounds": [0, 0, 1, 1]}}, "bounds need the crs"),
        ({"grid": {"crs": "EPSG:4326", "bounds": [2, 0, 1, 1]}}, "west < east"),
        ({"name": "a/b"}, "name: use up to 100 letters"),
    ],
)
def test_a_faulty_recipe_is_refused_with_the_key_and_the_cause(change, message):
    with pytest.raises(RecipeError, match=re.escape(message)):
        parse_recipe(MINIMAL | change)


@pytest.mark.parametrize(
    "content",
    [
        TOML.encode("utf-8-sig"),
        TOML.encode("utf-16"),
        TOML.replace("\n", "\r\n").encode("cp1252"),
        TOML.replace('"d"', "“d”").encode(),
        json.dumps(MINIMAL | {"name": "zürich"}).encode(),
    ],
    ids=["bom", "utf-16", "windows", "curly quotes", "json"],
)
def test_a_recipe_reads_however_it_was_saved(content):
    assert read_recipe(content).as_given() == MINIMAL | {"name": "zürich"}


def test_a_syntax_error_names_the_file_and_the_line():
    with pytest.raises(RecipeError, match=r"a\.toml: not valid TOML.*line 2"):
        read_recipe(b'name = "a"\ncell 5\n', "a.toml")
    with pytest.raises(RecipeError, match="'name' is given twice"):
        read_recipe(b'{"name": "a", "name": "b"}')


def test_spelling_out_a_default_or_a_description_leaves_the_essence():
    plain = parse_recipe({"name": "a", "data": {"datasets": ["d", "e"]}})
    data = {"datasets": ["e", "d"], "quantity": "vs30"}
    wordy = {"name": "a", "description": "x", "data": data, "method": {"kind": "auto"}}
    assert parse_recipe(wordy).essence() == plain.essence()
    assert parse_recipe(wordy | {"method": {"kind": "kriging"}}).essence() != plain.essence()


def test_the_reference_is_that_of_todays_schema():
    page = Path(__file__).parents[2] / "docs/reference/recipe.md"
    assert page.read_text() == reference(), "run `make docs`"
