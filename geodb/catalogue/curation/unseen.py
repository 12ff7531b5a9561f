"""Refuse a review, deletion or revert of records that changed after its author looked at them.

Changes are numbered across the whole catalogue, so one number says what somebody has seen: that
of the newest change when they looked. None means that they ask for no check.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Max, Q, QuerySet

from geodb.catalogue import sql
from geodb.catalogue.access import get_visible, visible
from geodb.catalogue.curation import undo
from geodb.catalogue.curation.editing import curating
from geodb.catalogue.curation.history import Edit, edits, latest_of
from geodb.catalogue.models import Change, Dataset, Profile, Site
from geodb.errors import StaleRevisionError

NAMED_EDITS = 5


def newest_change() -> int:
    return Change.objects.aggregate(newest=Max("id", default=0))["newest"]


def changes_to(
    records: QuerySet[Any], user: User | None, ticked: Collection[int] = ()
) -> QuerySet[Change]:
    """The changes to datasets, sites or profiles and all that is in them, and to a profile's site.

    `ticked` adds the ids of records that may have been deleted or have left the selection.
    """
    kind, ids = records.model._meta.model_name, records.order_by().values("pk")
    concerned = Q(**{f"{kind}__in": ids}) | Q(**{f"{kind}__in": ticked})
    if records.model is Profile:
        concerned |= Q(site__in=records.order_by().values("site"), profile=None)
    return visible(Change, user).filter(concerned).exclude(part="dismissal")


def describe_unseen(changes: QuerySet[Change], seen: int | None) -> str:
    """Who did what after change `seen`, or "" if nobody did anything."""
    if seen is None:
        return ""
    # An edit goes by the number of its first change, and whoever saw that saw the rest.
    same_edit = Change.objects.filter(pk=seen).values("batch")
    later = changes.filter(pk__gt=seen).exclude(batch__in=same_edit)
    places = list(later.order_by("site").values_list("site", flat=True).distinct())
    named = edits(later.filter(Q(site__in=places[:NAMED_EDITS]) | Q(site=None)))
    told = [
        f"{edit.username} changed {edit.record} ({'; '.join(edit.lines)})"
        for edit in named[:NAMED_EDITS]
    ]
    if max(len(named), len(places)) > NAMED_EDITS:
        told.append("and there is more in the history")
    return "; ".join(told)


def _refuse_unseen(changes: QuerySet[Change], seen: int | None) -> None:
    if what := describe_unseen(changes, seen):
        raise StaleRevisionError(f"since you looked, {what}")


@contextmanager
def unchanged_since(
    seen: int | None, records: QuerySet[Any], user: User | None, ticked: Collection[int] = ()
) -> Iterator[None]:
    """Check the records, and keep them locked for the writes made inside."""
    with curating(user):
        if seen is not None:
            path = {Dataset: "dataset", Site: "pk", Profile: "profiles"}[records.model]
            if records.model is Dataset:
                sql.lock_rows(records)
            sql.lock_rows(visible(Site, user).filter(**{f"{path}__in": records.values("pk")}))
            _refuse_unseen(changes_to(records, user, ticked), seen)
        yield


def revert_as_seen(change_id: int, user: User | None, seen: int | None) -> list[Edit]:
    """Revert, unless that would also take back an edit made after change `seen`."""
    with curating(user):
        taken_back = undo.reverted_by(get_visible(Change, change_id, user))
        latest = None if seen is None else latest_of(taken_back)
        _refuse_unseen(taken_back, seen)
        return undo.revert(change_id, user, latest)
