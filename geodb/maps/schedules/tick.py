"""Start the runs that are due. Every worker ticks; a row lock lets one of them act."""

import logging
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from geodb.errors import GeoDBError
from geodb.maps.cron import next_time
from geodb.maps.freshness import hash_of_inputs
from geodb.maps.jobs.queue import start_job
from geodb.maps.models import SCHEDULE_STATE, Job, Schedule, Trigger
from geodb.runtime.database import is_outage

LONGEST_BETWEEN_LOOKS = timedelta(minutes=1)
# Continual edits must not delay the run for ever.
LONGEST_WAIT_FOR_QUIET = timedelta(days=1)

logger = logging.getLogger(__name__)


def tick(now: datetime | None = None) -> None:
    now = now or timezone.now()
    candidates = Schedule.objects.filter(Q(next_run_at__lte=now) | Q(on_change=True), enabled=True)
    for pk in candidates.values_list("pk", flat=True):
        try:
            with transaction.atomic():
                locked = candidates.select_for_update(skip_locked=True, no_key=True)
                if schedule := locked.filter(pk=pk).first():
                    _advance(schedule, now)
        except Exception as error:  # one schedule's fault must not stop the others
            if is_outage(error):
                raise
            logger.exception("Schedule %s crashed", pk)


def _advance(schedule: Schedule, now: datetime) -> None:
    has_looked = schedule.on_change and _look_at_inputs(schedule, now)
    is_time = schedule.next_run_at is not None and schedule.next_run_at <= now
    if is_time:
        # Counted from now, so that any number of missed times make one run.
        schedule.next_run_at = next_time(schedule.cron, schedule.time_zone, now)
    if is_time or (has_looked and _has_settled(schedule, now)):
        schedule.first_change_at = schedule.last_change_at = None
        _start(schedule, now)
    if is_time or has_looked:
        schedule.save(update_fields=SCHEDULE_STATE)


def _look_at_inputs(schedule: Schedule, now: datetime) -> bool:
    """Note any change. False if the last look was too recent to need another."""
    interval = min(timedelta(seconds=schedule.quiet_seconds / 4), LONGEST_BETWEEN_LOOKS)
    if schedule.looked_at and abs(now - schedule.looked_at) < interval:
        return False
    schedule.looked_at, mark = now, hash_of_inputs(schedule.map)
    if mark != schedule.inputs_mark:
        schedule.inputs_mark, schedule.last_change_at = mark, now
        schedule.first_change_at = schedule.first_change_at or now
    return True


def _has_settled(schedule: Schedule, now: datetime) -> bool:
    if not (schedule.first_change_at and schedule.last_change_at):
        return False
    is_quiet = now - schedule.last_change_at >= timedelta(seconds=schedule.quiet_seconds)
    return is_quiet or now - schedule.first_change_at >= LONGEST_WAIT_FOR_QUIET


def _start(schedule: Schedule, now: datetime) -> None:
    if schedule.jobs.filter(status=Job.Status.QUEUED).exists():
        return  # that job has yet to read the data
    try:
        job = start_job(schedule.map, schedule.owner, Trigger.SCHEDULE)
    except GeoDBError as error:
        job = Job(map=schedule.map, requested_by=schedule.owner, trigger=Trigger.SCHEDULE)
        job.status, job.finished_at, job.notify_at = Job.Status.FAILED, now, now
        job.error = f"refused for the schedule's owner, {schedule.owner or 'the operator'}: {error}"
    job.schedule = schedule
    job.save()
