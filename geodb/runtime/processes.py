"""Child processes that cannot outlive their parent, even if that is killed outright."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self

RESTART_DELAY_S = 2

logger = logging.getLogger(__name__)


def start_child(module: str, *arguments: object, **options: Any) -> subprocess.Popen[bytes]:
    """Start a child in its own session, so that Ctrl-C reaches only the parent, which stops it."""
    command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)


def when_stdin_closes(stop: Callable[[], object]) -> None:
    """In the child, act when the parent ends, which closes the pipe between them."""

    def watch() -> None:
        with suppress(OSError):
            while os.read(0, 1024):
                pass
        stop()

    threading.Thread(target=watch, daemon=True).start()


class Keeper(threading.Thread):
    """Runs a module with its arguments while the context lasts, and again if it ends."""

    def __init__(self, role: str, command: Sequence[str], grace_s: float, **options: Any) -> None:
        super().__init__(daemon=True)
        self.role, self.command, self.grace_s, self.options = role, command, grace_s, options
        self.restarts = 0
        self._stopping = threading.Event()
        self._starting = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def run(self) -> None:
        while True:
            with self._starting:
                if self._stopping.is_set():
                    return
                self._process = start_child(*self.command, **self.options)
            status = self._process.wait()
            if not self._stopping.wait(RESTART_DELAY_S):
                self.restarts += 1
                logger.warning("The %s ended with status %s; starting another", self.role, status)

    def __exit__(self, *error: object) -> None:
        self.stop()

    def stop(self) -> None:
        with self._starting:
            self._stopping.set()
        if self._process is None:
            return
        self._process.terminate()
        try:
            self._process.wait(self.grace_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
