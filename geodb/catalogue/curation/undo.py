"""Put records back as the history says they were. That is itself a change, so nothing is lost."""

from django.contrib.auth.models import User
from django.db import IntegrityError, connection
from django.db.models import F, Min, Q, QuerySet
from django.utils import timezone

from geodb.accounts.history import name_of
from geodb.catalogue import sql
from geodb.catalogue.access import get_visible
from geodb.catalogue.copies.history import with_whole_merges
from geodb.catalogue.curation.editing import (
    StaleRevisionError,
    access_of,
    check_access_change,
    curating,
)
from geodb.catalogue.curation.history import Edit, edits, latest_of, tracked_models
from geodb.catalogue.models import Change, Dataset, Import, Site
from geodb.errors import ConflictError

LISTED_SITES = 10


class EditedSinceError(ConflictError):
    """Undoing an import would also discard what was done to its records afterwards."""


def reverted_by(change: Change) -> QuerySet[Change]:
    """What reverting a change takes back: its whole edit, and later ones to the same record.

    If the site has been added or deleted since, its profiles are removed or restored with it.
    """
    if change.site_id is None:
        scope = Change.objects.filter(dataset=change.dataset_id, site=None)
    else:
        whole_site = Change.objects.filter(site=change.site_id)
        scope = whole_site.filter(profile=change.profile_id)
        added_or_deleted = whole_site.filter(part="site").exclude(action=Change.Action.UPDATE)
        if change.profile_id is None:
            with_site = added_or_deleted.filter(pk__gte=_start(scope, change)).exists()
        else:
            with_site = not Site.objects.filter(pk=change.site_id).exists()
        scope = whole_site if with_site else scope
    return with_whole_merges(scope.filter(pk__gte=_start(scope, change)))


def _start(scope: QuerySet[Change], change: Change) -> int:
    same_edit = scope.filter(batch=change.batch, source_import=change.source_import_id)
    return same_edit.aggregate(first=Min(F("id") + 0))["first"]


def revert(change_id: int, user: User | None, latest_seen: int | None = None) -> list[Edit]:
    """Return a dataset's settings, a site or a profile to its state just before a change.

    Gives the edits that this took back. Refuses if any is newer than `latest_seen`.
    """
    with curating(user):
        change = get_visible(Change, change_id, user)
        home = Dataset.objects.filter(pk__in=[change.dataset_id])
        sql.lock_rows(Site.objects.filter(pk=change.site_id) if change.site_id else home)
        dataset = home.first()
        if dataset is None:
            raise ConflictError("its dataset was deleted, which cannot be reverted")
        changes = reverted_by(change)
        if changes.filter(part="dataset", action=Change.Action.INSERT).exists():
            raise ConflictError("this change created the dataset: delete the dataset instead")
        if latest_seen is not None and latest_of(changes) != latest_seen:
            raise StaleRevisionError("the record has been changed again: look at its history anew")
        access, taken_back = access_of(dataset), edits(changes)
        _restore(changes)
        dataset.refresh_from_db()
        check_access_change(dataset, access, user)
    return taken_back


def undo_import(import_id: int, user: User | None, force: bool = False) -> Import:
    """Remove what an import added and restore what it changed.

    Refuses if those records were edited since, unless `force` says to discard the edits too.
    """
    with curating(user):
        source = get_visible(Import, import_id, user)
        sql.lock_rows(Dataset.objects.filter(pk=source.dataset_id))
        source.refresh_from_db()
        if source.undone_at:
            raise ConflictError(f"import {source.pk} was undone already, by {source.undone_by}")
        sql.lock_rows(Site.objects.filter(pk__in=source.changes.values("site")))
        edited = [] if force else sites_edited_since(source)
        if edited:
            names = ", ".join(map(repr, edited[:LISTED_SITES]))
            unlisted = len(edited) - LISTED_SITES
            more = f" and {unlisted:,} more" if unlisted > 0 else ""
            raise EditedSinceError(
                f"records of import {source.pk} were changed afterwards, at {names}{more}. Undo "
                "later imports first, or force the undo to discard those changes too."
            )
        _restore(_touching(source))
        source.undone_at, source.undone_by = timezone.now(), name_of(user)
        source.save()
    return source


def _touching(source: Import) -> QuerySet[Change]:
    """The import's changes, and all later ones to the records it wrote or the sites it added."""
    own = source.changes.all()
    added = own.filter(part="site", action=Change.Action.INSERT)
    later = Change.objects.filter(pk__gte=own.aggregate(id=Min(F("id") + 0, default=0))["id"])
    scopes = (
        Q(site__in=added.values("site")),
        Q(site__in=own.filter(profile=None).values("site"), profile=None),
        Q(profile__in=own.exclude(profile=None).values("profile")),
    )
    first, *others = (later.filter(scope).values("pk") for scope in scopes)
    return Change.objects.filter(pk__in=first.union(*others))


def sites_edited_since(source: Import) -> list[str]:
    """Later changes count by their net effect, and a review or a dismissal is no obstacle."""
    later = _touching(source).exclude(source_import=source).exclude(part="dismissal")
    subquery, parameters = sql.ids_of(later)
    rows = sql.execute(
        f"""
        WITH edited AS (
            SELECT c.site_id FROM catalogue_change c,
                ROWS FROM (jsonb_array_elements(c.before), jsonb_array_elements(c.after))
                    r (was, became)
            WHERE c.id IN ({subquery})
            GROUP BY c.site_id, c.part, coalesce(r.was, r.became) ->> 'id'
            HAVING (array_agg(r.was ORDER BY c.id))[1] - %s::text[]
                IS DISTINCT FROM (array_agg(r.became ORDER BY c.id DESC))[1] - %s::text[]
        )
        SELECT DISTINCT coalesce(s.name, 'a deleted site')
        FROM edited LEFT JOIN catalogue_site s ON s.id = edited.site_id ORDER BY 1
        """,
        [*parameters, *[["status", "review_reason"]] * 2],
    )
    return [row[0] for row in rows]


def _restore(changes: QuerySet[Change]) -> None:
    """Give every row that the changes touched the state it had before the first of them."""
    subquery, parameters = sql.ids_of(changes)
    sql.execute("CREATE TEMPORARY TABLE earlier (part text, id bigint, was jsonb)")
    sql.execute(
        f"""
        INSERT INTO earlier
        SELECT DISTINCT ON (1, 2) c.part, (r.value ->> 'id')::bigint,
            CASE WHEN c.before IS NOT NULL THEN r.value END
        FROM catalogue_change c, jsonb_array_elements(coalesce(c.before, c.after)) r
        WHERE c.id IN ({subquery}) ORDER BY 1, 2, c.id
        """,
        parameters,
    )
    sql.execute("ANALYZE earlier")
    try:
        for part, model in reversed(tracked_models().items()):
            sql.execute(
                f"DELETE FROM {model._meta.db_table} "
                "WHERE id IN (SELECT id FROM earlier WHERE part = %s AND was IS NULL)",
                [part],
            )
        for part, model in tracked_models().items():
            rows = (
                "(SELECT was FROM earlier WHERE part = %s AND was IS NOT NULL) e, "
                f"jsonb_populate_record(NULL::{model._meta.db_table}, e.was) saved"
            )
            sql.execute(sql.upsert_statement(model, rows), [part])
        connection.check_constraints()
    except IntegrityError as error:
        raise ConflictError(f"the earlier state no longer fits. {_obstacle(error)}") from error
    sql.execute("DROP TABLE earlier")


def _obstacle(error: IntegrityError) -> str:
    if getattr(error.__cause__, "sqlstate", "") == "23503":
        return "It needs a site or a group that has been deleted since."
    return sql.violated_rule(error)
