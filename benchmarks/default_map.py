"""The default map beside another release's: an installation's first, and later ones.

    python benchmarks/default_map.py PYTHON [PROFILES.csv] [--prior RASTER]

PYTHON is that of the other release's environment. Without a file it maps 230 synthetic sites.
The releases take turns. A later map's time is the best of five. The first map is timed as
`pip install` leaves GeoDB, and again as `make install` does, which compiles the numerics.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

from harness import Report
from installation import Installation, installation
from waiting import synthetic_profiles

REPEATS = 5
TARGET_SHARE = 0.5


def prepare(geodb: Installation, table: Path, prior: Path | None) -> Path:
    geodb.run("import", table, "--dataset", "town")
    text = 'name = "town"\n[data]\ndatasets = ["town"]\n'
    if prior:
        geodb.run("layer", "add", "prior", prior)
        text += '[method]\nprior = "prior"\n'
    recipe = geodb.folder / "town.toml"
    recipe.write_text(text)
    geodb.environment["NUMBA_CACHE_DIR"] = os.fspath(geodb.folder / "compiled")
    return recipe


def precompile(geodb: Installation) -> float:
    """Do the last step of `make install`, into an empty cache. Return its seconds."""
    geodb.environment["NUMBA_CACHE_DIR"] = os.fspath(geodb.folder / "precompiled")
    command, start = [sys.executable, "-P", "-m", "mapping.precompile"], time.perf_counter()
    subprocess.run(command, env=geodb.environment, check=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("profiles", nargs="?", type=Path, help="a file that `geodb import` reads")
    parser.add_argument("--prior", type=Path, help="a raster of Vs30 that covers the profiles")
    arguments, report = parser.parse_args(), Report()
    with installation() as ours, installation(arguments.python) as theirs:
        table = arguments.profiles or synthetic_profiles(ours.folder / "town.csv")
        recipes = {geodb: prepare(geodb, table, arguments.prior) for geodb in (ours, theirs)}
        first, *later = (
            [geodb.run("map", recipe, "--force") for geodb, recipe in recipes.items()]
            for _ in range(1 + REPEATS)
        )
        compiling = precompile(ours)
        installed = [ours.run("map", recipes[ours], "--force"), first[1]]
    for name, turns in (
        ("the first map after pip install", [first]),
        (f"the first map after make install, which compiles for {compiling:.1f} s", [installed]),
        ("a later map", later),
    ):
        now, before = (min(run.seconds for run in runs) for runs in zip(*turns, strict=True))
        cpu, cpu_before = (min(r.cpu_seconds for r in runs) for runs in zip(*turns, strict=True))
        report.check(
            f"{name}: {now:.1f} s, {now / before:.2f} of the other release's {before:.1f} s "
            f"(target {TARGET_SHARE}); {cpu / cpu_before:.2f} of its CPU time",
            now <= TARGET_SHARE * before,
        )
    report.finish()


if __name__ == "__main__":
    main()
