"""Define, publish, pin, open to the public and delete maps."""

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from geodb.accounts.history import acting_as, name_of
from geodb.accounts.roles import Role, has_role, require_role
from geodb.catalogue.models import Dataset
from geodb.errors import AccessError, ConflictError, GeoDBError, NotFoundError
from geodb.maps.access import may_see_inputs, require_inputs
from geodb.maps.build.cost import estimate_if_possible
from geodb.maps.inputs.grids import given_grid
from geodb.maps.inputs.take_snapshot import sources_of
from geodb.maps.models import Map, Pin, Version, VersionSource
from geodb.maps.recipe import Recipe

MAX_REASON_LENGTH = 200


def check_definition(recipe: Recipe, user: User | None) -> list[Dataset]:
    """Refuse what can be known to be wrong without the data; return the recipe's datasets."""
    require_role(user, Role.CURATOR)
    existing = Map.objects.filter(name=recipe.name).first()
    if existing and not may_see_inputs(existing, user):
        raise AccessError(f"the name {recipe.name!r} is taken by a map that you may not change")
    datasets, _ = sources_of(recipe, user)
    if recipe.grid.bounds:
        given_grid(recipe.grid)
    return datasets


def save_map(recipe: Recipe, user: User | None, *, replace: bool = True) -> tuple[Map, bool]:
    """Create the map or replace its recipe. Returns it, and whether it is new."""
    check_definition(recipe, user)
    estimate_if_possible(recipe, user)
    return store_definition(recipe, user, replace=replace)


@transaction.atomic
def store_definition(recipe: Recipe, user: User | None, *, replace: bool) -> tuple[Map, bool]:
    """As `save_map`, for a recipe whose grid is known to be of a size that can be run."""
    datasets, given = check_definition(recipe, user), recipe.as_given()
    with acting_as(user):
        map_, created = Map.objects.select_for_update().get_or_create(
            name=recipe.name, defaults={"recipe": given}
        )
        if map_.recipe != given:
            if not replace:
                raise ConflictError(
                    f"a map named {recipe.name!r} exists with another recipe; "
                    f"to replace it, PUT the recipe to maps/{recipe.name}/"
                )
            map_.recipe = given
            map_.save(update_fields=["recipe"])
    map_.datasets.set(datasets)
    return map_, created


def publish(version: Version, user: User | None) -> None:
    _set_published(version.map, version, user)


def withdraw(version: Version, user: User | None) -> None:
    """Leave the map with no published version."""
    if not version.is_published:
        raise ConflictError(f"{version} is not the published version")
    _set_published(version.map, None, user)


@transaction.atomic
def pin(version: Version, user: User | None, reason: str = "") -> None:
    """Keep the version from retention, and its map from deletion."""
    require_curator_of(version.map, user)
    if len(reason) > MAX_REASON_LENGTH:
        raise GeoDBError(f"a pin's reason may have at most {MAX_REASON_LENGTH} characters")
    _hold_against_removal(version)
    notes = {"reason": reason, "author": name_of(user)}
    version.pin, _ = Pin.objects.update_or_create(version=version, defaults=notes)


def unpin(version: Version, user: User | None) -> None:
    require_curator_of(version.map, user)
    Pin.objects.filter(version=version).delete()
    version.refresh_from_db(fields=["pin"])


@transaction.atomic
def set_public(map_: Map, public: bool, user: User | None) -> None:
    require_curator_of(map_, user)
    in_versions = VersionSource.objects.filter(version__map=map_).values("dataset")
    sources = Dataset.objects.filter(Q(pk__in=map_.datasets.all()) | Q(pk__in=in_versions))
    restricted = list(sources.filter(restricted=True)) if public else []
    if restricted and not has_role(user, Role.ADMIN):
        raise AccessError("only an admin can make a map of restricted data public")
    map_.public = public
    with acting_as(user):
        map_.save(update_fields=["public"])
    map_.cleared.set(restricted)


@transaction.atomic
def delete_map(map_: Map, user: User | None) -> None:
    require_curator_of(map_, user)
    map_ = Map.objects.select_for_update().get(pk=map_.pk)
    if map_.published_id:
        raise ConflictError(f"{map_.published} is published; withdraw it before deleting the map")
    if pinned := Pin.objects.filter(version__map=map_).first():
        raise ConflictError(f"{pinned} is pinned; unpin it before deleting the map")
    if map_.latest_id and not has_role(user, Role.ADMIN):
        raise AccessError("only an admin can delete a map that has versions")
    with acting_as(user):
        map_.delete()


def require_curator_of(map_: Map, user: User | None) -> None:
    require_role(user, Role.CURATOR)
    require_inputs(map_, user)


@transaction.atomic
def _set_published(map_: Map, version: Version | None, user: User | None) -> None:
    require_curator_of(map_, user)
    if version:
        _hold_against_removal(version)
        version.publications.create(author=name_of(user))
    map_.published = version
    with acting_as(user):
        map_.save(update_fields=["published"])


def _hold_against_removal(version: Version) -> None:
    """Lock the map, so that retention cannot remove the version during this transaction."""
    Map.objects.select_for_update(no_key=True).filter(pk=version.map_id).first()
    if not Version.objects.filter(pk=version.pk).exists():
        raise NotFoundError(f"{version} has just been removed")
