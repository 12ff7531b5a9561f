"""Refuse to save a map, schedule or layer over a change that the author has not seen."""

import hashlib
import json

from geodb.accounts.events import Event
from geodb.errors import ConflictError


class ChangedMeanwhileError(ConflictError):
    """The record is not as it was when the author read it."""

    def __init__(self, kind: str, last: Event | None) -> None:
        what = f" The last change was by {last.username}: {'; '.join(last.lines)}." if last else ""
        super().__init__(f"This {kind} was changed after you opened it.{what}")


def revision_of(values: object) -> str:
    """A short hash of a record's editable values. Forms carry it, and REST sends it as ETag."""
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
