"""Free what is no longer needed. Safe beside running jobs, imports and other sweeps."""

import logging
from dataclasses import asdict
from datetime import timedelta

from django.contrib.sessions.models import Session
from django.db.models import Exists, OuterRef
from django.utils import timezone

from geodb.accounts.sign_in import forget_old_attempts
from geodb.archive.removal import remove_all_but
from geodb.maps.build.runs import runs_began_after
from geodb.maps.models import Job, Map
from geodb.maps.schedules.outcome import apply_retention
from geodb.maps.versions.archive_references import references
from geodb.runtime.database import one_moment

# Far longer than an import or a layer takes from storing its content to committing its row.
GRACE = timedelta(hours=6)
JOBS_KEPT_FOR = timedelta(days=90)

logger = logging.getLogger(__name__)


def sweep(grace: timedelta = GRACE) -> dict[str, int]:
    """Returns how many of each kind were removed. Runs in progress are spared whatever `grace`."""
    retained = Map.objects.filter(schedules__keep_versions__isnull=False).distinct()
    versions = sum(apply_retention(map_) for map_ in retained)
    later = Job.objects.filter(map=OuterRef("map"), id__gt=OuterRef("id"))
    old = Job.objects.filter(Exists(later), finished_at__lt=timezone.now() - JOBS_KEPT_FOR)
    jobs, _ = old.exclude(created=True, version__isnull=False).delete()
    Session.objects.filter(expire_date__lt=timezone.now()).delete()
    forget_old_attempts()

    claimed_since = runs_began_after() - grace
    with one_moment():
        referenced = references()
    removed = {"versions": versions, "jobs": jobs}
    removed |= asdict(remove_all_but(referenced, claimed_since))
    if any(removed.values()):
        logger.info("Swept away %s", ", ".join(f"{n:,} {kind}" for kind, n in removed.items() if n))
    return removed
