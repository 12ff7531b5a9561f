"""What the routes that answer with a file share."""

from typing import TypeVar

import pydantic
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import ValidationError

from geodb.maps.api.access import MapView
from geodb.maps.api.versions import NAME, NUMBER

Options = TypeVar("Options", bound=pydantic.BaseModel)

ANY_FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}
PNG = {(200, "image/png"): OpenApiTypes.BINARY}
VERSION = "maps/<str:name>/versions/<str:number>/"


@extend_schema(tags=["versions"], parameters=[NAME, NUMBER])
class VersionFileView(MapView):
    pass


def parse_options(model: type[Options], given: object) -> Options:
    try:
        return model.model_validate(given)
    except pydantic.ValidationError as error:
        faults = {".".join(map(str, fault["loc"])): fault["msg"] for fault in error.errors()[:20]}
        raise ValidationError(faults) from error


def query_parameters(model: type[pydantic.BaseModel], skip: str = "") -> list[OpenApiParameter]:
    fields = model.model_json_schema()["properties"]
    return [
        OpenApiParameter(name, field.get("anyOf", [field])[0], description=field["description"])
        for name, field in fields.items()
        if name != skip
    ]
