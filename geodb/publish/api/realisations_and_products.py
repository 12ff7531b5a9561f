"""REST routes for single realisations, and for the products of any Vs30 version."""

from typing import Any

from django.http.response import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from geodb.api.fields import FiniteField, validated
from geodb.maps.api.access import version_in_url
from geodb.maps.api.versions import ScaleQuery
from geodb.maps.results.products import ProductsAnswer
from geodb.maps.versions.products import VersionProducts, products_wanted
from geodb.publish.api.base import PNG, VERSION, VersionFileView
from geodb.publish.api.file_responses import send
from geodb.publish.exports.realisations_and_products import products_file, realisations_file
from geodb.publish.exports.registry import GEOTIFF

MOST_A_REQUEST = 100
TIFF = {(200, "image/tiff"): OpenApiTypes.BINARY}
NUMBERS = OpenApiParameter(
    "numbers", str, "path", description=f"`7`, or up to {MOST_A_REQUEST} as in `1-20`."
)


class ProductsQuery(ScaleQuery):
    site_class = serializers.ListField(
        child=serializers.CharField(), default=list, help_text="`nehrp`, `asce7_22` or `eurocode8`."
    )
    amplification = serializers.ListField(
        child=serializers.CharField(), default=list, help_text="Such as `boore2014:0.3:0.2`."
    )
    basin_depths = serializers.CharField(default=None, help_text="`california` or `japan`.")


class OptionalPointQuery(serializers.Serializer):
    lon = FiniteField(min_value=-180, max_value=360, required=False)
    lat = FiniteField(min_value=-90, max_value=90, required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if len(attrs) == 1:
            raise serializers.ValidationError("give both lon and lat, or neither")
        return attrs


def _products(request: Request, name: str, number: str) -> VersionProducts:
    version, query = version_in_url(request, name, number), validated(ProductsQuery, request)
    wanted = products_wanted(query["site_class"], query["amplification"], query["basin_depths"])
    return VersionProducts(version, wanted, coarse=query["coarse"])


def _realisations(
    request: Request, name: str, number: str, numbers: str, suffix: str
) -> HttpResponseBase:
    from geodb.maps.methods.simulation.realisations import numbers_in  # loads numba

    version = version_in_url(request, name, number)
    wanted = numbers_in(version, numbers, MOST_A_REQUEST)
    file = realisations_file(
        version, wanted, suffix, coarse=validated(ScaleQuery, request)["coarse"]
    )
    span = f"{wanted[0]}-{wanted[-1]}" if len(wanted) > 1 else wanted[0]
    kind = GEOTIFF if suffix == ".tif" else "text/csv"
    return send(request, file, f"{name}-v{version.number}-r{span}{suffix}", kind)


class RealisationsView(VersionFileView):
    @extend_schema(parameters=[NUMBERS, ScaleQuery], responses=TIFF)
    def get(self, request: Request, name: str, number: str, numbers: str) -> HttpResponseBase:
        """Realisations of a simulated version, one a band: those behind its statistics."""
        return _realisations(request, name, number, numbers, ".tif")


class RealisationsTableView(VersionFileView):
    @extend_schema(
        parameters=[NUMBERS, ScaleQuery], responses={(200, "text/csv"): OpenApiTypes.STR}
    )
    def get(self, request: Request, name: str, number: str, numbers: str) -> HttpResponseBase:
        """Realisations of a simulated version, with a row for each cell."""
        return _realisations(request, name, number, numbers, ".csv")


class ProductsView(VersionFileView):
    @extend_schema(parameters=[ProductsQuery, OptionalPointQuery], responses=ProductsAnswer)
    def get(self, request: Request, name: str, number: str) -> HttpResponseBase:
        """The area in each site class; with `lon` and `lat`, every product at that point."""
        products, point = _products(request, name, number), validated(OptionalPointQuery, request)
        return Response(products.at(point["lon"], point["lat"]) if point else products.summary())


class ProductsRasterView(VersionFileView):
    @extend_schema(parameters=[ProductsQuery], responses=TIFF)
    def get(self, request: Request, name: str, number: str) -> HttpResponseBase:
        """Site classes, amplification and basin depths, as a Cloud Optimized GeoTIFF."""
        products = _products(request, name, number)
        file = products_file(products, ".tif")
        title = f"{name}-v{products.version.number}-products.tif"
        return send(request, file, title, GEOTIFF)


class ProductsPictureView(VersionFileView):
    @extend_schema(parameters=[ProductsQuery], responses=PNG)
    def get(self, request: Request, name: str, number: str) -> HttpResponseBase:
        """A picture of each product, with its uncertainty."""
        return send(request, products_file(_products(request, name, number), ".png"))


DRAWN = f"{VERSION}realisations/<str:numbers>"
urlpatterns = [
    path(f"{DRAWN}.tif", RealisationsView.as_view(), name="version-realisations"),
    path(f"{DRAWN}.csv", RealisationsTableView.as_view(), name="version-realisations-table"),
    path(f"{VERSION}products/", ProductsView.as_view(), name="version-products"),
    path(f"{VERSION}products.tif", ProductsRasterView.as_view(), name="version-products-raster"),
    path(f"{VERSION}products.png", ProductsPictureView.as_view(), name="version-products-picture"),
]
