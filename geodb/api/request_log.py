"""Time and log every request."""

import logging
import time
import uuid
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from prometheus_client import Histogram

METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
request_seconds = Histogram(
    "geodb_request_seconds",
    "Time until a response begins.",
    ["route", "method", "status"],
    buckets=(0.005, 0.02, 0.05, 0.2, 0.5, 2, 10, 60),
)

logger = logging.getLogger("geodb.requests")


def log_requests(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware that records each request's duration, and logs it if asked."""

    def middleware(request: HttpRequest) -> HttpResponse:
        start = time.perf_counter()
        response = get_response(request)
        seconds, status = time.perf_counter() - start, response.status_code
        # Labels come from short lists of ours, so that no caller can make their number grow.
        route = request.resolver_match.view_name if request.resolver_match else "other"
        method = request.method if request.method in METHODS else "other"
        request_seconds.labels(route, method, status).observe(seconds)
        if logger.isEnabledFor(logging.INFO):
            response["X-Request-ID"] = request_id = uuid.uuid4().hex
            facts = {
                "request_id": request_id,
                "method": request.method,
                "path": request.path,
                "status": status,
                "duration_ms": round(seconds * 1000, 1),
                # A failed request may have no database to ask for its user.
                "user": _user_of(request) if status < 500 else None,
                "address": request.META.get("REMOTE_ADDR"),
            }
            logger.info("%s %s %s", request.method, request.path, status, extra=facts)
        return response

    return middleware


def _user_of(request: HttpRequest) -> str | None:
    user = getattr(request, "user", None)
    return user.get_username() if user and user.is_authenticated else None
