"""Delete what nothing refers to."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, Table, delete, exists, func, select

from geodb.archive.claims import SWEEP_LOCK
from geodb.archive.engine import engine
from geodb.archive.tables import claims, documents, files, raster_tiles, rasters, tiles

ROWS_PER_DELETION = 200


@dataclass(frozen=True)
class Removed:
    files: int
    documents: int
    rasters: int
    tiles: int


def remove_all_but(referenced: Collection[str], claimed_since: datetime) -> Removed:
    """Delete what is neither referred to nor recently claimed.

    Choose `claimed_since` before reading the references, or a new row may be missed by both.
    """
    removed = Removed(
        files=_remove(files, referenced, claimed_since),
        documents=_remove(documents, referenced, claimed_since),
        rasters=_remove(rasters, referenced, claimed_since),
        tiles=_remove(tiles, (), claimed_since),
    )
    stale = select(claims.c.sha256).where(claims.c.claimed_at < claimed_since)
    with engine().begin() as connection:
        unlocked = stale.with_for_update(skip_locked=True)
        connection.execute(delete(claims).where(claims.c.sha256.in_(unlocked)))
    return removed


def _remove(table: Table, referenced: Collection[str], claimed_since: datetime) -> int:
    key = table.c.sha256
    unwanted: ColumnElement[bool] = ~exists().where(
        claims.c.sha256 == key, claims.c.claimed_at >= claimed_since
    )
    if table is tiles:
        unwanted &= ~exists().where(raster_tiles.c.tile == key)
    with engine().connect() as connection:
        candidates = [
            sha256
            for sha256 in connection.scalars(select(key).where(unwanted))
            if sha256 not in referenced
        ]
    count = 0
    for start in range(0, len(candidates), ROWS_PER_DELETION):
        batch = candidates[start : start + ROWS_PER_DELETION]
        with engine().begin() as connection:
            connection.execute(select(func.pg_advisory_xact_lock(SWEEP_LOCK)))
            count += connection.execute(delete(table).where(key.in_(batch), unwanted)).rowcount
    return count
