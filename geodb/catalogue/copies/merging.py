"""Declare that two sites are one borehole, or that they are two. Admin, REST and CLI call this.

Within a dataset the copy moves into the site that is kept. Across datasets the two are linked and
both stay, because each dataset has its own readers, credit and maps.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from django.contrib.auth.models import User

from geodb.catalogue import sql
from geodb.catalogue.access import require_visible
from geodb.catalogue.copies.content import shared_by
from geodb.catalogue.copies.matches import original_of
from geodb.catalogue.copies.moving import SiteMove, move_sites, plan_move
from geodb.catalogue.copies.report import MergeReport
from geodb.catalogue.curation.editing import curating
from geodb.catalogue.curation.unseen import unchanged_since
from geodb.catalogue.derived.refresh import chunks
from geodb.catalogue.derived.sphere import on_sphere
from geodb.catalogue.models import Dataset, Site, SitePair
from geodb.catalogue.models.imports import Proposal
from geodb.catalogue.stored_records import StoredSite, read_sites
from geodb.errors import ConflictError, GeoDBError

# The id of a copy, and that of the site to keep.
IdPair = tuple[int, int]

FARTHEST_M = 1_000.0


def merge_sites(pairs: Iterable[IdPair], user: User | None, seen: int | None = None) -> MergeReport:
    """Merge each copy into its kept site: all of them, or none.

    Refuses if one of the sites has a change newer than `seen`.
    """
    report = MergeReport()
    with curating(user):
        pairs = list(dict.fromkeys(pairs))
        homes = _claim(pairs, user, seen)
        within = {copy: kept for copy, kept in pairs if homes[copy] == homes[kept]}
        across = [(copy, kept) for copy, kept in pairs if homes[copy] != homes[kept]]
        if len(dict(pairs)) < len(pairs):
            raise GeoDBError("a site can be merged into only one other")
        if any(original_of(copy, within) in within for copy in within):
            raise GeoDBError("these sites are merged into each other: name one to keep")
        if waiting := Proposal.objects.waiting().filter(site__in=within).first():
            raise ConflictError(
                f"a draft change to {waiting.site.name!r} awaits review: accept or reject it first"
            )
        for batch in _batches([(copy, original_of(copy, within)) for copy in within]):
            moves = [plan_move(*sites) for sites in _read(batch)]
            move_sites(moves, user)
            _count(moves, report)
        for chunk in chunks([(copy, original_of(kept, within)) for copy, kept in across]):
            report.linked += _link(_read(chunk))
    return report


def keep_apart(pairs: Iterable[IdPair], user: User | None, seen: int | None = None) -> int:
    """Record that these are different tests, which maps then count both. Returns how many."""
    with curating(user):
        pairs = list(dict.fromkeys(pairs))
        homes = _claim(pairs, user, seen)
        return _decide([SitePair(site_id=a, other_id=b, same=False) for a, b in pairs], homes)


def _claim(pairs: Sequence[IdPair], user: User | None, seen: int | None) -> dict[int, int]:
    """Lock the sites, after their datasets as an import does. Returns the dataset of each."""
    site_ids = {pk for pair in pairs for pk in pair}
    if any(copy == kept for copy, kept in pairs):
        raise GeoDBError("name two different sites")
    sites = require_visible(Site, site_ids, user)
    sql.lock_rows(Dataset.objects.filter(pk__in=sites.values("dataset")))
    sql.lock_rows(sites)
    with unchanged_since(seen, sites, user, site_ids):
        return dict(require_visible(Site, site_ids, user).values_list("pk", "dataset"))


def _batches(pairs: list[IdPair]) -> Iterable[Sequence[IdPair]]:
    """A site takes in one copy at a time, so that each merge can be undone by itself."""
    rounds: list[list[IdPair]] = []
    turns: dict[int, int] = {}
    for copy, kept in pairs:
        turn = turns[kept] = turns.get(kept, -1) + 1
        if turn == len(rounds):
            rounds.append([])
        rounds[turn].append((copy, kept))
    return (chunk for pairs in rounds for chunk in chunks(pairs))


def _read(pairs: Collection[IdPair]) -> list[tuple[StoredSite, StoredSite]]:
    stored = read_sites(Site.objects.filter(pk__in={pk for pair in pairs for pk in pair}))
    sites = {site.id: site for site in stored}
    found = [(sites[copy], sites[kept]) for copy, kept in pairs]
    for copy, kept in found:
        if (apart_m := distance_m(copy, kept)) > FARTHEST_M:
            raise ConflictError(
                f"{copy.name!r} and {kept.name!r} are {apart_m / 1000:,.1f} km apart: if they are "
                "one borehole, correct the wrong position first"
            )
    return found


def distance_m(one: StoredSite, other: StoredSite) -> float:
    points = on_sphere(*zip(one.position[:2], other.position[:2], strict=True))
    return float(np.linalg.norm(points[0] - points[1]))


def _count(moves: Sequence[SiteMove], report: MergeReport) -> None:
    report.merged += len(moves)
    report.repeated_profiles += sum(len(move.repeated) for move in moves)
    report.notes += [note for move in moves for note in move.notes]


def _link(pairs: Sequence[tuple[StoredSite, StoredSite]]) -> int:
    homes = {site.id: site.settings.dataset_id for pair in pairs for site in pair}
    links = [
        SitePair(site_id=copy.id, other_id=kept.id, same=True, parts=shared_by(copy, kept).parts)
        for copy, kept in pairs
    ]
    return _decide(links, homes)


def _decide(decisions: list[SitePair], homes: dict[Any, int]) -> int:
    """Store them, each in place of an earlier decision on its two sites."""
    restricted = set(Dataset.objects.filter(restricted=True).values_list("pk", flat=True))
    by_sites: dict[frozenset[Any], SitePair] = {}
    for pair in decisions:
        # The history of an open site must not tell its readers of a restricted one.
        if homes[pair.other_id] in restricted and homes[pair.site_id] not in restricted:
            pair.site_id, pair.other_id = pair.other_id, pair.site_id
            pair.parts = [parts[::-1] for parts in pair.parts]
        pair.dataset_id = homes[pair.site_id]
        by_sites[frozenset((pair.site_id, pair.other_id))] = pair
    earlier = SitePair.objects.filter(site__in=homes, other__in=homes)
    rows = earlier.values_list("pk", "site", "other")
    earlier.filter(pk__in=[pk for pk, *sites in rows if frozenset(sites) in by_sites]).delete()
    return len(SitePair.objects.bulk_create(by_sites.values()))
