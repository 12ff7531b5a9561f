"""What undoing an import takes back, and what stays because another import also holds it.

A record that no other import holds goes back whole, by the history. One that another holds keeps
the values that a later import states, and passes to that import, whose undoing then takes it back.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from django.db.models import F, Min, Q, QuerySet

from geodb.catalogue import sql
from geodb.catalogue.imports import plan as plans
from geodb.catalogue.imports.earlier_imports import (
    RecordId,
    Written,
    former_names,
    written_by_imports,
)
from geodb.catalogue.imports.record_values import (
    MEASUREMENTS,
    LogRows,
    Values,
    digest,
    digests_of,
    values_of,
)
from geodb.catalogue.models import Change, Import, Profile, Site, Status
from geodb.catalogue.models.imports import Proposal, Statement
from geodb.catalogue.stored_records import StoredProfile, StoredSite, read_sites
from geodb.errors import GeoDBError
from geodb.formats import ReadOptions, read_files
from geodb.formats.records import Source

REVIEW_VALUES = ("status", "review_reason")


@dataclass
class UndoPlan:
    # For each record that goes back whole, the first change to take back.
    first_changes: dict[RecordId, int] = field(default_factory=dict)
    added: set[RecordId] = field(default_factory=set)
    # For each record that stays, the other imports' statements, and the first import undone on it.
    holders: dict[RecordId, list[Statement]] = field(default_factory=dict)
    first_imports: dict[RecordId, int] = field(default_factory=dict)
    writes: list[plans.SitePlan] = field(default_factory=list)
    # The sites among those writes that were edited since.
    edited: set[str] = field(default_factory=set)
    unreadable_imports: list[int] = field(default_factory=list)


def plan_undo(source: Import) -> UndoPlan:
    plan = UndoPlan()
    others = source.dataset.imports.filter(undone_at=None).exclude(pk=source.pk)
    for older in others.filter(pk__gt=source.pk, has_statements=False, statements=None):
        try:
            _read_statements(older)
        except GeoDBError:
            plan.unreadable_imports.append(older.pk)

    inherited = {
        (s.site_id, s.profile_id): s for s in source.statements.exclude(inherited_from=None)
    }
    undone = source.dataset.imports.filter(pk__lt=source.pk).exclude(undone_at=None)
    of_undone = Q(source_import__in=undone, site__in={site_id for site_id, _ in inherited})
    changes = Change.objects.filter(Q(source_import=source) | of_undone)
    inserts = Q(part__in=("site", "profile"), action=Change.Action.INSERT)
    spans = changes.values_list("site", "profile", "source_import").annotate(
        first=Min(F("id") + 0), added=Min(F("id") + 0, filter=inserts)
    )
    for site_id, profile_id, import_id, first, added in spans.order_by("-first"):
        record = site_id, profile_id
        root = inherited[record].inherited_from if record in inherited else source.pk
        if import_id >= (root or 0):
            plan.first_changes[record], plan.first_imports[record] = first, root or 0
            if added:
                plan.added.add(record)

    rejected = Proposal.objects.filter(source_import__in=others, status=Status.REJECTED)
    void = set(rejected.exclude(profile=None).values_list("source_import", "profile"))
    holders = defaultdict(list)
    earliest = min(plan.first_imports.values(), default=source.pk)
    later = Statement.objects.filter(source_import__in=others.filter(pk__gt=earliest))
    for statement in later.order_by("source_import").iterator():
        record, import_id = (statement.site_id, statement.profile_id), statement.source_import_id
        is_later = import_id > plan.first_imports.get(record, import_id)
        if is_later and (import_id, statement.profile_id) not in void:
            holders[record].append(statement)
    plan.holders = dict(holders)
    for record in holders:
        del plan.first_changes[record]
    _plan_writes(plan, source, changes, inherited)
    return plan


def _plan_writes(
    plan: UndoPlan, source: Import, changes: QuerySet[Change], inherited: dict[RecordId, Statement]
) -> None:
    site_ids = {site_id for site_id, _ in plan.holders}
    written = written_by_imports(changes.filter(site__in=site_ids))
    for site in read_sites(Site.objects.filter(pk__in=site_ids)):
        writes = plans.SitePlan(plans.site_write(site.name, site, {}, Source(), source.pk), [])
        records: list[StoredSite | StoredProfile] = [site, *site.profiles]
        for stored in records:
            record = site.id, None if stored is site else stored.id
            if record not in plan.holders:
                continue
            own = {pk: w for pk, w in written[record].items() if pk >= plan.first_imports[record]}
            names = [*own.get(source.pk, Written({}, {})).after]
            names += inherited[record].digests if record in inherited else ()
            holder = plan.holders[record][-1]
            values, is_edited = _earlier_values(
                stored, set(names), own, plan.holders[record], source
            )
            if is_edited:
                plan.edited.add(site.name)
            given = values, Source(holder.place), holder.source_import_id
            if isinstance(stored, StoredSite):
                writes.site = plans.site_write(site.name, stored, *given)
            else:
                writes.profiles.append(plans.profile_write(stored.name, stored, *given))
        if writes.outcome != "unchanged":
            plan.writes.append(writes)


def _earlier_values(
    stored: StoredSite | StoredProfile,
    names: set[str],
    written: dict[int, Written],
    holders: list[Statement],
    source: Import,
) -> tuple[Values, bool]:
    """The values to put back in a record that stays, and whether any of them was edited since."""
    now, values, is_edited, any_stays = values_of(stored), {}, False, False
    for name in names.difference(REVIEW_VALUES):
        # What was written before another import stated the value is that import's too.
        stated = max((h.source_import_id for h in holders if name in h.digests), default=0)
        writes = [w for pk, w in written.items() if pk > stated and name in w.after]
        if not writes:
            any_stays = True
            continue
        earlier = writes[-1].before[name]
        for write in reversed(writes[:-1]):
            if digest(name, write.after[name]) != digest(name, earlier):
                break
            earlier = write.before[name]
        if name == "position" and earlier is None:
            continue
        current = digest(name, now.get(name))
        is_edited |= current not in (digest(name, writes[-1].after[name]), digest(name, earlier))
        if earlier is None and isinstance(rows := writes[-1].after[name], LogRows):
            earlier = LogRows.of(rows.kind, [])
        values[name] = earlier
    own = written.get(source.pk)
    if own and own.before.get("status") and not any_stays and now["status"] == own.after["status"]:
        values |= {name: own.before[name] for name in REVIEW_VALUES if name in own.before}
    if isinstance(stored, StoredProfile) and not _has_result(now | values):
        return {}, False
    return values, is_edited


def _has_result(values: Values) -> bool:
    return any(digest(name, values.get(name)) for name in (MEASUREMENTS, "reported_vs30_mps"))


def pass_on(plan: UndoPlan, source: Import) -> None:
    """Make the records that stay those of the imports that hold them."""
    inheriting: dict[int, list[int]] = defaultdict(list)
    latest = []
    for record, statements in plan.holders.items():
        first = plan.first_imports[record]
        inheriting[first] += [s.pk for s in statements if (s.inherited_from or first + 1) > first]
        latest.append(statements[-1].pk)
    for first, statement_ids in inheriting.items():
        Statement.objects.filter(pk__in=statement_ids).update(inherited_from=first)
    for model, link in ((Site, "h.site_id AND h.profile_id IS NULL"), (Profile, "h.profile_id")):
        sql.execute(
            f"""
            UPDATE {model._meta.db_table} r
            SET source_import_id = h.source_import_id, source_place = h.place
            FROM catalogue_statement h
            WHERE h.id = ANY(%s::bigint[]) AND r.source_import_id = %s AND r.id = {link}
            """,
            [latest, source.pk],
        )


def _read_statements(source: Import) -> None:
    """Find what an import without statements holds, by reading its original files again."""
    from geodb.archive.files import read_file  # SQLAlchemy is slow to import

    files = [(file.name, read_file(file.sha256)) for file in source.files.all()]
    records = read_files(files, ReadOptions(**source.options)).sites
    sites = source.dataset.sites
    profiles = Profile.objects.filter(site__dataset=source.dataset)
    former = former_names(source.dataset)
    site_ids = {name: pk for (pk, of), names in former.items() for name in names if of is None}
    site_ids |= dict(sites.values_list("name", "id"))
    profile_ids = {(pk, name): of for (pk, of), names in former.items() for name in names if of}
    profile_ids |= {(pk, name): of for pk, name, of in profiles.values_list("site", "name", "id")}
    statements = []
    for record in (record for record in records if record.name in site_ids):
        site_id = site_ids[record.name]
        held: list[tuple[int | None, Any]] = [(None, record)]
        held += [(pk, p) for p in record.profiles if (pk := profile_ids.get((site_id, p.name)))]
        statements += [
            Statement(
                source_import=source,
                site_id=site_id,
                profile_id=profile_id,
                place=str(each.source),
                digests=digests_of(values_of(each)),
            )
            for profile_id, each in held
        ]
    Statement.objects.bulk_create(statements, batch_size=2_000)
