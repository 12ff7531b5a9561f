"""What a simulation and the products add to a version's tables."""

from collections.abc import Iterator
from typing import Any

from geodb.maps.build.bands import SCHEME_TITLES
from geodb.maps.models import Version
from geodb.publish.tables.version import SCORE_HEADER, TextTable, number, score_cells

AREA_COLUMNS = {
    "at_estimate": "At the estimate",
    "at_minus_sigma": "At −1 sigma",
    "at_plus_sigma": "At +1 sigma",
    "expected": "Expected",
}


def details(version: Version) -> Iterator[TextTable]:
    if report := version.diagnostics.get("simulation"):
        yield _scales(report)
        if scores := report["holdout"]:
            rows = [(f"{scores['sites']:,} sites", *score_cells(scores))]
            yield TextTable("Held out, against their cells", ("Held out", *SCORE_HEADER), rows)
    if products := version.diagnostics.get("products"):
        yield from class_areas(products)


def class_areas(products: dict[str, Any]) -> Iterator[TextTable]:
    for scheme, classes in products["class_areas_km2"].items():
        keys = [key for key in AREA_COLUMNS if key in classes[0]]
        rows = [(row["class"], *(f"{row[key]:,.2f}" for key in keys)) for row in classes]
        note = f"Square kilometres, of {products['area_km2']:,.2f} in all."
        note += " Expected: each cell counts by its probability." * ("expected" in keys)
        title = SCHEME_TITLES[scheme]
        header = (f"{title} class", *(AREA_COLUMNS[key] for key in keys))
        yield TextTable(f"Area in each {title} class", header, rows, note=note)


def _scales(report: dict[str, Any]) -> TextTable:
    def departure(found: dict[str, float] | None, name: str) -> str:
        return f"{found[name]:.1%} ({found[f'{name}_by_chance']:.1%})" if found else "–"

    scales = report["scales"]
    if parents := report.get("refined_coarse"):
        scales = {"coarse": scales["coarse"], "coarse, refined": parents, "fine": scales["fine"]}
    rows = [
        (
            name.capitalize().replace("Cells", "All"),
            f"{scale['cells']:,}",
            number(scale["mean_sigma"]),
            number(scale["mean_cov"]),
            *(departure(scale.get("against_kriging"), part) for part in ("mean", "sigma")),
        )
        for name, scale in scales.items()
    ]
    header = ("Cells", "Count", "Mean sigma", "Mean COV", "Mean off by", "Sigma off by")
    note = (
        f"{report['realisations']:,} realisations. Departures from kriging are in its sigmas; "
        "in brackets, what chance alone gives."
    )
    if "fine" in scales:
        note += " The table of bands describes the coarse cells; fine ones reach further."
    return TextTable("Realisations", header, rows, note=note)
