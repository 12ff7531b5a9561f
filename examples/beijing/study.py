"""Liu et al. (2023): simulated Vs15, Vs20 and Vs30, by number of neighbours.

Each map, and an inverse-distance one, is scored on 30 held-out sites and by processor time.
"""

import time
from pathlib import Path
from typing import Any

from examples.workbench import Workbench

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
    print(f"\n{'Map':18} RMSE (ln)  In 90% Mean off kriging  Weights (s)  Total (s)")
    for quantity in QUANTITIES[:count]:
        for label, method in (methods | {"idw": {"kind": "idw"}}).items():
            name, data = f"beijing-{quantity}-{label}", study["data"] | {"quantity": quantity}
            print(f"{name:18} {scored(study | {'name': name, 'data': data, 'method': method})}")


def scored(recipe: dict[str, Any]) -> str:
    """Store a version of the recipe, and return its row of the table."""
    from geodb.maps.build.runs import Run, run_recipe
    from geodb.maps.models import Trigger
    from geodb.maps.recipe import parse_recipe

    began: dict[str, float] = {}

    def note(stage: str, done: float) -> None:
        began.setdefault(stage, time.process_time())

    version, _ = run_recipe(parse_recipe(recipe), Run(None, Trigger.CLI, True, note))
    start, end = began["Computing the cells"], began["Validating"]
    report = version.diagnostics.get("simulation")
    scores = (report or version.diagnostics["validation"])["holdout"]
    if not report:
        return f"{scores['model']['rmse']:9.4f} {'–':>7} {'–':>16} {'–':>12} {end - start:10.2f}"
    departure = report["scales"]["cells"]["against_kriging"]["mean"]
    seconds = f"{began['Drawing realisations'] - start:12.2f} {end - start:10.2f}"
    return f"{scores['rmse']:9.4f} {scores['coverage_90']:7.0%} {departure:16.1%} {seconds}"
