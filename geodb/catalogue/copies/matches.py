"""The stored sites that repeat another, among those that a user may see."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from django.db.models import Max, Min, QuerySet

from geodb.catalogue.access import Viewer, visible
from geodb.catalogue.copies.content import REACH_M
from geodb.catalogue.copies.matching import Pair, Spot, Survey
from geodb.catalogue.models import Site, SitePair, Status

# Twice the reach, so that the neighbours of a match are seen too.
MARGIN_DEGREES = 2 * REACH_M / 110_000


@dataclass(frozen=True)
class Match:
    """A site, and the older one that it repeats. `shared` says what the two have in common."""

    site_id: int
    dataset: str
    site: str
    same_as_id: int
    same_as_dataset: str
    same_as: str
    distance_m: float
    shared: str

    def __str__(self) -> str:
        home = "" if self.same_as_dataset == self.dataset else f" of {self.same_as_dataset!r}"
        return f"same as {self.same_as!r}{home}: {self.evidence}"

    @property
    def ids(self) -> tuple[int, int]:
        return self.site_id, self.same_as_id

    @property
    def evidence(self) -> str:
        return evidence(self.shared, self.distance_m)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def evidence(shared: str, distance_m: float) -> str:
    where = f"{distance_m:.1f} m away" if distance_m >= 0.05 else "at the same place"
    return f"the same {shared}, {where}"


def find_matches(
    user: Viewer, sites: QuerySet[Site] | None = None, are_new: bool = False
) -> list[Match]:
    """The undecided matches that involve `sites`, or all of them, oldest site first.

    `are_new` says that they have just come from a file, which makes a match with a stored site
    of their dataset as likely as one with another dataset.
    """
    around = visible(Site, user).exclude(status=Status.REJECTED)
    chosen = None if sites is None else set(sites.values_list("pk", flat=True))
    if sites is not None:
        if not chosen:
            return []
        band = sites.aggregate(south=Min("latitude"), north=Max("latitude"))
        around = around.filter(
            latitude__range=(band["south"] - MARGIN_DEGREES, band["north"] + MARGIN_DEGREES)
        )
    new = chosen if chosen and are_new else set()
    rows = around.values_list("pk", "dataset", "longitude", "latitude")
    survey = Survey([Spot(pk, None if pk in new else home, *at) for pk, home, *at in rows])
    homes = {pk: home for pk, home, *_ in rows}
    # A match in the site's own dataset comes first, since only that one can be merged.
    pairs = sorted(survey.pairs(chosen), key=lambda pair: homes[pair[0]] != homes[pair[1]])
    return named(undecided(pairs, survey.row_of)) if pairs else []


def undecided(pairs: Sequence[Pair], site_ids: Collection[int]) -> list[Pair]:
    """For each site its first older match, unless a curator has already linked the two."""
    linked = SitePair.objects.filter(same=True).values_list("site", "other")
    original = {copy: kept for copy, kept in linked if copy in site_ids and kept in site_ids}
    nearest: dict[int, Pair] = {}
    for pair in pairs:
        if original_of(pair.site_id, original) != original_of(pair.other_id, original):
            nearest.setdefault(pair.site_id, pair)
    return [nearest[pk] for pk in sorted(nearest)]


def original_of(site_id: int, originals: dict[int, int]) -> int:
    """Follow a copy to the site that stands for it."""
    seen = {site_id}
    while site_id in originals and originals[site_id] not in seen:
        site_id = originals[site_id]
        seen.add(site_id)
    return site_id


def named(pairs: Iterable[Pair]) -> list[Match]:
    pairs = list(pairs)
    sites = Site.objects.filter(pk__in={pk for pair in pairs for pk in pair[:2]})
    names = {row[0]: row for row in sites.values_list("pk", "dataset__name", "name")}
    return [
        Match(*names[copy], *names[kept], round(distance_m, 1), likeness.kinds)
        for copy, kept, distance_m, likeness in pairs
        if copy in names and kept in names
    ]
