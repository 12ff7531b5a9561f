"""The one way in for files, whether from the admin, REST or the command line."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from geodb.accounts.history import acting_as, name_of
from geodb.accounts.roles import Role, require_role
from geodb.catalogue import sql
from geodb.catalogue.access import visible_datasets
from geodb.catalogue.derived.refresh import (
    chunks,
    refresh_neighbours,
    refresh_sites,
    refresh_values,
)
from geodb.catalogue.imports.plan import plan_site
from geodb.catalogue.imports.report import LISTED_FLAGS, ImportReport
from geodb.catalogue.imports.rereading import reread_imports_of_same_files
from geodb.catalogue.imports.write import write_plans
from geodb.catalogue.listings import flag_rows
from geodb.catalogue.models import Dataset, Flag, Import, Site
from geodb.catalogue.stored_records import read_sites
from geodb.errors import AccessError, GeoDBError
from geodb.formats import FormatError, ReadOptions, ReadResult, read_files
from geodb.formats.io.errors import storable
from geodb.formats.io.limits import MAX_PROBLEMS
from geodb.formats.records import Problem, SiteRecord, Source

File = tuple[str, bytes]

PREVIEW_SITES = 20_000
# Past this many new sites the planner's picture of the tables is too old to rely on.
SITES_WORTH_NEW_STATISTICS = 1_000


def import_file(
    data: bytes,
    filename: str,
    dataset_name: str,
    options: ReadOptions | None = None,
    user: User | None = None,
    draft: bool = False,
    dry_run: bool = False,
) -> ImportReport:
    return import_files([(filename, data)], dataset_name, options, user, draft, dry_run)


def import_files(
    files: Sequence[File],
    dataset_name: str,
    options: ReadOptions | None = None,
    user: User | None = None,
    draft: bool = False,
    dry_run: bool = False,
) -> ImportReport:
    """Read (name, content) pairs as one import: all of it is stored, or nothing is."""
    _check_target(dataset_name, user)
    result = read_files(files, options)
    return import_records(result, dataset_name, files, options, user, draft, dry_run)


def import_records(
    result: ReadResult,
    dataset_name: str,
    files: Sequence[File] = (),
    options: ReadOptions | None = None,
    user: User | None = None,
    draft: bool = False,
    dry_run: bool = False,
) -> ImportReport:
    """Store records, creating the dataset if need be. `files` are kept as their originals.

    A dry run does all the same work and rolls it back, so its report is the real one.
    """
    report = ImportReport(dataset_name, dry_run, result.tables, list(result.warnings))
    refresh_values()
    with acting_as(user), transaction.atomic():
        _check_target(dataset_name, user)
        dataset, report.dataset_created = Dataset.objects.get_or_create(name=dataset_name)
        sql.lock_rows(Dataset.objects.filter(pk=dataset.pk))

        records = result.sites
        if report.dataset_created:
            _warn_of_namesake(dataset, user, report)
        else:
            sql.lock_rows(_named(dataset, [site.name for site in records]))
            records = _well_placed(records, dataset, options or ReadOptions(), report)
        report.sites = len(records)
        source = Import.objects.create(
            dataset=dataset,
            username=name_of(user),
            draft=draft,
            options=options.model_dump(mode="json", exclude_defaults=True) if options else {},
        )
        with sql.attributed_to_import(source.pk):
            outcomes = _merge(records, source, report)
        refresh_neighbours(dataset.pk)
        _list_flags(source, report)
        if dry_run:
            _list_places(dataset, outcomes, report)
        if dry_run or not (report.added or report.changed):
            transaction.set_rollback(True)
        else:
            _keep(source, files, report)
            reread_imports_of_same_files(source)
    return report


def _check_target(dataset_name: str, user: User | None) -> None:
    require_role(user, Role.CURATOR)
    try:
        if dataset_name != storable(dataset_name):
            raise ValidationError("It is not plain text.")
        Dataset(name=dataset_name).full_clean(validate_unique=False)
    except ValidationError as error:
        raise GeoDBError(f"{dataset_name!r} cannot name a dataset. {error.messages[0]}") from None
    if Dataset.objects.filter(name=dataset_name).exclude(pk__in=visible_datasets(user)).exists():
        raise AccessError(f"the dataset name {dataset_name!r} is not available to you")


def _warn_of_namesake(dataset: Dataset, user: User | None, report: ImportReport) -> None:
    def plain(name: str) -> str:
        return re.sub(r"[\W_]", "", name.casefold())

    for name in visible_datasets(user).exclude(pk=dataset.pk).values_list("name", flat=True):
        if plain(name) == plain(dataset.name):
            cause = f"{dataset.name!r} is a new dataset; did you mean {name!r}?"
            report.warnings.insert(0, Problem(Source(), cause))


def _well_placed(
    records: list[SiteRecord], dataset: Dataset, options: ReadOptions, report: ImportReport
) -> list[SiteRecord]:
    from geodb.catalogue.imports.placement import misplaced  # SciPy is slow to import

    astray = {} if options.trust_positions else misplaced(records, dataset)
    if astray and not (options.skip_bad_sites and len(astray) < len(records)):
        raise FormatError(islice(astray.values(), MAX_PROBLEMS))
    report.warnings += [p._replace(cause=f"left out: {p.cause}") for p in astray.values()]
    return [record for record in records if record.name not in astray]


def _merge(records: list[SiteRecord], source: Import, report: ImportReport) -> dict[str, str]:
    """Write what differs from the store, and return each site's outcome by name."""
    problems: list[Problem] = []
    counts: Counter[str] = Counter()
    outcomes: dict[str, str] = {}
    written = measured = 0
    for chunk in chunks(records):
        known = _named(source.dataset, [record.name for record in chunk])
        stored = {site.name: site for site in read_sites(known)}
        plans = []
        for record in chunk:
            if record.position is None and record.name not in stored:
                problems.append(_unplaced(record, report.dataset))
                continue
            plan = plan_site(record, stored.get(record.name), source.draft)
            if plan.problem:
                problems.append(plan.problem)
                continue
            counts.update(plan.outcomes)
            report.warnings += plan.warnings
            outcomes[record.name] = plan.outcome
            if plan.outcome != "unchanged":
                plans.append(plan)
        site_ids = write_plans(plans, source, problems)
        written += len(site_ids)
        if written >= max(SITES_WORTH_NEW_STATISTICS, 8 * measured):
            sql.update_statistics()
            measured = written
        if site_ids and not problems:
            refresh_sites(site_ids)
    if problems:
        raise FormatError(problems)
    report.added, report.changed = counts["added"], counts["changed"]
    report.unchanged = counts["unchanged"]
    return outcomes


def _named(dataset: Dataset, names: Sequence[str]) -> QuerySet[Site]:
    return Site.objects.filter(dataset=dataset, name__in=names)


def _unplaced(record: SiteRecord, dataset_name: str) -> Problem:
    cause = (
        f"site {record.name!r} has no coordinates and is not in dataset {dataset_name!r}: add "
        "longitude and latitude, import it with a table of sites, or give --position"
    )
    return Problem(record.source, cause, "position")


def _list_flags(source: Import, report: ImportReport) -> None:
    flags = Flag.objects.filter(site__in=source.changes.values("site"))
    report.flag_count = flags.count()
    report.flags = flag_rows(flags, LISTED_FLAGS)


def _list_places(dataset: Dataset, outcomes: dict[str, str], report: ImportReport) -> None:
    names = list(outcomes)
    shown = _named(dataset, names[:: 1 + len(names) // PREVIEW_SITES]).order_by("id")
    values = ("derived__vs30_mps", "derived__bedrock_depth_m", "derived__bedrock_reached")
    rows = shown.values_list("name", "longitude", "latitude", *values)
    report.places = [(*row, outcomes[row[0]], None, reached) for *row, reached in rows]


def _keep(source: Import, files: Sequence[File], report: ImportReport) -> None:
    from geodb.archive.files import store_file  # SQLAlchemy is slow to import

    for name, content in files:
        source.files.create(name=name, sha256=store_file(content), size_bytes=len(content))
    source.sites, source.added = report.sites, report.added
    source.changed, source.unchanged = report.changed, report.unchanged
    source.warnings = report.listed_warnings()
    source.save()
    report.import_id = source.pk
