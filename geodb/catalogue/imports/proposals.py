"""Draft changes to accepted records: how they differ from the store, and storing them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from django.db.models import QuerySet

from geodb.catalogue import sql
from geodb.catalogue.imports import plan as plans
from geodb.catalogue.imports.differences import RecordDifference, record_key, value_pairs
from geodb.catalogue.imports.record_values import Values, digest, from_json, values_of
from geodb.catalogue.imports.write import write_plans
from geodb.catalogue.models import Site, Stale
from geodb.catalogue.models.imports import Proposal
from geodb.catalogue.stored_records import (
    StoredProfile,
    StoredSite,
    has_borehole_record,
    read_sites,
)
from geodb.errors import ConflictError
from geodb.formats.records import Problem, Source


class ProposedChange(NamedTuple):
    """A proposal beside its record as that is stored now."""

    proposal: Proposal
    site: StoredSite
    profile: StoredProfile | None
    values: Values
    stored_values: Values

    @property
    def is_outdated(self) -> bool:
        """Whether it would replace a value that was stored after it was made."""
        return any(
            digest(name, self.stored_values.get(name))
            not in (then, digest(name, self.values[name]))
            for name, then in self.proposal.replaces.items()
        )

    def difference(self) -> RecordDifference:
        return RecordDifference(
            self.site.name,
            self.profile.name if self.profile else None,
            record_key(self.site.id, self.proposal.profile_id),
            value_pairs(self.stored_values, self.values, self.values),
            note="changed after the draft was imported" if self.is_outdated else "",
        )


def proposed_changes(proposals: Iterable[Proposal]) -> Iterator[ProposedChange]:
    """The records of these proposals must exist."""
    proposals = list(proposals)
    stored = read_sites(Site.objects.filter(pk__in={proposal.site_id for proposal in proposals}))
    sites = {site.id: site for site in stored}
    for proposal in proposals:
        site = sites[proposal.site_id]
        profile = next((p for p in site.profiles if p.id == proposal.profile_id), None)
        values = from_json(proposal.values)
        yield ProposedChange(proposal, site, profile, values, values_of(profile or site))


def store_proposals(proposals: QuerySet[Proposal]) -> None:
    """Write them as their imports would have, oldest first, so that each can still be undone."""
    for import_id in sorted(set(proposals.values_list("source_import", flat=True))):
        by_site = defaultdict(list)
        for change in proposed_changes(proposals.filter(source_import=import_id)):
            by_site[change.site.id].append(change)
        problems: list[Problem] = []
        dataset_id = next(iter(by_site.values()))[0].site.settings.dataset_id
        with sql.attributed_to_import(import_id):
            write_plans([_plan(each, import_id) for each in by_site.values()], dataset_id, problems)
        if problems:
            raise ConflictError(f"a draft no longer fits its record: {problems[0]}")


def _plan(changes: Sequence[ProposedChange], import_id: int) -> plans.SitePlan:
    site = changes[0].site
    plan = plans.SitePlan(plans.site_write(site.name, site, {}, Source(), import_id), [])
    for change in changes:
        given = change.values, Source(change.proposal.place), import_id
        if change.profile:
            plan.profiles.append(plans.profile_write(change.profile.name, change.profile, *given))
        else:
            plan.site = plans.site_write(site.name, site, *given)
    logs = plan.site.logs or plan.site.changes(plans.BOREHOLE_COLUMNS)
    plans.set_statuses(plan, bool(logs) or not has_borehole_record(site), draft=False)
    return plan


def mark_stale(proposals: Iterable[Proposal]) -> list[int]:
    """A site's overall status takes in its proposals, which no trigger watches."""
    site_ids = list({proposal.site_id for proposal in proposals})
    if site_ids:
        sites = Site.objects.filter(pk__in=site_ids).values_list("dataset", "id")
        sql.copy_rows(Stale, ("scope", "dataset_id", "site_id"), [("site", *ids) for ids in sites])
    return site_ids
