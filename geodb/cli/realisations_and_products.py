"""`geodb realisation` and `geodb products`: they read a version and store nothing."""

import shutil
from pathlib import Path

import click

from geodb.cli.display import table_text
from geodb.cli.support import FILE, inform, json_option, needs_database, print_json, warn
from geodb.cli.versions import Position, reference_argument
from geodb.maps.results.products import ProductAreas
from geodb.maps.results.text import TextTable

coarse_option = click.option(
    "--coarse", is_flag=True, help="Of a multiscale version: the coarse cells, not the finest."
)


@click.command()
@reference_argument
@click.argument("numbers", metavar="K[-L]")
@click.option("--out", required=True, type=FILE, help="A .tif with a band for each, or a .csv.")
@coarse_option
@needs_database
def realisation(reference: str, numbers: str, out: Path, coarse: bool) -> None:
    """Write realisation K, or K to L, of a simulated version: the very fields behind its bands."""
    from geodb.maps.access import get_version
    from geodb.maps.methods.simulation.realisations import numbers_in
    from geodb.publish.exports.realisations_and_products import realisations_file

    suffix, version = _suffix(out, ".csv"), get_version(reference, None)
    wanted = numbers_in(version, numbers)
    _deliver(realisations_file(version, wanted, suffix, coarse=coarse), out)


@click.command()
@reference_argument
@click.option("--site-class", multiple=True, metavar="CODE", help="nehrp, asce7_22 or eurocode8.")
@click.option(
    "--amplification",
    multiple=True,
    metavar="MODEL[:PERIOD[:PGA]]",
    help="boore2014, choi_stewart2005 or liu2017; seconds, pga or pgv; rock PGA in g.",
)
@click.option("--basin-depths", metavar="REGION", help="california or japan.")
@click.option("--at", "position", type=Position(), help="Print the products at this point.")
@click.option("--out", type=FILE, help="Write them as a .tif, or draw them as a .png.")
@coarse_option
@json_option
@needs_database
def products(
    reference: str,
    site_class: tuple[str, ...],
    amplification: tuple[str, ...],
    basin_depths: str | None,
    position: tuple[float, float] | None,
    out: Path | None,
    coarse: bool,
    as_json: bool,
) -> None:
    """Derive site classes, amplification and basin depths from any Vs30 version.

    The first two options can be repeated. With none of the three, you get the recipe's own
    products, or else the NEHRP 2015 classes.
    """
    from geodb.maps.access import get_version
    from geodb.maps.versions.products import VersionProducts, products_wanted
    from geodb.publish.exports.realisations_and_products import products_file
    from geodb.publish.tables import class_areas

    suffix = _suffix(out, ".png") if out else ""
    wanted = products_wanted(site_class, amplification, basin_depths)
    derived = VersionProducts(get_version(reference, None), wanted, coarse=coarse)
    found = derived.at(*position) if position else derived.summary()
    if out:
        _deliver(products_file(derived, suffix), out)
    for warning in found["warnings"]:
        warn(warning)
    if as_json:
        print_json(found)
    elif position:
        rows = [
            (name, _text(value)) for name, value in found.items() if not isinstance(value, list)
        ]
        click.echo(table_text(TextTable("", (), rows, note=" ".join(found["class_notes"]))))
    else:
        listed = [(band.name, band.units, band.description) for band in derived.bands]
        tables = [
            TextTable("", ("Band", "Units", "Meaning"), listed, labels=3),
            *class_areas(ProductAreas.model_validate(found)),
        ]
        click.echo("\n\n".join(map(table_text, tables)))


def _text(value: str | float | None) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if value < 10 else f"{value:.1f}"
    return value or "–"


def _suffix(out: Path, other: str) -> str:
    from geodb.publish.exports.files import check_writable

    suffix = out.suffix.lower().replace(".tiff", ".tif")
    if suffix not in (".tif", other):
        raise click.BadParameter(f"the name must end in .tif or {other}", param_hint="--out")
    check_writable(out)
    return suffix


def _deliver(file: Path, out: Path) -> None:
    from geodb.publish.exports.files import write_whole

    write_whole(out, lambda draft: shutil.copyfile(file, draft))
    inform(f"Wrote {out}")
