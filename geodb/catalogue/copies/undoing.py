"""Take back a merge, a link, or the decision that two sites are different."""

from django.contrib.auth.models import User
from django.db.models import QuerySet

from geodb.catalogue import sql
from geodb.catalogue.access import Viewer, visible, visible_datasets
from geodb.catalogue.copies.history import changes_of_merge, with_whole_merges
from geodb.catalogue.curation.editing import curating
from geodb.catalogue.curation.history import edits
from geodb.catalogue.curation.undo import EditedSinceError, _restore
from geodb.catalogue.models import Alias, Change, Dataset, Site, SitePair
from geodb.errors import ConflictError, NotFoundError


def visible_aliases(user: Viewer) -> QuerySet[Alias]:
    return visible(Alias, user).filter(site__name__isnull=False)


def visible_pairs(user: Viewer) -> QuerySet[SitePair]:
    """A decision is shown only to those who may see both of its sites."""
    datasets = visible_datasets(user)
    return SitePair.objects.filter(site__dataset__in=datasets, other__dataset__in=datasets)


def undo_merge(alias_id: int, user: User | None, force: bool = False) -> Site:
    """Bring back the site that the alias names, as it was, and take its records from the other.

    Refuses if what the merge wrote was edited since, unless `force` says to discard the edits.
    """
    with curating(user):
        found = visible_aliases(user).filter(pk=alias_id)
        sql.lock_rows(Dataset.objects.filter(pk__in=found.values("dataset")))
        sql.lock_rows(Site.objects.filter(pk__in=found.values("site")))
        if (alias := found.first()) is None:
            raise NotFoundError(f"there is no alias {alias_id}")
        if alias.first_change is None:
            raise ConflictError(
                f"{alias.name!r} came to {alias.site.name!r} with a later merge: undo that first"
            )
        own, later = changes_of_merge(alias)
        if not force and _differ(later):
            lines = [f"{edit.username}: {line}" for edit in edits(later) for line in edit.lines]
            raise EditedSinceError(
                f"what {alias.name!r} brought to {alias.site.name!r} was changed afterwards "
                f"({'; '.join(lines[:5])}). Force the undo to discard those changes too."
            )
        _restore(with_whole_merges(own) if force else own)
        return Site.objects.get(pk=alias.former_site_id)


def _differ(changes: QuerySet[Change]) -> bool:
    """Whether they have a net effect, as an edit that was reverted has not."""
    first, last = {}, {}
    for change in changes.order_by("pk"):
        before, after = ({row["id"]: row for row in r or ()} for r in (change.before, change.after))
        for pk in before | after:
            first.setdefault((change.part, pk), before.get(pk))
            last[change.part, pk] = after.get(pk)
    return first != last


def undo_decision(pair_id: int, user: User | None) -> None:
    """Remove a link or a decision to keep two sites apart. Their content decides again."""
    with curating(user):
        if not visible_pairs(user).filter(pk=pair_id).delete()[0]:
            raise NotFoundError(f"there is no pair of sites {pair_id}")
