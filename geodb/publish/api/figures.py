"""The REST route for a version's figures."""

from django.http.response import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request

from geodb.maps.api.access import MapView, version_in_url
from geodb.maps.api.versions import NAME, NUMBER
from geodb.publish.api.file_responses import send
from geodb.publish.figures import figure_file


@extend_schema(tags=["versions"], parameters=[NAME, NUMBER])
class FigureView(MapView):
    @extend_schema(responses={(200, "image/png"): OpenApiTypes.BINARY})
    def get(self, request: Request, name: str, number: str, figure: str) -> HttpResponseBase:
        """`map`, `thumbnail`, or a diagnostic such as `variogram`, `residuals` or `posterior`."""
        version = version_in_url(request, name, number)
        return send(request, figure_file(version, figure, request.user))


urlpatterns = [
    path(
        "maps/<str:name>/versions/<str:number>/figures/<slug:figure>.png",
        FigureView.as_view(),
        name="version-figure",
    )
]
