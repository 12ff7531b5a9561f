"""E-mail about failed runs and held versions. A message waits in its job until it is sent."""

import logging
from contextlib import suppress
from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused, SMTPResponseException

from django.conf import settings
from django.core.mail import get_connection, send_mail
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from geodb.maps.models import Job
from geodb.maps.schedules.outcome import AWAITS_REVIEW

RETRY_AFTER = timedelta(minutes=5)
GIVE_UP_AFTER = timedelta(days=3)

logger = logging.getLogger(__name__)


def send_notices() -> None:
    due = Job.objects.filter(notify_at__lte=timezone.now()).order_by("id")
    outage = ""
    while True:
        with transaction.atomic():
            if (job := due.select_for_update(skip_locked=True, no_key=True).first()) is None:
                return
            job.notify_at, job.notify_error = None, ""
            if addresses := _still_to_notify(job):
                # Once the server has failed, the other messages do not each wait for it too.
                outage = outage or _send(job, addresses)
                job.notify_error = outage or job.notify_error
            if job.notify_error:
                logger.warning("Cannot send e-mail about job %s: %s", job.pk, job.notify_error)
                if job.finished_at and timezone.now() - job.finished_at < GIVE_UP_AFTER:
                    job.notify_at = timezone.now() + RETRY_AFTER
            job.save(update_fields=["notify_at", "notified", "notify_error"])


def _still_to_notify(job: Job) -> list[str]:
    if job.schedule is None or job.held_because == [AWAITS_REVIEW]:
        return []
    if job.status == Job.Status.FAILED and _repeats_last_failure(job):
        return []
    return [address for address in job.schedule.notify if address not in job.notified]


def _send(job: Job, addresses: list[str]) -> str:
    """Note in the job who got the message and who was refused. Returns any fault of the server.

    Each address gets its own copy: Django does not report one refused among several.
    """
    if not settings.EMAIL_HOST:
        return "this worker has no GEODB_EMAIL_URL"
    subject, body = _message(job)
    server = get_connection()
    try:
        server.open()
        for address in addresses:
            try:
                send_mail(subject, body, None, [address], connection=server)
            except (SMTPRecipientsRefused, SMTPDataError) as error:
                refusal = f"the mail server refused {address}: {_reply(error)}"
                job.notify_error = "; ".join(filter(None, (job.notify_error, refusal)))
            else:
                job.notified.append(address)
    except OSError as error:
        return f"the mail server failed: {_reply(error)}"
    finally:
        with suppress(OSError):  # what it has accepted is sent, however it says goodbye
            server.close()
    return ""


def _reply(error: OSError) -> str:
    if isinstance(error, SMTPRecipientsRefused):
        error = SMTPResponseException(*next(iter(error.recipients.values())))
    if not isinstance(error, SMTPResponseException):
        return str(error)
    text = error.smtp_error
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return f"{error.smtp_code} {words}".replace("\0", "")


def _message(job: Job) -> tuple[str, str]:
    if job.status == Job.Status.FAILED:
        subject, lines = f"The scheduled run of {job.map} failed", [job.error]
    else:
        subject, lines = f"{job.version or job.map} is held for review", job.held_because
    published = job.map.published
    state = f"{published} is the published version." if published else "No version is published."
    page = settings.PUBLIC_URL + reverse("admin:maps_job_change", args=[job.pk])
    return f"[GeoDB] {subject}", "\n".join([f"{subject}.", "", *lines, "", state, f"{job}: {page}"])


def _repeats_last_failure(job: Job) -> bool:
    """A schedule that fails in the same way every minute sends one message a day."""
    return Job.objects.filter(
        schedule=job.schedule,
        id__lt=job.pk,
        status=Job.Status.FAILED,
        error=job.error,
        queued_at__date=timezone.localdate(job.queued_at),
    ).exists()
