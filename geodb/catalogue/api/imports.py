"""Imports and their original files."""

from typing import Any

from django.http import StreamingHttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.parsers import JSONParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from geodb.api.fields import validated
from geodb.catalogue import exports, web_files
from geodb.catalogue.api.base import Strict, VisibleViewSet
from geodb.catalogue.api.filters import ImportFilter
from geodb.catalogue.curation import undo as restore
from geodb.catalogue.imports import import_files
from geodb.catalogue.imports.column_mappings import with_mapping
from geodb.catalogue.imports.rereading import reread_import
from geodb.catalogue.models import Import, OriginalFile
from geodb.formats import FormatError, ReadOptions
from geodb.formats.io.errors import naming_fields


class UploadSerializer(Strict):
    file = serializers.ListField(
        child=serializers.FileField(allow_empty_file=True),
        allow_empty=False,
        help_text="One file, or several that are read as one import.",
    )
    dataset = serializers.CharField(help_text="Created if it does not exist.")
    dry_run = serializers.BooleanField(default=False, help_text="Report, and store nothing.")
    draft = serializers.BooleanField(default=False, help_text="Hold the records for review.")
    mapping = serializers.CharField(default="", help_text="The name of a saved column mapping.")

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        for name, option in ReadOptions.model_fields.items():
            shared: dict[str, Any] = {"required": False, "help_text": option.description}
            if option.annotation is bool:
                fields[name] = serializers.BooleanField(**shared)
            elif choices := web_files.choices_of(option):
                fields[name] = serializers.ChoiceField(choices, **shared)
            else:
                fields[name] = serializers.CharField(**shared)
        return fields


class WarningSerializer(serializers.Serializer):
    file = serializers.CharField()
    sheet = serializers.CharField()
    row = serializers.IntegerField(allow_null=True)
    cause = serializers.CharField()
    option = serializers.CharField(help_text="The option that would settle it, if any.")

    def to_representation(self, warning: dict[str, Any]) -> dict[str, Any]:
        return super().to_representation(warning | {"cause": naming_fields(warning["cause"])})


class ImportReportSerializer(serializers.Serializer):
    """The counts are of records: each profile is one, and so is a site's borehole record."""

    id = serializers.IntegerField(allow_null=True, help_text="Null if nothing was stored.")
    dataset = serializers.CharField()
    dataset_created = serializers.BooleanField()
    dry_run = serializers.BooleanField()
    sites = serializers.IntegerField()
    added = serializers.IntegerField()
    changed = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    warning_count = serializers.IntegerField()
    warnings = WarningSerializer(many=True)
    flag_count = serializers.IntegerField()
    flags = serializers.ListField(child=serializers.DictField())
    tables = serializers.ListField(
        child=serializers.DictField(), help_text="How each table's columns were understood."
    )


class OriginalFileSerializer(serializers.ModelSerializer):
    class Meta:
        model = OriginalFile
        fields = ("name", "sha256", "size_bytes")


class MisreadSiteSerializer(serializers.Serializer):
    site = serializers.CharField()
    difference = serializers.CharField()


class MisreadSerializer(serializers.Serializer):
    """How an import's original files read differently from what it stored."""

    refusal = serializers.CharField(help_text="Why the files are refused, if they are.")
    site_count = serializers.IntegerField()
    sites = MisreadSiteSerializer(many=True, help_text="The first 1,000.")
    remedy = serializers.CharField()


class ImportSerializer(serializers.ModelSerializer):
    dataset = serializers.CharField(source="dataset.name")
    files = OriginalFileSerializer(many=True)
    warnings = WarningSerializer(many=True)
    reads_differently = MisreadSerializer(allow_null=True)

    class Meta:
        model = Import
        fields = (
            *("id", "dataset", "created_at", "username", "files", "options", "draft", "sites"),
            *("added", "changed", "unchanged", "warnings", "undone_at", "undone_by"),
            "reads_differently",
        )


class UndoSerializer(Strict):
    force = serializers.BooleanField(default=False, help_text="Discard later edits too.")


class ImportViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, VisibleViewSet):
    queryset = Import.objects.select_related("dataset").prefetch_related("files").order_by("-id")
    serializer_class = ImportSerializer
    filterset_class = ImportFilter
    parser_classes = [MultiPartParser]

    @extend_schema(
        request=UploadSerializer,
        responses={200: ImportReportSerializer, 201: ImportReportSerializer},
    )
    def create(self, request: Request) -> Response:
        """Import files, all or nothing: 201 if that changed anything, else 200."""
        given = validated(UploadSerializer, request)
        try:
            report = import_files(
                web_files.read_uploads(given["file"]),
                given["dataset"],
                with_mapping(web_files.read_options(given), given["mapping"]),
                self.user,
                given["draft"],
                given["dry_run"],
            )
        except FormatError as error:
            raise error.reworded(naming_fields) from None
        report.warnings = [w._replace(cause=naming_fields(w.cause)) for w in report.warnings]
        if report.import_id is None:
            return Response(report.as_json())
        location = self.reverse_action("detail", args=[report.import_id])
        return Response(report.as_json(), 201, headers={"Location": location})

    @extend_schema(request=UndoSerializer)
    @action(detail=True, methods=["post"], parser_classes=[JSONParser, MultiPartParser])
    def undo(self, request: Request, pk: str) -> Response:
        """Remove what the import added and restore what it changed; 409 if edited since."""
        force = validated(UndoSerializer, request)["force"]
        undone = restore.undo_import(int(pk), self.user, force)
        return Response(ImportSerializer(undone).data)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def reread(self, request: Request, pk: str) -> Response:
        """Read the original files again, and set or clear `reads_differently`."""
        return Response(ImportSerializer(reread_import(int(pk), self.user)).data)

    @extend_schema(
        parameters=[OpenApiParameter("sha256", location=OpenApiParameter.PATH)],
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY},
    )
    @action(detail=True, url_path="files/(?P<sha256>[0-9a-f]{64})")
    def file(self, request: Request, pk: str, sha256: str) -> StreamingHttpResponse:
        """An original file, byte for byte."""
        return web_files.attachment(exports.original_file(int(pk), sha256, self.user))
