"""`geodb backup`, `restore`, `sweep` and `pin`."""

from datetime import timedelta
from pathlib import Path

import click

from geodb.cli.support import FILE, inform, json_option, needs_database, print_json, warn
from geodb.errors import GeoDBError


@click.command()
@click.argument("file", type=FILE)
def backup(file: Path) -> None:
    """Write all data, users and versions to FILE, as they are at one moment."""
    from geodb.runtime import embedded
    from geodb.runtime.database import is_embedded

    # A cron job without its environment would otherwise put an empty backup over a good one.
    if is_embedded() and not embedded.data_path().exists():
        raise GeoDBError(f"there is no database in {embedded.data_path().parent}: check GEODB_HOME")
    _write_backup(file)


@needs_database
def _write_backup(file: Path) -> None:
    from geodb.backup.writing import write_backup

    manifest, damage = write_backup(file, inform)
    if damage:
        raise GeoDBError("\n".join([f"{file} was written, but the database is damaged:", *damage]))
    size_mb = file.stat().st_size / 2**20
    click.echo(f"Wrote {file} ({size_mb:,.1f} MB): {manifest.describe()}; all hashes verified.")


@click.command()
@click.argument("file", type=FILE)
@click.option("--replace", is_flag=True, help="Discard whatever the database holds now.")
@click.option("--accept-damage", is_flag=True, help="Restore even if some hashes do not match.")
def restore(file: Path, replace: bool, accept_damage: bool) -> None:
    """Load a backup into an empty home, or the empty database at DATABASE_URL."""
    from geodb.runtime.bootstrap import load_django

    load_django()
    from geodb.backup.restoring import restore_backup

    manifest, damage = restore_backup(file, inform, replace=replace, accept_damage=accept_damage)
    for fault in damage:
        warn(fault)
    verdict = "the other hashes" if damage else "all hashes"
    made = f"{manifest.created_at:%Y-%m-%d %H:%M} UTC"
    click.echo(f"Restored the backup of {made}: {manifest.describe()}; {verdict} verified.")


@click.command()
@click.option(
    "--grace-minutes",
    type=click.IntRange(0, 10**6),
    help="Spare what was stored this recently. Default: 360. Go below the time that an upload "
    "takes only while nobody adds files or layers; running maps are spared regardless.",
)
@json_option
@needs_database
def sweep(grace_minutes: int | None, as_json: bool) -> None:
    """Apply retention, and free what nothing refers to. Workers do this daily."""
    from geodb.maps.versions.sweep import GRACE, sweep

    removed = sweep(GRACE if grace_minutes is None else timedelta(minutes=grace_minutes))
    if as_json:
        print_json(removed)
    else:
        click.echo(f"Removed {', '.join(f'{n:,} {kind}' for kind, n in removed.items())}.")


@click.command()
@click.argument("reference", metavar="MAP[@N]")
@click.option("--reason", default="", help="Shown beside the version.")
@click.option("--remove", is_flag=True, help="Take the pin off.")
@needs_database
def pin(reference: str, reason: str, remove: bool) -> None:
    """Keep a version from retention, and its map from deletion."""
    from geodb.maps import definitions
    from geodb.maps.access import get_version

    version = get_version(reference, None)
    if remove:
        definitions.unpin(version, None)
    else:
        definitions.pin(version, None, reason)
    click.echo(f"{version} is {'no longer ' if remove else ''}pinned.")
