"""A version's facts as small tables of text, for the terminal and for pages alike."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pyproj import CRS

from geodb.catalogue.layers.storing import crs_label
from geodb.maps.build.bands import class_names
from geodb.maps.models import Version
from geodb.maps.versions.reading import datum_of
from geodb.maps.versions.summary import DESIGNS

PREDICTORS = {"model": "this map", "prior": "the prior alone", "constant": "a constant"}
SCORE_HEADER = ("RMSE", "Bias", "CRPS", "In 50%", "In 90%", "In 95%")
MOST_LISTED_BOUNDS = 50


class TextTable(NamedTuple):
    """The first `labels` columns hold words, the others numbers."""

    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    labels: int = 1
    note: str = ""


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "–"
    if value == 0:
        return "0"
    short = f"{value:#.{digits}g}"
    # Judged after rounding, or 99.96 would come out as "100.".
    return f"{value:,.0f}" if abs(float(short)) >= 10 ** (digits - 1) else short


def bounded(value: float | None, bound: str | None) -> str:
    """A hole that ended too soon only bounds the value."""
    return {"lower": "≥ ", "upper": "≤ "}.get(bound or "", "") + number(value)


def units_text(units: str) -> str:
    """Nothing for a ratio, a probability or a class."""
    return "" if units in ("1", "class") else units


def score_cells(scores: dict[str, Any]) -> tuple[str, ...]:
    errors = [scores[name] for name in ("rmse", "bias", "crps")]
    shares = [scores[f"coverage_{percent}"] for percent in (50, 90, 95)]
    return (
        *("–" if error is None else f"{error:z.3f}" for error in errors),
        *("–" if share is None else f"{share:.0%}" for share in shares),
    )


def bands(version: Version) -> TextTable:
    def extremes(band: dict[str, Any]) -> tuple[str, ...]:
        if (classes := class_names(band["name"])) and band["cells"]:
            return classes[round(band["max"])], "–", classes[round(band["min"])]
        return tuple(number(band[key]) for key in ("min", "mean", "max"))

    rows = [(band["name"], units_text(band["units"]), *extremes(band)) for band in version.bands]
    note = "These cover the coarse cells." * (version.method == "multiscale")
    return TextTable("Bands", ("Band", "Units", "Least", "Mean", "Greatest"), rows, 2, note)


def scores(version: Version) -> TextTable:
    rows = [
        (DESIGNS[design], label, *score_cells(found[name]))
        for design in DESIGNS
        if (found := version.summary["scores"].get(design))
        for name, label in PREDICTORS.items()
        if found.get(name)
    ]
    note = (
        f"Errors are in {version.summary['sigma_units']}; lower is better. "
        "An honest 90% interval holds about 90% of the sites."
    )
    return TextTable("Validation", ("Design", "Predicted by", *SCORE_HEADER), rows, 2, note)


def brief_scores(version: Version) -> TextTable:
    """For a narrow panel."""
    rows = [
        (DESIGNS[design], cells[0], cells[4])
        for design in DESIGNS
        if (found := version.summary["scores"].get(design)) and found.get("model")
        for cells in [score_cells(found["model"])]
    ]
    header = ("", f"RMSE ({version.summary['sigma_units']})", "In 90%")
    return TextTable(
        "Validation", header, rows, note="" if rows else "Too few sites to score the map."
    )


def facts(version: Version) -> TextTable:
    grid, method = version.resolved["grid"], version.resolved["method"]
    left_out = version.summary["left_out"]
    rows = [
        ("Quantity", f"{version.summary['label']} ({version.summary['units']})"),
        (
            "Sites",
            f"{version.summary['sites']:,}"
            + f" ({left_out:,} records left out, which the report lists)" * bool(left_out),
        ),
        *model_rows(grid, method),
    ]
    if datum := datum_of(version):
        rows.insert(1, ("Vertical datum", datum))
    if test := version.diagnostics.get("validation", {}).get("kitanidis"):
        verdicts = (
            f"{name.upper()} {test[name]:.3f} ({test[f'{name}_verdict'] or 'no verdict'})"
            for name in ("q1", "q2")
        )
        rows.append(("Kitanidis' test", ", ".join(verdicts)))
    return TextTable("Model", (), rows, labels=2)


def model_rows(grid: dict[str, Any], method: dict[str, Any]) -> Iterator[tuple[str, str]]:
    units = CRS(grid["crs"]).axis_info[0].unit_name
    cell = f"{grid['cell_width']:g}" + {"metre": " m", "degree": "°"}.get(units, f" {units}")
    size = f"{grid['width']:,} × {grid['height']:,} cells of {cell}"
    yield "Grid", f"{size}, {crs_label(grid['crs'])}"
    if method:
        yield "Method", _method_in_words(method)
    if variogram := method.get("variogram"):
        yield "Variogram", _variogram_in_words(variogram, method.get("fit", ""))


def details(version: Version) -> Iterator[TextTable]:
    """The tables that only some versions have."""
    from geodb.publish.tables import simulation
    from geodb.publish.tables import volume as volume_tables

    yield from simulation.details(version)
    if version.method == "volume":
        yield from volume_tables.details(version)
    diagnostics = version.diagnostics
    candidates = diagnostics.get("comparison", {}).get("candidates", [])
    if len(candidates) > 1:
        rows = [
            (row["name"] + " (chosen)" * row["chosen"], *score_cells(row["selection_scores"]))
            for row in candidates
            if row["selection_scores"]
        ]
        note = "These scores made the choice. The validation repeats it without the scored sites."
        yield TextTable("Candidates", ("Model", *SCORE_HEADER), rows, note=note)
    if averaging := diagnostics.get("averaging"):
        yield _averaged_models(averaging)
    if units := diagnostics.get("validation", {}).get("units"):
        keys = ("minimum", "median", "mean", "maximum", "sigma")
        rows = [
            (row["unit"] or "(none)", str(row["count"]), *(number(row[key]) for key in keys))
            for row in units
        ]
        header = ("Unit", "Sites", "Least", "Median", "Mean", "Greatest", "Std. dev.")
        yield TextTable("By geological unit", header, rows)
    if violated := diagnostics.get("bounds", {}).get("violated"):
        rows = [
            (
                row["site"],
                "at least" if row["bound"] > 0 else "at most",
                number(row["value"]),
                number(row["estimate"]),
            )
            for row in violated[:MOST_LISTED_BOUNDS]
        ]
        note = f"The worst {len(rows)} of {diagnostics['bounds']['violations']}."
        yield TextTable(
            "Bounds that the map violates", ("Site", "Is", "Bound", "Map"), rows, 2, note
        )


def suggestions(collection: dict[str, Any]) -> TextTable:
    rows = [
        (
            str(facts["rank"]),
            *(f"{degrees:.5f}" for degrees in feature["geometry"]["coordinates"]),
            number(facts["sigma_here"]),
            f"{facts['gain']:.1%}",
            f"{facts['cumulative_gain']:.1%}",
        )
        for feature in collection["features"]
        for facts in [feature["properties"]]
    ]
    header = ("Rank", "Longitude", "Latitude", "Sigma there", "Gain", "Gain so far")
    note = "A gain is the expected fall in the map's mean variance, given the holes ranked above."
    return TextTable("Where to drill next", header, rows, note=note)


def _method_in_words(method: dict[str, Any]) -> str:
    words = {
        "kriging": f"{method.get('type')} kriging",
        "conditioned": f"prior conditioned on the sites (bias: {method.get('bias')})",
        "idw": f"inverse distance to the power {method.get('power')}",
        "simulation": "sequential Gaussian simulation",
        "multiscale": f"multiscale simulation, refined by a factor of {method.get('factor')}",
        "volume": f"3D Gaussian process at {len(method.get('depths', []))} depths",
    }.get(method["kind"], method["kind"])
    parts = [words, f"{method['transform']} transform".replace("none", "no").replace("_", " ")]
    if method.get("realisations"):
        parts.append(f"{method['realisations']:,} realisations")
    if method.get("neighbours"):
        parts.append(f"{method['neighbours']} neighbours")
    return ", ".join(parts + ["chosen automatically"] * ("chosen_by" in method))


def _variogram_in_words(variogram: dict[str, Any], fit: str) -> str:
    parts = [variogram["model"], *(f"{key} {number(variogram[key])}" for key in ("sill", "nugget"))]
    parts.append(f"range {number(variogram['range'])} m")
    if variogram["ratio"] < 1:
        parts.append(f"azimuth {variogram['azimuth']:.0f}°, ratio {variogram['ratio']:.2f}")
    if variogram.get("damping"):
        parts.append(f"damping {number(variogram['damping'])}")
    if fit in ("prior", "bayesian"):
        fit = f"medians of the {fit} fit"
    elif fit == "averaged":
        fit = "the heaviest of the averaged models"
    return ", ".join(parts) + f" ({fit})" * bool(fit)


def _averaged_models(averaging: dict[str, Any]) -> TextTable:
    rows = [
        (model["name"], _variogram_in_words(model["variogram"], ""), f"{model['weight']:.0%}")
        for model in averaging["models"]
    ]
    note = (
        f"The last model resists {averaging['resisted_sites']:,} sites that their neighbours "
        "contradict; at its own place, the map still follows each. Left-out errors are "
        f"{averaging['error_over_sigma']:.2f} times what the models expect, and sigma follows them "
        f"over about {number(averaging['local_reach_m'])} m."
    )
    return TextTable("Averaged models", ("Model", "Variogram", "Weight"), rows, 2, note)
