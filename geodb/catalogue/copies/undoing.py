"""Take back a merge, a link, or the decision that two sites are different."""

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from geodb.catalogue import sql
from geodb.catalogue.access import Viewer, visible, visible_datasets
from geodb.catalogue.copies.history import changes_of_merge, with_whole_merges
from geodb.catalogue.curation.editing import curating
from geodb.catalogue.curation.history import edits
from geodb.catalogue.curation.undo import EditedSinceError, restore_rows
from geodb.catalogue.models import Alias, Change, Dataset, Site, SitePair
from geodb.errors import ConflictError, NotFoundError


def visible_aliases(user: Viewer) -> QuerySet[Alias]:
    return visible(Alias, user).filter(site__name__isnull=False)


def visible_pairs(user: Viewer) -> QuerySet[SitePair]:
    """A decision is shown only to those who may see both of its sites."""
    datasets = visible_datasets(user)
    return SitePair.objects.filter(site__dataset__in=datasets, other__dataset__in=datasets)


def decision_rows(dataset: Dataset | None, user: Viewer) -> list[dict[str, str]]:
    aliases, pairs = visible_aliases(user), visible_pairs(user)
    if dataset:
        aliases = aliases.filter(dataset=dataset)
        pairs = pairs.filter(Q(dataset=dataset) | Q(other__dataset=dataset))
    merged = aliases.order_by("pk").values_list("dataset__name", "name", "site__name")
    rows = [(home, name, "merged into", home, kept) for home, name, kept in merged]
    for *site, same, home, other in pairs.order_by("pk").values_list(
        "dataset__name", "site__name", "same", "other__dataset__name", "other__name"
    ):
        rows.append((site[0], site[1], "same as" if same else "different from", home, other))
    keys = ("dataset", "site", "decision", "other_dataset", "other")
    return [dict(zip(keys, row, strict=True)) for row in rows]


def undo_by_name(dataset: Dataset, name: str, user: User | None, force: bool) -> str:
    """Undo the merge of the site of this name, or else every decision on it. Says what it did."""
    if alias := visible_aliases(user).filter(dataset=dataset, name=name).order_by("pk").last():
        undo_merge(alias.pk, user, force)
        return f"{name!r} is a site of its own again."
    sites = dataset.sites.filter(name=name)
    with curating(user):
        count = visible_pairs(user).filter(Q(site__in=sites) | Q(other__in=sites)).delete()[0]
    if not count:
        raise NotFoundError(f"{name!r} is no alias in {dataset.name!r}, nor linked or kept apart")
    return f"Decisions taken back: {count:,}."


def undo_merge(
    alias_id: int, user: User | None, force: bool = False, seen: int | None = None
) -> Site:
    """Bring back the site that the alias names, as it was, and take its records from the other.

    Refuses if what the merge wrote was edited since, unless `force` says to discard the edits.
    Even then it refuses edits newer than the change `seen`.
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
        is_unseen = seen is not None and later.filter(pk__gt=seen).exists()
        if (is_unseen or not force) and _differ(later):
            lines = [f"{edit.username}: {line}" for edit in edits(later) for line in edit.lines]
            raise EditedSinceError(
                f"what {alias.name!r} brought to {alias.site.name!r} was changed afterwards "
                f"({'; '.join(lines[:5])}). Force the undo to discard those changes too."
            )
        restore_rows(with_whole_merges(own) if force else own)
        return alias.former_site


def _differ(changes: QuerySet[Change]) -> bool:
    """Whether they have a net effect, as an edit that was reverted has not."""
    first: dict[tuple[str, int], object] = {}
    last: dict[tuple[str, int], object] = {}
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
