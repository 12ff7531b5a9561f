"""Refuse to save a map, schedule, layer or user over a change that the author has not seen."""

import hashlib
import json

from geodb.accounts.events import Event
from geodb.errors import StaleRevisionError


def changed_meanwhile(kind: str, last: Event | None) -> StaleRevisionError:
    what = f" The last change was by {last.username}: {'; '.join(last.lines)}." if last else ""
    return StaleRevisionError(f"This {kind} was changed after you opened it.{what}")


def revision_of(values: object) -> str:
    """A short hash of a record's editable values. Forms carry it, and REST sends it as ETag."""
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
