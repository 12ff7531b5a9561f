"""E-mail through a server that is slow, down or refusing."""

from datetime import timedelta

import pytest
from django.utils import timezone

from geodb.maps.models import Job, Map, Schedule
from geodb.maps.schedules.notices import send_notices
from tests.support import synthetic
from tests.support.mail import mail_server

ADA, BEN = "ada@example.org", "ben@example.org"


@pytest.fixture
def server(db, settings):
    """With three failed runs to tell two people of."""
    map_ = Map.objects.create(name="town", recipe=synthetic.recipe())
    schedule = Schedule.objects.create(map=map_, cron="@daily", notify=[ADA, BEN])
    for cause in ("first", "second", "third"):
        ended = {"status": "failed", "error": cause, "finished_at": timezone.now()}
        Job.objects.create(map=map_, schedule=schedule, notify_at=timezone.now(), **ended)
    with mail_server(settings) as server:
        yield server


def try_again():
    Job.objects.exclude(notify_at=None).update(notify_at=timezone.now())
    send_notices()


def addressed(server):
    return sorted(message["To"] for message in server.messages)


def test_a_silent_server_is_waited_for_once_and_no_message_is_lost(server, settings):
    server.is_silent, settings.EMAIL_TIMEOUT = True, 0.5
    send_notices()
    assert server.connections == 1
    for job in Job.objects.all():
        assert ("timed out" in job.notify_error, job.notify_at > timezone.now()) == (True, True)

    server.is_silent, settings.EMAIL_TIMEOUT = False, 30
    try_again()
    assert addressed(server) == [ADA] * 3 + [BEN] * 3
    assert set(Job.objects.values_list("notify_at", "notify_error")) == {(None, "")}


def test_a_refused_address_is_shown_and_tried_again_alone(server, client, curator):
    server.replies = {b"<ada@": b"550 no such user"}
    send_notices()
    try_again()
    assert addressed(server) == [BEN] * 3
    client.force_login(curator)
    job_page = f"/admin/maps/job/{Job.objects.first().pk}/change/"
    for address in ("/admin/", job_page):
        assert f"refused {ADA}: 550 no such user" in client.get(address).text

    Job.objects.update(finished_at=timezone.now() - timedelta(days=4))
    try_again()
    assert not Job.objects.exclude(notify_at=None).exists()
    assert "It has been given up" in client.get(job_page).text


def test_a_message_that_was_accepted_is_sent_once_even_if_the_server_then_fails(server):
    server.replies = {b"quit": b"x" * 9000}  # longer than any valid reply
    send_notices()
    try_again()
    assert addressed(server) == [ADA] * 3 + [BEN] * 3


def test_a_closed_port_loses_no_message(server):
    server.shutdown()
    server.server_close()
    send_notices()
    assert (
        Job.objects.filter(notify_error__contains="refused", notify_at__isnull=False).count() == 3
    )
