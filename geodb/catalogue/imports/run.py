"""Merge the sites of one import with the stored ones, write the result, and report it."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from geodb.catalogue import sql
from geodb.catalogue.derived.refresh import chunks, refresh_sites
from geodb.catalogue.imports import plan as plans
from geodb.catalogue.imports.differences import RecordDifference, ValuePair
from geodb.catalogue.imports.earlier_imports import former_names, last_said
from geodb.catalogue.imports.merge import (
    Choices,
    MergedRecord,
    MergedSite,
    merge_site,
    values_to_import,
)
from geodb.catalogue.imports.proposals import mark_stale
from geodb.catalogue.imports.record_values import MEASUREMENTS, Values, digest, digests_of, to_json
from geodb.catalogue.imports.report import LISTED_CHANGES, ImportReport
from geodb.catalogue.imports.write import write_plans
from geodb.catalogue.log_tables import table_of_kind
from geodb.catalogue.models import Import, Status
from geodb.catalogue.models.imports import Proposal, Statement
from geodb.catalogue.stored_records import (
    StoredProfile,
    StoredSite,
    has_borehole_record,
    profile_of_row,
    read_settings,
    read_sites,
    site_of_row,
)
from geodb.errors import GeoDBError
from geodb.formats import FormatError
from geodb.formats.records import Problem, SiteRecord

# Past this many new sites the planner's picture of the tables is too old to rely on.
SITES_WORTH_NEW_STATISTICS = 1_000
# A draft import drops this, and must still match a preview that was no draft.
_STATED_ACCEPTED = ("status", Status.ACCEPTED.value)
_by_name = attrgetter("name")


class ImportRun:
    def __init__(self, source: Import, choices: Choices, report: ImportReport) -> None:
        self._source, self._choices, self._report = source, choices, report
        self._former_names = former_names(source.dataset)
        self._problems: list[Problem] = []
        self._counts: Counter[str] = Counter()
        self._statements: list[tuple[Any, ...]] = []
        self._additions: list[RecordDifference] = []
        self._unused_choices = {*choices.keep, *choices.take}
        self._fingerprint = hashlib.sha256()
        # Added, changed or unchanged, by the name of each site.
        self.outcomes: dict[str, str] = {}
        # An import that changes nothing still counts if the next one must compare with it.
        self.is_worth_keeping = False

    def store(self, records: Sequence[SiteRecord]) -> None:
        written = measured = 0
        names = {record.name for record in records}
        for chunk in chunks(records):
            written += self._store_chunk(chunk, names)
            if written >= max(SITES_WORTH_NEW_STATISTICS, 8 * measured):
                sql.update_statistics()
                measured = written
        if self._problems:
            raise FormatError(self._problems)
        report, counts = self._report, self._counts
        report.added, report.changed = counts["added"], counts["changed"]
        report.unchanged = counts["unchanged"]
        report.changes = [*report.changes, *self._additions][:LISTED_CHANGES]
        report.fingerprint = self._fingerprint.hexdigest()
        self.is_worth_keeping |= bool(report.added or report.changed or report.conflicts)

    def check_choices(self) -> None:
        """A misspelt name must not pass for a correction that was kept."""
        if both := set(self._choices.keep) & set(self._choices.take):
            raise GeoDBError(f"{min(both)!r} is named both to keep and to take")
        if self._unused_choices and self._choices.must_match:
            name = min(self._unused_choices)
            raise GeoDBError(f"{name!r} is named to keep or take, but is no site of these files")

    def keep_statements(self) -> None:
        columns = ("source_import_id", "site_id", "profile_id", "place", "digests")
        sql.copy_typed(Statement, columns, self._statements)

    def _store_chunk(self, records: Sequence[SiteRecord], all_names: set[str]) -> int:
        names = sql.array(record.name for record in records)
        sites = self._source.dataset.sites.filter(sql.among("name", names))
        stored = {site.name: site for site in read_sites(sites)} if sites.exists() else {}
        stored |= self._renamed_sites([r for r in records if r.name not in stored], all_names)
        said = last_said([site.id for site in stored.values()]) if stored else {}
        planned: list[tuple[SiteRecord, MergedSite | None, plans.SitePlan]] = []
        proposals = []
        for record in records:
            site = stored.get(record.name)
            if site is None:
                if record.position is None:
                    self._problems.append(_unplaced(record, self._report.dataset))
                else:
                    planned.append((record, None, self._plan_new(record)))
                continue
            last, draft = said.get(site.id), self._source.draft
            merged = merge_site(record, site, last, self._former_names, self._choices, draft)
            held = self._held_for_review(merged) if draft else []
            proposals += [self._proposal(site, each) for each in held]
            planned.append((record, merged, self._plan(merged, record, held)))
        needed = [plan for _, _, plan in planned if plan.outcome != "unchanged"]
        site_ids = write_plans(needed, self._source.dataset_id, self._problems)
        if self._problems:
            return len(site_ids)
        Proposal.objects.bulk_create(proposals, batch_size=500)
        self._report.proposed += len(proposals)
        site_ids += mark_stale(proposals)
        if site_ids:
            refresh_sites(site_ids, self._as_stored(needed))
        for record, compared, plan in planned:
            if compared:
                self._note(compared, plan)
            else:
                self._note_new(record, plan)
        return len(site_ids)

    def _as_stored(self, written: list[plans.SitePlan]) -> list[StoredSite]:
        """The new sites that need not be read back: those without a log of their own."""
        settings, sites = read_settings(self._source.dataset_id), []
        for plan in written:
            write = plan.site
            if write.id and not (write.stored_id or write.logs):
                sites.append(site := site_of_row(write.id, write.name, write.new, settings))
                if plan.profiles:
                    site.profiles = sorted(map(_profile_as_stored, plan.profiles), key=_by_name)
        return sites

    def _renamed_sites(self, unknown: list[SiteRecord], names: set[str]) -> dict[str, StoredSite]:
        """The stored sites that had these names, if the files still put them at the same place."""
        records = {record.name: record for record in unknown}
        matches = {
            site_id: records[name]
            for (site_id, profile_id), former in self._former_names.items()
            for name in former & records.keys()
            if profile_id is None
        }
        if not matches:
            return {}
        sites = self._source.dataset.sites.filter(pk__in=matches).exclude(name__in=names)
        said, found = last_said(sql.lock_rows(sites)), {}
        for site in read_sites(sites):
            record = matches[site.id]
            before = said[site.id][None].digests.get("position")
            if record.position is None or digest("position", record.position) == before:
                found[record.name] = site
                cause = f"site {record.name!r} was renamed, and is stored as {site.name!r}"
                self._report.warnings.append(Problem(record.source, cause))
        return found

    def _held_for_review(self, merged: MergedSite) -> list[MergedRecord]:
        """The records whose change would alter what is accepted."""
        site = merged.stored
        if site is None or site.review_status == Status.REJECTED:
            return []
        statuses = [profile.review_status for profile in site.profiles]
        if has_borehole_record(site) or not statuses:
            statuses.append(site.review_status)
        accepted = [merged.site] if Status.ACCEPTED in statuses else []
        accepted += [
            each
            for each in merged.profiles
            if each.stored and each.stored.review_status == Status.ACCEPTED
        ]
        return [each for each in accepted if each.replacing]

    def _proposal(self, site: StoredSite, held: MergedRecord) -> Proposal:
        return Proposal(
            source_import=self._source,
            site_id=site.id,
            profile_id=held.stored.id if isinstance(held.stored, StoredProfile) else None,
            place=str(held.record.source),
            values=to_json({name: held.file_values[name] for name in held.replacing}),
            replaces={name: digest(name, held.stored_values.get(name)) for name in held.replacing},
        )

    def _plan(
        self, merged: MergedSite, record: SiteRecord, held: list[MergedRecord]
    ) -> plans.SitePlan:
        """Counts and warnings are those of the whole change, whether or not part of it is held."""
        has_record, is_logged = has_borehole_record(record), _is_logged(record)

        def planned(left_out: list[MergedRecord]) -> plans.SitePlan:
            def arguments(each: MergedRecord) -> tuple[str, Any, Values, Any, int]:
                values = {} if any(each is other for other in left_out) else each.taken
                return each.record.name, each.stored, values, each.record.source, self._source.pk

            plan = plans.SitePlan(
                plans.site_write(*arguments(merged.site)),
                [plans.profile_write(*arguments(each)) for each in merged.profiles],
            )
            plans.set_statuses(plan, is_logged, self._source.draft)
            return plan

        whole = planned([])
        for write, each in zip(whole.profiles, merged.profiles, strict=True):
            plans.warn_of_other_kind(whole, write, each.stored_values)
        self._counts.update(plans.record_outcomes(whole, merged.stored, is_logged, has_record))
        self._report.warnings += whole.warnings
        self.outcomes[whole.site.name] = whole.outcome
        return planned(held) if held else whole

    def _plan_new(self, record: SiteRecord) -> plans.SitePlan:
        """A new site has nothing to be compared with, or to be held back for."""
        draft, import_id = self._source.draft, self._source.pk
        values = values_to_import(record, draft)
        site = plans.site_write(record.name, None, values, record.source, import_id)
        plan = plans.SitePlan(site, [])
        for each in record.profiles:
            values = values_to_import(each, draft)
            plan.profiles.append(
                plans.profile_write(each.name, None, values, each.source, import_id)
            )
        is_logged = _is_logged(record)
        plans.set_statuses(plan, is_logged, draft)
        self._counts["added"] += is_logged + len(plan.profiles)
        self._report.warnings += plan.warnings
        self.outcomes[record.name] = plan.outcome
        return plan

    def _note_new(self, record: SiteRecord, plan: plans.SitePlan) -> None:
        self._unused_choices.discard(record.name)
        for write in (plan.site, *plan.profiles):
            digests = digests_of(write.given)
            said = self._add_statement(plan, write, digests)
            self._report.change_count += any(digests.values())
            if _STATED_ACCEPTED in digests.items():
                said = json.dumps(dict(i for i in digests.items() if i != _STATED_ACCEPTED))
            self._fingerprint.update(f"{write.name!r}{said}".encode())
        if len(self._additions) < LISTED_CHANGES:
            merged = merge_site(record, None, None, {}, self._choices, self._source.draft)
            self._additions += (
                merged.difference(r, r.changed) for r in merged.records if r.changed
            )

    def _add_statement(
        self, plan: plans.SitePlan, write: plans.RecordWrite, digests: dict[str, str]
    ) -> str:
        site_id, said = plan.site.id or plan.site.stored_id, json.dumps(digests)
        profile_id = None if write is plan.site else write.id or write.stored_id
        place = str(write.source)
        self._statements.append((write.import_id, site_id, profile_id, place, sql.jsonb(said)))
        return said

    def _note(self, merged: MergedSite, plan: plans.SitePlan) -> None:
        """Keep what the file said of each record, and list how that differs from the store."""
        report = self._report
        self._unused_choices -= {merged.site.record.name, plan.site.name}
        for each, write in zip(merged.records, (plan.site, *plan.profiles), strict=True):
            self._add_statement(plan, write, each.statement)
            self._unused_choices.discard(merged.key(each))
            self._add_to_fingerprint(each)
            self.is_worth_keeping |= each.differs_from_last_file
            if each.conflicts:
                report.conflicts.append(merged.difference(each, each.conflicts))
            if each.corrections:
                report.corrections.append(merged.difference(each, each.corrections))
                report.corrections[-1].note = each.note
            statuses = write.old["status"], write.new["status"]
            follows = each.stored and "status" not in each.replacing and len(set(statuses)) > 1
            if each.changed or follows:
                report.change_count += 1
                listed = report.changes if each.stored else self._additions
                if len(listed) < LISTED_CHANGES:
                    listed.append(merged.difference(each, each.changed))
                    if follows:
                        listed[-1].values.append(ValuePair("status", [statuses[0]], [statuses[1]]))

    def _add_to_fingerprint(self, merged: MergedRecord) -> None:
        """Neither the choices nor holding for review alter it."""
        differing = [
            (place, name, digest(name, merged.stored_values.get(name)), merged.said.get(name))
            for place, names in enumerate((merged.changed, merged.conflicts, merged.corrections))
            for name in names
            if (name, merged.said.get(name)) != _STATED_ACCEPTED
        ]
        self._fingerprint.update(repr((merged.record.name, differing)).encode())


def _profile_as_stored(write: plans.RecordWrite) -> StoredProfile:
    row, measured = write.new, write.logs.get(MEASUREMENTS)
    row = row | {
        "id": write.id,
        "name": write.name,
        "date": sql.as_date(row["date"]),
        "revision": 0,
    }
    if not (measured and len(measured.cells)):
        return profile_of_row(row, None)
    table = table_of_kind(measured.kind)
    return profile_of_row(row, table.model.as_read(measured.cells, table.columns))


def _is_logged(record: SiteRecord) -> bool:
    """Whether the files hold the site's own record, and not only its profiles."""
    return not record.profiles or has_borehole_record(record)


def _unplaced(record: SiteRecord, dataset_name: str) -> Problem:
    cause = (
        f"site {record.name!r} has no coordinates and is not in dataset {dataset_name!r}: add "
        "longitude and latitude, import it with a table of sites, or give --position"
    )
    return Problem(record.source, cause, "position")
