"""Logs of so many readings that each is stored as one row of arrays."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q, Sum
from django.db.models.expressions import RawSQL

from geodb.catalogue.models.common import rule
from geodb.catalogue.models.logs.base import ProfileLogRow, RowValues
from geodb.catalogue.models.logs.binary_copy import NUMBER, array_row
from geodb.formats.records import Floats
from geodb.formats.tables.column_meanings import FIELDS

# PostgreSQL sends an array as a heading, then its numbers.
_HEADING_BYTES = 20


def readings(label: str, help_text: str = "") -> Any:
    """A value for each depth, or null where there is none. The whole column may be null."""
    number: Any = models.FloatField(null=True, blank=True)
    return ArrayField(number, verbose_name=label, null=True, blank=True, help_text=help_text)


def _out_of_range(column: str) -> str:
    return f"Each {column} must be from {FIELDS[column].low:,g} to {FIELDS[column].high:,.0f}."


def readable_array(column: str) -> models.CheckConstraint:
    """As long as the depths, and in the range that the file readers allow."""
    low, high = FIELDS[column].low, FIELDS[column].high
    condition = (
        f"cardinality({column}) = cardinality(depth_m) AND array_ndims({column}) = 1 "
        f"AND {low} <= ALL({column}) AND {high} >= ALL({column})"
    )
    in_range = RawSQL(condition, (), models.BooleanField())
    return rule(f"{column}_fits", Q(in_range), f"{_out_of_range(column)} Give one for each depth.")


class PackedRow(ProfileLogRow):
    is_packed = True

    depth_m = ArrayField(models.FloatField(), verbose_name="depth (m)", help_text="Increasing.")

    class Meta:
        abstract = True
        constraints = [
            readable_array("depth_m"),
            rule(
                "has_depths",
                Q(RawSQL("array_position(depth_m, NULL) IS NULL", (), models.BooleanField()))
                & Q(depth_m__len__gt=0),
                "Each reading needs a depth.",
            ),
            models.UniqueConstraint(
                name="%(class)s_one_a_profile",
                fields=["profile"],
                deferrable=models.Deferrable.DEFERRED,
                violation_error_message="A profile holds one set of readings.",
            ),
        ]

    @classmethod
    def faults(cls, rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
        for row in rows:
            depths = row["depth_m"]
            if not depths:
                yield "Give at least one reading."
            for upper, lower in pairwise(depths):
                if not lower > upper:
                    yield f"The depths must increase, but {lower:g} m follows {upper:g} m."
                    break
            for column, values in row.items():
                if values is None:
                    continue
                if len(values) != len(depths):
                    yield f"{column} has {len(values):,} values for {len(depths):,} depths."
                allowed = FIELDS[column]
                if not all(v is None or allowed.low <= v <= allowed.high for v in values):
                    yield _out_of_range(column)

    @classmethod
    def unpacked(cls, rows: list[RowValues]) -> list[RowValues]:
        columns = [f.name for f in cls._meta.concrete_fields if isinstance(f, ArrayField)]
        return [
            {column: row[column][index] if row.get(column) else None for column in columns}
            for row in rows
            for index in range(len(row["depth_m"]))
        ]

    @classmethod
    def to_copy(cls, ids: Sequence[int], matrices: Sequence[Floats]) -> Iterator[bytes]:
        return map(array_row, ids, matrices)

    @classmethod
    def as_bytes_sql(cls, columns: Sequence[str]) -> str:
        """A byte for each column says whether its array follows."""
        present = (f"CASE WHEN {c} IS NULL THEN '0' ELSE '1' END::bytea" for c in columns)
        arrays = (f"coalesce(array_send(array_replace({c}, NULL, 'NaN')), '')" for c in columns)
        return " || ".join([*present, *arrays])

    @classmethod
    def from_bytes(cls, packed: bytes, width: int) -> list[Floats]:
        present = [flag == ord("1") for flag in packed[:width]]
        arrays = np.frombuffer(packed, np.uint8, offset=width).reshape(sum(present), -1)
        stored = [array[_HEADING_BYTES:].view(NUMBER)["value"].astype(float) for array in arrays]
        blank = np.broadcast_to(math.nan, len(stored[0]))
        return [stored.pop(0) if is_stored else blank for is_stored in present]

    @classmethod
    def as_read(cls, matrix: Floats, columns: Sequence[str]) -> list[Floats]:
        return list(np.array(matrix.T, float, order="C"))

    @classmethod
    def count_in(cls, rows: "models.QuerySet[Any]") -> int:
        return int(rows.aggregate(count=Sum(F("depth_m__len"), default=0))["count"])
