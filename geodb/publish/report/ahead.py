"""In a worker's idle time, draw the report's figures of each new version before anyone asks.

They go into the cache that a request would fill. Access, words and signatures are still settled
when the report is asked for.
"""

import atexit
import subprocess
import time
from contextlib import suppress
from datetime import timedelta

from django.db.models import F
from django.utils import timezone

from geodb.maps.models import Job, Version
from geodb.runtime.processes import start_child

# A version that is replaced or followed by a job at once is not worth a process.
SETTLING = timedelta(seconds=2)
MOST_SECONDS, POLL_S = 60, 0.25


class DrawingAhead:
    """Each call draws at most one version, of those made since this was."""

    def __init__(self) -> None:
        self.done_until = timezone.now()

    def __call__(self) -> None:
        version = (
            Version.objects.filter(map__latest=F("pk"), created_at__gt=self.done_until)
            .filter(created_at__lt=timezone.now() - SETTLING)
            .only("created_at")
            .order_by("created_at")
            .first()
        )
        if version and not _jobs_wait() and _draw(version):
            self.done_until = version.created_at


def _draw(version: Version) -> bool:
    """False if it gave way to a job. The figures that were finished stay."""
    deadline = time.monotonic() + MOST_SECONDS
    with start_child("geodb.publish.report.ahead_process", version.pk) as child:

        def stop() -> None:
            child.kill()
            child.wait()

        atexit.register(stop)  # a stopping worker does not wait for this thread
        try:
            while child.poll() is None and time.monotonic() < deadline:
                if _jobs_wait():
                    return False
                with suppress(subprocess.TimeoutExpired):
                    child.wait(POLL_S)
        finally:
            stop()
            atexit.unregister(stop)
    return True


def _jobs_wait() -> bool:
    return Job.objects.filter(finished_at=None).exists()
