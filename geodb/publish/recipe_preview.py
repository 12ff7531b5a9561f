"""A recipe's sites, grid and fitted variogram, before any cell is computed. Stores nothing."""

from dataclasses import asdict
from typing import Any

from django.contrib.auth.models import User

from geodb.maps.build.cost import estimate_cost
from geodb.maps.build.predict import fit_recipe
from geodb.maps.methods.abilities import HasSiteModel
from geodb.maps.recipe import read_recipe
from geodb.publish.figures import inline_picture
from geodb.publish.tables.version import model_rows
from mapping.validation.descriptive import variogram_report


def preview(text: str, user: User) -> dict[str, Any]:
    recipe = read_recipe(text)
    estimate_cost(recipe, user).require_affordable()
    fitted = fit_recipe(recipe, user)
    inputs = fitted.inputs
    method, variogram, warnings = {}, None, list(inputs.warnings())
    # A volume has no variogram, and fitting it is most of its run.
    if isinstance(fitted, HasSiteModel):
        method = fitted.site_model.model.parameters
        variogram = variogram_report(fitted.site_model.model, recipe.validation.seed)
        warnings += fitted.site_model.model.warnings
    rows = [("Observations", f"{len(inputs.snapshot.places):,}")]
    return {
        "rows": [*rows, *model_rows(asdict(inputs.grid), method)],
        "warnings": warnings,
        "picture": inline_picture("preview:overview", inputs, variogram),
    }
