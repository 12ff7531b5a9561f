"""`geodb volume`."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from geodb.cli.support import FILE, inform, json_option, needs_database, print_json, warn
from geodb.cli.versions import Position, reference_argument

out_option = click.option("--out", type=FILE, help="A .png or .csv to write instead of printing.")


@click.group()
def command() -> None:
    """Read a stored 3D model. `geodb export --format netcdf` writes all of it."""


@command.command()
@reference_argument
@click.option("--at", "position", required=True, type=Position(), help="In WGS84 degrees.")
@click.option("--depths", default="", help="Such as 5,10,30. Default: down to the deepest slice.")
@click.option("--observed", is_flag=True, help="Give the band of a new measurement like the data.")
@out_option
@json_option
@needs_database
def profile(
    reference: str,
    position: tuple[float, float],
    depths: str,
    observed: bool,
    out: Path | None,
    as_json: bool,
) -> None:
    """Print CSV of Vs with depth at a point, with its 90% band and the background."""
    from geodb.maps.access import get_version
    from geodb.maps.methods.volume import sections
    from geodb.publish.exports.volume_files import profile_csv

    _check_ending(out, ".png", ".csv")
    version, wanted = get_version(reference, None), sections.parse_depths(depths)
    found = sections.profile(version, None, *position, wanted, observed=observed)
    _deliver(found, "profile", profile_csv, out, as_json)


@command.command()
@reference_argument
@click.option("--line", required=True, metavar="LON,LAT,LON,LAT", help="Add a pair for each bend.")
@click.option("--depth", type=float, help="In metres. Default: that of the deepest slice.")
@click.option("--swath", type=float, help="Show holes within this many metres of the line.")
@out_option
@json_option
@needs_database
def section(
    reference: str,
    line: str,
    depth: float | None,
    swath: float | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Print CSV of a cross-section, or draw it above the background and their ratio."""
    from geodb.maps.access import get_version
    from geodb.maps.methods.volume import sections
    from geodb.publish.exports.volume_files import section_csv

    _check_ending(out, ".png", ".csv")
    version, vertices = get_version(reference, None), sections.parse_line(line)
    found = sections.section(version, None, vertices, depth, swath)
    _deliver(found, "section", section_csv, out, as_json)


@command.command("slice")
@reference_argument
@click.option("--depth", required=True, type=float, help="One of grid.depths, in metres.")
@click.option("--out", required=True, type=FILE, help="A .png, or a .tif of estimate and sigma.")
@needs_database
def depth_slice(reference: str, depth: float, out: Path) -> None:
    """Write Vs at one depth."""
    from geodb.maps.access import get_version
    from geodb.publish.exports.volume_files import slice_file

    _check_ending(out, ".png", ".tif", ".tiff")
    file = slice_file(get_version(reference, None), depth, out.suffix.lower()[:4])
    _write(out, lambda draft: shutil.copyfile(file, draft))


@command.command()
@reference_argument
@click.option("--site", help="Default: every log.")
@click.option("--out", required=True, type=FILE, help="The .png to write.")
@needs_database
def logs(reference: str, site: str | None, out: Path) -> None:
    """Draw the sonic logs, raw and smoothed."""
    from geodb.maps.access import get_version
    from geodb.maps.methods.volume import sections
    from geodb.publish.exports.volume_files import picture

    _check_ending(out, ".png")
    found = sections.logs(get_version(reference, None), None, site)
    _write(out, lambda draft: draft.write_bytes(picture("sonic_logs", found)))


def _check_ending(out: Path | None, *endings: str) -> None:
    if out and out.suffix.lower() not in endings:
        raise click.BadParameter(f"the name must end in {' or '.join(endings)}", param_hint="--out")


def _deliver(
    found: dict[str, Any],
    drawing: str,
    as_csv: Callable[[dict[str, Any]], str],
    out: Path | None,
    as_json: bool,
) -> None:
    from geodb.publish.exports.volume_files import picture

    for warning in found["warnings"]:
        warn(warning)
    if out:
        content = (
            picture(drawing, found) if out.suffix.lower() == ".png" else as_csv(found).encode()
        )
        _write(out, lambda draft: draft.write_bytes(content))
    if as_json:
        print_json(found)
    elif not out:
        click.echo(as_csv(found), nl=False)


def _write(out: Path, write: Callable[[Path], object]) -> None:
    from geodb.publish.exports.files import write_whole

    write_whole(out, write)
    inform(f"Wrote {out}")
