"""One search for maps, datasets, layers and sites. The words are read as in the catalogue."""

import re
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Case, F, Q, QuerySet, TextField, When
from django.db.models.fields.json import KT
from django.db.models.functions import Length

from geodb.catalogue.access import visible_datasets
from geodb.catalogue.layers.models import NOTES, Layer
from geodb.catalogue.models import Dataset
from geodb.catalogue.search import Hit, find_sites, words_of
from geodb.home.cards import Card, cards_of
from geodb.maps.access import visible_maps, visible_versions

LISTED = 24
MAP_TEXTS = ("description", "published__summary__label")
VERSION_NAME = re.compile(r"(.+)@(?:([0-9]{1,9})|(published|latest))")


@dataclass(frozen=True)
class Found:
    """At most `LISTED` of each kind. `more` names the kinds that have more."""

    maps: list[Card]
    datasets: list[Dataset]
    layers: list[Layer]
    sites: list[Hit]
    more: list[str]

    def __bool__(self) -> bool:
        return bool(self.maps or self.datasets or self.layers or self.sites)


def find_everything(text: str, user: User) -> Found:
    words = words_of(text)
    # A hit on the description would give away the recipe of a map that is only public.
    description = Case(When(is_open=True, then=KT("recipe__description")), output_field=TextField())
    maps = visible_maps(user).alias(description=description)
    layers = Layer.objects.prefetch_related("revisions")
    found = {
        "maps": _holding(words, maps.select_related("published"), *MAP_TEXTS),
        "datasets": _holding(words, visible_datasets(user), *NOTES),
        "layers": _holding(words, layers, *NOTES),
        "sites": find_sites(text, user, LISTED + 1),
    }
    listed = {kind: rows[:LISTED] for kind, rows in found.items()}
    listed["maps"] = _version_named(text, user) or cards_of(listed["maps"])
    return Found(**listed, more=[kind for kind, rows in found.items() if len(rows) > LISTED])


def _version_named(text: str, user: User) -> list[Card]:
    """Reports and exports call a version town@3, so that is what people paste."""
    named = VERSION_NAME.fullmatch(text)
    map_ = visible_maps(user).filter(name__iexact=named[1]).first() if named else None
    if not (named and map_):
        return []
    versions = visible_versions(map_)
    if named[2]:
        versions = versions.filter(number=int(named[2]))
    elif named[3] == "published":
        versions = versions.filter(pk=F("map__published"))
    return [cards_of([map_])[0]._replace(version=version) for version in versions[:1]]


def _holding(words: list[str], records: QuerySet[Any], *texts: str) -> list[Any]:
    """The records with every word in their name or `texts`; matches by name come first."""
    if not words:
        return []
    for word in words:
        holds = (Q(**{f"{text}__icontains": word}) for text in ("name", *texts))
        records = records.filter(Q(*holds, _connector=Q.OR))
    in_name = Q(*(Q(name__icontains=word) for word in words))
    rank = Case(When(in_name, then=Length("name")), default=None)
    return list(records.order_by(rank.asc(nulls_last=True), F("name"))[: LISTED + 1])
