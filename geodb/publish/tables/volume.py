"""What a 3D model adds to a version's tables."""

from collections.abc import Iterator

from geodb.maps.models import Version
from geodb.publish.tables.version import TextTable, number

INPUTS = {"background": "Background", "elevation": "Surface elevation", "z2p5": "Z2.5"}


def details(version: Version) -> Iterator[TextTable]:
    method, diagnostics = version.resolved["method"], version.diagnostics
    sources = [
        (title, f"layer {found['layer']}" if found["layer"] else f"no layer; {found['stand_in']}")
        for name, title in INPUTS.items()
        for found in [method["inputs"][name]]
    ]
    sources += [
        ("Samples", f"{diagnostics['samples']:,}, with {method['inference']} inference"),
        ("Kernel", f"terms: {method['terms']}; local: {method['local']}"),
        ("Z1.0", f"sought down to {method['column_bottom_m']:,.0f} m"),
    ]
    yield TextTable("What the volume rests on", (), sources, labels=2)

    fit, values = diagnostics["fit"], method["hyperparameters"]
    states = dict.fromkeys(method["fitted"], "fitted") | dict.fromkeys(
        fit["at_limit"], "at a limit"
    )
    rows = [(name, states.get(name, "fixed"), number(values[name])) for name in sorted(values)]
    outcome = "converged" if fit["converged"] else "did not converge"
    note = f"The fit {outcome} in {len(fit['losses']) - 1} steps." if method["fitted"] else ""
    yield TextTable("Hyperparameters", ("Name", "How", "Value"), rows, 2, note)

    by_depth = [
        (
            f"{row['top_m']:,} to {row['bottom_m']:,}",
            f"{row['holes']:,}",
            *(f"{row[name]['rmse']:.3f}" for name in ("model", "prior", "trend")),
            f"{row['model']['coverage_90']:.0%}",
        )
        for row in diagnostics["validation"]["by_depth"]
    ]
    header = ("Depth (m)", "Holes", "Model", "Background", "Depth trend", "In 90%")
    note = (
        "RMSE of ln Vs, with each hole predicted from the others. All of a volume's validation "
        "scores samples at depth, not averages such as Vs30."
    )
    yield TextTable("Errors by depth", header, by_depth, note=note)
