"""REST routes for what changed between two versions, and for the versions that used a site."""

from typing import Any

from django.http.response import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from geodb.api.fields import validated
from geodb.maps.access import get_version, require_inputs
from geodb.maps.api.access import MapView, version_in_url
from geodb.maps.api.versions import NAME, NUMBER, ScaleQuery, wants_coarse
from geodb.maps.models import Version
from geodb.maps.versions.difference import difference
from geodb.publish.api.base import PNG, VERSION
from geodb.publish.api.file_responses import send
from geodb.publish.changes import what_changed
from geodb.publish.changes.usage import get_site, versions_using
from geodb.publish.figures import difference_file


class DiffQuery(ScaleQuery):
    against = serializers.CharField(help_text="The earlier version: a number, or `MAP@N`.")


def pair_in_url(request: Request, name: str, number: str) -> tuple[Version, Version]:
    later, against = version_in_url(request, name, number), validated(DiffQuery, request)["against"]
    return get_version(against if "@" in against else f"{name}@{against}", request.user), later


@extend_schema(tags=["versions"], parameters=[NAME, NUMBER, DiffQuery])
class DiffView(MapView):
    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, name: str, number: str) -> Response:
        """What changed since another version: cells, classes, sites, recipe, fit and scores."""
        pair = pair_in_url(request, name, number)
        for version in pair:  # before the cells are read, which takes a while on a large map
            require_inputs(version.map, request.user)
        change = difference(*pair, coarse=wants_coarse(request))
        return Response(what_changed(change, request.user))


@extend_schema(tags=["versions"], parameters=[NAME, NUMBER, DiffQuery])
class DiffPictureView(MapView):
    @extend_schema(responses=PNG)
    def get(self, request: Request, name: str, number: str) -> HttpResponseBase:
        """The ratio of this version's estimate to another's; for depths, the difference."""
        pair = pair_in_url(request, name, number)
        return send(request, difference_file(*pair, coarse=wants_coarse(request)))


class SiteUseSerializer(serializers.Serializer):
    map = serializers.CharField()
    version = serializers.IntegerField()
    published = serializers.BooleanField()
    created_at = serializers.DateTimeField()
    record = serializers.CharField(allow_blank=True)
    value = serializers.FloatField(allow_null=True, help_text="As that version took it.")
    bound = serializers.CharField(allow_null=True)
    units = serializers.CharField()
    use = serializers.CharField(help_text="used, merged, outranked, held out or supporting.")


class SiteVersionsView(GenericAPIView):
    queryset = Version.objects.none()
    serializer_class = SiteUseSerializer
    filter_backends = ()

    @extend_schema(responses=SiteUseSerializer(many=True))
    def get(self, request: Request, id: int) -> Response:
        """The map versions that used this site."""
        rows: Any = versions_using(get_site(id, request.user), request.user)
        return self.get_paginated_response(self.paginate_queryset(rows))


urlpatterns = [
    path(f"{VERSION}diff/", DiffView.as_view(), name="version-diff"),
    path(f"{VERSION}diff.png", DiffPictureView.as_view(), name="version-diff-picture"),
    path("sites/<int:id>/versions/", SiteVersionsView.as_view(), name="site-versions"),
]
