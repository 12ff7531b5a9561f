"""Limit the requests of each user, and of each address that has not signed in."""

from __future__ import annotations

import threading
import time
from collections import Counter
from typing import TYPE_CHECKING

from django.conf import settings
from rest_framework.throttling import BaseThrottle

if TYPE_CHECKING:
    from rest_framework.request import Request
    from rest_framework.views import APIView


class MinuteCounts:
    """Requests per caller this minute. In memory: a database write would slow small reads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: Counter[object] = Counter()
        self._ends_at = 0.0

    def seconds_to_wait(self, caller: object, limit: int) -> float:
        """Count a request. 0 if it is within the limit."""
        with self._lock:
            if (now := time.monotonic()) >= self._ends_at:
                self._counts, self._ends_at = Counter(), now + 60
            self._counts[caller] += 1
            return self._ends_at - now if self._counts[caller] > limit else 0


counts = MinuteCounts()


def stranger_must_wait(request: Request) -> float:
    # Not X-Forwarded-For, which anyone can send: the server has applied a trusted proxy's.
    address = request.META.get("REMOTE_ADDR")
    return counts.seconds_to_wait(address, settings.ANONYMOUS_REQUESTS_PER_MINUTE)


class PerMinute(BaseThrottle):
    def allow_request(self, request: Request, view: APIView) -> bool:
        if request.user.is_authenticated:
            self._wait_s = counts.seconds_to_wait(request.user.pk, settings.REQUESTS_PER_MINUTE)
        else:
            self._wait_s = stranger_must_wait(request)
        return not self._wait_s

    def wait(self) -> float:
        return self._wait_s
