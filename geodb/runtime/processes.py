"""Child processes that cannot outlive their parent, even if that is killed outright."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress


def start_child(module: str, *arguments: object) -> subprocess.Popen[bytes]:
    """Start a child in its own session, so that Ctrl-C reaches only the parent, which stops it."""
    command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)


def when_stdin_closes(stop: Callable[[], object]) -> None:
    """In the child, act when the parent ends, which closes the pipe between them."""

    def watch() -> None:
        with suppress(OSError):
            while os.read(0, 1024):
                pass
        stop()

    threading.Thread(target=watch, daemon=True).start()
