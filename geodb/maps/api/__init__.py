"""REST routes for maps, their jobs and their versions."""

from rest_framework.routers import BaseRouter

from geodb.maps.api.maps import JobViewSet, MapViewSet
from geodb.maps.api.predictions import ComparisonViewSet, PredictionViewSet
from geodb.maps.api.schedules import ScheduleViewSet
from geodb.maps.api.versions import VersionViewSet


def register(router: BaseRouter) -> None:
    router.register("maps", MapViewSet, "map")
    router.register("maps/(?P<name>[^/]+)/versions", VersionViewSet, "version")
    router.register("jobs", JobViewSet, "job")
    router.register("schedules", ScheduleViewSet, "schedule")
    router.register("predictions", PredictionViewSet, "prediction")
    router.register("comparisons", ComparisonViewSet, "comparison")
