"""`geodb cost` and `geodb jobs`."""

from dataclasses import asdict
from pathlib import Path

import click

from geodb.cli.support import FILE, json_option, needs_database, print_json
from geodb.errors import NotFoundError

LISTED_JOBS = 20


@click.command()
@click.argument("recipe", type=FILE)
@json_option
@needs_database
def cost(recipe: Path, as_json: bool) -> None:
    """Estimate what running RECIPE would take. Exits with 1 if it would be refused."""
    from geodb.maps.build.cost import quote
    from geodb.maps.recipe import read_recipe

    estimate = quote(read_recipe(recipe.read_bytes(), str(recipe)), None)
    if as_json:
        print_json(asdict(estimate) | {"excesses": estimate.excesses()})
    else:
        click.echo(estimate.describe())
    estimate.require_affordable()


@click.command()
@click.option("--cancel", type=click.IntRange(1, 2**62), metavar="ID", help="Cancel this job.")
@json_option
@needs_database
def jobs(cancel: int | None, as_json: bool) -> None:
    """List the latest background jobs, or cancel one."""
    from geodb.maps.jobs.queue import cancel_job
    from geodb.maps.models import Job

    found = Job.objects.filter(pk=cancel) if cancel else Job.objects.all()[:LISTED_JOBS]
    if cancel:
        if not found:
            raise NotFoundError(f"there is no job {cancel}")
        cancel_job(found[0], None)
    if as_json:
        from geodb.maps.api.serializers import JobSerializer

        print_json(JobSerializer(found, many=True).data)
        return
    for job in found:
        click.echo(f"{job.pk:>6}  {job.queued_at:%Y-%m-%d %H:%M} UTC  {job.map}: {job.outcome()}")
