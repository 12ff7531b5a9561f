"""A recipe's sites, grid and fitted variogram, before any cell is computed. Stores nothing."""

from typing import Any

from django.contrib.auth.models import User

from geodb.maps.build.cost import estimate_cost
from geodb.maps.build.predict import fit_recipe
from geodb.maps.methods.abilities import HasSiteModel
from geodb.maps.methods.kriging.description import model_name, variogram_facts
from geodb.maps.methods.kriging.results import KrigingParameters, VariogramCheck
from geodb.maps.recipe import read_recipe
from geodb.publish.figures import inline_picture
from geodb.publish.tables import grid_in_words
from mapping.validation.descriptive import variogram_report


def preview(text: str, user: User) -> dict[str, Any]:
    recipe = read_recipe(text)
    estimate_cost(recipe, user).require_affordable()
    fitted = fit_recipe(recipe, user)
    inputs = fitted.inputs
    rows = [
        ("Observations", f"{len(inputs.snapshot.places):,}"),
        ("Grid", grid_in_words(inputs.grid)),
    ]
    variogram, warnings = None, list(inputs.warnings())
    # Other maps have no variogram, and fitting a volume is most of its run.
    if isinstance(fitted, HasSiteModel):
        model = fitted.site_model.model
        parameters = KrigingParameters.model_validate(model.parameters)
        rows += [("Method", model_name(parameters)), *variogram_facts(parameters)]
        if report := variogram_report(model, recipe.validation.seed):
            variogram = VariogramCheck.model_validate(report)
        warnings += model.warnings
    picture = inline_picture("preview:overview", inputs, variogram)
    return {"rows": rows, "warnings": warnings, "picture": picture}
