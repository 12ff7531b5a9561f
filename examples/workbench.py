"""What the examples share. They run in their output folder."""

import shlex
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import tomli_w

from geodb.cli import main


@dataclass(frozen=True)
class Workbench:
    source: Path
    quick: bool

    def geodb(self, line: str) -> None:
        """Print a command as one would type it, and run it in this process."""
        click.echo(f"\n$ geodb {line}")
        main(shlex.split(line), standalone_mode=False)

    def import_synthetic(self, files: str, dataset: str) -> None:
        self.geodb(f"import {files} --dataset {dataset}")
        self.geodb(f"dataset set {dataset} --synthetic")

    def copy_recipe(self, name: str, **if_quick: dict[str, Any]) -> dict[str, Any]:
        """Copy a recipe to the output folder. A quick run changes the given keys."""
        text = (self.source / name).read_text(encoding="utf-8")
        recipe = tomllib.loads(text)
        if self.quick:
            recipe |= {
                section: recipe.get(section, {}) | keys for section, keys in if_quick.items()
            }
            text = tomli_w.dumps(recipe)
        Path(name).write_text(text, encoding="utf-8")
        return recipe

    def save_figures(self, map_name: str, *figures: str) -> None:
        """Write figures that otherwise come with the report."""
        for figure in figures:
            self.geodb(f"export {map_name} --figure {figure} --out {figure}.png")
