"""Calls a function in a process of its own, so that a library's crash or hang ends only that."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from geodb.formats.io.errors import FormatError

_CHILD = "from geodb.formats.io.sandbox import answer; answer()"


def call_in_sandbox(
    function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float
) -> Any:
    """Return the result, or None if the process died or ran out of time. Refusals pass through."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD],
            input=pickle.dumps((function, arguments)),
            capture_output=True,
            timeout=seconds,
            check=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        return None
    result = pickle.loads(child.stdout)
    if isinstance(result, FormatError):
        raise result
    return result


def answer() -> None:
    """The other process's side of `call_apart`."""
    # Libraries written in C print to standard output, which would spoil the result.
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            result = function(*arguments)
        except FormatError as error:
            result = error
        pickle.dump(result, output, pickle.HIGHEST_PROTOCOL)
