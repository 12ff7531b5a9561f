"""Carry out one attempt at a job, keeping its row up to date."""

import logging
import time

from django.db import connection
from django.utils import timezone

from geodb.accounts.history import acting_as
from geodb.errors import GeoDBError
from geodb.maps.build.runs import Run, run_map
from geodb.maps.jobs.queue import Attempt
from geodb.maps.models import Job, Trigger, Version
from geodb.maps.schedules.outcome import settle, settle_unchanged
from geodb.runtime.database import is_outage, server_failure
from mapping.errors import MappingError

PROGRESS_INTERVAL_S = 0.3

logger = logging.getLogger(__name__)


class WithdrawnError(Exception):
    """The job was cancelled or handed to another worker."""


def execute(attempt: Attempt) -> None:
    """Record the attempt's outcome. Raises only if the database cannot take the record."""
    job_id = attempt.job_id
    try:
        _run(attempt)
    except WithdrawnError:
        pass
    except (GeoDBError, MappingError) as error:
        attempt.fail(str(error))
    except MemoryError:
        attempt.fail("the machine ran out of memory; use larger cells or a smaller area")
    except Exception as error:
        if is_outage(error):
            raise
        if failure := server_failure(error):
            attempt.fail(f"the database failed: {failure.diag.message_primary}")
        else:
            logger.exception("Job %s crashed", job_id, extra={"job": job_id})
            attempt.fail(
                f"GeoDB failed ({type(error).__name__}). The worker's log has the details."
            )


def _run(attempt: Attempt) -> None:
    job_id = attempt.job_id
    with connection.cursor() as cursor:
        cursor.execute("SELECT set_config('application_name', %s, false)", [attempt.session_name])
    if (job := attempt.row.first()) is None:
        return
    last_stage, last_time = "", 0.0

    def record(**fields: object) -> None:
        if not attempt.row.update(**fields):
            raise WithdrawnError

    def report(stage: str, done: float) -> None:
        nonlocal last_stage, last_time
        if stage != last_stage or time.monotonic() - last_time > PROGRESS_INTERVAL_S:
            last_stage, last_time = stage, time.monotonic()
            record(stage=stage, progress=round(done, 3))

    def conclude(version: Version, created: bool) -> None:
        held_because = (settle if created else settle_unchanged)(job_id, version)
        record(
            status=Job.Status.SUCCEEDED,
            progress=1,
            stage="",
            version=version,
            created=created,
            held_because=held_because,
            finished_at=timezone.now(),
            notify_at=timezone.now() if held_because else None,
        )

    with acting_as(job.requested_by, job.trigger):
        run = Run(job.requested_by, Trigger(job.trigger), job.force, report, conclude)
        version, created = run_map(job.map, run)
    outcome = f"made {version}" if created else f"found {version} up to date"
    logger.info("Job %s %s", job_id, outcome, extra={"job": job_id})
