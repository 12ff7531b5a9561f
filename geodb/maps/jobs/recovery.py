"""Put right what a lost worker or a database outage left behind, so that no job stays stuck."""

from django.conf import settings
from django.db import connection, transaction
from django.db.models import BooleanField
from django.db.models.expressions import RawSQL

from geodb.maps.jobs.queue import Attempt, enqueue
from geodb.maps.models import Job

RECOVERY_LOCK = 0x67656F_7265636F76

# The second kind has a live worker, which could not tell the queue that it had finished.
DROP_ABANDONED_TASKS = """
    DELETE FROM procrastinate_jobs task WHERE status = 'doing' AND (
        NOT EXISTS (
            SELECT FROM procrastinate_workers
            WHERE id = task.worker_id AND last_heartbeat > now() - %(silence)s::interval
        ) OR EXISTS (
            SELECT FROM maps_job job
            WHERE job.id = (task.args ->> 'job_id')::bigint AND job.status <> 'running'
                AND now() - %(silence)s::interval > greatest(
                    job.finished_at,
                    (SELECT max(at) FROM procrastinate_events WHERE job_id = task.id)
                )
        )
    )"""
HAS_NO_TASK = """NOT EXISTS (
    SELECT FROM procrastinate_jobs
    WHERE status IN ('todo', 'doing') AND (args ->> 'job_id')::bigint = maps_job.id
)"""


@transaction.atomic
def recover_jobs() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [RECOVERY_LOCK])
        if not cursor.fetchone()[0]:
            return
        cursor.execute(DROP_ABANDONED_TASKS, {"silence": _longest_silence()})
    unfinished = Job.objects.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING])
    for job in unfinished.filter(RawSQL(HAS_NO_TASK, [], BooleanField())).order_by("id"):
        if job.status == Job.Status.RUNNING:
            attempt = Attempt(job.pk, job.attempts)
            _disconnect(attempt)
            attempt.lose("its worker was lost")
        enqueue(job)  # the task does nothing if the job has ended meanwhile


def live_workers() -> int:
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT count(*) FROM procrastinate_workers
            WHERE last_heartbeat > now() - %s::interval""",
            [_longest_silence()],
        )
        return cursor.fetchone()[0]


def _longest_silence() -> str:
    return f"{settings.LOST_WORKER_SECONDS} seconds"


def _disconnect(attempt: Attempt) -> None:
    """A frozen or cut-off machine never closes its connection, which holds the map's lock."""
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
            WHERE application_name = %s AND datname = current_database() AND usename = user""",
            [attempt.session_name],
        )
