"""Limit how fast passwords can be guessed."""

from collections.abc import Callable
from datetime import timedelta

from django.contrib.auth.forms import UsernameField
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils import timezone

from geodb.accounts.models import SignInAttempt

WINDOW = timedelta(minutes=15)
# The limit on a name alone is the highest, since anyone can use it up to lock the user out.
TRIES_PER_NAME_AND_ADDRESS, TRIES_PER_ADDRESS, TRIES_PER_NAME = 5, 30, 100


def limit_sign_in(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware that answers 429 after too many wrong passwords."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.method != "POST" or request.path != reverse("admin:login"):
            return get_response(request)
        # As the form will read it, so that another spelling of a name earns no more tries.
        name = UsernameField(max_length=150).to_python(request.POST.get("username", "")) or ""
        # Counted before the password is checked, so that parallel tries cannot slip through.
        attempt = SignInAttempt.objects.create(
            username=name.replace("\0", "")[:150], address=request.META.get("REMOTE_ADDR", "")[:60]
        )
        if _is_one_too_many(attempt):
            attempt.delete()
            context = {"title": "Too many tries", "minutes": WINDOW.seconds // 60}
            headers = {"Retry-After": str(WINDOW.seconds)}
            page = "accounts/too_many_tries.html"
            return TemplateResponse(request, page, context, status=429, headers=headers).render()
        response = get_response(request)
        is_user = request.user.is_authenticated and request.user.get_username() == name
        if is_user and response.status_code == 302:
            SignInAttempt.objects.filter(username=name, address=attempt.address).delete()
        return response

    return middleware


def unlock(username: str) -> None:
    SignInAttempt.objects.filter(username=username).delete()


def forget_old_attempts() -> None:
    SignInAttempt.objects.filter(at__lt=timezone.now() - WINDOW).delete()


def _is_one_too_many(attempt: SignInAttempt) -> bool:
    recent = SignInAttempt.objects.filter(at__gt=timezone.now() - WINDOW)
    by_name = recent.filter(username=attempt.username)
    return (
        by_name.filter(address=attempt.address).count() > TRIES_PER_NAME_AND_ADDRESS
        or recent.filter(address=attempt.address).count() > TRIES_PER_ADDRESS
        or by_name.count() > TRIES_PER_NAME
    )
