"""A site or a profile as named values: the form in which files, store and history are compared.

What only makes sense together is one value: a position, a bedrock depth with whether it was
reached, and a whole list of rows. A row that has a name, such as a survey, is one by itself.
"""

import hashlib
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from geodb.catalogue.models import Status
from geodb.catalogue.stored_records import (
    PROFILE_COLUMNS,
    SITE_COLUMNS,
    StoredProfile,
    StoredSite,
    has_logs,
)
from geodb.formats.logs import PROFILE_LOGS, SITE_LOGS
from geodb.formats.logs.base import SiteLog
from geodb.formats.logs.named import NamedLog
from geodb.formats.records import ProfileData, ProfileRecord, SiteRecord
from geodb.formats.tables.column_meanings import ATTRIBUTE_PREFIX
from geodb.formats.tables.reported_values import REPORTED, REPORTED_COLUMNS

Values = dict[str, Any]
# A row of the table of sites or of profiles, by column.
Columns = dict[str, Any]

MEASUREMENTS = "measurements"
GROUPED = {
    "position": ("longitude", "latitude", "given_x", "given_y", "given_crs"),
    "bedrock": ("bedrock_depth_m", "bedrock_reached"),
}
_SINGLE = {"status", *SITE_COLUMNS, *PROFILE_COLUMNS} - {*GROUPED["bedrock"]}
_SITE_FIELDS = tuple(name for name in SITE_COLUMNS if name in _SINGLE)
_of_group = {name: itemgetter(*group) for name, group in GROUPED.items()}
_REPORTED_COLUMNS = frozenset(REPORTED_COLUMNS)
_NEW_RECORD = {"status": Status.ACCEPTED.value, "review_reason": "", "preferred": False}
NEW_SITE: Columns = {
    **dict.fromkeys((*SITE_COLUMNS, *GROUPED["position"])),
    **_NEW_RECORD,
    "vertical_datum": "",
    "bedrock_reached": True,
    "notes": "",
    "attributes": {},
}
NEW_PROFILE: Columns = {
    **dict.fromkeys(PROFILE_COLUMNS),
    **_NEW_RECORD,
    "kind": "layers",
    "method": "",
    "reference": "",
}


class LogRows(NamedTuple):
    """A whole log. A profile's cells are a matrix with NaN for a blank, and a site's are lists."""

    kind: str
    cells: Any

    @classmethod
    def of(cls, kind: str, rows: Sequence[Sequence[Any]]) -> "LogRows":
        ordered = sorted(rows, key=lambda cells: cells[0])
        return cls(kind, np.array(ordered, dtype=float) if kind in PROFILE_LOGS else ordered)

    def as_lists(self) -> list[list[Any]]:
        """With None for a blank and for a half-space's bottom."""
        if self.kind in PROFILE_LOGS:
            return list(np.where(np.isfinite(self.cells), self.cells, np.array(None)).tolist())
        return [list(map(_plain_cell, cells)) for cells in self.cells]


def _plain_cell(cell: Any) -> Any:
    """A curve read back as JSON has whole numbers among its floats, which an array may not mix."""
    return list(map(float, cell)) if isinstance(cell, tuple | list) else cell


def columns_of(record: StoredSite | StoredProfile) -> Columns:
    if isinstance(record, StoredSite):
        columns = {name: getattr(record, name) for name in (*SITE_COLUMNS, "attributes")}
        columns.update(zip(GROUPED["position"], record.position, strict=True))
    else:
        columns = {name: getattr(record, name) for name in PROFILE_COLUMNS}
        columns.update(kind=record.stored_kind, date=record.date and record.date.isoformat())
    return columns | {"status": record.review_status}


def values_in(columns: Columns) -> Values:
    """The values of a row of either table, without its logs."""
    values = {name: value for name, value in columns.items() if name in _SINGLE}
    for name, group in GROUPED.items():
        if columns.get(group[0]) is not None:
            values[name] = list(_of_group[name](columns))
    for name, text in columns.get("attributes", {}).items():
        values[ATTRIBUTE_PREFIX + name] = text
    return values


def values_of(record: SiteRecord | ProfileRecord) -> Values:
    """What a file states of a record, or what is stored of it."""
    if isinstance(record, SiteRecord):
        return _site_values(record)
    values = {
        name: value for name in PROFILE_COLUMNS if (value := getattr(record, name)) is not None
    }
    if record.date:
        values["date"] = record.date.isoformat()
    if record.review_status is not None:
        values["status"] = record.review_status
    if record.data:
        values[MEASUREMENTS] = LogRows(record.kind, data_matrix(record.data))
    return values


def _site_values(site: SiteRecord) -> Values:
    values = {name: value for name in _SITE_FIELDS if (value := getattr(site, name)) is not None}
    if not _REPORTED_COLUMNS.isdisjoint(values):
        values = _with_bounds(values)
    if site.review_status is not None:
        values["status"] = site.review_status
    if site.position:
        values["position"] = list(site.position)
    if site.bedrock_depth_m is not None:
        values["bedrock"] = [site.bedrock_depth_m, site.bedrock_reached is not False]
    for name, text in site.attributes.items():
        values[ATTRIBUTE_PREFIX + name] = text
    for log in SITE_LOGS.values() if has_logs(site) else ():
        if rows := site.log(log.name):
            values |= log_values(log, [log.cells(row) for row in rows])
    return values


def _with_bounds(given: Columns) -> Columns:
    """A plain number replaces a stored bound, and a bound is nothing without its number."""
    columns = dict.fromkeys(_SITE_FIELDS) | given
    for each in REPORTED.values():
        columns[each.bound] = (columns[each.bound] or "") if each.value in given else None
    return {name: value for name, value in columns.items() if value is not None}


def log_values(log: SiteLog, rows: Sequence[Sequence[Any]]) -> Values:
    if isinstance(log, NamedLog):
        return {log.value_name(cells[0]): LogRows.of(log.kind, [cells]) for cells in rows}
    return {log.name: LogRows.of(log.kind, rows)}


def whole_logs(given: Mapping[str, LogRows], stored: Values) -> dict[str, LogRows]:
    """The logs to write: where rows have names, the given ones and those that stay as stored."""
    logs = dict(given)
    for log in SITE_LOGS.values():
        if isinstance(log, NamedLog):
            prefix = log.value_name("")
            if named := {name: logs.pop(name) for name in given if name.startswith(prefix)}:
                parts = (v for name, v in (stored | named).items() if name.startswith(prefix))
                logs[log.name] = LogRows.of(log.kind, [row for v in parts for row in v.cells])
    return logs


def data_matrix(data: ProfileData) -> np.ndarray:
    """The measurements as the rows of their table, with NaN for a blank."""
    arrays = [getattr(data, name) for name in PROFILE_LOGS[data.kind].columns]
    blank = np.full(len(arrays[0]), np.nan)
    return np.column_stack([blank if array is None else array for array in arrays])


def with_values(columns: Columns, values: Values) -> Columns:
    """The row with these values set. None makes a value blank."""
    blank = NEW_SITE if "attributes" in columns else NEW_PROFILE
    new = columns.copy()
    for name, value in values.items():
        if name in _SINGLE:
            new[name] = blank[name] if value is None or value == "" else value
        elif name in GROUPED:
            for at, column in enumerate(GROUPED[name]):
                new[column] = value[at] if value else blank[column]
        elif name.startswith(ATTRIBUTE_PREFIX):
            attributes = new["attributes"] | {name.removeprefix(ATTRIBUTE_PREFIX): value}
            new["attributes"] = {key: text for key, text in attributes.items() if text is not None}
        elif name == MEASUREMENTS and len(value.cells):
            new["kind"] = value.kind
    return new


def digests_of(values: Mapping[str, Any]) -> dict[str, str]:
    return {name: digest(name, value) for name, value in values.items()}


def digest(name: str, value: Any) -> str:
    """A short text that equal values share. It is empty for a blank. Imports store these."""
    if value is None:
        return ""
    if isinstance(value, LogRows):
        if not len(value.cells):
            return ""
        if value.kind in PROFILE_LOGS:
            # -1 stands for a blank, so a reading of -1 must differ. Adding 0 turns -0 into 0.
            finite = np.where(np.isfinite(value.cells), value.cells + 0.0, -1.0)
            finite[value.cells == -1] = -np.inf
            return _hashed(value.kind.encode() + finite.astype("<f8").tobytes())
        return _hashed(repr(sorted(map(_text, value.cells))).encode())
    # The coordinates as first given follow the position, and are no change by themselves.
    text = _text(value[:2] if name == "position" and value else value)
    return text if len(text) <= 16 else _hashed(text.encode())


def _text(value: Any) -> str:
    if type(value) is float:
        return repr(value + 0.0)
    if isinstance(value, (list, tuple)):
        return "\t".join([repr(v + 0.0) if type(v) is float else _text(v) for v in value])
    if value is None or value is False:
        return ""
    # JSON from the database gives a whole number as an integer.
    return value if isinstance(value, str) else repr(float(value) + 0.0)


def _hashed(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=10).hexdigest()


def to_json(values: Values) -> dict[str, Any]:
    return {
        name: {"kind": v.kind, "rows": v.as_lists()} if isinstance(v, LogRows) else v
        for name, v in values.items()
    }


def from_json(stored: dict[str, Any]) -> Values:
    return {
        name: LogRows.of(v["kind"], v["rows"]) if isinstance(v, dict) else v
        for name, v in stored.items()
    }
