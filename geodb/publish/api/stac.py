from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import NotAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from geodb.maps.access import visible_maps, visible_versions
from geodb.maps.api.access import MapView, version_in_url


@extend_schema(tags=["stac"], responses=OpenApiTypes.OBJECT)
class StacView(MapView):
    def get(self, request: Request, name: str = "", number: str = "") -> Response:
        """A static STAC 1.1 catalogue: a collection for each map, an item for each version."""
        from geodb.publish.exports import stac  # pystac is slow to import

        absolute = request.build_absolute_uri
        if number:
            entry = stac.item(version_in_url(request, name, number), absolute)
            return Response(entry, content_type=stac.GEOJSON)
        if name:
            return Response(stac.collection(version_in_url(request, name, "latest").map, absolute))
        maps = [map_ for map_ in visible_maps(request.user) if visible_versions(map_).exists()]
        if not (maps or request.user.is_authenticated):
            raise NotAuthenticated
        return Response(stac.catalogue(maps, absolute))


urlpatterns = [
    path("stac/", StacView.as_view(), name="stac"),
    path("stac/<str:name>/collection.json", StacView.as_view(), name="stac-collection"),
    path("stac/<str:name>/<str:number>/item.json", StacView.as_view(), name="stac-item"),
]
