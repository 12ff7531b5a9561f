"""REST routes for layers."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from geodb.api.fields import FiniteField, validated
from geodb.api.permissions import signed_in
from geodb.catalogue.layers.geology import derive_geology_prior
from geodb.catalogue.layers.models import Layer, LayerRevision
from geodb.catalogue.layers.services import SavedRevision, describe_layer, get_layer
from geodb.catalogue.layers.slope import derive_slope_prior
from geodb.catalogue.layers.uploads import LayerOptions, add_uploaded_layer
from geodb.catalogue.web_files import read_uploads


class RevisionSerializer(serializers.ModelSerializer):
    class Meta:
        model = LayerRevision
        exclude = ["id", "layer"]


class LayerSerializer(serializers.ModelSerializer):
    kind = serializers.CharField(source="current.kind", read_only=True)
    revision = serializers.IntegerField(source="current.number", read_only=True)
    revisions = RevisionSerializer(many=True, read_only=True)

    class Meta:
        model = Layer
        fields = ["name", "description", "credit", "licence", "kind", "revision", "revisions"]
        read_only_fields = ["name"]
        ref_name = "MapLayer"  # a profile has layers too


class AddedSerializer(LayerSerializer):
    created = serializers.BooleanField(help_text="False if the layer held this already.")
    warnings = serializers.ListField(child=serializers.CharField())

    class Meta(LayerSerializer.Meta):
        fields = [*LayerSerializer.Meta.fields, "created", "warnings"]
        ref_name = "AddedLayer"


class NewLayerSerializer(serializers.Serializer):
    name = serializers.CharField(help_text="An existing name gets a new revision.")
    description = serializers.CharField(required=False)
    credit = serializers.CharField(required=False)
    licence = serializers.CharField(required=False, max_length=200)


class LayerUploadSerializer(NewLayerSerializer):
    file = serializers.ListField(
        child=serializers.FileField(), min_length=1, help_text="Repeat it for a shapefile's parts."
    )
    crs = serializers.CharField(default=None, help_text="For a file that declares none.")
    part = serializers.CharField(default=None, help_text="The one band, variable or layer to take.")
    missing = serializers.ListField(child=FiniteField(), default=list, help_text="No-data values.")
    sigma_band = serializers.IntegerField(default=None, help_text="The band that holds sigma.")


class SlopePriorSerializer(NewLayerSerializer):
    region = serializers.ChoiceField(["active", "stable"], default="active")
    water_elevation = FiniteField(default=None, help_text="The height that stands for water.")
    feet = serializers.BooleanField(default=False, help_text="The elevations are in feet.")


class UnitSerializer(serializers.Serializer):
    value = FiniteField()
    sigma = FiniteField()


class GeologyPriorSerializer(NewLayerSerializer):
    unit_field = serializers.CharField(help_text="The attribute that names each polygon's unit.")
    value_field = serializers.CharField(default=None)
    sigma_field = serializers.CharField(default=None)
    units = serializers.DictField(
        child=UnitSerializer(), default=None, help_text="Instead of the two attributes."
    )


ADDED = {201: AddedSerializer, 200: AddedSerializer}


class LayerViewSet(
    mixins.ListModelMixin,
    mixins.RetrieveModelMixin,
    mixins.UpdateModelMixin,
    mixins.DestroyModelMixin,
    viewsets.GenericViewSet,
):
    queryset = Layer.objects.prefetch_related("revisions")
    serializer_class = LayerSerializer
    lookup_field = "name"
    lookup_value_regex = "[^/]+"

    def get_object(self) -> Layer:
        return get_layer(self.kwargs["name"])

    def perform_update(self, serializer: serializers.BaseSerializer) -> None:
        assert serializer.instance
        describe_layer(serializer.instance, signed_in(self.request), serializer.validated_data)

    @extend_schema(request={MultiPartParser.media_type: LayerUploadSerializer}, responses=ADDED)
    def create(self, request: Request) -> Response:
        """Store a raster or polygon file as a layer."""
        given = validated(LayerUploadSerializer, request)
        options = LayerOptions(given["crs"], given["part"], given["missing"], given["sigma_band"])
        added = add_uploaded_layer(
            given["name"], read_uploads(given["file"]), options, signed_in(request)
        )
        return self._answer(added, given)

    @extend_schema(request=SlopePriorSerializer, responses=ADDED)
    @action(["post"], detail=True, url_path="slope-prior")
    def slope_prior(self, request: Request, name: str) -> Response:
        """Derive a Vs30 prior from this elevation raster."""
        given = validated(SlopePriorSerializer, request)
        added = derive_slope_prior(
            given["name"],
            name,
            signed_in(request),
            region=given["region"],
            water_elevation=given["water_elevation"],
            feet=given["feet"],
        )
        return self._answer(added, given)

    @extend_schema(request=GeologyPriorSerializer, responses=ADDED)
    @action(["post"], detail=True, url_path="geology-prior")
    def geology_prior(self, request: Request, name: str) -> Response:
        """Derive a prior from these geology polygons."""
        given = validated(GeologyPriorSerializer, request)
        units = given["units"]
        added = derive_geology_prior(
            given["name"],
            name,
            signed_in(request),
            unit_field=given["unit_field"],
            value_field=given["value_field"],
            sigma_field=given["sigma_field"],
            table=units and {unit: (row["value"], row["sigma"]) for unit, row in units.items()},
        )
        return self._answer(added, given)

    def _answer(self, added: SavedRevision, given: dict[str, Any]) -> Response:
        layer = added.revision.layer
        describe_layer(layer, signed_in(self.request), given)
        body = LayerSerializer(layer).data | {"created": added.created, "warnings": added.warnings}
        return Response(body, status.HTTP_201_CREATED if added.created else status.HTTP_200_OK)


def register(router: BaseRouter) -> None:
    router.register("layers", LayerViewSet, "layer")
