import click

from geodb.cli.listing import print_rows
from geodb.cli.support import inform, json_option, needs_database
from geodb.errors import NotFoundError


@click.command()
@click.argument("dataset", required=False)
@click.argument("site", required=False)
@click.option("--map", "map_name", metavar="NAME", help="Of a map, its schedules and its layers.")
@click.option("--layer", metavar="NAME", help="Of a layer, even a deleted one.")
@click.option("--limit", type=click.IntRange(1, 10**6), default=50, show_default=True)
@json_option
@needs_database
def history(
    dataset: str | None,
    site: str | None,
    map_name: str | None,
    layer: str | None,
    limit: int,
    as_json: bool,
) -> None:
    """List who changed what in a dataset, a site (even a deleted one), a map or a layer."""
    if [dataset, map_name, layer].count(None) != 2:
        raise click.UsageError("Give one of DATASET, --map and --layer.")
    if dataset is None:
        rows = _map_or_layer_rows(map_name, layer)
    else:
        rows = _dataset_rows(dataset, site, limit + 1)
    print_rows(rows[:limit], as_json, "Nothing is recorded.")
    if len(rows) > limit:
        inform("There are older changes: raise --limit to see them.")


def _dataset_rows(dataset: str, site: str | None, limit: int) -> list[dict[str, object]]:
    from geodb.catalogue.access import get_dataset
    from geodb.catalogue.curation.history import recent_edits

    return [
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
        for edit in recent_edits(get_dataset(dataset, None), site, limit)
    ]


def _map_or_layer_rows(map_name: str | None, layer: str | None) -> list[dict[str, object]]:
    from geodb.accounts.events import newest_first
    from geodb.catalogue.layers.history import layer_events
    from geodb.maps.access import get_map
    from geodb.maps.history import map_history

    if layer is None:
        events = map_history(get_map(map_name or "", None))
    elif not (events := newest_first(layer_events([layer]))):
        raise NotFoundError(f"no layer has had the name {layer!r}")
    return [
        {"when": event.at, "who": event.username, "via": event.via, "what": event.lines}
        for event in events
    ]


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
