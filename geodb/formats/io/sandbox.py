"""Runs a function in a process of its own, so that a library's crash or hang ends only that."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from geodb.formats.io.errors import FormatError

T = TypeVar("T")

_CHILD = "from geodb.formats.io.sandbox import run_child; run_child()"


class SandboxError(Exception):
    """The process crashed, or ran out of time or memory."""

    def __init__(self, out_of_memory: bool) -> None:
        self.out_of_memory = out_of_memory


def run_in_sandbox(
    generator: Callable[..., Iterator[T]],
    arguments: tuple[Any, ...],
    seconds: float,
    memory_bytes: int,
) -> Iterator[T]:
    """Yield what `generator` yields, as it comes. A FormatError that it raises is raised here."""
    # Each thread of OpenBLAS reserves memory, which would count against the limit.
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    with tempfile.TemporaryFile() as task:
        pickle.dump((generator, arguments, memory_bytes), task)
        task.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=task,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        ) as child:
            timer = threading.Timer(seconds, child.kill)
            timer.daemon = True
            timer.start()
            try:
                with contextlib.suppress(EOFError, pickle.UnpicklingError):
                    while child.stdout:
                        item = pickle.load(child.stdout)
                        if isinstance(item, FormatError | SandboxError):
                            raise item
                        yield item
                if child.wait():
                    # A library written in Rust aborts when it cannot get memory.
                    raise SandboxError(child.returncode == -signal.SIGABRT)
            finally:
                timer.cancel()
                child.kill()


def call_in_sandbox(
    function: Callable[..., T], arguments: tuple[Any, ...], seconds: float, memory_bytes: int
) -> T:
    """The same for a function with one result."""
    (result,) = run_in_sandbox(_yield_result, (function, *arguments), seconds, memory_bytes)
    return result


def _yield_result(function: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    yield function(*arguments)


def run_child() -> None:
    # Libraries written in C print to standard output, which would spoil the results.
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)
        generator, arguments, memory_bytes = pickle.load(sys.stdin.buffer)
        with contextlib.suppress(ImportError, ValueError, OSError):
            import resource  # Windows has none

            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
        try:
            for item in generator(*arguments):
                pickle.dump(item, output, pickle.HIGHEST_PROTOCOL)
        except FormatError as error:
            pickle.dump(error, output)
        except MemoryError:
            pickle.dump(SandboxError(True), output)
