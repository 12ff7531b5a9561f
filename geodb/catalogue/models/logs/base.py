"""What a kind of log declares about its stored rows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from django.db import models

from geodb.catalogue.figures.panel import Panel
from geodb.catalogue.models.logs.binary_copy import number_rows
from geodb.formats.records import Floats

RowValues = dict[str, Any]

_ROWS_PER_BLOCK = 10_000


class LogRow(models.Model):
    """A row of a log: a foreign key to its site or profile, and the columns of its kind."""

    # Whether one row holds a whole log, as an array in each column.
    is_packed: ClassVar[bool] = False
    # Properties that REST serves beside the columns.
    computed: ClassVar[tuple[str, ...]] = ()

    class Meta:
        abstract = True

    @classmethod
    def faults(cls, rows: Sequence[Mapping[str, Any]]) -> Iterable[str]:
        """Where an edit breaks a rule that spans rows. The database cannot say which rows do."""
        return ()

    @classmethod
    def unpacked(cls, rows: list[RowValues]) -> list[RowValues]:
        """Stored rows as the history holds them, turned into one row for each depth."""
        return rows


class ProfileLogRow(LogRow):
    """A profile's measurements come and go as a matrix of numbers, with NaN for a blank."""

    class Meta:
        abstract = True

    @classmethod
    def to_copy(cls, ids: Sequence[int], matrices: Sequence[Floats]) -> Iterable[bytes]:
        """The rows to store for these profiles, for a binary COPY."""
        owners = np.repeat(ids, [len(matrix) for matrix in matrices])
        cells = np.concatenate(matrices)
        for at in range(0, len(cells), _ROWS_PER_BLOCK):
            yield number_rows(owners[at : at + _ROWS_PER_BLOCK], cells[at : at + _ROWS_PER_BLOCK])

    @classmethod
    def as_bytes_sql(cls, columns: Sequence[str]) -> str:
        """An aggregate of one profile's rows as raw doubles, which numpy takes without parsing."""
        cells = " || ".join(
            f"float8send(coalesce({column}, '{_blank(column)}'))" for column in columns
        )
        return f"string_agg({cells}, ''::bytea ORDER BY {columns[0]})"

    @classmethod
    def from_bytes(cls, packed: bytes, width: int) -> Iterable[Floats]:
        """The columns in what `as_bytes_sql` gave."""
        return np.frombuffer(packed, ">f8").astype(float).reshape(-1, width).T

    @classmethod
    def as_read(cls, matrix: Floats, columns: Sequence[str]) -> Iterable[Floats]:
        """The columns that `from_bytes` will give for a matrix that is stored now."""
        cells = np.where(np.isfinite(matrix), matrix, list(map(_blank, columns)))
        return cells.take(cells[:, 0].argsort(kind="stable"), axis=0).T

    @classmethod
    def count_in(cls, rows: "models.QuerySet[Any]") -> int:
        """At how many depths the rows hold measurements."""
        return rows.count()

    @classmethod
    def panels(cls, tests: Sequence[tuple[str, Any]], water_m: float | None) -> Iterable[Panel]:
        """What figures show beside Vs of these measurements, each given with its colour."""
        return ()


def _blank(column: str) -> float:
    """What a null is read as. A layer without a bottom is a half-space."""
    return np.inf if column == "bottom_m" else np.nan


class SiteLogRow(LogRow):
    """The methods take a site's rows as the records that files give, in order of depth."""

    in_borelog: ClassVar[bool] = True

    class Meta:
        abstract = True

    @classmethod
    def section(cls, site: Any) -> str:
        """For a kind that is not in the borelog: its own part of the stored site's page."""
        return ""

    @classmethod
    def doubts(cls, rows: Sequence[Any]) -> Iterable[tuple[str, str]]:
        """The code and message of each flag to raise."""
        return ()

    @classmethod
    def panels(cls, rows: Sequence[Any]) -> Iterable[Panel]:
        """What the site's borelog shows of these rows."""
        return ()

    @classmethod
    def deepest_m(cls, rows: Sequence[Any]) -> float:
        return rows[-1].depth_m
