"""Every REST error as RFC 9457 problem details, or as a page for a link followed in a browser."""

import json
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from http import HTTPStatus
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.core import exceptions as django_errors
from django.db.models import ProtectedError, RestrictedError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.views import defaults
from rest_framework import exceptions as drf_errors
from rest_framework.response import Response
from rest_framework.serializers import as_serializer_error
from rest_framework.views import exception_handler

from geodb.errors import (
    AccessError,
    ConflictError,
    GeoDBError,
    NotFoundError,
    StaleRevisionError,
    TooLargeError,
)
from geodb.runtime.database import server_failure
from mapping.errors import MappingError

CONTENT_TYPE = "application/problem+json"
DATABASE_DOWN = "The database is not available. Try again later."
STATUS_BY_ERROR: dict[type[Exception], int] = {
    AccessError: 403,
    NotFoundError: 404,
    StaleRevisionError: 412,
    ConflictError: 409,
    TooLargeError: 413,
    GeoDBError: 400,
    MappingError: 400,
}

logger = logging.getLogger(__name__)


def handle_exception(error: Exception, context: dict[str, Any]) -> HttpResponse | None:
    response, request = _problem(error, context), context["request"]
    if response is None or not _is_followed_link(request):
        return response
    if response.status_code == HTTPStatus.UNAUTHORIZED:
        return redirect_to_login(request.get_full_path())
    return render(request._request, "refusal.html", response.data, status=response.status_code)


def _is_followed_link(request: HttpRequest) -> bool:
    # Not text/html, which some HTTP libraries ask for by default.
    wants_page = "application/xhtml+xml" in request.headers.get("Accept", "")
    return wants_page and request.method == "GET" and "Authorization" not in request.headers


def _problem(error: Exception, context: dict[str, Any]) -> Response | None:
    for kind, status in STATUS_BY_ERROR.items():
        if isinstance(error, kind):
            return _respond(status, str(error), getattr(error, "details", dict)())
    if isinstance(error, ProtectedError | RestrictedError):
        kinds = sorted({str(row._meta.verbose_name_plural) for row in error.args[1]})
        return _respond(409, f"This is still used by {' and '.join(kinds)}.")
    if failure := server_failure(error):
        logger.error("The database failed: %s", failure)
        return _respond(503, DATABASE_DOWN)
    if isinstance(error, django_errors.RequestDataTooBig):
        return _respond(413, "The request body is too large.")
    if isinstance(error, django_errors.ValidationError):
        error = drf_errors.ValidationError(as_serializer_error(error))
    if isinstance(error, drf_errors.NotAuthenticated):
        error.detail = drf_errors.ErrorDetail(
            "Sign in, or send a token as the header 'Authorization: Bearer TOKEN'."
        )
    response = exception_handler(error, context)
    if response is None:
        return None
    if isinstance(error, drf_errors.ValidationError):
        faults = [{"field": field, "cause": cause} for field, cause in _flatten(error.detail, "")]
        detail = " ".join(": ".join(filter(None, fault.values())) for fault in faults)
        return _respond(response.status_code, detail, {"errors": faults})
    response.data = _body(response.status_code, str(response.data["detail"]))
    response.content_type = CONTENT_TYPE
    return response


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not request.path.startswith("/api/"):
        return defaults.page_not_found(request, exception)
    body = _body(404, "No such route. They are listed at /api/v1/docs/.")
    return JsonResponse(body, status=404, content_type=CONTENT_TYPE)


def server_error(request: HttpRequest) -> HttpResponse:
    is_down = server_failure(sys.exception()) is not None
    if request.path.startswith("/api/"):
        cause = "GeoDB failed on this request. The server's log has the cause."
        body = _body(503, DATABASE_DOWN) if is_down else _body(500, cause)
        return JsonResponse(body, status=body["status"], content_type=CONTENT_TYPE)
    if is_down:
        # Without the request, whose user would be looked up in the database.
        return HttpResponse(render_to_string("refusal.html", {"detail": DATABASE_DOWN}), status=503)
    return defaults.server_error(request)


def redirect_with_method(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware for an address that lacks its last slash, or https.

    Clients follow Django's 301 with a GET, so an upload would get 200 and store nothing.
    """

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if response.status_code != 301 or request.method in ("GET", "HEAD"):
            return response
        body = _body(308, f"Nothing was done. Send this request to {response['Location']}")
        response.status_code, response.content = 308, json.dumps(body)
        response["Content-Type"], response["Content-Length"] = CONTENT_TYPE, len(response.content)
        return response

    return middleware


def document_problems(result: dict[str, Any], **hook_arguments: object) -> dict[str, Any]:
    """OpenAPI hook: any operation may answer with a problem."""
    text = {"type": "string"}
    result["components"].setdefault("schemas", {})["Problem"] = {
        "type": "object",
        "required": ["type", "title", "status", "detail"],
        "properties": {
            "type": text,
            "title": text,
            "status": {"type": "integer"},
            "detail": text,
            "errors": {"type": "array", "items": {"type": "object"}},
        },
    }
    for operations in result["paths"].values():
        for operation in operations.values():
            operation["responses"]["4XX"] = {
                "description": "Refused; `detail` names the cause.",
                "content": {CONTENT_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
            }
    return result


def _body(status: int, detail: str) -> dict[str, object]:
    title = HTTPStatus(status).phrase
    return {"type": "about:blank", "title": title, "status": status, "detail": detail}


def _respond(status: int, detail: str, extra: Mapping[str, object] | None = None) -> Response:
    body = _body(status, detail) | dict(extra or {})
    return Response(body, status=status, content_type=CONTENT_TYPE)


def _flatten(detail: object, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            step = "" if key in ("non_field_errors", django_errors.NON_FIELD_ERRORS) else str(key)
            yield from _flatten(inner, ".".join(filter(None, (path, step))))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _flatten(inner, path if isinstance(inner, str) else f"{path}[{index}]")
    else:
        yield path, str(detail)
