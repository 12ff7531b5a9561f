"""`geodb demo`."""

from pathlib import Path

import click

from geodb.cli.display import progress_bar, version_text
from geodb.cli.serve import LOOPBACK, port_option
from geodb.cli.support import FILE, needs_database


@click.command()
@port_option
@click.option("--no-serve", is_flag=True, help="Stop once the files are written.")
@click.option(
    "--out", type=FILE, default="geodb-demo", show_default=True, help="Folder for the files."
)
def command(port: int, no_serve: bool, out: Path) -> None:
    """Load a synthetic basin, make its maps, write them to files, and serve them."""
    from geodb.runtime.server import check_port, serve

    if not no_serve:
        check_port(LOOPBACK, port)
    login = _prepare(out)
    if no_serve:
        click.echo(f"To look around, run `geodb serve`.\n{login}")
        return
    serve(
        LOOPBACK,
        port,
        lambda address: click.echo(f"Serving at {address} (Ctrl-C stops it)\n{login}"),
    )


@needs_database
def _prepare(out: Path) -> str:
    from geodb.demo import loading
    from geodb.maps.results import Results

    out.mkdir(parents=True, exist_ok=True)
    loading.load_inputs(out)
    sections = ["GeoDB demo. All data are synthetic."]
    for name in loading.RECIPES:
        with progress_bar(name) as progress:
            version = loading.make_map(name, out, progress)
        remarks = [f"Warning: {warning}" for warning in Results(version).diagnostics.warnings]
        remarks.append(loading.score_against_truth(version))
        sections += [str(version), version_text(version), "\n".join(f"  {r}" for r in remarks)]
    summary = "\n\n".join(sections) + "\n"
    loading.write_if_changed(out / "summary.txt", summary.encode())
    click.echo(f"{summary}\nThe maps, their recipes and the input files are in {out.resolve()}")
    return loading.login()
