"""Read stored sites back as the plain records that files give."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, groupby
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import QuerySet

from geodb.catalogue import models, sql
from geodb.catalogue.calibration.rules import local_relations
from geodb.catalogue.log_tables import LogTable, site_tables, table_of_kind
from geodb.formats import records
from geodb.formats.logs import PROFILE_LOGS, SITE_LOGS
from geodb.formats.tables.reported_values import REPORTED_COLUMNS, REPORTED_VALUES
from mapping.site import Rules
from mapping.site.calibrated import LocalRelations

ROWS_PER_FETCH = 500

# Columns that have the same name in a table and in its record.
SITE_COLUMNS = (
    "accuracy_m",
    "elevation_m",
    "vertical_datum",
    "water_depth_m",
    "bedrock_depth_m",
    "bedrock_reached",
    *REPORTED_COLUMNS,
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
_OF_PROFILE = ("id", "name", "kind", "status", *PROFILE_COLUMNS)
# The attributes of a site that describe its bedrock depth, water table and f0.
SURVEY_ATTRIBUTES = ("method", "date", "sigma_ln")
_borehole_values = attrgetter("water_depth_m", "bedrock_depth_m", *REPORTED_VALUES)
# What `_settings` reads, from a dataset d and its calibration k.
_SETTINGS = (
    "d.id AS dataset_id, d.name AS dataset, d.extrapolation, d.max_top_gap_m, d.bedrock_vs_mps, "
    "d.spt_correlation, d.cone_correlation, d.calibration, k.sha256 AS calibration_sha256"
)
_CALIBRATION = "LEFT JOIN catalogue_calibration k ON k.name = d.calibration"


class DatasetSettings(NamedTuple):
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
    settings: DatasetSettings
    revision: int
    position: records.Position
    profiles: list[StoredProfile]  # type: ignore[assignment]

    @property
    def logged_bedrock_m(self) -> float | None:
        """The logged bedrock depth, if it is accepted and the hole reached rock."""
        counts = self.bedrock_reached and self.review_status == models.Status.ACCEPTED
        return self.bedrock_depth_m if counts else None


def has_logs(site: records.SiteRecord) -> bool:
    return bool(site.strata or site.spt or site.lab_tests or any(site.other_logs.values()))


def has_borehole_record(site: records.SiteRecord) -> bool:
    values = _borehole_values(site)
    return values.count(None) < len(values) or has_logs(site)


def read_sites(sites: QuerySet[models.Site], revisions: bool = False) -> Iterator[StoredSite]:
    """Stream whole sites in order of dataset, site and profile name.

    It is one statement, so it sees one snapshot however long it runs and whoever edits meanwhile.
    """
    subquery, parameters = sql.ids_of(sites)
    with connection.chunked_cursor() as cursor:
        cursor.execute(_statement(subquery, revisions), parameters)
        names = [column.name for column in cursor.description]
        fetched = chain.from_iterable(iter(lambda: cursor.fetchmany(ROWS_PER_FETCH), []))
        rows = (dict(zip(names, row, strict=True)) for row in fetched)
        for _, group in groupby(rows, itemgetter("id")):
            yield _site(list(group))


def read_site(site_id: int) -> StoredSite:
    (site,) = read_sites(models.Site.objects.filter(pk=site_id))
    return site


def read_settings(dataset_id: int) -> DatasetSettings:
    with connection.cursor() as cursor:
        statement = f"SELECT {_SETTINGS} FROM catalogue_dataset d {_CALIBRATION} WHERE d.id = %s"
        cursor.execute(statement, [dataset_id])
        names = [column.name for column in cursor.description]
        return _settings(dict(zip(names, cursor.fetchone(), strict=True)))


def site_of_row(pk: int, name: str, row: dict[str, Any], settings: DatasetSettings) -> StoredSite:
    """From its row in the table of sites, without logs or profiles."""
    longitude, latitude, x, y = row["longitude"], row["latitude"], row["given_x"], row["given_y"]
    x, y = longitude if x is None else x, latitude if y is None else y
    position = records.Position(longitude, latitude, x, y, row["given_crs"] or "EPSG:4326")
    site = StoredSite(
        name,
        position=position,
        id=pk,
        settings=settings,
        revision=0,
        profiles=[],
        review_status=row["status"],
        attributes=row["attributes"],
    )
    for column in SITE_COLUMNS:
        if (value := row[column]) is not None:
            setattr(site, column, value)
    return site


def profile_of_row(row: dict[str, Any], arrays: Iterable[Any] | None) -> StoredProfile:
    """From its row in the table of profiles with its revision, and its measurements by column."""
    return StoredProfile(
        id=row["id"],
        name=row["name"],
        stored_kind=row["kind"],
        review_status=row["status"],
        revision=row["revision"],
        data=None if arrays is None else PROFILE_LOGS[row["kind"]].data_type(*arrays),
        **{column: row[column] for column in PROFILE_COLUMNS},
    )


def _statement(subquery: str, revisions: bool) -> str:
    def latest(condition: str) -> str:
        # "+ 0" keeps the planner from walking the whole history backwards by id.
        query = f"(SELECT max(c.id + 0) FROM catalogue_change c WHERE {condition})"
        return f"coalesce({query}, 0)" if revisions else "0"

    logs = (
        f"(SELECT json_agg(json_build_array({', '.join(table.columns)}) "
        f"ORDER BY {table.columns[0]}, id) FROM {table.model._meta.db_table} "
        f"WHERE site_id = s.id) AS {table.name}"
        for table in site_tables()
    )
    packed = (f"WHEN '{kind}' THEN {_packed(table_of_kind(kind))}" for kind in PROFILE_LOGS)
    return f"""
        SELECT s.id, s.name, s.status, s.attributes::text, {_SETTINGS},
            s.longitude, s.latitude, s.given_x, s.given_y, s.given_crs,
            {", ".join(f"s.{column}" for column in SITE_COLUMNS)},
            {", ".join(logs)},
            {latest("c.site_id = s.id AND c.profile_id IS NULL")} AS revision,
            {", ".join(f"p.{column} AS profile_{column}" for column in _OF_PROFILE)},
            {latest("c.profile_id = p.id")} AS profile_revision,
            CASE p.kind {" ".join(packed)} END AS measurements
        FROM catalogue_site s
        JOIN catalogue_dataset d ON d.id = s.dataset_id
        {_CALIBRATION}
        LEFT JOIN catalogue_profile p ON p.site_id = s.id
        WHERE s.id IN ({subquery})
        ORDER BY d.name COLLATE "C", s.name COLLATE "C", s.id, p.name COLLATE "C"
    """


def _packed(table: LogTable[Any]) -> str:
    cells = table.model.as_bytes_sql(table.columns)
    return f"(SELECT {cells} FROM {table.model._meta.db_table} WHERE profile_id = p.id)"


def _settings(row: dict[str, Any]) -> DatasetSettings:
    calibrated = local_relations(row["calibration"], row["calibration_sha256"])
    rules = _rules(row["extrapolation"], row["max_top_gap_m"], row["cone_correlation"], calibrated)
    return DatasetSettings(
        row["dataset_id"], row["dataset"], rules, row["bedrock_vs_mps"], row["spt_correlation"]
    )


@lru_cache(maxsize=256)
def _rules(
    extrapolation: str, max_top_gap_m: float, cone: str, calibrated: LocalRelations
) -> Rules:
    return Rules(extrapolation, max_top_gap_m, cone_correlation=cone, calibrated=calibrated)


def _site(rows: list[dict[str, Any]]) -> StoredSite:
    """From the site's rows of the statement, one for each profile."""
    row = rows[0]
    row["attributes"] = {} if row["attributes"] == "{}" else json.loads(row["attributes"])
    site = site_of_row(row["id"], row["name"], row, _settings(row))
    site.revision = row["revision"]
    site.profiles = [_profile(row) for row in rows if row["profile_id"] is not None]
    for log in SITE_LOGS.values():
        if row[log.name]:
            site.set_log(log.name, tuple(log.row_type(*cells) for cells in row[log.name]))
    return site


def _profile(row: dict[str, Any]) -> StoredProfile:
    arrays = None
    if row["measurements"] is not None:
        table = table_of_kind(row["profile_kind"])
        arrays = table.model.from_bytes(row["measurements"], len(table.columns))
    own = {column: row[f"profile_{column}"] for column in (*_OF_PROFILE, "revision")}
    return profile_of_row(own, arrays)
