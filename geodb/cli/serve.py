"""`geodb serve` and `geodb worker`."""

import os
import signal

import click

from geodb.cli.support import inform, needs_database
from geodb.errors import GeoDBError

LOOPBACK = "127.0.0.1"

port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0 picks a free one.",
)


@click.command()
@port_option
@click.option("--host", default=LOOPBACK, show_default=True, help="The address to listen on.")
@click.option("--no-worker", is_flag=True, help="Leave jobs to `geodb worker` processes.")
@needs_database
def command(port: int, host: str, no_worker: bool) -> None:
    """Run the web server and a worker until stopped with Ctrl-C."""
    from django.conf import settings
    from django.contrib.auth.models import User

    from geodb.runtime.server import serve

    if not (settings.OIDC_ISSUER or User.objects.exclude(password__startswith="!").exists()):
        inform("Nobody can sign in yet: `geodb user NAME --role admin` prints a password.")
    serve(host, port, lambda address: click.echo(f"Serving at {address}"), worker=not no_worker)


@click.command()
@click.option(
    "--jobs", type=click.IntRange(1, 64), default=1, show_default=True, help="Jobs at a time."
)
@click.option("--until-idle", is_flag=True, help="Stop once the queue is empty.")
@click.option("--check", is_flag=True, help="Only say how many workers are alive; exit 1 if none.")
@click.option("--until-stdin-closes", is_flag=True, hidden=True)
@needs_database
def worker(jobs: int, until_idle: bool, check: bool, until_stdin_closes: bool) -> None:
    """Run jobs and schedules until stopped. Any number of workers may share a database."""
    from geodb.maps.jobs.recovery import live_workers
    from geodb.maps.jobs.worker import work, work_until_idle
    from geodb.publish.report.ahead import DrawingAhead
    from geodb.runtime.processes import when_stdin_closes

    if check:
        if not (count := live_workers()):
            raise GeoDBError("no worker is running")
        click.echo(f"{count} worker(s) running")
        return
    if until_stdin_closes:
        when_stdin_closes(lambda: os.kill(os.getpid(), signal.SIGTERM))
    if until_idle:
        work_until_idle(jobs)
    else:
        work(jobs, DrawingAhead())
