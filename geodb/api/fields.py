import json
import math
from collections.abc import Sequence
from typing import Any

from rest_framework import serializers
from rest_framework.request import Request

from geodb.names import hint


class FiniteField(serializers.FloatField):
    """Refuses NaN and infinity. NaN would pass every check against a limit."""

    def to_internal_value(self, data: Any) -> float:
        value = super().to_internal_value(data)
        if not math.isfinite(value):
            self.fail("invalid")
        return value


class KnownFieldsOnly(serializers.Serializer):
    # A misspelt limit or gate must not be passed over. No docstring: OpenAPI would inherit it.

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if unknown := sorted(set(self.initial_data) - set(self.fields)):
            raise serializers.ValidationError(
                {name: f"No such field; {hint(name, self.fields)}" for name in unknown}
            )
        return attrs


def validated(serializer: type[serializers.Serializer], request: Request) -> dict[str, Any]:
    """The checked query of a read, or the checked body of a write."""
    given = serializer(
        data=request.query_params if request.method in ("GET", "HEAD") else request.data
    )
    given.is_valid(raise_exception=True)
    return given.validated_data


def notes_header(notes: Sequence[str]) -> dict[str, str]:
    """The command line's warnings, as a JSON list, in ASCII so that it stays text."""
    return {"GeoDB-Notes": json.dumps(list(notes))} if notes else {}
