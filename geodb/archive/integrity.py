"""Check all of the archive against its hashes, on a cursor whose transaction the caller owns."""

from collections.abc import Mapping
from typing import Any

from geodb.archive.rasters import raster_hash

HASHED_BYTES = {
    "files": "content",
    "documents": "convert_to(body::text, 'UTF8')",
    "tiles": "ST_AsBinary(rast)",
}


def find_damage(cursor: Any, references: Mapping[str, str]) -> list[str]:
    """List what is missing or damaged. `references` says, by hash, what needs each item."""
    damaged: dict[str, set[str]] = {}
    for table, content in HASHED_BYTES.items():
        cursor.execute(
            f"SELECT sha256 FROM archive.{table} WHERE encode(sha256({content}), 'hex') <> sha256"
        )
        damaged[table] = {sha256 for (sha256,) in cursor.fetchall()}
    broken = damaged["files"] | damaged["documents"]
    cursor.execute("SELECT sha256, header FROM archive.rasters")
    for sha256, header in cursor.fetchall():
        cursor.execute(
            "SELECT tile_row, tile_column, band, tile FROM archive.raster_tiles WHERE raster = %s",
            [sha256],
        )
        entries = cursor.fetchall()
        has_damaged_tile = any(entry[-1] in damaged["tiles"] for entry in entries)
        if has_damaged_tile or raster_hash(header, entries) != sha256:
            broken.add(sha256)
    cursor.execute(
        " UNION ".join(f"SELECT sha256 FROM archive.{t}" for t in ("files", "documents", "rasters"))
    )
    stored = {sha256 for (sha256,) in cursor.fetchall()}
    return [
        f"{holder}: {sha256[:12]} is {'damaged' if sha256 in broken else 'missing'}"
        for sha256, holder in references.items()
        if sha256 in broken or sha256 not in stored
    ]
