"""Put right what a lost worker or a database outage left behind, so that no job stays stuck."""

from collections.abc import Iterator
from datetime import timedelta

from asgiref.sync import async_to_sync
from django.conf import settings
from django.db import connection, transaction
from django.db.models import BigIntegerField, Exists, OuterRef, QuerySet
from django.db.models.expressions import Combinable
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Now
from procrastinate.contrib.django import app
from procrastinate.contrib.django.models import ProcrastinateJob, ProcrastinateWorker
from procrastinate.jobs import Status

from geodb.maps.jobs.queue import Attempt, enqueue
from geodb.maps.models import Job

RECOVERY_LOCK = 0x67656F_7265636F76


@transaction.atomic
def recover_jobs() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [RECOVERY_LOCK])
        if not cursor.fetchone()[0]:
            return
    for task in _abandoned_tasks():
        async_to_sync(app.job_manager.finish_job_by_id_async)(task.pk, Status.FAILED, True)
    has_task = Exists(_tasks("todo", "doing").filter(map_job=OuterRef("pk")))
    unfinished = Job.objects.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING])
    for job in unfinished.filter(~has_task).order_by("id"):
        if job.status == Job.Status.RUNNING:
            attempt = Attempt(job.pk, job.attempts)
            _disconnect(attempt)
            attempt.lose("its worker was lost")
        enqueue(job)  # the task does nothing if the job has ended meanwhile


def live_workers() -> int:
    return ProcrastinateWorker.objects.filter(last_heartbeat__gt=_long_ago()).count()


def _tasks(*statuses: str) -> QuerySet:
    tasks = ProcrastinateJob.objects.filter(status__in=statuses)
    return tasks.annotate(map_job=Cast(KT("args__job_id"), BigIntegerField()))


def _abandoned_tasks() -> Iterator[ProcrastinateJob]:
    """Tasks whose worker has gone silent, or could not tell the queue that it had finished."""
    running = _tasks("doing").select_for_update(of=["self"], skip_locked=True)
    yield from running.exclude(worker__last_heartbeat__gt=_long_ago())
    ended = Job.objects.filter(pk=OuterRef("map_job")).exclude(status=Job.Status.RUNNING)
    yield from running.filter(Exists(ended.exclude(finished_at__gte=_long_ago()))).exclude(
        procrastinateevent__at__gte=_long_ago()
    )


def _long_ago() -> Combinable:
    """The time before which silence means a lost worker, on the database's clock."""
    return Now() - timedelta(seconds=settings.LOST_WORKER_SECONDS)


def _disconnect(attempt: Attempt) -> None:
    """Close the attempt's connection, through which a frozen machine would hold the map's lock."""
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
            WHERE application_name = %s AND datname = current_database() AND usename = user""",
            [attempt.session_name],
        )
