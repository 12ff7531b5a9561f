"""Compare what files say with what is stored. Where a file is silent, the stored value stays."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geodb.catalogue.log_tables import LogTable, site_tables, table_of_kind
from geodb.catalogue.models import Status
from geodb.catalogue.stored_records import (
    PROFILE_COLUMNS,
    SITE_COLUMNS,
    SURVEY_ATTRIBUTES,
    StoredProfile,
    StoredSite,
    has_borehole_record,
)
from geodb.formats.records import Position, Problem, ProfileData, ProfileRecord, SiteRecord, Source

RowValues = dict[str, Any]

METRES_PER_DEGREE = 111_195.0
NOTABLE_MOVE_M = 5.0
ROUNDING_M = 1.0
POSITION_COLUMNS = ("longitude", "latitude", "given_x", "given_y", "given_crs")
REVIEW_COLUMNS = ("review_reason", "preferred")
BOREHOLE_COLUMNS = ("water_depth_m", "bedrock_depth_m", "bedrock_reached", "f0_hz")
PLACE_COLUMNS = ("accuracy_m", "elevation_m", "vertical_datum", "notes", "attributes")
_NEW_RECORD = {"status": Status.ACCEPTED.value, "review_reason": "", "preferred": False}
_NEW_SITE: RowValues = {
    **dict.fromkeys(SITE_COLUMNS),
    **_NEW_RECORD,
    "vertical_datum": "",
    "bedrock_reached": True,
    "notes": "",
    "attributes": {},
}
_NEW_PROFILE = {
    **dict.fromkeys(PROFILE_COLUMNS),
    **_NEW_RECORD,
    "kind": "layers",
    "method": "",
    "reference": "",
}


@dataclass(slots=True)
class ProfileWrite:
    """A profile's whole row, and its new measurements if they differ from the stored ones."""

    stored_id: int | None
    row: RowValues
    data: ProfileData | None
    source: Source


@dataclass(slots=True)
class SitePlan:
    """What to write for one site. `row` is None where the stored one is right already."""

    record: SiteRecord
    stored_id: int | None
    row: RowValues | None = None
    logs: list[LogTable[Any]] = field(default_factory=list)
    profiles: list[ProfileWrite] = field(default_factory=list)
    outcomes: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    problem: Problem | None = None

    @property
    def outcome(self) -> str:
        if self.stored_id is None:
            return "added"
        return "changed" if self.row or self.logs or self.profiles else "unchanged"


def plan_site(record: SiteRecord, stored: StoredSite | None, draft: bool) -> SitePlan:
    plan = SitePlan(record, stored.id if stored else None)
    old = _site_row(stored) if stored else _NEW_SITE
    new = {**old, **_stated(record, SITE_COLUMNS), "name": record.name}
    if record.position:
        new.update(zip(POSITION_COLUMNS, record.position, strict=True))
    if record.bedrock_depth_m is not None and record.bedrock_reached is None:
        new["bedrock_reached"] = True
    new["attributes"] = old["attributes"] | record.attributes
    plan.logs = [table for table in site_tables() if _log_differs(table, record, stored)]
    logged = has_borehole_record(record) or not record.profiles
    if draft and stored and _keeps_accepted(stored, record, logged):
        _hold_in_place(plan, stored, old, new)
    moved = stored is not None and _differ(old, new, ("longitude", "latitude", "elevation_m"))
    described = stored is not None and _differ(old, new, (*POSITION_COLUMNS, *PLACE_COLUMNS))
    if stored and record.position:
        _warn_of_move(plan, stored.position, record.position)

    revised = stored is None or moved or bool(plan.logs) or _differ(old, new, BOREHOLE_COLUMNS)
    revised = revised or (has_borehole_record(record) and _survey_facts(old) != _survey_facts(new))
    _settle_review(plan, record, new, revised and logged, draft)
    if stored is None or plan.logs or new != old:
        plan.row = new
    if logged:
        is_new = stored is None or (has_borehole_record(record) and not has_borehole_record(stored))
        plan.outcomes.append("added" if is_new else "changed" if plan.row else "unchanged")
    if stored and record.profiles and new["status"] == old["status"] == Status.REJECTED:
        cause = f"site {record.name!r} is rejected, so maps leave its profiles out"
        plan.warnings.append(Problem(record.source, cause))
    known = {profile.name: profile for profile in stored.profiles} if stored else {}
    for profile in record.profiles:
        outcome = _plan_profile(plan, profile, known.get(profile.name), moved, draft)
        touched = described or (plan.row is not None and not logged)
        plan.outcomes.append("changed" if outcome == "unchanged" and touched else outcome)
    return plan


def _survey_facts(row: RowValues) -> list[str | None]:
    return [row["attributes"].get(name) for name in SURVEY_ATTRIBUTES]


def _keeps_accepted(stored: StoredSite, record: SiteRecord, logged: bool) -> bool:
    """Whether maps use records of this site that the file does not hold."""
    given = {profile.name for profile in record.profiles}
    statuses = [profile.review_status for profile in stored.profiles if profile.name not in given]
    if has_borehole_record(stored) and not logged:
        statuses.append(stored.review_status)
    return Status.ACCEPTED in statuses and stored.review_status != Status.REJECTED


def _hold_in_place(plan: SitePlan, stored: StoredSite, old: RowValues, new: RowValues) -> None:
    """A draft must not move accepted records, as maps would follow before any review."""
    distance_m = separation_m(stored.position, plan.record.position or stored.position)
    new.update({column: old[column] for column in POSITION_COLUMNS})
    if distance_m > ROUNDING_M:
        change = f"move it by {distance_m:,.0f} m"
    elif new["elevation_m"] != old["elevation_m"]:
        change = f"set its elevation to {new['elevation_m']:g} m"
    else:
        return
    cause = (
        f"site {stored.name!r} has accepted records, so a draft cannot {change}; correct the site "
        "or the file, hold the site as a draft first, or import without --draft"
    )
    plan.problem = Problem(plan.record.source, cause)


def _plan_profile(
    plan: SitePlan, record: ProfileRecord, stored: StoredProfile | None, moved: bool, draft: bool
) -> str:
    old = _profile_row(stored) if stored else _NEW_PROFILE
    new = {**old, **_stated(record, PROFILE_COLUMNS), "name": record.name}
    data = None if stored and _same_data(record.data, stored.data) else record.data
    if data:
        new["kind"] = data.kind
        if stored and stored.data and stored.data.kind != data.kind:
            cause = (
                f"site {plan.record.name!r}: these {data.kind} replace its stored "
                f"{stored.data.kind}; to keep both, name them in a profile column"
            )
            plan.warnings.append(Problem(record.source, cause))
    content = tuple(column for column in PROFILE_COLUMNS if column not in REVIEW_COLUMNS)
    revised = stored is None or moved or data is not None or _differ(old, new, content)
    _settle_review(plan, record, new, revised, draft)
    if stored and data is None and new == old:
        return "unchanged"
    plan.profiles.append(ProfileWrite(stored.id if stored else None, new, data, record.source))
    return "changed" if stored else "added"


def _settle_review(
    plan: SitePlan, record: SiteRecord | ProfileRecord, row: RowValues, revised: bool, draft: bool
) -> None:
    """New values take the import's status, but no file silently overturns a rejection."""
    stated = None if draft and record.review_status == Status.ACCEPTED else record.review_status
    before = row["status"]
    if stated:
        row["status"] = stated
    elif revised and before == Status.REJECTED:
        row["status"] = Status.DRAFT.value
        cause = f"site {plan.record.name!r} had been rejected; with these changes it is a draft"
        plan.warnings.append(Problem(record.source, cause))
    elif revised:
        row["status"] = (Status.DRAFT if draft else Status.ACCEPTED).value
    if row["status"] != before and record.review_reason is None:
        row["review_reason"] = ""
    if row["status"] == Status.REJECTED and not row["review_reason"]:
        row["review_reason"] = "rejected in the imported file"


def separation_m(old: Position, new: Position) -> float:
    east = (new.longitude - old.longitude + 180) % 360 - 180
    east *= math.cos(math.radians((old.latitude + new.latitude) / 2))
    return METRES_PER_DEGREE * math.hypot(east, new.latitude - old.latitude)


def _warn_of_move(plan: SitePlan, old: Position, new: Position) -> None:
    distance_m = separation_m(old, new)
    if distance_m > NOTABLE_MOVE_M:
        cause = (
            f"site {plan.record.name!r} moves by {distance_m:,.0f} m, with all that is stored "
            "of it; if it is another hole of the same name, use another dataset"
        )
        plan.warnings.append(Problem(plan.record.source, cause))


def _stated(record: object, columns: tuple[str, ...]) -> RowValues:
    return {name: value for name in columns if (value := getattr(record, name)) is not None}


def _differ(old: RowValues, new: RowValues, columns: tuple[str, ...]) -> bool:
    return any(old[column] != new[column] for column in columns)


def _site_row(site: StoredSite) -> RowValues:
    return {
        **{column: getattr(site, column) for column in (*SITE_COLUMNS, "name", "attributes")},
        **dict(zip(POSITION_COLUMNS, site.position, strict=True)),
        "status": site.review_status,
    }


def _profile_row(profile: StoredProfile) -> RowValues:
    return {
        **{column: getattr(profile, column) for column in (*PROFILE_COLUMNS, "name")},
        "kind": profile.stored_kind,
        "status": profile.review_status,
    }


def log_rows(table: LogTable[Any], site: SiteRecord) -> list[tuple[Any, ...]]:
    return sorted(map(table.log.cells, site.log(table.name)), key=lambda cells: cells[0])


def _log_differs(table: LogTable[Any], record: SiteRecord, stored: StoredSite | None) -> bool:
    if not record.log(table.name):
        return False
    return stored is None or log_rows(table, record) != log_rows(table, stored)


def data_matrix(data: ProfileData) -> np.ndarray:
    """The measurements as the rows of their table, with NaN for a blank."""
    columns = [getattr(data, name) for name in table_of_kind(data.kind).columns]
    blank = np.full(len(columns[0]), np.nan)
    return np.column_stack([blank if column is None else column for column in columns])


def _same_data(new: ProfileData | None, old: ProfileData | None) -> bool:
    if new is None or old is None or new.kind != old.kind:
        return new is None
    return np.array_equal(data_matrix(new), data_matrix(old), equal_nan=True)
