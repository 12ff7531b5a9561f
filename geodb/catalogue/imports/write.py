"""Carry out plans with a few statements, however many sites they cover."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.db import DataError, IntegrityError, connection, transaction

from geodb.catalogue import sql
from geodb.catalogue.imports.plan import SitePlan, data_matrix, log_rows
from geodb.catalogue.log_tables import LogTable, profile_tables, site_tables, table_of_kind
from geodb.catalogue.models import Import, Profile, Site
from geodb.formats.io.errors import PROBLEMS_IN_MESSAGE
from geodb.formats.records import Problem


def write_plans(plans: Sequence[SitePlan], source: Import, problems: list[Problem]) -> list[int]:
    """Return the ids of the sites written. Those that break a constraint go to `problems`."""
    if not plans or len(problems) >= PROBLEMS_IN_MESSAGE:
        return []
    try:
        with transaction.atomic():
            site_ids = _write(plans, source)
            # A foreign-key check planned while its table was tiny would scan it for every row.
            sql.execute("DISCARD PLANS")
            connection.check_constraints()
    except (IntegrityError, DataError) as error:
        # The database names no row, so halve the batch until the site is found.
        if len(plans) > 1:
            halves = plans[: len(plans) // 2], plans[len(plans) // 2 :]
            return [pk for half in halves for pk in write_plans(half, source, problems)]
        record = plans[0].record
        problems.append(Problem(record.source, f"site {record.name!r}: {sql.violated_rule(error)}"))
        return []
    return site_ids


def _write(plans: Sequence[SitePlan], source: Import) -> list[int]:
    new_ids = sql.reserve_ids(Site, sum(plan.stored_id is None for plan in plans))
    sites = [(plan.stored_id or next(new_ids), plan) for plan in plans]
    shared = {"dataset_id": source.dataset_id, "source_import_id": source.pk}
    sql.upsert_rows(
        Site,
        [
            {**plan.row, **shared, "id": pk, "source_place": str(plan.record.source)}
            for pk, plan in sites
            if plan.row
        ],
    )
    for table in site_tables():
        _write_log(table, [(pk, plan) for pk, plan in sites if table in plan.logs])
    _write_profiles(sites, source)
    return [pk for pk, _ in sites]


def _write_log(table: LogTable[Any], sites: list[tuple[int, SitePlan]]) -> None:
    replaced = [pk for pk, plan in sites if plan.stored_id]
    if replaced:
        sql.delete_rows(table.model.objects.filter(site__in=replaced))
    rows = [(pk, *row) for pk, plan in sites for row in log_rows(table, plan.record)]
    sql.copy_rows(table.model, ("site_id", *table.columns), rows)


def _write_profiles(sites: list[tuple[int, SitePlan]], source: Import) -> None:
    writes = [(site_id, write) for site_id, plan in sites for write in plan.profiles]
    new_ids = sql.reserve_ids(Profile, sum(write.stored_id is None for _, write in writes))
    rows = []
    measurements: dict[str, list[tuple[int, np.ndarray]]] = defaultdict(list)
    for site_id, write in writes:
        pk = write.stored_id or next(new_ids)
        origin = {"source_import_id": source.pk, "source_place": str(write.source)}
        rows.append({**write.row, **origin, "id": pk, "site_id": site_id})
        if write.data:
            measurements[write.data.kind].append((pk, data_matrix(write.data)))
    replaced = [write.stored_id for _, write in writes if write.stored_id and write.data]
    if replaced:
        for table in profile_tables():
            sql.delete_rows(table.model.objects.filter(profile__in=replaced))
    sql.upsert_rows(Profile, rows)
    for kind, matrices in measurements.items():
        table = table_of_kind(kind)
        sql.copy_rows(table.model, ("profile_id", *table.columns), _cells(matrices))


def _cells(matrices: list[tuple[int, np.ndarray]]) -> list[list[Any]]:
    """Rows led by their profile's id, with None for a blank and for a half-space's bottom."""
    values = np.concatenate([matrix for _, matrix in matrices])
    ids = np.repeat([pk for pk, _ in matrices], [len(matrix) for _, matrix in matrices])
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return np.column_stack([ids.astype(object), cells]).tolist()
