"""Queue and cancel runs, and record how each attempt at one ends."""

import logging
from dataclasses import dataclass
from typing import Self

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from procrastinate.contrib.django import app

from geodb.accounts.history import name_of
from geodb.errors import ConflictError, GeoDBError
from geodb.maps.build.cost import estimate_if_possible
from geodb.maps.definitions import require_curator_of
from geodb.maps.models import Job, Map, Trigger
from geodb.maps.recipe import parse_recipe

RUN_TASK = "run_job"
MAX_KEY_LENGTH = 255

logger = logging.getLogger(__name__)


def start_job(
    map_: Map, user: User | None, trigger: Trigger, *, force: bool = False, key: str = ""
) -> Job:
    """Queue a run. A `key` that the user has sent before returns that request's job instead."""
    require_curator_of(map_, user)
    if len(key) > MAX_KEY_LENGTH or not key.isprintable():
        raise GeoDBError(f"an Idempotency-Key has at most {MAX_KEY_LENGTH} printable characters")
    earlier = Job.objects.filter(requested_by=user, idempotency_key=key)
    is_repeat = key and earlier.exists()
    if not is_repeat and (cost := estimate_if_possible(parse_recipe(map_.recipe), user)):
        cost.require_affordable()
    request = {"map": map_, "trigger": trigger, "force": force}
    with transaction.atomic():
        if key:
            job, is_new = earlier.get_or_create(request, requested_by=user, idempotency_key=key)
        else:
            job, is_new = Job.objects.create(requested_by=user, **request), True
        if is_new:
            enqueue(job)
        elif (job.map_id, job.force) != (map_.pk, force):
            raise ConflictError(f"this Idempotency-Key was used for another request: job {job.pk}")
    return job


def enqueue(job: Job) -> None:
    """Give the job a task. The queue is in this database, so the two commit together."""
    app.configure_task(RUN_TASK, lock=f"map-{job.map_id}").defer(job_id=job.pk)


def cancel_job(job: Job, user: User | None) -> None:
    """Cancel the job at once, so that it stores no version. Its worker then ends the process."""
    require_curator_of(job.map, user)
    Job.objects.filter(pk=job.pk, finished_at=None).update(
        status=Job.Status.CANCELLED, error=f"by {name_of(user)}", finished_at=timezone.now()
    )
    job.refresh_from_db()
    if job.status != Job.Status.CANCELLED:
        raise ConflictError(f"job {job.pk} has already {job.status}")


@dataclass(frozen=True)
class Attempt:
    """One start of a job. Once the job is cancelled or handed on, it can write nothing."""

    job_id: int
    number: int

    @classmethod
    def begin(cls, job_id: int) -> Self | None:
        """Start the next attempt; return None if the job is not waiting to be run."""
        job = Job.objects.filter(pk=job_id, status=Job.Status.QUEUED).first()
        if job is None:
            return None
        waiting = Job.objects.filter(pk=job_id, status=job.status, attempts=job.attempts)
        number = job.attempts + 1
        is_ours = waiting.update(
            status=Job.Status.RUNNING, attempts=number, started_at=timezone.now(), error=""
        )
        return cls(job_id, number) if is_ours else None

    @property
    def row(self) -> QuerySet[Job]:
        return Job.objects.filter(pk=self.job_id, attempts=self.number, status=Job.Status.RUNNING)

    @property
    def session_name(self) -> str:
        """The name of the attempt's database connection."""
        return f"geodb job {self.job_id}, attempt {self.number}"

    def fail(self, error: str) -> None:
        now = timezone.now()
        if self.row.update(status=Job.Status.FAILED, error=error, finished_at=now, notify_at=now):
            logger.warning("Job %s failed: %s", self.job_id, error, extra={"job": self.job_id})

    def hand_back(self) -> None:
        """Leave the job to be started again. `recovery` gives it a new task."""
        self.row.update(status=Job.Status.QUEUED, progress=0, stage="")

    @transaction.atomic
    def lose(self, cause: str) -> None:
        """Try again after a crash, but not for ever: the job itself may be the cause."""
        if not self.row.update(losses=F("losses") + 1):
            return
        if self.row.filter(losses__gte=settings.JOB_ATTEMPTS).exists():
            self.fail(f"{cause}; given up after {settings.JOB_ATTEMPTS} such attempts")
        else:
            logger.warning("Job %s: %s; retrying", self.job_id, cause, extra={"job": self.job_id})
            self.hand_back()
