"""Liu et al. (2023): simulated Vs15, Vs20 and Vs30, by number of neighbours.

Each map, and an inverse-distance one, is scored on 30 held-out sites and by processor time.
"""

import io
import json
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import tomli_w

from examples.workbench import Workbench
from geodb.cli import main

from .make_data import write_inputs

NEIGHBOURS = (10, 20, 40, 60, 80)
QUANTITIES = ("vs30", "vs20", "vs15")


def run(bench: Workbench) -> None:
    write_inputs(Path())
    bench.import_synthetic("beijing.csv", "beijing-synthetic")
    study = bench.copy_recipe("vs30.toml", method={"realisations": 48})
    bench.geodb("map vs30.toml --out vs30.png")
    bench.geodb("realisation beijing-vs30 1-10 --out realisations.tif")

    count = 1 if bench.quick else None
    methods = {f"n{n}": study["method"] | {"neighbours": n} for n in NEIGHBOURS[:count]}
    print(f"\n{'Map':18} RMSE (ln)  In 90% Mean off kriging  Whole run (s)")
    for quantity in QUANTITIES[:count]:
        for label, method in (methods | {"idw": {"kind": "idw"}}).items():
            name, data = f"beijing-{quantity}-{label}", study["data"] | {"quantity": quantity}
            print(f"{name:18} {scored(study | {'name': name, 'data': data, 'method': method})}")


def scored(recipe: dict[str, Any]) -> str:
    """Store a version of the recipe, and return its row of the table."""
    path = Path(f"{recipe['name']}.toml")
    path.write_text(tomli_w.dumps(recipe), encoding="utf-8")
    start = time.process_time()
    # The table has no room for each map's warnings. `geodb show NAME` prints them.
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        main(["map", str(path), "--force", "--json"], standalone_mode=False)
    seconds = f"{time.process_time() - start:14.2f}"
    diagnostics = json.loads(output.getvalue())["diagnostics"]
    report = diagnostics.get("simulation")
    scores = (report or diagnostics["validation"])["holdout"]
    if not report:
        return f"{scores['model']['rmse']:9.4f} {'–':>7} {'–':>16} {seconds}"
    departure = report["scales"]["cells"]["against_kriging"]["mean"]
    return f"{scores['rmse']:9.4f} {scores['coverage_90']:7.0%} {departure:16.1%} {seconds}"
