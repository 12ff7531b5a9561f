"""Maps as pictures with a few facts, cut to what the user may see."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db.models import Max, QuerySet

from geodb.maps.access import visible_maps, visible_versions
from geodb.maps.models import Map, Version


class Card(NamedTuple):
    map: Map
    version: Version | None
    description: str
    published_at: datetime | None

    @property
    def has_later_trial(self) -> bool:
        """A rerun takes a map off the list of those behind, while people still get the old one."""
        return self.map.is_open and self.map.published_id not in (None, self.map.latest_id)


def published_maps(user: User) -> QuerySet[Map]:
    """The most recently published first."""
    maps = visible_maps(user).exclude(published=None)
    dated = maps.annotate(published_at=Max("published__publications__created_at"))
    return dated.select_related("published").order_by("-published_at", "name")


def unpublished_maps(user: User) -> QuerySet[Map]:
    """The most recently run first, of those that are open to the user."""
    maps = visible_maps(user).filter(published=None, is_open=True)  # type: ignore[misc]
    return maps.exclude(latest=None).order_by("-latest_id")


def cards_of(maps: Iterable[Map]) -> list[Card]:
    """Of maps from `visible_maps`: the published version, or else the newest that the user gets."""
    cards = []
    for map_ in maps:
        version = map_.published or visible_versions(map_).first()
        # The description is part of the recipe, which is closed along with the inputs.
        description = map_.recipe.get("description", "") if map_.is_open else ""
        cards.append(Card(map_, version, description, getattr(map_, "published_at", None)))
    return cards
