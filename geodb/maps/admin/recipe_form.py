"""The admin's form for a map. Its one field is the recipe's text; scripts draw the controls."""

import json
import tomllib
from typing import Any

import tomli_w
from django import forms
from django.contrib.auth.models import User

from geodb.catalogue.access import visible_datasets
from geodb.errors import GeoDBError
from geodb.maps import definitions
from geodb.maps.build.cost import MOST_SITES_COUNTED, quote
from geodb.maps.models import Map
from geodb.maps.recipe import Recipe, RecipeError, parse_recipe, read_recipe


class MapForm(forms.ModelForm):
    user: User  # set by the admin for each request

    text = forms.CharField(
        label="Recipe", widget=forms.Textarea({"rows": 14, "spellcheck": "false"})
    )

    class Meta:
        model = Map
        fields = ["public"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["text"] = recipe_as_toml(self.instance.recipe)
        else:
            names = list(visible_datasets(self.user).values_list("name", flat=True)[:2])
            data = {"datasets": names if len(names) == 1 else []}
            self.initial["text"] = tomli_w.dumps({"name": "", "data": data})

    def clean_text(self) -> Recipe:
        try:
            return checked_recipe(self.cleaned_data["text"], self.instance.name, self.user)
        except GeoDBError as error:
            raise forms.ValidationError(
                [": ".join(filter(None, f)) for f in _faults(error)]
            ) from error


def checked_recipe(text: str, map_name: str, user: User) -> Recipe:
    """`map_name` is that of the map being changed, or "" for a new one."""
    recipe = read_recipe(text)
    definitions.check_definition(recipe, user)
    if map_name and recipe.name != map_name:
        raise RecipeError("recipe", [("name", "a map cannot be renamed; add a new one instead")])
    if not map_name and Map.objects.filter(name=recipe.name).exists():
        raise RecipeError("recipe", [("name", f"a map named {recipe.name!r} exists already")])
    return recipe


def review_text(text: str, map_name: str, user: User) -> dict[str, Any]:
    """For the form as it is typed in: the text's keys, its faults, and what a run would cost."""
    found: dict[str, Any] = {"document": _document(text), "faults": [], "cost": "", "excesses": []}
    try:
        cost = quote(checked_recipe(text, map_name, user), user)
    except GeoDBError as error:
        return found | {"faults": _faults(error)}
    line = f"Up to {cost.describe()}" if cost.sites > MOST_SITES_COUNTED else cost.describe()
    return found | {"cost": line, "excesses": cost.excesses()}


def recipe_as_toml(stored: dict[str, Any]) -> str:
    """In the schema's order, which the database does not keep."""
    return tomli_w.dumps(parse_recipe(stored).as_given())


def _faults(error: GeoDBError) -> list[tuple[str, str]]:
    return list(error.faults) if isinstance(error, RecipeError) else [("", str(error))]


def _document(text: str) -> dict[str, Any] | None:
    """The text's keys and values, even if the recipe is invalid. None if it does not parse."""
    try:
        return read_recipe(text).as_given()
    except RecipeError:
        pass
    try:
        given = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
        return json.loads(json.dumps(given, default=str, allow_nan=False))
    except (ValueError, RecursionError):
        return None
