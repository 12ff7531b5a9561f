"""Set-based writes, for the places where the ORM would take minutes."""

import datetime
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from operator import itemgetter
from typing import Any

from django.apps import apps
from django.db import DatabaseError, connection
from django.db.models import BooleanField, F, Func, Model, QuerySet, Value

from geodb.catalogue.models.triggers import IMPORT_SETTING

_BINARY_HEADER, _BINARY_TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"


def among(column: str, values: str) -> Func:
    """A filter for the values in an `array`: one parameter, where `__in` would make thousands."""
    return Func(
        F(column),
        Value(values),
        template="%(expressions)s)",
        arg_joiner=" = ANY(",
        output_field=BooleanField(),
    )


def array(values: Iterable[int | str]) -> str:
    """Ids or names as the text of an array."""
    cells = (
        '"' + v.replace("\\", "\\\\").replace('"', '\\"') + '"' if isinstance(v, str) else str(v)
        for v in values
    )
    return "{" + ",".join(cells) + "}"


def execute(statement: str, parameters: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else []


def ids_of(rows: QuerySet[Any]) -> tuple[str, Sequence[Any]]:
    """A subquery for the primary keys of `rows`, and its parameters."""
    compiler = rows.order_by().values("pk").query.get_compiler(connection=connection)
    compiler.elide_empty = False
    return compiler.as_sql()


def reserve_ids(model: type[Model], count: int) -> Iterator[int]:
    rows = execute(
        "SELECT ARRAY(SELECT nextval(sequence) FROM generate_series(1, %s)) "
        "FROM CAST(pg_get_serial_sequence(%s, 'id') AS regclass) sequence",
        [count, model._meta.db_table],
    )
    return iter(rows[0][0])


def copy_rows(model: type[Model], columns: Iterable[str], rows: Sequence[Sequence[Any]]) -> None:
    if rows:
        with _copy(model, columns, "text") as copy:
            for row in rows:
                copy.write_row(row)


def copy_typed(model: type[Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """As `copy_rows` in a fifth of the time, if each cell has the type of its column.

    A JSON cell is given as `jsonb`.
    """
    if rows:
        types = _column_types(model)
        with _copy(model, columns, "binary") as copy:
            copy.set_types([types[name].replace("jsonb", "text") for name in columns])
            for row in rows:
                copy.write_row(row)


def jsonb(text: str) -> str:
    """The binary form of JSON is its text after a version number."""
    return "\x01" + text


def as_date(text: str | None) -> datetime.date | None:
    """ISO text as a date column takes it: a time of day is dropped."""
    return datetime.date.fromisoformat(text[:10]) if text else None


def _column_types(model: type[Model]) -> dict[str, str]:
    fields = (f for f in model._meta.concrete_fields if not f.generated)
    return {f.column: str(f.db_type(connection)).partition("(")[0] for f in fields}


def copy_binary(model: type[Model], columns: Iterable[str], blocks: Iterable[bytes]) -> None:
    """Each block holds whole rows in the binary format of COPY."""
    with _copy(model, columns, "binary") as copy:
        for block in chain([_BINARY_HEADER], blocks, [_BINARY_TRAILER]):
            copy.write(block)


@contextmanager
def _copy(model: type[Model], columns: Iterable[str], form: str) -> Iterator[Any]:
    statement = f"COPY {model._meta.db_table} ({', '.join(columns)}) FROM STDIN (FORMAT {form})"
    with (
        connection.wrap_database_errors,
        connection.cursor() as cursor,
        cursor.copy(statement) as copy,
    ):
        yield copy


def upsert_statement(model: type[Model], source: str) -> str:
    """SQL that makes the table hold the whole rows of the FROM clause `source`, named `saved`."""
    columns = [f.column for f in model._meta.concrete_fields if not f.generated]
    assignments = ", ".join(f"{column} = excluded.{column}" for column in columns if column != "id")
    return (
        f"INSERT INTO {model._meta.db_table} ({', '.join(columns)}) "
        f"SELECT {', '.join(f'saved.{column}' for column in columns)} FROM {source} "
        f"ON CONFLICT (id) DO UPDATE SET {assignments}"
    )


def upsert_rows(model: type[Model], rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        source = f"json_populate_recordset(NULL::{model._meta.db_table}, %s::json) saved"
        filled = [{name: v for name, v in row.items() if v is not None} for row in rows]
        execute(upsert_statement(model, source), [json.dumps(filled, default=str)])


def insert_rows(model: type[Model], rows: Sequence[dict[str, Any]]) -> None:
    """For whole rows that are known to be new, this is far quicker than `upsert_rows`."""
    types = _column_types(model)
    cells = list(map(list, map(itemgetter(*types), rows)))
    for at, kind in enumerate(types.values()):
        if kind == "jsonb":
            for row in cells:
                row[at] = jsonb("{}" if row[at] == {} else json.dumps(row[at]))
        elif kind == "date":
            for row in cells:
                row[at] = as_date(row[at])
    copy_typed(model, list(types), cells)


def delete_rows(rows: QuerySet[Any]) -> None:
    """One DELETE that loads nothing and follows no relation."""
    subquery, parameters = ids_of(rows)
    meta = rows.model._meta
    execute(f"DELETE FROM {meta.db_table} WHERE {meta.pk.column} IN ({subquery})", parameters)


def lock_rows(rows: QuerySet[Any]) -> list[int]:
    """Lock rows against other writers. Always in order of id, so that two cannot deadlock."""
    subquery, parameters = ids_of(rows)
    locked = execute(
        f"SELECT id FROM {rows.model._meta.db_table} WHERE id IN ({subquery}) "
        "ORDER BY id FOR NO KEY UPDATE",
        parameters,
    )
    return [row[0] for row in locked]


def update_statistics() -> None:
    """Tell the planner of a bulk load now; autovacuum sees it only after the commit."""
    tables = (model._meta.db_table for model in apps.get_app_config("catalogue").get_models())
    # A small sample tells a large table from an empty one, and autovacuum takes the full one.
    execute("SET LOCAL default_statistics_target = 10")
    execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")
    execute("SET LOCAL default_statistics_target = DEFAULT")


@contextmanager
def attributed_to_import(import_id: int) -> Iterator[None]:
    """Link the changes made inside to an import. After an error, the rollback ends the link."""
    execute("SELECT set_config(%s, %s, true)", [IMPORT_SETTING, str(import_id)])
    yield
    execute("SELECT set_config(%s, '', true)", [IMPORT_SETTING])


def violated_rule(error: DatabaseError) -> str:
    """The readable message of the constraint that refused a write."""
    diagnosis = getattr(error.__cause__, "diag", None)
    for model in apps.get_app_config("catalogue").get_models():
        for constraint in model._meta.constraints:
            if diagnosis and constraint.name == diagnosis.constraint_name:
                return constraint.get_violation_error_message()
    return str(error).splitlines()[0]
