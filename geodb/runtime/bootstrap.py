"""Bring a process to the point where it can use the models."""

import hashlib
import logging
import os
from pathlib import Path

import django
from django.apps import apps
from django.core.management import call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.dispatch import Signal
from filelock import FileLock

from geodb import archive
from geodb.errors import GeoDBError
from geodb.runtime import embedded
from geodb.runtime.database import is_embedded
from geodb.runtime.home import home_folder
from geodb.runtime.starting import importing, keep_compiled_kernels

logger = logging.getLogger(__name__)
# Sent once both schemas are current, for work on stored data that needs today's code.
schema_is_current = Signal()


def load_django() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "geodb.settings")
    if not apps.ready:
        keep_compiled_kernels()
        with importing():
            django.setup()


def connect() -> None:
    """Start the embedded server if that is the one in use, and check that we can reach it."""
    load_django()
    if is_embedded():
        embedded.start()
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise GeoDBError(f"cannot connect to the database: {str(error).strip()}") from error


def open_database() -> None:
    """Connect to a database with the current schema. Only the embedded one is migrated unasked."""
    connect()
    if _recorded_fingerprint() == schema_fingerprint():
        return
    _refuse_later_schema()
    if is_embedded():
        migrate()
    elif _has_pending_migrations():
        raise GeoDBError("the database in DATABASE_URL is not up to date: run `geodb migrate`")


def migrate() -> None:
    """Apply Django's migrations and, through the post_migrate hook, the archive's."""
    with FileLock(home_folder() / "migrate.lock"):
        if _recorded_fingerprint() != schema_fingerprint():
            _refuse_later_schema()
            logger.info("Bringing the database schema up to date")
            call_command("migrate", interactive=False, verbosity=0)


def schema_fingerprint() -> str:
    """A digest of the names of all migrations: loading them would slow every command down."""
    folders = {app.label: Path(app.path, "migrations") for app in apps.get_app_configs()}
    folders["archive"] = archive.revisions_path() / "versions"
    names = [f"{label}/{f.name}" for label, folder in folders.items() for f in folder.glob("*.py")]
    return hashlib.sha256(" ".join(sorted(names)).encode()).hexdigest()


def finish_migrating() -> None:
    """The fingerprint is recorded last, so that interrupted work is taken up again."""
    fingerprint = ""
    if not _has_pending_migrations():
        schema_is_current.send(sender=None)
        fingerprint = schema_fingerprint()
    # A comment travels with every dump, so a restored older database is seen to be older.
    with connection.cursor() as cursor:
        cursor.execute(f"COMMENT ON SCHEMA archive IS '{fingerprint}'")


def _recorded_fingerprint() -> str | None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT obj_description(to_regnamespace('archive'), 'pg_namespace')")
        return cursor.fetchone()[0]


def _refuse_later_schema() -> None:
    """Refuse a database of a later release, which this one would misread and damage."""
    from geodb.archive import schema_changes  # Alembic is slow to import

    loader = MigrationLoader(connection)
    on_disk = loader.disk_migrations or {}
    replaced = {key for migration in on_disk.values() for key in migration.replaces}
    unknown = set(loader.applied_migrations) - set(on_disk) - replaced
    is_later = any(app in loader.migrated_apps for app, _ in unknown)
    if is_later or schema_changes.applied_revision() not in [
        None,
        *schema_changes.known_revisions(),
    ]:
        raise GeoDBError(
            "the database was migrated by a later GeoDB than this one. Upgrade GeoDB, or restore "
            "a backup from before the upgrade into a new database."
        )


def _has_pending_migrations() -> bool:
    from geodb.archive import schema_changes  # Alembic is slow to import

    executor = MigrationExecutor(connection)
    plan = executor.migration_plan(executor.loader.graph.leaf_nodes())
    return bool(plan) or not schema_changes.is_current()
