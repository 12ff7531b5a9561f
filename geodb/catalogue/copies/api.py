"""REST routes for copies: the matches, the aliases of merged sites, and decided pairs."""

from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response

from geodb.api.fields import validated
from geodb.catalogue.api.base import Strict, VisibleRelation, VisibleViewSet, seen_field
from geodb.catalogue.api.filters import IdFilter
from geodb.catalogue.copies import merging, undoing
from geodb.catalogue.copies.matches import find_matches
from geodb.catalogue.models import Alias, Dataset, Site, SitePair


class MatchSerializer(serializers.Serializer):
    """A site, and the older one that it repeats."""

    site_id = serializers.IntegerField()
    dataset = serializers.CharField()
    site = serializers.CharField()
    same_as_id = serializers.IntegerField()
    same_as_dataset = serializers.CharField()
    same_as = serializers.CharField()
    distance_m = serializers.FloatField()
    shared = serializers.CharField(help_text="What the two have in common, such as layers.")


class MergeReportSerializer(serializers.Serializer):
    merged = serializers.IntegerField(help_text="Sites moved into another of their dataset.")
    linked = serializers.IntegerField(help_text="Sites linked to one of another dataset.")
    repeated_profiles = serializers.IntegerField(help_text="Kept as rejected copies.")
    notes = serializers.ListField(child=serializers.CharField())


class IdPairSerializer(Strict):
    site_id = serializers.IntegerField(min_value=1, max_value=2**63 - 1)
    same_as_id = serializers.IntegerField(
        min_value=1, max_value=2**63 - 1, help_text="The site to keep."
    )


class DecisionSerializer(Strict):
    pairs = IdPairSerializer(many=True, required=False, help_text="Matched or not.")
    dataset = VisibleRelation(
        "name", queryset=Dataset.objects.all(), required=False, help_text="All of its matches."
    )
    seen = seen_field()

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("pairs" in attrs) == ("dataset" in attrs):
            raise serializers.ValidationError("Give exactly one of pairs, dataset.")
        return attrs


class KeptApartSerializer(serializers.Serializer):
    kept_apart = serializers.IntegerField()


class MatchFilter(filters.FilterSet):
    dataset = filters.CharFilter("dataset__name", help_text="That of either site.")
    site = IdFilter("pk", help_text="The id of either site.")


class DuplicateViewSet(VisibleViewSet):
    """Sites that seem to be one borehole, and that no curator has decided on."""

    queryset = Site.objects.all()
    serializer_class = MatchSerializer
    filterset_class = MatchFilter
    parser_classes = [JSONParser]

    @extend_schema(responses=MatchSerializer(many=True))
    def list(self, request: Request) -> Response:
        matches = find_matches(self.user, self.filter_queryset(self.get_queryset()))
        page: Any = self.paginate_queryset(matches)  # type: ignore[arg-type]
        return self.get_paginated_response([match.as_json() for match in page])

    @extend_schema(request=DecisionSerializer, responses=MergeReportSerializer)
    @action(detail=False, methods=["post"])
    def merge(self, request: Request) -> Response:
        """Merge sites of one dataset, and link those of two: all of them, or none."""
        pairs, seen = self._asked()
        return Response(asdict(merging.merge_sites(pairs, self.user, seen)))

    @extend_schema(request=DecisionSerializer, responses=KeptApartSerializer)
    @action(detail=False, methods=["post"], url_path="keep-apart")
    def keep_apart(self, request: Request) -> Response:
        """Record that the sites are different tests, so that maps count both."""
        pairs, seen = self._asked()
        return Response({"kept_apart": merging.keep_apart(pairs, self.user, seen)})

    def _asked(self) -> tuple[Any, int | None]:
        asked = DecisionSerializer(data=self.request.data, context={"request": self.request})
        asked.is_valid(raise_exception=True)
        given = asked.validated_data
        if "pairs" in given:
            pairs = [(pair["site_id"], pair["same_as_id"]) for pair in given["pairs"]]
        else:
            pairs = [match.ids for match in find_matches(self.user, given["dataset"].sites.all())]
        return pairs, given.get("seen")


class AliasSerializer(serializers.ModelSerializer):
    dataset = serializers.CharField(source="dataset.name")
    site_name = serializers.CharField(source="site.name")

    class Meta:
        model = Alias
        fields = ("id", "dataset", "name", "site", "site_name", "profiles", "record")


class AliasFilter(filters.FilterSet):
    dataset = filters.CharFilter("dataset__name")
    site = IdFilter(help_text="The id of the site that was kept.")
    name = filters.CharFilter()


class UnmergeSerializer(Strict):
    force = serializers.BooleanField(default=False, help_text="Discard later edits too.")


class AliasViewSet(mixins.ListModelMixin, VisibleViewSet):
    """The names of sites that were merged into another."""

    queryset = Alias.objects.none()
    serializer_class = AliasSerializer
    filterset_class = AliasFilter

    def get_queryset(self) -> QuerySet[Alias]:
        aliases = undoing.visible_aliases(self.request.user)
        return aliases.select_related("dataset", "site").order_by("pk")

    @extend_schema(request=UnmergeSerializer, responses={204: None})
    @action(detail=True, methods=["post"], parser_classes=[JSONParser])
    def undo(self, request: Request, pk: str) -> Response:
        """Bring the merged site back; 409 if what it brought was edited since."""
        undoing.undo_merge(int(pk), self.user, validated(UnmergeSerializer, request)["force"])
        return Response(status=204)


class SitePairSerializer(serializers.ModelSerializer):
    dataset = serializers.CharField(source="dataset.name")
    site_name = serializers.CharField(source="site.name")
    other_dataset = serializers.CharField(source="other.dataset.name")
    other_name = serializers.CharField(source="other.name")

    class Meta:
        model = SitePair
        fields = (
            *("id", "same", "dataset", "site", "site_name"),
            *("other_dataset", "other", "other_name"),
        )


class SitePairViewSet(mixins.ListModelMixin, VisibleViewSet):
    """Sites that a curator linked as one borehole, or kept apart as different tests."""

    queryset = SitePair.objects.none()
    serializer_class = SitePairSerializer

    def get_queryset(self) -> QuerySet[SitePair]:
        pairs = undoing.visible_pairs(self.request.user)
        return pairs.select_related("dataset", "site", "other__dataset").order_by("pk")

    def destroy(self, request: Request, pk: str) -> Response:
        """Take the decision back."""
        undoing.undo_decision(int(pk), self.user)
        return Response(status=204)
