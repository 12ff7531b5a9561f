"""For the admin's front page: failed runs and held versions, and the order of the apps."""

from typing import Any

from django import template

from geodb.catalogue.access import Viewer, visible
from geodb.catalogue.models import Import
from geodb.maps.freshness import why_behind
from geodb.maps.jobs.needs_review import (
    cancelled_runs,
    failed_runs,
    held_versions,
    unsent_notices,
    workers_are_missing,
)

MOST_LISTED = 10
FIRST_APPS = ("maps", "catalogue", "layers")
register = template.Library()


@register.filter
def work_first(apps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Django's alphabetical order would put accounts above the daily work."""
    rank = {label: index for index, label in enumerate(FIRST_APPS)}
    return sorted(apps, key=lambda app: rank.get(app["app_label"], len(rank)))


@register.inclusion_tag("publish/needs_review.html")
def needs_review(user: Viewer) -> dict[str, Any]:
    misread = visible(Import, user).filter(misread__isnull=False, undone_at=None)
    return {
        "misread": misread.select_related("dataset").order_by("id")[:MOST_LISTED],
        "no_workers": workers_are_missing(),
        "failed": failed_runs(user)[:MOST_LISTED],
        "held": held_versions(user)[:MOST_LISTED],
        "behind": [
            (job, why) for job in cancelled_runs(user)[:MOST_LISTED] if (why := why_behind(job.map))
        ],
        "unsent": unsent_notices(user)[:MOST_LISTED],
    }
