"""The REST route for a version's figures."""

from django.http.response import HttpResponseBase
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request

from geodb.maps.api.access import version_in_url
from geodb.maps.api.versions import ScaleQuery, wants_coarse
from geodb.publish.api.base import PNG, VERSION, VersionFileView
from geodb.publish.api.file_responses import send
from geodb.publish.figures import figure_file


class FigureView(VersionFileView):
    @extend_schema(parameters=[ScaleQuery], responses=PNG)
    def get(self, request: Request, name: str, number: str, figure: str) -> HttpResponseBase:
        """`map`, `thumbnail`, or a diagnostic such as `variogram`, `residuals` or `posterior`."""
        version = version_in_url(request, name, number)
        file = figure_file(version, figure, request.user, coarse=wants_coarse(request))
        return send(request, file)


urlpatterns = [
    path(f"{VERSION}figures/<slug:figure>.png", FigureView.as_view(), name="version-figure")
]
