"""Answer the second request of a double click as the first was answered.

The browser shows only the second answer. By itself that would be a conflict with the first
request's own work, or the news that the record just deleted does not exist.
"""

import hashlib
import json
import time
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.contrib.messages.storage.cookie import MessageDecoder, MessageEncoder
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect

from geodb.catalogue import sql

View = Callable[..., HttpResponse]

REMEMBERED_SECONDS = 10
SESSION_KEY = "last_submission"


def once_per_submission(view: View) -> View:
    @wraps(view)
    def answer(request: HttpRequest, *arguments: Any, **route: Any) -> HttpResponse:
        # The token is masked anew for each page, so equal entries come from the very same page.
        if "csrfmiddlewaretoken" not in request.POST or request.FILES or not request.user.is_active:
            return view(request, *arguments, **route)
        sent = json.dumps([request.get_full_path(), list(request.POST.lists())])
        submission = int.from_bytes(hashlib.sha256(sent.encode()).digest()[:7], "big")
        sql.execute("SELECT pg_advisory_lock(%s)", [submission])
        try:
            if repeated := _earlier_answer(request, submission):
                return repeated
            response = view(request, *arguments, **route)
            if isinstance(response, HttpResponseRedirect):
                _remember(request, submission, response.url)
            return response
        finally:
            sql.execute("SELECT pg_advisory_unlock(%s)", [submission])

    return answer


def _stored_session(request: HttpRequest) -> SessionStore:
    """The request's own copy is read before the lock is taken, and saved after its release."""
    return SessionStore(request.session.session_key)


def _remember(request: HttpRequest, submission: int, url: str) -> None:
    told = list(messages.get_messages(request))
    _tell(request, told)  # reading them has used them up
    session = _stored_session(request)
    session[SESSION_KEY] = [submission, time.time(), url, json.dumps(told, cls=MessageEncoder)]
    session.save()


def _earlier_answer(request: HttpRequest, submission: int) -> HttpResponse | None:
    last, answered_at, url, told = _stored_session(request).get(SESSION_KEY, [None] * 4)
    if last != submission or time.time() - answered_at > REMEMBERED_SECONDS:
        return None
    list(messages.get_messages(request))  # drops the first answer's, if the browser kept them
    _tell(request, json.loads(told, cls=MessageDecoder))
    return HttpResponseRedirect(url)


def _tell(request: HttpRequest, told: list[Any]) -> None:
    for message in told:
        messages.add_message(request, message.level, message.message, message.extra_tags)
