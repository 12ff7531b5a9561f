"""Write files whole or not at all, and cache those that may be asked for again."""

import os
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock

from geodb import __version__, palette
from geodb.archive.documents import document_hash
from geodb.errors import GeoDBError
from geodb.runtime.home import home_folder

UNUSED_DAYS = 30
OTHER_SPELLINGS = {".tiff": ".tif", ".nc4": ".nc", ".htm": ".html"}
# Programs choose their reader by these, so no other content may go under them.
KNOWN_SUFFIXES = frozenset(
    {".tif", ".nc", ".grd", ".asc", ".gpkg", ".shp", ".geojson", ".json", ".kml", ".kmz", ".dxf"}
    | {".csv", ".tsv", ".xls", ".xlsx", ".png", ".jpg", ".jpeg", ".svg", ".pdf", ".html", ".docx"}
    | {".zip", ".gz"}
)


def suffix_of(path: Path) -> str:
    return OTHER_SPELLINGS.get(path.suffix.lower(), path.suffix.lower())


def check_suffix(path: Path, expected: str) -> None:
    """Refuse a name whose ending belongs to another kind of file."""
    if suffix_of(path) in KNOWN_SUFFIXES - {expected}:
        raise GeoDBError(
            f"cannot write {path}: the content is {expected}, not {path.suffix}; "
            f"end the name in {expected}"
        )


def check_writable(path: Path) -> None:
    if not path.parent.is_dir():
        raise GeoDBError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise GeoDBError(f"cannot write {path}: it is not an ordinary file")


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    check_writable(path)
    with TemporaryDirectory(dir=path.parent, prefix=".geodb-") as scratch:
        draft = Path(scratch, path.name)
        write(draft)
        draft.replace(path)


def cached(key: object, suffix: str, write: Callable[[Path], object]) -> Path:
    """The file for `key`, made on first need. The key must cover all that decides its bytes."""
    folder = home_folder("cache", "exports")
    path = folder / f"{document_hash([key, __version__, palette.FINGERPRINT])}{suffix}"
    with FileLock(path.with_suffix(".lock")):
        if path.exists():
            os.utime(path)
        else:
            _drop_unused(folder)
            write_whole(path, write)
    return path


def _drop_unused(folder: Path) -> None:
    oldest = time.time() - UNUSED_DAYS * 86_400
    for path in folder.iterdir():
        with suppress(OSError):
            if path.stat().st_mtime < oldest:
                # A folder is the scratch of a writer that was killed.
                (shutil.rmtree if path.is_dir() else os.unlink)(path)
