import math
from typing import Any

from rest_framework import serializers
from rest_framework.request import Request


class FiniteField(serializers.FloatField):
    """Refuses NaN and infinity. NaN would pass every check against a limit."""

    def to_internal_value(self, data: Any) -> float:
        value = super().to_internal_value(data)
        if not math.isfinite(value):
            self.fail("invalid")
        return value


def validated(serializer: type[serializers.Serializer], request: Request) -> dict[str, Any]:
    """The checked query of a read, or the checked body of a write."""
    given = serializer(
        data=request.query_params if request.method in ("GET", "HEAD") else request.data
    )
    given.is_valid(raise_exception=True)
    return given.validated_data
