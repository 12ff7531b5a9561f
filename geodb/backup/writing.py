"""Write a backup, while GeoDB goes on running."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from geodb import __version__
from geodb.backup import contents
from geodb.backup.contents import BackedUpTable, Manifest
from geodb.errors import GeoDBError
from geodb.runtime.database import one_moment


def write_backup(path: Path, progress: Callable[[str], None]) -> tuple[Manifest, list[str]]:
    """Write the file whole or not at all; return its manifest and any damage in the database."""
    if not path.parent.is_dir():
        raise GeoDBError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise GeoDBError(f"cannot write {path}: it is not an ordinary file")
    if path.exists() and path.stat().st_size and not _is_backup(path):
        raise GeoDBError(f"{path} exists and is not a backup, so it is not replaced")
    # Readable by its owner alone: it holds restricted data and the hashes of passwords.
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".geodb-backup-")
    try:
        with os.fdopen(handle, "wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as backup, one_moment():
                progress("Copying the tables")
                manifest = _copy_all(backup)
                backup.writestr(contents.MANIFEST, manifest.model_dump_json(indent=1))
                progress("Verifying hashes")
                damage = contents.damage()
            file.flush()
            os.fsync(file.fileno())
        if damage and path.exists():
            raise GeoDBError(
                f"the database is damaged ({damage[0]}), so {path} is left as it was. "
                "Back up to another name."
            )
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    return manifest, damage


def _is_backup(path: Path) -> bool:
    try:
        with ZipFile(path) as existing:
            Manifest.model_validate_json(existing.read(contents.MANIFEST))
    except (BadZipFile, KeyError, ValueError):
        return False
    return True


def _copy_all(backup: ZipFile) -> Manifest:
    database, names = connection.connection, contents.lasting_tables()
    # Whatever the server's own settings, write what any other reads back exactly.
    database.execute(
        "SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres; "
        "SET LOCAL extra_float_digits = 3; SET LOCAL statement_timeout = 0"
    )
    (revision,) = database.execute("SELECT version_num FROM archive.alembic_version").fetchone()
    last_number = "SELECT pg_sequence_last_value(%s::regclass)"
    numbers = {
        name: database.execute(last_number, [contents.sequence_of(name)]).fetchone()[0]
        for name in names
    }
    return Manifest(
        software_version=__version__,
        created_at=timezone.now(),
        migrations=sorted(MigrationRecorder(connection).applied_migrations()),
        archive_revision=revision,
        tables={name: _copy_table(backup, name) for name in names},
        sequences={name: number for name, number in numbers.items() if number},
    )


def _copy_table(backup: ZipFile, table: str) -> BackedUpTable:
    cursor = connection.connection.cursor()
    cursor.execute(
        """SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass
        AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum""",
        [table],
    )
    columns, digest = [name for (name,) in cursor], hashlib.sha256()
    with (
        backup.open(contents.member_name(table), "w", force_zip64=True) as member,
        cursor.copy(contents.copy_statement(table, columns, "TO STDOUT")) as rows,
    ):
        for row in rows:
            digest.update(row)
            member.write(row)
    return BackedUpTable(columns=columns, rows=cursor.rowcount, sha256=digest.hexdigest())
