"""Create, change and delete schedules."""

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from geodb.accounts.history import acting_as
from geodb.catalogue.access import Viewer
from geodb.maps.access import open_maps
from geodb.maps.cron import next_time
from geodb.maps.definitions import require_curator_of
from geodb.maps.history import claim_schedule
from geodb.maps.models import SCHEDULE_STATE, Job, Schedule


def visible_schedules(user: Viewer) -> QuerySet[Schedule]:
    return Schedule.objects.filter(map__in=open_maps(user)).select_related("map", "owner")


@transaction.atomic
def save_schedule(schedule: Schedule, user: User | None, revision: str | None = None) -> None:
    """Whoever saves it becomes its owner, so that nobody acts with another's rights."""
    require_curator_of(schedule.map, user)
    schedule.cron = " ".join(schedule.cron.split())
    schedule.full_clean(exclude=["owner", *SCHEDULE_STATE])
    schedule.owner = user
    stored = claim_schedule(schedule, revision) if schedule.pk else None
    if stored:
        for name in SCHEDULE_STATE:  # a tick may have moved on since the form was read
            setattr(schedule, name, getattr(stored, name))
        last_status = stored.jobs.values_list("status", flat=True).first()
        if last_status in (Job.Status.FAILED, Job.Status.CANCELLED):
            schedule.inputs_mark = ""  # so that the run is tried again
    if stored is None or _timing(stored) != _timing(schedule):
        is_timed = schedule.enabled and schedule.cron
        schedule.next_run_at = (
            next_time(schedule.cron, schedule.time_zone, timezone.now()) if is_timed else None
        )
    with acting_as(user):
        schedule.save()


@transaction.atomic
def delete_schedule(schedule: Schedule, user: User | None, revision: str | None = None) -> None:
    require_curator_of(schedule.map, user)
    claim_schedule(schedule, revision)
    with acting_as(user):
        schedule.delete()


def _timing(schedule: Schedule) -> tuple[object, ...]:
    return schedule.enabled, schedule.cron, schedule.time_zone
