"""Score several recipes side by side on the same folds, without storing anything."""

from collections.abc import Sequence
from typing import Any, TypeVar

from django.contrib.auth.models import User

import mapping
from geodb.errors import GeoDBError
from geodb.maps.build.predict import fit_recipe
from geodb.maps.methods import can
from geodb.maps.methods.abilities import HasDepth, HasSiteModel
from geodb.maps.recipe import Recipe

Model = TypeVar("Model")


def compare(recipes: Sequence[Recipe], user: User | None) -> dict[str, Any]:
    """The folds are those of the first recipe's `[validation]`."""
    if any(can(recipe.method.kind, HasDepth) for recipe in recipes):
        return _compare_volumes(recipes, user)
    site_models = []
    for recipe in recipes:
        if recipe.data.quantity != recipes[0].data.quantity:
            raise GeoDBError(f"{recipes[0].name} and {recipe.name} map different quantities")
        fitted = fit_recipe(recipe, user)
        if not isinstance(fitted, HasSiteModel):
            raise GeoDBError(f'a map of kind "{recipe.method.kind}" cannot be compared')
        site_models.append(fitted.site_model)
    estimators = _by_name(recipes, [model.estimator for model in site_models])
    observations = _by_name(recipes, [model.data.training for model in site_models])
    options = recipes[0].validation
    return mapping.compare(estimators, observations, options.folds, options.seed)


def _compare_volumes(recipes: Sequence[Recipe], user: User | None) -> dict[str, Any]:
    from mapping import volume  # loads numba

    volumes = []
    for recipe in recipes:
        fitted = fit_recipe(recipe, user)
        if not isinstance(fitted, HasDepth):
            raise GeoDBError(
                f"{recipe.name} is a map, and a volume can be compared only with other volumes"
            )
        volumes.append(fitted)
    models = _by_name(recipes, [fitted.velocity_model() for fitted in volumes])
    options = recipes[0].validation
    return volume.compare(models, options.folds, options.seed)


def _by_name(recipes: Sequence[Recipe], models: Sequence[Model]) -> dict[str, Model]:
    """A name that comes again gets its position in brackets."""
    named: dict[str, Model] = {}
    for position, (recipe, model) in enumerate(zip(recipes, models, strict=True), start=1):
        named[f"{recipe.name} ({position})" if recipe.name in named else recipe.name] = model
    return named
