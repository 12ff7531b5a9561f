"""Restore a backup. Its rows are loaded and verified in one transaction, or not at all."""

import hashlib
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import psycopg
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from procrastinate.contrib.django.models import (
    ProcrastinateEvent,
    ProcrastinateJob,
    ProcrastinatePeriodicDefer,
)
from psycopg import sql
from pydantic import ValidationError

from geodb.archive import schema_changes
from geodb.backup import contents
from geodb.backup.contents import Manifest, identifier
from geodb.errors import ConflictError, GeoDBError
from geodb.runtime import bootstrap
from geodb.runtime.database import others_at_work

CHUNK_BYTES = 2**20
# Filled by migrating, so their rows are no sign of use.
SEEDED_TABLES = ("django_content_type", "auth_permission")
# Procrastinate has no call that empties its queue.
QUEUE_TABLES = [
    model._meta.db_table
    for model in (ProcrastinateJob, ProcrastinateEvent, ProcrastinatePeriodicDefer)
]


def restore_backup(
    path: Path, progress: Callable[[str], None], *, replace: bool, accept_damage: bool
) -> tuple[Manifest, list[str]]:
    """Restore the backup; return its manifest, and any damage that was accepted."""
    with _opened(path) as backup:
        manifest = Manifest.model_validate_json(backup.read(contents.MANIFEST))
        bootstrap.connect()
        if replace and (running := others_at_work()):
            raise ConflictError(
                f"the database is in use by {' and '.join(f'`{name}`' for name in running)}, "
                "which could write old work over the restored data. Stop every server and worker "
                "first."
            )
        is_current = _build_schema(manifest)
        with transaction.atomic():
            _empty(manifest, replace)
            progress("Loading the tables")
            _load(backup, manifest)
            if is_current:
                damage = _verify(progress, accept_damage)
    bootstrap.migrate()
    if not is_current:  # only today's schema can be searched for references
        damage = _verify(progress, accept_damage)
    for table in manifest.tables:
        connection.connection.execute(sql.SQL("ANALYZE {}").format(identifier(table)))
    return manifest, damage


@contextmanager
def _opened(path: Path) -> Iterator[ZipFile]:
    try:
        with ZipFile(path) as backup:
            yield backup
    except (
        *(BadZipFile, EOFError, KeyError, NotImplementedError, ValidationError, zlib.error),
        *(psycopg.DataError, psycopg.IntegrityError, psycopg.ProgrammingError),
    ) as error:
        cause = str(error).partition("\n")[0]
        raise GeoDBError(
            f"{path} is damaged, or is no GeoDB backup ({cause}). Nothing was restored."
        ) from error


def _build_schema(manifest: Manifest) -> bool:
    """Bring the database to the backup's schema. Returns whether that is today's."""
    executor = MigrationExecutor(connection)
    known, wanted = set(executor.loader.graph.nodes), set(manifest.migrations)
    revisions = schema_changes.known_revisions()
    on_disk = set(executor.loader.disk_migrations or ())
    if wanted - on_disk or manifest.archive_revision not in revisions:
        raise GeoDBError(
            f"the backup was made by a later GeoDB ({manifest.software_version}); upgrade this one"
        )
    applied = schema_changes.applied_revision()
    is_archive_ahead = applied in revisions[: revisions.index(manifest.archive_revision)]
    if set(executor.loader.applied_migrations) - wanted or is_archive_ahead:
        raise ConflictError(
            f"the backup has an earlier schema (GeoDB {manifest.software_version}) than this "
            "database. Restore it into a new GEODB_HOME, or a new database that has not been "
            "migrated; it is then brought up to date."
        )
    if known <= wanted and manifest.archive_revision == revisions[0]:
        bootstrap.migrate()
        return True
    connection.prepare_database()
    order = executor.migration_plan(executor.loader.graph.leaf_nodes())
    plan = [step for step in order if (step[0].app_label, step[0].name) in wanted]
    executor.migrate([], plan=plan)
    schema_changes.upgrade(manifest.archive_revision)
    return False


def _empty(manifest: Manifest, replace: bool) -> None:
    database = connection.connection
    tables = [*manifest.tables, *contents.TRANSIENT_TABLES, *QUEUE_TABLES]
    exists = "SELECT to_regclass(%s) IS NOT NULL"
    tables = [name for name in tables if database.execute(exists, [name]).fetchone()[0]]
    listed = sql.SQL(", ").join(map(identifier, tables))
    database.execute("SET LOCAL statement_timeout = 0")
    # Locked before the look, so that nothing written just after it is lost.
    database.execute(sql.SQL("LOCK {}").format(listed))
    for name in () if replace else sorted(set(manifest.tables) - set(SEEDED_TABLES)):
        if database.execute(sql.SQL("SELECT FROM {} LIMIT 1").format(identifier(name))).rowcount:
            raise ConflictError(
                "this database holds data already. Restore into a new GEODB_HOME or an empty "
                "database, or add --replace to discard all that is in this one."
            )
    _switch_triggers(manifest, "DISABLE")
    database.execute(sql.SQL("TRUNCATE {}").format(listed))


def _load(backup: ZipFile, manifest: Manifest) -> None:
    cursor = connection.connection.cursor()
    for name, table in manifest.tables.items():
        digest = hashlib.sha256()
        with (
            backup.open(contents.member_name(name)) as member,
            cursor.copy(contents.copy_statement(name, table.columns, "FROM STDIN")) as rows,
        ):
            while chunk := member.read(CHUNK_BYTES):
                digest.update(chunk)
                rows.write(chunk)
        if (cursor.rowcount, digest.hexdigest()) != (table.rows, table.sha256):
            raise BadZipFile(f"table {name} is not as it was written")
    cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
    _switch_triggers(manifest, "ENABLE")
    for name, number in manifest.sequences.items():
        # Never backwards: a sequence does not roll back if the restore fails after all.
        cursor.execute(
            "SELECT setval(%(of)s, greatest(%(to)s, pg_sequence_last_value(%(of)s)))",
            {"of": contents.sequence_of(name), "to": number},
        )


def _switch_triggers(manifest: Manifest, switch: str) -> None:
    """Turn the triggers off or on, so that loading a backup adds nothing to its history."""
    for name in manifest.tables:
        statement = sql.SQL("ALTER TABLE {} {} TRIGGER USER")
        connection.connection.execute(statement.format(identifier(name), sql.SQL(switch)))


def _verify(progress: Callable[[str], None], accept_damage: bool) -> list[str]:
    progress("Verifying hashes")
    damage = contents.damage()
    if damage and not accept_damage:
        outcome = (
            "Nothing was restored. Use an earlier backup, or add --accept-damage."
            if connection.in_atomic_block
            else "Everything else was restored."
        )
        raise GeoDBError(
            "\n".join(["the backup does not match its hashes:", *damage[:20], outcome])
        )
    return damage
