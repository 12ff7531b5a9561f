"""JSON documents, such as the snapshot that a map was made from."""

import hashlib
import json
from typing import Any

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert

from geodb.archive.claims import claiming
from geodb.archive.engine import ArchiveError, engine
from geodb.archive.tables import documents


def canonical_json(document: object) -> str:
    """Return the document as bytes that are always the same, for its hash."""
    return json.dumps(document, sort_keys=True, separators=(",", ":"), allow_nan=False)


def document_hash(document: object) -> str:
    return hashlib.sha256(canonical_json(document).encode()).hexdigest()


def store_document(document: object) -> str:
    text = canonical_json(document)
    sha256 = hashlib.sha256(text.encode()).hexdigest()
    with claiming([sha256]) as connection:
        connection.execute(
            insert(documents).on_conflict_do_nothing(), {"sha256": sha256, "body": text}
        )
    return sha256


def read_document(sha256: str) -> Any:
    with engine().connect() as connection:
        body = connection.scalar(select(documents.c.body).where(documents.c.sha256 == sha256))
    if body is None or hashlib.sha256(body).hexdigest() != sha256:
        raise ArchiveError(f"document {sha256} is missing from the archive or damaged")
    return json.loads(body)
