"""A recipe's sites, grid and fitted variogram, before any cell is computed. Stores nothing."""

from dataclasses import asdict
from typing import Any

from django.contrib.auth.models import User

from geodb.maps.build.cost import estimate_cost
from geodb.maps.build.predict import surface_for
from geodb.maps.methods.kriging.fit import Interpolation
from geodb.maps.recipe import read_recipe
from geodb.publish.figures import inline_picture
from geodb.publish.tables.version import model_rows
from mapping.validation.descriptive import variogram_report


def preview(text: str, user: User) -> dict[str, Any]:
    recipe = read_recipe(text)
    estimate_cost(recipe, user).require_affordable()
    surface = surface_for(recipe, user)
    inputs = surface.inputs
    method, variogram, warnings = {}, None, list(inputs.warnings())
    # A volume has no variogram, and fitting it is most of its run.
    if isinstance(surface, Interpolation):
        method = surface.model.parameters
        variogram = variogram_report(surface.model, recipe.validation.seed)
        warnings += surface.model.warnings
    rows = [("Observations", f"{len(inputs.snapshot.places):,}")]
    return {
        "rows": [*rows, *model_rows(asdict(inputs.grid), method)],
        "warnings": warnings,
        "picture": inline_picture("preview:overview", inputs, variogram),
    }
