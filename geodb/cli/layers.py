"""`geodb layer`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from geodb.cli.support import FILE, needs_database, warn

if TYPE_CHECKING:
    from geodb.catalogue.layers.services import SavedRevision


@click.group()
def command() -> None:
    """Rasters and polygons that recipes refer to by name: priors, masks, terrain, geology."""


def saving_options(function: Callable[..., None]) -> Callable[..., None]:
    function = click.option(
        "--if-unused", is_flag=True, help="Refuse to replace a layer that maps use."
    )(function)
    function = click.option("--licence", help="The terms that it may be used on.")(function)
    function = click.option("--credit", help="Whom to credit in reports.")(function)
    return click.option("--description", help="What it is.")(function)


@command.command()
@click.argument("name")
@click.argument("path", metavar="FILE", type=FILE)
@click.option("--crs", help="For a file that declares none, such as EPSG:4326.")
@click.option("--band", "--layer", "part", help="The one band, variable or vector layer to take.")
@click.option(
    "--missing", type=float, multiple=True, help="A value that means no data; repeatable."
)
@click.option("--water", type=float, help="The value over water, which maps are to leave blank.")
@click.option("--sigma-band", type=int, help="For a prior: the band that holds its sigma.")
@saving_options
@needs_database
def add(
    name: str,
    path: Path,
    crs: str | None,
    part: str | None,
    missing: tuple[float, ...],
    water: float | None,
    sigma_band: int | None,
    **saving: Any,
) -> None:
    """Store a raster, polygons, a 3D volume or a table of Vs with depth.

    The same name again makes a new revision.
    """
    from geodb.catalogue.layers.uploads import LayerOptions, add_layer
    from geodb.formats.io.files import load_paths

    options = LayerOptions(crs, part, missing, sigma_band, water)
    _save(name, lambda: add_layer(name, load_paths([path]), options, None), saving)


@command.command()
@click.argument("name")
@click.option("--dem", required=True, metavar="LAYER", help="The elevation raster.")
@click.option(
    "--region",
    type=click.Choice(["active", "stable"]),
    default="active",
    show_default=True,
    help="Active tectonics or stable continent.",
)
@click.option("--water-elevation", type=float, help="The exact height that stands for water.")
@click.option("--feet", is_flag=True, help="The elevations are in feet.")
@saving_options
@needs_database
def slope(
    name: str,
    dem: str,
    region: Literal["active", "stable"],
    water_elevation: float | None,
    feet: bool,
    **saving: Any,
) -> None:
    """Derive a Vs30 prior from topographic slope (Wald & Allen 2007, Allen & Wald 2009)."""
    from geodb.catalogue.layers.slope import derive_slope_prior

    derive = partial(
        derive_slope_prior,
        name,
        dem,
        None,
        region=region,
        water_elevation=water_elevation,
        feet=feet,
    )
    _save(name, derive, saving)


@command.command()
@click.argument("name")
@click.option("--polygons", required=True, metavar="LAYER", help="The geological map.")
@click.option("--unit-field", required=True, help="The attribute that names each unit.")
@click.option("--value-field", help="The attribute with each unit's value.")
@click.option("--sigma-field", help="The attribute with its sigma (of ln, for a velocity).")
@click.option("--table", type=FILE, help="Instead of those two: a table of unit, value, sigma.")
@saving_options
@needs_database
def geology(
    name: str,
    polygons: str,
    unit_field: str,
    value_field: str | None,
    sigma_field: str | None,
    table: Path | None,
    **saving: Any,
) -> None:
    """Derive a prior from geology polygons. Each map then corrects each unit's value."""
    from geodb.catalogue.layers.geology import derive_geology_prior
    from geodb.formats.tables.geology_values import read_unit_values

    derive = partial(
        derive_geology_prior,
        name,
        polygons,
        None,
        unit_field=unit_field,
        value_field=value_field,
        sigma_field=sigma_field,
        table=read_unit_values(table.read_bytes(), table.name) if table else None,
    )
    _save(name, derive, saving)


@command.command("list")
@needs_database
def list_layers() -> None:
    """List the layers."""
    from geodb.catalogue.layers.models import Layer

    for layer in Layer.objects.prefetch_related("revisions"):
        click.echo(f"{layer.current}: {layer.current.outline()}")


@command.command()
@click.argument("name")
@click.option("--out", required=True, type=FILE, help="A GeoTIFF, or GeoJSON for polygons.")
@needs_database
def export(name: str, out: Path) -> None:
    """Write a layer as GeoDB holds it."""
    from geodb.catalogue.layers.services import get_layer
    from geodb.publish.exports.layers import export_layer

    export_layer(get_layer(name).current, out)


def _save(name: str, save: Callable[[], "SavedRevision"], options: dict[str, Any]) -> None:
    from geodb.catalogue.layers.services import describe_layer, guard_replacement

    saved = guard_replacement(name, save, None, if_unused=options["if_unused"])
    describe_layer(saved.revision.layer, None, options)
    for warning in saved.warnings:
        warn(warning)
    click.echo(saved.summary())
