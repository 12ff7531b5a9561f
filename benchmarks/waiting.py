"""What a user waits for: light commands, a warm map, its report, and compilation.

    python benchmarks/waiting.py [PROFILES.csv] [--beside PYTHON]

Without a file it maps 230 synthetic sites. Each time is the best of five runs.
`--beside` takes the Python of another release's environment, and times its report too.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from concurrent_clients import Client
from harness import Report, timed
from installation import Installation, installation

REPEATS = 5
INSTANT_S, WARM_MAP_S = 0.5, 3.0
REPORT_SHARE = 1 / 3
LONGEST_WAIT_S = 120

# In seconds: of the processor, and on the wall.
Times = tuple[float, float]


def synthetic_profiles(path: Path) -> Path:
    random, rows = np.random.default_rng(0), ["site,longitude,latitude,top_m,bottom_m,vs_mps"]
    for site, (east, north) in enumerate(random.uniform(0, 0.5, (230, 2))):
        vs = 200 * np.exp(0.3 * np.sin(20 * east) * np.cos(25 * north) + random.normal(0, 0.12))
        place = f"S{site},{east + 14:.5f},{north + 42:.5f}"
        rows += [f"{place},{top},{top + 5},{vs + 4 * top:.0f}" for top in range(0, 40, 5)]
    path.write_text("\n".join(rows))
    return path


def best(geodb: Installation, *arguments: object) -> float:
    return min(geodb.run(*arguments).seconds for _ in range(REPEATS))


def light_commands(report: Report, geodb: Installation, table: Path) -> None:
    for arguments, module in ((("--help",), "click"), (("vs30", table), "numpy")):
        bare = [sys.executable, "-c", f"import {module}"]
        floor, _ = timed(lambda bare=bare: subprocess.run(bare, check=True), REPEATS)
        seconds = best(geodb, *arguments)
        report.check(
            f"geodb {arguments[0]}: {seconds:.2f} s, {seconds / floor:.1f}x a Python that only "
            f"imports {module} (target under {INSTANT_S} s)",
            seconds < INSTANT_S,
        )


def compiled(cache: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}


def default_map(report: Report, geodb: Installation) -> None:
    recipe, cache = geodb.folder / "town.toml", geodb.folder / "compiled"
    recipe.write_text('name = "town"\n[data]\ndatasets = ["town"]\n')
    geodb.environment["NUMBA_CACHE_DIR"] = os.fspath(cache)
    cold, kernels = geodb.run("map", recipe).seconds, compiled(cache)
    warm, unchanged = best(geodb, "map", recipe, "--force"), best(geodb, "map", recipe)
    report.check(
        f"a default map, validated and stored: {warm:.1f} s (target {WARM_MAP_S:g} s); "
        f"{unchanged:.1f} s when nothing has changed",
        warm <= WARM_MAP_S,
    )
    report.check(
        f"the first map took {cold:.1f} s and compiled {len(kernels)} kernels; later ones, none",
        bool(kernels) and compiled(cache) == kernels,
    )


def forget_reports(geodb: Installation) -> None:
    shutil.rmtree(geodb.folder / "home" / "cache" / "exports", ignore_errors=True)


def by_command(geodb: Installation, name: str, is_first: bool = True) -> Times:
    if is_first:
        forget_reports(geodb)
    usage = geodb.run("export", "town", "--out", geodb.folder / name)
    return usage.cpu_seconds, usage.seconds


@contextmanager
def serving(geodb: Installation) -> Iterator[Callable[..., Times]]:
    """Yields a function that asks the server for a report, and times it."""
    token = geodb.run("token", "curator", "--role", "curator").output.strip()
    geodb.environment["GEODB_WEB_PROCESSES"] = "1"
    with geodb.start("serve", "--port", 0, "--no-worker") as server:

        def cpu_seconds() -> float:
            parent = psutil.Process(server.pid)
            return sum(sum(each.cpu_times()[:2]) for each in [parent, *parent.children(True)])

        def ask(name: str, is_first: bool = True, version: int = 1) -> Times:
            if is_first:
                forget_reports(geodb)
            used, client = cpu_seconds(), Client(address, token)
            route = f"maps/town/versions/{version}/{name}"
            seconds, (status, _) = timed(lambda: client.call(route), 1)
            if status != 200:
                sys.exit(f"{name} was answered with {status}")
            return cpu_seconds() - used, seconds

        try:
            address = server.stdout.readline().split("/")[2]
            yield ask
        finally:
            server.terminate()


def its_report(report: Report, geodb: Installation, table: Path, beside: str | None) -> None:
    with ExitStack() as stack:
        releases = [geodb]
        if beside:
            releases.append(other := stack.enter_context(installation(beside)))
            other.run("import", table, "--dataset", "town")
            other.run("map", geodb.folder / "town.toml")
        time_report(report, "the command", [partial(by_command, each) for each in releases])
        servers = [stack.enter_context(serving(each)) for each in releases]
        time_report(report, "a running server", servers)
        time_report_drawn_ahead(geodb, *servers)


def time_report_drawn_ahead(
    geodb: Installation, ours: Callable[..., Times], *others: Callable[..., Times]
) -> None:
    """The work is moved, not saved, so this is not held against the target."""
    rounds = []
    with geodb.start("worker") as worker:
        try:
            for _ in range(REPEATS):
                made = geodb.run("map", geodb.folder / "town.toml", "--force").output
                version = int(made.split()[0].removeprefix("town@"))
                deadline = time.monotonic() + LONGEST_WAIT_S
                while f"the report of town@{version}" not in geodb.log.read_text():
                    if time.monotonic() > deadline:
                        sys.exit("the worker drew no figures")
                    time.sleep(0.5)
                page = ours("report.html", is_first=False, version=version)
                rounds.append([page, *(other("report.html") for other in others)])
        finally:
            worker.terminate()
    for clock, (page, *befores) in zip(("CPU", "wall"), np.min(rounds, axis=0).T, strict=True):
        shares = "".join(f", {page / before:.2f} of the other release's" for before in befores)
        print(f"once a worker has drawn its figures, in {clock} time: HTML {page:.2f} s{shares}")


def time_report(report: Report, route: str, releases: list[Callable[..., Times]]) -> None:
    """The releases take turns, so that a busy spell slows both."""
    ours, *others = releases
    rounds = [
        [ours("report.html"), ours("report.pdf"), ours("report.pdf", is_first=False)]
        + [other("report.html") for other in others]
        for _ in range(REPEATS)
    ]
    for clock, times in zip(("CPU", "wall"), np.min(rounds, axis=0).T, strict=True):
        page, pdf, again, *befores = times
        title = f"its report from {route}, in {clock} time"
        print(f"{title}: HTML {page:.2f} s, PDF {pdf:.2f} s, again {again:.2f} s")
        for before in befores:
            report.check(
                f"the HTML took {page / before:.2f} of the other release's {before:.2f} s "
                f"(target {REPORT_SHARE:.2f})",
                page <= REPORT_SHARE * before,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("profiles", nargs="?", type=Path, help="a file that `geodb import` reads")
    parser.add_argument("--beside", metavar="PYTHON")
    arguments, report = parser.parse_args(), Report()
    with installation() as geodb:
        table = arguments.profiles or synthetic_profiles(geodb.folder / "town.csv")
        geodb.run("import", table, "--dataset", "town")
        light_commands(report, geodb, table)
        default_map(report, geodb)
        its_report(report, geodb, table, arguments.beside)
    report.finish()


if __name__ == "__main__":
    main()
