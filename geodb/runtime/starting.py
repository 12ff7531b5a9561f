"""Keep a process's start short. Most of it is imports."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from geodb.runtime.home import home_path


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many objects, and keeps them to its end."""
    was_enabled = gc.isenabled()
    if was_enabled:  # if not, another thread may have switched it back on since
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def importing() -> Iterator[None]:
    """Import modules with the garbage collector paused: it would find nothing to free in them."""
    loaded = len(sys.modules)
    with collector_paused():
        try:
            yield
        finally:
            if len(sys.modules) > loaded:
                gc.freeze()


def keep_compiled_kernels() -> None:
    """Cache Numba's compiled code in the home when its usual folders are not writable."""
    spec = find_spec("mapping")
    assert spec
    assert spec.origin
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    if not any(map(_can_write, (Path(spec.origin).parent, user_cache))):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(home_path() / "cache" / "numba"))


def _can_write(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK)
