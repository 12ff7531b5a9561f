"""Fit recipes without storing anything: values at exact points, scores side by side, the cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from django.contrib.auth.models import User
from numpy.typing import NDArray
from pyproj import Geod

from geodb.accounts.roles import Role, require_role
from geodb.errors import GeoDBError
from geodb.maps.build.cost import Cost, cost_of, estimate_cost
from geodb.maps.inputs.take_snapshot import take_snapshot
from geodb.maps.methods import surface_of
from geodb.maps.recipe import Recipe
from geodb.places import Places
from mapping.errors import MappingError

if TYPE_CHECKING:
    from geodb.maps.methods.surface import Surface

# In units of the sites' own extent: beyond it, a point is more likely mistyped than meant.
FAR_FROM_SITES = 3
MOST_SITES_COUNTED = 5000


def predict(
    recipe: Recipe,
    names: Sequence[str],
    places: Places,
    user: User | None,
    *,
    observed: bool = False,
    depth_m: NDArray | None = None,
) -> dict[str, Any]:
    """A volume needs `depth_m`, one for each place; other maps ignore it."""
    labels = [name or f"number {row}" for row, name in enumerate(names, start=1)]
    surface = surface_for(recipe, user)
    remarks = _check_distance(surface, labels, places)
    if recipe.method.kind == "volume":
        bands = _at_depths(surface, labels, places, depth_m, observed, remarks)
    else:
        bands = surface.at(places, observed=observed)
    columns = (bands.get(band, np.full(len(places), np.nan)) for band in ("estimate", "sigma"))
    estimates, sigmas = (np.where(np.isnan(c), None, c).tolist() for c in columns)  # type: ignore[call-overload]
    return {
        "results": [
            {"site": name, "estimate": estimate, "sigma": sigma}
            for name, estimate, sigma in zip(names, estimates, sigmas, strict=True)
        ],
        "warnings": [*surface.inputs.warnings(), *surface.warnings(), *remarks],
    }


def compare(recipes: Sequence[Recipe], user: User | None) -> dict[str, Any]:
    """The folds are those of the first recipe's `[validation]`."""
    import mapping
    from geodb.maps.methods.kriging.fit import Interpolation

    if any(recipe.method.kind == "volume" for recipe in recipes):
        return _compare_volumes(recipes, user)
    estimators, observations = {}, {}
    for position, recipe in enumerate(recipes, start=1):
        if recipe.data.quantity != recipes[0].data.quantity:
            raise GeoDBError(f"{recipes[0].name} and {recipe.name} map different quantities")
        surface = surface_for(recipe, user)
        if not isinstance(surface, Interpolation):
            raise GeoDBError(f'a map of kind "{recipe.method.kind}" cannot be compared')
        name = f"{recipe.name} ({position})" if recipe.name in estimators else recipe.name
        estimators[name], observations[name] = surface.estimator, surface.sample.training
    options = recipes[0].validation
    return mapping.compare(estimators, observations, options.folds, options.seed)


def quote(recipe: Recipe, user: User | None) -> Cost:
    """The cost to show a person, with the very sites of the map if they are quickly counted."""
    from geodb.maps.inputs.map_inputs import MapInputs

    rough = estimate_cost(recipe, user)
    if rough.sites > MOST_SITES_COUNTED:
        return rough
    try:
        snapshot, _ = take_snapshot(recipe, user)
        inputs = MapInputs(recipe, snapshot)
        fitted = ~inputs.held_out(inputs.site_numbers)
        return replace(cost_of(recipe, snapshot), sites=int(fitted.sum()))
    except (GeoDBError, MappingError):  # the data may mend the fault before a run
        return rough


def surface_for(recipe: Recipe, user: User | None) -> "Surface":
    from geodb.maps.inputs.map_inputs import MapInputs

    require_role(user, Role.VIEWER)
    snapshot, _ = take_snapshot(recipe, user)
    return surface_of(MapInputs(recipe, snapshot))


def _at_depths(
    surface: "Surface",
    labels: Sequence[str],
    places: Places,
    depth_m: NDArray | None,
    observed: bool,
    remarks: list[str],
) -> dict[str, NDArray]:
    """Appends to `remarks` why some points have no value."""
    from geodb.maps.methods.volume.fit import Volume

    assert isinstance(surface, Volume)
    if depth_m is None or np.isnan(depth_m).all():
        raise GeoDBError("the points of a volume need depth_m, in metres below ground")
    if (wrong := ~(depth_m >= 0)).any():
        raise GeoDBError(f"point {labels[int(wrong.argmax())]} needs a depth_m of 0 or more")
    values = surface.at_depths(places, depth_m[:, None], observed=observed)
    remarks += surface.depth_warnings(depth_m)
    if (outside := np.isnan(values.estimate[:, 0]) & (depth_m <= surface.reach_m)).any():
        example = labels[int(np.argmax(outside))]
        remarks.append(
            f"No value for {outside.sum():,} of the points, such as {example}: "
            f"they lie outside the background {surface.method.background!r}."
        )
    return {"estimate": values.estimate[:, 0], "sigma": values.sigma[:, 0]}


def _compare_volumes(recipes: Sequence[Recipe], user: User | None) -> dict[str, Any]:
    from geodb.maps.methods.volume.fit import Volume
    from mapping import volume

    surfaces = {}
    for position, recipe in enumerate(recipes, start=1):
        surface = surface_for(recipe, user)
        if not isinstance(surface, Volume):
            raise GeoDBError(
                f"{recipe.name} is a map, and a volume can be compared only with other volumes"
            )
        name = f"{recipe.name} ({position})" if recipe.name in surfaces else recipe.name
        surfaces[name] = surface
    options = recipes[0].validation
    models = {name: surface.model for name, surface in surfaces.items()}
    return volume.compare(models, options.folds, options.seed)


def _check_distance(surface: "Surface", labels: Sequence[str], places: Places) -> list[str]:
    projection = surface.inputs.projection
    sites, xy = projection.xy(surface.inputs.snapshot.places), projection.xy(places)
    if (lost := ~np.isfinite(xy).all(axis=1)).any():
        raise GeoDBError(
            f"point {labels[lost.argmax()]} is on another side of the Earth than the sites; "
            "are its longitude and latitude swapped?"
        )
    distance = np.linalg.norm(xy - sites.mean(axis=0), axis=1)
    far = distance > FAR_FROM_SITES * np.linalg.norm(np.ptp(sites, axis=0))
    if not far.any():
        return []
    worst, centre = distance.argmax(), surface.inputs.snapshot.places.centre()
    longitude, latitude = (float(degrees[worst]) for degrees in places.lonlat())
    metres = Geod(ellps="WGS84").inv(centre[0], centre[1], longitude, latitude)[2]
    return [
        f"{far.sum()} of the points lie far from all sites ({labels[worst]}: "
        f"{metres / 1000:,.0f} km), so the data say nothing about them. "
        "Check their coordinates."
    ]
