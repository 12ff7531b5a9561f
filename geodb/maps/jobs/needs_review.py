"""Failed runs, held versions and missing workers: what a curator needs to look at."""

from django.db.models import Exists, F, OuterRef, QuerySet

from geodb.catalogue.access import Viewer
from geodb.maps.access import open_maps
from geodb.maps.jobs.recovery import live_workers
from geodb.maps.models import Job, Publication, Schedule, Version


def failed_runs(user: Viewer) -> QuerySet[Job]:
    """Failures that no later job or version of the same map has superseded."""
    later_job = Job.objects.filter(
        map=OuterRef("map"),
        id__gt=OuterRef("id"),
        status__in=[Job.Status.SUCCEEDED, Job.Status.FAILED],
    )
    later_version = Version.objects.filter(
        map=OuterRef("map"), created_at__gt=OuterRef("finished_at")
    )
    failed = Job.objects.filter(map__in=open_maps(user), status=Job.Status.FAILED)
    return failed.filter(~Exists(later_job), ~Exists(later_version)).select_related("map")


def held_versions(user: Viewer) -> QuerySet[Job]:
    """The jobs whose version is its map's latest and awaits review."""
    return _held().filter(map__in=open_maps(user)).select_related("map", "version__map")


def held_because(version: Version) -> list[str]:
    if version.state == "held":
        return version.hold.reasons
    job = _held().filter(version=version).first()
    return job.held_because if job else []


def unsent_notices(user: Viewer) -> QuerySet[Job]:
    """The jobs whose e-mail has failed and is still being tried."""
    jobs = Job.objects.filter(map__in=open_maps(user), notify_at__isnull=False)
    return jobs.exclude(notify_error="").select_related("map")


def cancelled_runs(user: Viewer) -> QuerySet[Job]:
    """Cancelled jobs that are the last of their map."""
    later = Job.objects.filter(map=OuterRef("map"), id__gt=OuterRef("id"))
    cancelled = Job.objects.filter(map__in=open_maps(user), status=Job.Status.CANCELLED)
    return cancelled.filter(~Exists(later)).select_related("map__latest")


def workers_are_missing() -> bool:
    waiting = Job.objects.filter(finished_at=None).exists()
    return (waiting or Schedule.objects.filter(enabled=True).exists()) and not live_workers()


def _held() -> QuerySet[Job]:
    published = Publication.objects.filter(version=OuterRef("version"))
    latest = Job.objects.filter(~Exists(published), version=F("map__latest"))
    return latest.exclude(held_because=[])
