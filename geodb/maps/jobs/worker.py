"""A worker: it runs the queue's tasks, and beside them ticks the schedules and recovers jobs."""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import procrastinate
from django.conf import settings
from django.db import connection
from procrastinate.contrib.django import app as django_app

from geodb.errors import GeoDBError
from geodb.maps.jobs.queue import RUN_TASK
from geodb.maps.jobs.recovery import recover_jobs
from geodb.maps.jobs.supervision import supervise
from geodb.maps.models import Job
from geodb.maps.schedules.notices import send_notices
from geodb.maps.schedules.tick import tick
from geodb.maps.versions.sweep import sweep
from geodb.runtime import embedded
from geodb.runtime.database import announce, is_embedded, is_outage

STOP_GRACE_S = 2
TICK_S = 2
HEARTBEATS_PER_SILENCE = 6
SWEEP_CRON = "17 3 * * *"

logger = logging.getLogger(__name__)


def work(concurrency: int, *other_chores: Callable[[], object]) -> None:
    """Run jobs and schedules until SIGINT or SIGTERM, waiting out outages of the database."""
    announce("worker")
    # Threads of their own, since a long job must not hold up a schedule, nor a mail server either.
    for chores in ([_revive_database, recover_jobs, tick], [send_notices], other_chores):
        threading.Thread(target=_repeat, args=chores, daemon=True).start()
    asyncio.run(_work_until_signalled(concurrency))


def work_until_idle(concurrency: int) -> None:
    while True:
        recover_jobs()
        tick()
        asyncio.run(_run_worker(concurrency, wait=False))
        send_notices()
        if not Job.objects.filter(status=Job.Status.QUEUED).exists():
            return
        time.sleep(TICK_S)


async def _work_until_signalled(concurrency: int) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    stop = asyncio.create_task(stopping.wait())
    while not stop.done():
        worker = asyncio.create_task(_run_worker(concurrency, wait=True))
        await asyncio.wait([worker, stop], return_when=asyncio.FIRST_COMPLETED)
        worker.cancel()
        try:
            with suppress(asyncio.CancelledError):
                await worker
        except Exception as error:
            _log_failure("The queue", error)
        await asyncio.wait([stop], timeout=TICK_S)


async def _run_worker(concurrency: int, *, wait: bool) -> None:
    # An app of its own, so that what this process defers still joins Django's transactions.
    app = procrastinate.App(
        connector=django_app.connector.get_worker_connector(),  # type: ignore[attr-defined]
        periodic_defaults={"max_delay": 86_400},  # a sweep that was missed still runs
    )
    app.task(name=RUN_TASK, pass_context=True)(_run_job)
    app.periodic(cron=SWEEP_CRON)(app.task(name="sweep", lock="sweep", priority=-1)(_sweep))
    async with app.open_async():
        await app.run_worker_async(
            concurrency=concurrency,
            wait=wait,
            shutdown_graceful_timeout=STOP_GRACE_S if wait else None,  # type: ignore[arg-type]
            delete_jobs="always",
            install_signal_handlers=not wait,
            fetch_job_polling_interval=TICK_S,
            update_heartbeat_interval=settings.LOST_WORKER_SECONDS / HEARTBEATS_PER_SILENCE,
            stalled_worker_timeout=settings.LOST_WORKER_SECONDS,
        )


def _run_job(context: procrastinate.JobContext, job_id: int) -> None:
    supervise(job_id, context.should_abort)


def _sweep(timestamp: int) -> None:
    _do(sweep)
    connection.close()


def _repeat(*chores: Callable[[], object]) -> None:
    while True:
        for chore in chores:
            _do(chore)
        time.sleep(TICK_S)


def _do(chore: Callable[[], object]) -> None:
    try:
        chore()
    except Exception as error:
        _log_failure("Upkeep", error)
        connection.close()


def _revive_database() -> None:
    if is_embedded() and embedded.has_crashed():
        logger.warning("The embedded database has died; starting it again")
        embedded.start()


_last_outage_logged = -float("inf")


def _log_failure(what: str, error: Exception) -> None:
    global _last_outage_logged
    if not is_outage(error):
        logger.error("%s failed: %s", what, error, exc_info=not isinstance(error, GeoDBError))
    elif time.monotonic() - _last_outage_logged > 60:
        _last_outage_logged = time.monotonic()
        logger.warning("The database does not answer; waiting for it")
