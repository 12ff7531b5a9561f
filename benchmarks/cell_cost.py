"""What a run and one more cell cost, for sizing machines, and how near `geodb cost` comes.

    python benchmarks/cell_cost.py [--only WORD ...] [--scale 1]

Each map runs on a small grid, where the fit counts, and on a large one, where the cells do. The
times are processor time of the run's own process, which other work on the machine disturbs little.
The data are synthetic. A first run of each case compiles its numerics, unless --compiled is given.
"""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w
from harness import Report
from installation import CRS, SIDE_M, SOUTH, VARIOGRAM, WEST, Installation, installation
from rasterio import Affine
from rasterio import open as open_raster


class Case(NamedTuple):
    dataset: str
    side: int
    method: dict[str, Any]
    supporting: tuple[str, ...] = ()


FIXED = {"kind": "kriging", "variogram": VARIOGRAM}
CASES = {
    "kriging from all of 1,000 sites": Case("sites1000", 400, FIXED),
    "kriging from all of 1,000 sites, spherical": Case(
        "sites1000", 400, FIXED | {"variogram": VARIOGRAM | {"model": "spherical"}}
    ),
    "kriging from 32 of 5,000 sites": Case("sites5000", 700, FIXED | {"neighbours": 32}),
    "idw, 1,000 sites": Case("sites1000", 700, {"kind": "idw"}),
    "conditioned, 300 sites": Case("sites300", 700, {"kind": "conditioned", "prior": "prior"}),
    "auto, 15 sites": Case("sites15", 600, {"kind": "auto"}),
    "auto, 1,000 sites": Case("sites1000", 400, {"kind": "auto"}),
    "auto, 300 sites and 5,000 supporting": Case("sites300", 350, {"kind": "auto"}, ("sites5000",)),
    "simulation, 1,000 realisations": Case(
        "sites300", 200, {"kind": "simulation", "realisations": 1000}
    ),
    "multiscale, 300 sites": Case("sites300", 70, {"kind": "multiscale", "prior": "prior"}),
    "volume, 200 holes": Case("holes200", 70, {"kind": "volume"}),
}
SMALL_SIDE = 10
TOLERATED_FACTOR = 2
# Starting `geodb cost` for each recipe would take longer than its work.
ESTIMATE_EACH = """
import sys
from click.testing import CliRunner
from geodb.cli import main
for recipe in sys.argv[1:]:
    print(" ".join(CliRunner().invoke(main, ["cost", recipe, "--json"]).stdout.split()))
"""


def add_holes(geodb: Installation, dataset: str, count: int) -> None:
    random, rows = np.random.default_rng(2), ["site,x,y,top_m,bottom_m,vs_mps"]
    for hole, (x, y) in enumerate(random.uniform(0, SIDE_M, (count, 2))):
        edges = np.r_[0, np.cumsum(random.uniform(1, 9, 8))].round(1)
        ln = 0.3 * np.sin(x / 2e4) * np.cos(y / 3e4) + np.cumsum(random.normal(0.1, 0.15, 8))
        for top, bottom, vs in zip(edges, edges[1:], 200 * np.exp(ln), strict=False):
            rows.append(f"H{hole},{WEST + x:.1f},{SOUTH + y:.1f},{top},{bottom},{vs:.0f}")
    path = geodb.folder / f"{dataset}.csv"
    path.write_text("\n".join(rows))
    geodb.run("import", path, "--dataset", dataset, "--crs", CRS)


def add_prior(geodb: Installation, cells: int = 200) -> None:
    path, cell = geodb.folder / "prior.tif", SIDE_M / cells
    axis = (np.arange(cells) + 0.5) * cell
    values = 300 * np.exp(0.2 * np.outer(np.cos(axis[::-1] / 7e3), np.sin(axis / 9e3)))
    place = Affine(cell, 0, WEST, 0, -cell, SOUTH + SIDE_M)
    with open_raster(path, "w", "GTiff", cells, cells, 1, CRS, place, "float32") as raster:
        raster.write(values.astype("float32"), 1)
    geodb.run("layer", "add", "prior", path)


def write_recipe(folder: Path, name: str, case: Case, side: int) -> Path:
    supporting = [{"datasets": [dataset]} for dataset in case.supporting]
    bounds = [WEST, SOUTH, WEST + SIDE_M, SOUTH + SIDE_M]
    recipe = {
        "name": name,
        "data": {"datasets": [case.dataset], "supporting": supporting},
        "grid": {"crs": CRS, "cell": SIDE_M / side, "bounds": bounds},
        "method": case.method,
    }
    path = folder / f"{name}.toml"
    path.write_text(tomli_w.dumps(recipe))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", default=[""], help="words in the cases' titles")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the number of cells")
    parser.add_argument("--compiled", action="store_true", help="the numerics are compiled already")
    options, report = parser.parse_args(), Report()
    cases = {t: case for t, case in CASES.items() if any(word in t for word in options.only)}
    with installation() as geodb:
        geodb.environment |= {"GEODB_JOB_CORES": "1", "MAPPING_THREADS": "1"}
        for name in {name for case in cases.values() for name in (case.dataset, *case.supporting)}:
            add = add_holes if name.startswith("holes") else Installation.add_sites
            add(geodb, name, int(name[5:]))
        add_prior(geodb)
        sides = {t: (SMALL_SIDE, round(c.side * options.scale**0.5)) for t, c in cases.items()}
        recipes = {
            (title, side): write_recipe(geodb.folder, f"map{number}-{side}", case, side)
            for number, (title, case) in enumerate(cases.items())
            for side in sides[title]
        }
        command = [geodb.command[0], "-P", "-c", ESTIMATE_EACH, *recipes.values()]
        lines = subprocess.check_output(command, env=geodb.environment, text=True).splitlines()
        estimates = dict(zip(recipes, map(json.loads, lines), strict=True))
        for title, case in cases.items():
            if not options.compiled:
                geodb.run("map", write_recipe(geodb.folder, "first", case, SMALL_SIDE))
            runs = {side: geodb.run("map", recipes[title, side]) for side in sides[title]}
            (few, small), (many, large) = runs.items()
            cell_us = 1e6 * (large.cpu_seconds - small.cpu_seconds) / (many**2 - few**2)
            print(f"{title}: {cell_us:.1f} core-µs a cell")
            for side, run in runs.items():
                seconds, memory_mb = (estimates[title, side][k] for k in ("seconds", "memory_mb"))
                ratios = seconds / run.cpu_seconds, memory_mb / run.peak_mb
                report.check(
                    f"{side**2:,} cells took {run.cpu_seconds:.1f} core-s and {run.peak_mb:.0f} MB;"
                    f" the estimate was {seconds:.1f} s and {memory_mb:.0f} MB",
                    all(1 / TOLERATED_FACTOR < ratio < TOLERATED_FACTOR for ratio in ratios),
                )
    report.finish()


if __name__ == "__main__":
    main()
