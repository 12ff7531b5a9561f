"""Recompute what the triggers marked stale. Whatever reads derived values calls this first."""

import heapq
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Q

from geodb.catalogue import sql
from geodb.catalogue.derived.corrections import OldValues
from geodb.catalogue.derived.site_checks import check_site
from geodb.catalogue.derived.values import VALUE_COLUMNS, summarise
from geodb.catalogue.models import (
    Correction,
    Dismissal,
    Flag,
    ProfileValues,
    Site,
    SiteValues,
    Stale,
    Status,
)
from geodb.catalogue.models.imports import Proposal
from geodb.catalogue.stored_records import StoredSite, read_sites

T = TypeVar("T")

SITES_PER_CHUNK = 2_500
FLAG_COLUMNS = ("dataset_id", "site_id", "profile_id", "code", "message", "by_neighbours")
# The first key of the advisory locks that serialise the checks of one dataset.
NEIGHBOURS_LOCK = 0x6E656967
_reading_order = attrgetter("settings.dataset", "name")


def chunks(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[at : at + SITES_PER_CHUNK] for at in range(0, len(items), SITES_PER_CHUNK))


def refresh_values() -> None:
    """Bring every derived value up to date. Costs one query when nothing is stale."""
    if not sql.execute("SELECT 1 FROM catalogue_stale WHERE scope <> 'neighbours' LIMIT 1"):
        return
    # Expanded now rather than by the trigger, which cannot see sites added at the same moment.
    sql.execute(
        """
        WITH gone AS (DELETE FROM catalogue_stale WHERE scope = 'dataset' RETURNING dataset_id)
        INSERT INTO catalogue_stale (scope, dataset_id, site_id)
        SELECT 'site', dataset_id, id FROM catalogue_site
        WHERE dataset_id IN (SELECT dataset_id FROM gone)
        """
    )
    stale = sql.execute("SELECT DISTINCT site_id FROM catalogue_stale WHERE site_id IS NOT NULL")
    for site_ids in chunks(sorted(row[0] for row in stale)):
        refresh_sites(site_ids)


@transaction.atomic
def refresh_sites(site_ids: Sequence[int], added: Sequence[StoredSite] = ()) -> None:
    """The marks go before the records are read, so an edit that commits meanwhile keeps its own.

    `added` are those of the sites that this transaction made, and that the caller holds as they
    are stored. Nobody else sees them yet, so they are neither locked nor read.
    """
    ids, at_hand = sql.array(site_ids), {site.id for site in added}
    others = sql.array(pk for pk in site_ids if pk not in at_hand)
    sql.lock_rows(Site.objects.filter(sql.among("pk", others)))
    taken = sql.execute(
        """
        WITH gone AS (
            DELETE FROM catalogue_stale WHERE site_id = ANY(%s::bigint[])
            RETURNING dataset_id, site_id, scope
        ), noted AS (
            INSERT INTO catalogue_stale (scope, dataset_id)
            SELECT DISTINCT 'neighbours', dataset_id FROM gone WHERE dataset_id IS NOT NULL
        )
        SELECT site_id, bool_and(scope = 'rules') FROM gone GROUP BY site_id
        """,
        [ids],
    )
    if not taken:
        return
    unread = [row[0] for row in taken if row[0] not in at_hand]
    stale = sql.array(unread)
    old_values = OldValues([site_id for site_id, only_rules_changed in taken if only_rules_changed])
    site_rows, profile_rows, flags, corrections = [], [], [], []
    of_sites = Q(sql.among("site", stale))
    proposed = set(Proposal.objects.waiting().filter(of_sites).values_list("site", flat=True))
    read = read_sites(Site.objects.filter(sql.among("pk", stale))) if unread else ()
    for site in heapq.merge(read, sorted(added, key=_reading_order), key=_reading_order):
        summary = summarise(site)
        if site.id in proposed:
            summary = summary._replace(review=Status.DRAFT.value)
        site_rows.append((site.id, summary.best_profile_id, summary.review, *summary.values))
        profile_rows += [(site.id, pk, *values) for pk, values in summary.profiles.items()]
        corrections += old_values.corrections(site, summary)
        dataset_id = site.settings.dataset_id
        flags += [(dataset_id, *flag, False) for flag in check_site(site, summary)]
    for table in ("catalogue_sitevalues", "catalogue_profilevalues"):
        sql.execute(f"DELETE FROM {table} WHERE site_id = ANY(%s::bigint[])", [stale])
    sql.copy_typed(SiteValues, ("site_id", "profile_id", "review", *VALUE_COLUMNS), site_rows)
    sql.copy_typed(ProfileValues, ("site_id", "profile_id", *VALUE_COLUMNS), profile_rows)
    Correction.objects.bulk_create(corrections)
    _replace_flags(flags, of_sites, by_neighbours=False)


def _replace_flags(flags: list[tuple[Any, ...]], where: Q, by_neighbours: bool) -> None:
    """A flag that still says the same keeps its id, by which a curator may be dismissing it."""
    rows = Flag.objects.filter(where, by_neighbours=by_neighbours)
    raised = {row[1:]: row[0] for row in rows.values_list("id", *FLAG_COLUMNS)}
    dismissed = set(Dismissal.objects.filter(where).values_list(*FLAG_COLUMNS[:-1]))
    wanted = dict.fromkeys(flag for flag in flags if flag[:-1] not in dismissed)
    rows.exclude(pk__in=[pk for flag, pk in raised.items() if flag in wanted]).delete()
    sql.copy_rows(Flag, FLAG_COLUMNS, [flag for flag in wanted if flag not in raised])


def refresh_flags() -> None:
    """Bring the values up to date, and the checks that compare a site with its dataset."""
    refresh_values()
    stale = sql.execute(
        "SELECT DISTINCT dataset_id FROM catalogue_stale WHERE scope = 'neighbours'"
    )
    for (dataset_id,) in stale:
        refresh_neighbours(dataset_id)


@transaction.atomic
def refresh_neighbours(dataset_id: int) -> None:
    from geodb.catalogue.derived.neighbour_checks import (  # SciPy is slow to import
        Place,
        check_neighbours,
    )

    sql.execute("SELECT pg_advisory_xact_lock(%s, %s::int)", [NEIGHBOURS_LOCK, dataset_id])
    if not Stale.objects.filter(scope=Stale.Scope.NEIGHBOURS, dataset_id=dataset_id).delete()[0]:
        return
    places = sql.execute(
        """
        SELECT s.id, s.name, s.longitude, s.latitude, v.profile_id, v.vs30_mps,
            CASE WHEN v.bedrock_reached THEN v.bedrock_depth_m END
        FROM catalogue_site s JOIN catalogue_sitevalues v ON v.site_id = s.id
        WHERE s.dataset_id = %s AND v.review <> 'rejected' ORDER BY s.id
        """,
        [dataset_id],
    )
    flags = [(dataset_id, *flag, True) for flag in check_neighbours(list(map(Place._make, places)))]
    _replace_flags(flags, Q(dataset=dataset_id), by_neighbours=True)
