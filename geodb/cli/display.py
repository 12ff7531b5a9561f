"""Tables and progress bars for a person at a terminal."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from geodb.maps.models import Version
    from geodb.maps.results.text import TextTable


def table_text(table: "TextTable") -> str:
    filled = [row for row in (table.header, *table.rows) if row and table.rows]
    rows = [[_printable(cell) for cell in row] for row in filled]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            (cell.ljust if index < table.labels else cell.rjust)(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    return "\n".join(f"  {line}".rstrip() for line in [*lines, table.note] if line)


def titled_text(table: "TextTable") -> str:
    return f"{table.title}\n{table_text(table)}"


def _printable(cell: str) -> str:
    """A name with a line break or an escape code must not rewrite the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], cell)


def version_text(version: "Version") -> str:
    from geodb.publish import tables

    parts = (tables.facts(version), tables.bands(version), tables.scores(version))
    return "\n\n".join(table_text(table) for table in parts if table.rows)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal; a line for each stage in a log."""
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def log(stage: str, done: float) -> None:
            if stage not in seen:
                seen.add(stage)
                click.echo(f"{title}: {stage[0].lower()}{stage[1:]}", err=True)

        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1)
        yield lambda stage, done: bar.update(task, description=f"{title}: {stage}", completed=done)
