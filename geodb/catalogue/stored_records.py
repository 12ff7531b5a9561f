"""Read stored sites back as the plain records that files give."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from django.db import connection
from django.db.models import QuerySet

from geodb.catalogue import models, sql
from geodb.formats import records
from mapping.site import Rules

ROWS_PER_FETCH = 2_000

# Columns that have the same name in a table and in its record.
SITE_COLUMNS = (
    "accuracy_m",
    "elevation_m",
    "vertical_datum",
    "water_depth_m",
    "bedrock_depth_m",
    "bedrock_reached",
    "f0_hz",
    "notes",
    "review_reason",
    "preferred",
)
PROFILE_COLUMNS = (
    "reported_vs30_mps",
    "method",
    "date",
    "sigma_ln",
    "reference",
    "review_reason",
    "preferred",
)
# The attributes of a site that describe its bedrock pick, water table and f0.
PICK_ATTRIBUTES = ("method", "date", "sigma_ln")


class RowTable(NamedTuple):
    """A table of rows down a hole, and the record type that holds them."""

    model: Any
    record_type: Any
    columns: tuple[str, ...]
    relation: str


def _row_table(model: Any, record_type: Any) -> RowTable:
    _, parent, *values = model._meta.concrete_fields
    columns = tuple(field.column for field in values)
    return RowTable(model, record_type, columns, parent.remote_field.related_name)


PROFILE_TABLES = {
    "layers": _row_table(models.Layer, records.Layers),
    "picks": _row_table(models.Pick, records.Picks),
    "samples": _row_table(models.Sample, records.Samples),
    "sonic": _row_table(models.Sample, records.SonicLog),
}
LOG_TABLES = (
    _row_table(models.Stratum, records.Stratum),
    _row_table(models.SptTest, records.SptTest),
    _row_table(models.LabTest, records.LabTest),
)


class Settings(NamedTuple):
    """A dataset, and its rules for derived values."""

    dataset_id: int
    dataset: str
    rules: Rules
    bedrock_vs_mps: float
    spt_correlation: str


@dataclass(slots=True, kw_only=True)
class StoredProfile(records.ProfileRecord):
    id: int
    stored_kind: str
    revision: int


@dataclass(slots=True, kw_only=True)
class StoredSite(records.SiteRecord):
    id: int
    settings: Settings
    revision: int
    position: records.Position
    profiles: list[StoredProfile]  # type: ignore[assignment]

    @property
    def logged_bedrock_m(self) -> float | None:
        """The accepted pick, if the hole reached rock."""
        counts = self.bedrock_reached and self.review_status == models.Status.ACCEPTED
        return self.bedrock_depth_m if counts else None


def has_borehole_record(site: records.SiteRecord) -> bool:
    values = (site.water_depth_m, site.bedrock_depth_m, site.f0_hz)
    return any(v is not None for v in values) or bool(site.strata or site.spt or site.lab_tests)


def read_sites(sites: QuerySet[models.Site], revisions: bool = False) -> Iterator[StoredSite]:
    """Stream whole sites in order of dataset, site and profile name.

    It is one statement, so it sees one snapshot however long it runs and whoever edits meanwhile.
    """
    subquery, parameters = sql.ids_of(sites)
    with connection.chunked_cursor() as cursor:
        cursor.execute(_statement(subquery, revisions), parameters)
        rows = chain.from_iterable(iter(lambda: cursor.fetchmany(ROWS_PER_FETCH), []))
        for _, group in groupby(rows, itemgetter(0)):
            yield _site(list(group))


def read_site(site_id: int) -> StoredSite:
    (site,) = read_sites(models.Site.objects.filter(pk=site_id))
    return site


def _statement(subquery: str, revisions: bool) -> str:
    def latest(condition: str) -> str:
        # "+ 0" keeps the planner from walking the whole history backwards by id.
        query = f"(SELECT max(c.id + 0) FROM catalogue_change c WHERE {condition})"
        return f"coalesce({query}, 0)" if revisions else "0"

    logs = (
        f"(SELECT json_agg(json_build_array({', '.join(table.columns)}) "
        f"ORDER BY {table.columns[0]}, id) FROM {table.model._meta.db_table} WHERE site_id = s.id)"
        for table in LOG_TABLES
    )
    packed = (f"WHEN '{kind}' THEN {_packed(table)}" for kind, table in PROFILE_TABLES.items())
    return f"""
        SELECT s.id, s.name, s.status, s.attributes::text,
            {latest("c.site_id = s.id AND c.profile_id IS NULL")},
            d.id, d.name, d.extrapolation, d.max_top_gap_m, d.bedrock_vs_mps, d.spt_correlation,
            s.longitude, s.latitude, coalesce(s.given_x, s.longitude),
            coalesce(s.given_y, s.latitude), coalesce(nullif(s.given_crs, ''), 'EPSG:4326'),
            {", ".join(logs)},
            p.id, p.name, p.kind, p.status, {latest("c.profile_id = p.id")},
            CASE p.kind {" ".join(packed)} END,
            {", ".join(f"s.{column}" for column in SITE_COLUMNS)},
            {", ".join(f"p.{column}" for column in PROFILE_COLUMNS)}
        FROM catalogue_site s
        JOIN catalogue_dataset d ON d.id = s.dataset_id
        LEFT JOIN catalogue_profile p ON p.site_id = s.id
        WHERE s.id IN ({subquery})
        ORDER BY d.name COLLATE "C", s.name COLLATE "C", s.id, p.name COLLATE "C"
    """


def _packed(table: RowTable) -> str:
    """A profile's rows as raw doubles, which numpy takes without parsing."""
    cells = " || ".join(
        f"float8send(coalesce({column}, '{'Infinity' if column == 'bottom_m' else 'NaN'}'))"
        for column in table.columns
    )
    return (
        f"(SELECT string_agg({cells}, ''::bytea ORDER BY {table.columns[0]}) "
        f"FROM {table.model._meta.db_table} WHERE profile_id = p.id)"
    )


@lru_cache(maxsize=256)
def _settings(pk: int, name: str, model: str, gap_m: float, rock_mps: float, spt: str) -> Settings:
    return Settings(pk, name, Rules(extrapolation=model, max_top_gap_m=gap_m), rock_mps, spt)


def _site(rows: list[tuple[Any, ...]]) -> StoredSite:
    first = rows[0]
    pk, name, status, attributes, revision = first[:5]
    logs: dict[str, Any] = {
        table.relation: tuple(table.record_type(*values) for values in log)
        for table, log in zip(LOG_TABLES, first[16:19], strict=True)
        if log
    }
    return StoredSite(
        id=pk,
        name=name,
        review_status=status,
        attributes={} if attributes == "{}" else json.loads(attributes),
        revision=revision,
        settings=_settings(*first[5:11]),
        position=records.Position(*first[11:16]),
        profiles=[_profile(row) for row in rows if row[19] is not None],
        **logs,
        **dict(zip(SITE_COLUMNS, first[25:], strict=False)),
    )


def _profile(row: tuple[Any, ...]) -> StoredProfile:
    pk, name, kind, status, revision, packed = row[19:25]
    data = None
    if packed is not None:
        table = PROFILE_TABLES[kind]
        values = np.frombuffer(packed, ">f8").astype(float).reshape(-1, len(table.columns))
        data = table.record_type(*values.T)
    return StoredProfile(
        id=pk,
        name=name,
        stored_kind=kind,
        review_status=status,
        revision=revision,
        data=data,
        **dict(zip(PROFILE_COLUMNS, row[-len(PROFILE_COLUMNS) :], strict=True)),
    )
