from pathlib import Path

import click

from geodb.cli.read_options import read_options
from geodb.cli.support import FILE, inform, json_option, needs_database, print_json, warn
from geodb.formats import ReadOptions

LISTED = 20


@click.command()
@click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=FILE)
@click.option("--dataset", required=True, metavar="NAME", help="Created if it does not exist.")
@click.option("--draft", is_flag=True, help="Hold new and changed records for review.")
@click.option("--dry-run", is_flag=True, help="Report what would happen, and store nothing.")
@click.option("--mapping", metavar="NAME", help="Use a saved column mapping.")
@json_option
@read_options
@needs_database
def command(
    paths: tuple[Path, ...],
    dataset: str,
    draft: bool,
    dry_run: bool,
    mapping: str | None,
    as_json: bool,
    options: ReadOptions,
) -> None:
    """Import files into a dataset: all of them, or nothing.

    A record is known by its dataset, site and profile name. Importing it again updates it, and
    records that the files do not hold stay as they are.
    """
    from geodb.catalogue.imports import import_files
    from geodb.catalogue.imports.column_mappings import with_mapping
    from geodb.formats.io.files import load_paths

    options = with_mapping(options, mapping)
    report = import_files(load_paths(paths), dataset, options, None, draft, dry_run)
    for warning in report.warnings[:LISTED]:
        warn(str(warning))
    if len(report.warnings) > LISTED:
        inform(f"... and {len(report.warnings) - LISTED:,} more warnings; --json lists them")
    for flag in report.flags[:LISTED]:
        inform(f"Check site {flag['site']!r}: {flag['message']}")
    if report.flag_count > LISTED:
        inform(f"... and {report.flag_count - LISTED:,} more; `geodb flags` lists them")
    if as_json:
        print_json(report.as_json())
    else:
        click.echo(report.summary())
