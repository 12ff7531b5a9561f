"""Sites that are one borehole under two names."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from geodb.cli.listing import print_rows
from geodb.cli.support import json_option, needs_database, print_json, warn

if TYPE_CHECKING:
    from geodb.catalogue.models import Site


@click.group()
def command() -> None:
    """Find sites that are one borehole under two names, and merge them."""


@command.command("list")
@click.argument("dataset", required=False)
@click.option("--decided", is_flag=True, help="List aliases, links and sites kept apart instead.")
@json_option
@needs_database
def list_matches(dataset: str | None, decided: bool, as_json: bool) -> None:
    """List the sites that repeat another: all, or those that involve DATASET."""
    from geodb.catalogue.access import get_dataset
    from geodb.catalogue.copies.matches import find_matches
    from geodb.catalogue.copies.undoing import decision_rows

    found = get_dataset(dataset, None) if dataset else None
    if decided:
        print_rows(decision_rows(found, None), as_json, "Nothing has been decided.")
    else:
        matches = find_matches(None, found.sites.all() if found else None)
        rows = [match.as_json() for match in matches]
        if not as_json:
            rows = [{k: v for k, v in row.items() if not k.endswith("_id")} for row in rows]
        print_rows(rows, as_json, "No site seems to repeat another.")


def _naming_pairs(function: Callable[..., None]) -> Callable[..., None]:
    for decorator in (
        click.option("--all", "take_all", is_flag=True, help="Every match of the dataset."),
        click.option("--in", "home", metavar="DATASET", help="OTHER's dataset, if it is another."),
        click.argument("other", required=False),
        click.argument("site", required=False),
        click.argument("dataset"),
    ):
        function = decorator(function)
    return function


def _site(dataset: str, name: str) -> "Site":
    from geodb.catalogue.access import get_dataset
    from geodb.catalogue.curation.review import named_sites

    return named_sites(get_dataset(dataset, None), (name,)).get()


def _pairs(
    dataset: str, site: str | None, other: str | None, home: str | None, take_all: bool
) -> list[tuple[int, int]]:
    from geodb.catalogue.access import get_dataset
    from geodb.catalogue.copies.matches import find_matches

    if take_all and not (site or home):
        return [match.ids for match in find_matches(None, get_dataset(dataset, None).sites.all())]
    if take_all or not (site and other):
        raise click.UsageError("Give SITE and OTHER, or else --all.")
    return [(_site(dataset, site).pk, _site(home or dataset, other).pk)]


@command.command()
@_naming_pairs
@json_option
@needs_database
def merge(
    dataset: str,
    site: str | None,
    other: str | None,
    home: str | None,
    take_all: bool,
    as_json: bool,
) -> None:
    """Merge SITE into OTHER, which keeps its name as an alias. Across datasets, link the two."""
    from geodb.catalogue.copies.merging import merge_sites

    report = merge_sites(_pairs(dataset, site, other, home, take_all), None)
    for note in report.notes:
        warn(note)
    if as_json:
        print_json(asdict(report))
    else:
        click.echo(report.summary())


@command.command("keep-apart")
@_naming_pairs
@needs_database
def apart(
    dataset: str, site: str | None, other: str | None, home: str | None, take_all: bool
) -> None:
    """Record that SITE and OTHER are different tests, so that maps count both."""
    from geodb.catalogue.copies.merging import keep_apart

    count = keep_apart(_pairs(dataset, site, other, home, take_all), None)
    click.echo(f"Pairs kept as different tests: {count:,}.")


@command.command()
@click.argument("dataset")
@click.argument("name")
@click.option("--force", is_flag=True, help="Discard later edits to what the merge brought.")
@needs_database
def undo(dataset: str, name: str, force: bool) -> None:
    """Bring back the merged site NAME, or take back the decisions on the site NAME."""
    from geodb.catalogue.access import get_dataset
    from geodb.catalogue.copies.undoing import undo_by_name

    click.echo(undo_by_name(get_dataset(dataset, None), name, None, force))
