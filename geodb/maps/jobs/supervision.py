"""Run a job in a process of its own, and end that if it is cancelled or passes a limit.

Long numerics would starve the worker's heartbeat, and a crash then ends one job, not the worker.
"""

import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import psutil
from django.conf import settings
from django.db import Error, connection

from geodb.maps.build.cost import duration
from geodb.maps.jobs.queue import Attempt
from geodb.runtime.processes import start_child

POLL_S = 0.25
DATABASE_LOST_STATUS = 75  # EX_TEMPFAIL


def supervise(job_id: int, is_stopping: Callable[[], bool]) -> None:
    try:
        if (attempt := Attempt.begin(job_id)) is None:
            return
        with start_child("geodb.maps.jobs.child_process", job_id, attempt.number) as child:
            try:
                record = _watch(attempt, child, is_stopping)
            finally:
                child.kill()
        # If the database is down, `recovery` finds the job later, running with no task.
        with suppress(Error):
            connection.close()
            record()
    finally:
        connection.close()


def _watch(
    attempt: Attempt, child: subprocess.Popen[bytes], is_stopping: Callable[[], bool]
) -> Callable[[], None]:
    """Wait for a reason to stop. Returns what to record if the attempt has not ended by itself."""
    deadline = time.monotonic() + settings.JOB_SECONDS
    process = psutil.Process(child.pid)
    while True:
        with suppress(subprocess.TimeoutExpired):
            return partial(attempt.lose, _cause_of_exit(child.wait(POLL_S)))
        if is_stopping():
            return attempt.hand_back
        if _is_withdrawn(attempt):
            # A job that has just succeeded still has a line to log.
            with suppress(subprocess.TimeoutExpired):
                child.wait(POLL_S)
            return attempt.hand_back
        if time.monotonic() > deadline:
            limit = f"{duration(settings.JOB_SECONDS)} (GEODB_JOB_SECONDS)"
            return partial(attempt.fail, f"the job passed its time limit of {limit}")
        if _memory_mb(process) > settings.JOB_MEMORY_MB:
            limit = f"{settings.JOB_MEMORY_MB:,} MB (GEODB_JOB_MEMORY_MB)"
            return partial(attempt.fail, f"the job passed its memory limit of {limit}")


def _is_withdrawn(attempt: Attempt) -> bool:
    try:
        return not attempt.row.exists()
    except Error:
        connection.close()
        return False


def _memory_mb(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 2**20
    except psutil.NoSuchProcess:
        return 0


def _cause_of_exit(status: int) -> str:
    if status == DATABASE_LOST_STATUS:
        return "the connection to the database was lost"
    if status < 0:
        return f"its process was killed by signal {-status}, perhaps for lack of memory"
    return f"its process ended with status {status}"
