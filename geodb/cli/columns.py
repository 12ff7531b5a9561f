import click

from geodb.cli.listing import print_rows
from geodb.cli.support import inform, json_option, needs_database
from geodb.formats.options import parse_column_mapping


@click.group()
def command() -> None:
    """Keep column mappings under a name, for `geodb import --mapping`."""


@command.command("list")
@json_option
@needs_database
def list_mappings(as_json: bool) -> None:
    """List the saved mappings."""
    from geodb.catalogue.models import ColumnMapping

    rows = list(ColumnMapping.objects.values("name", "columns"))
    print_rows(rows, as_json, "No mapping is saved yet.")


@command.command()
@click.argument("name")
@click.argument("pairs", metavar="HEADER=MEANING...", nargs=-1, required=True)
@needs_database
def save(name: str, pairs: tuple[str, ...]) -> None:
    """Save a mapping, such as: Tiefe=bottom_m 'Speed=vs (ft/s)' 3=ignore"""
    from geodb.catalogue.imports.column_mappings import save_mapping

    try:
        columns = parse_column_mapping("\n".join(pairs))
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    save_mapping(name, columns, None)
    inform(f"Saved column mapping {name!r}.")


@command.command()
@click.argument("name")
@needs_database
def delete(name: str) -> None:
    """Forget a mapping. Imports that used it keep their own copy."""
    from geodb.catalogue.imports.column_mappings import delete_mapping

    delete_mapping(name, None)
    inform(f"Deleted column mapping {name!r}.")
