import click

from geodb.cli.listing import print_rows
from geodb.cli.support import inform, json_option, needs_database


@click.command()
@click.argument("dataset")
@click.argument("site", required=False)
@click.option("--limit", type=click.IntRange(1, 10**6), default=50, show_default=True)
@json_option
@needs_database
def history(dataset: str, site: str | None, limit: int, as_json: bool) -> None:
    """List who changed what in a dataset, or at one site (deleted ones too), newest first."""
    from geodb.catalogue.access import get_dataset
    from geodb.catalogue.curation.history import recent_edits

    edits = recent_edits(get_dataset(dataset, None), site, limit + 1)
    rows = [
        {
            "change": edit.change,
            "when": edit.at,
            "who": edit.username,
            "via": edit.via,
            "import": edit.import_id,
            "site": edit.site,
            "profile": edit.profile,
            "what": edit.lines,
        }
        for edit in edits[:limit]
    ]
    print_rows(rows, as_json, "Nothing is recorded.")
    if len(edits) > limit:
        inform("There are older changes: raise --limit to see them.")


@click.command()
@click.argument("change", type=int)
@click.option(
    "--seen",
    type=click.IntRange(0, 2**63 - 1),
    metavar="CHANGE",
    help="The newest change that you have read. Refuse to take back any later one.",
)
@needs_database
def revert(change: int, seen: int | None) -> None:
    """Return a record to its state just before CHANGE, a number from `geodb history`.

    Later edits to the same record are taken back too. They stay in the history.
    """
    from geodb.catalogue.curation import unseen

    for edit in unseen.revert_as_seen(change, None, seen):
        inform(f"Took back change {edit.change} by {edit.username}: {'; '.join(edit.lines)}")
