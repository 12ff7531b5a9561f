"""Admin pages for maps, jobs and schedules."""

from geodb.maps.admin import jobs_and_schedules, maps

__all__ = ["jobs_and_schedules", "maps"]
