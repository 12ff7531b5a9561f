"""ETag and If-Match for every record, and the history of maps, schedules and layers."""

import re
from typing import Any

from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from geodb.accounts.events import Event

IF_MATCH = OpenApiParameter(
    "If-Match",
    location=OpenApiParameter.HEADER,
    description="The ETag that was read. If the record has changed since: 412.",
)


class EventSerializer(serializers.Serializer):
    at = serializers.DateTimeField()
    username = serializers.CharField()
    via = serializers.CharField(allow_blank=True)
    lines = serializers.ListField(child=serializers.CharField())


def paged_history(view: GenericAPIView, events: list[Event]) -> Response:
    rows: Any = events
    return view.get_paginated_response(
        EventSerializer(view.paginate_queryset(rows), many=True).data
    )


def etag(revision: str | int) -> dict[str, str]:
    return {"ETag": f'"{revision}"'}


def if_match(request: Request) -> str | None:
    """The revision that the caller read, or None if any will do. A proxy may have made it weak."""
    header = request.headers.get("If-Match", "*").strip()
    return None if header == "*" else header.removeprefix("W/").strip('"')


def if_match_number(request: Request) -> int | None:
    """For records whose revisions are numbers. The highest in the header, or -1 if it has none."""
    tag = if_match(request)
    if tag is None:
        return None
    return max(map(int, re.findall(r"\b[0-9]{1,18}\b", tag)), default=-1)
