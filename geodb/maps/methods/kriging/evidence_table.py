"""What each prior, drift layer and supporting source was worth to a map."""

import math

from geodb.maps.methods.kriging.results import EvidenceWorth, KrigingParameters
from geodb.maps.results import Results
from geodb.maps.results.text import TextTable, number

HEADER = ("Evidence", "Bias", "Weight", "Error with", "Error without")
SPACES = {"log": "ln", "sqrt": "√{units}", "none": "{units}", "normal_score": "normal scores"}


def evidence_table(
    items: list[EvidenceWorth], parameters: KrigingParameters, results: Results
) -> TextTable:
    rows = [
        (
            _label(item, results),
            _bias(item.bias, parameters.transform),
            _weight(item, parameters),
            number(item.rmse_with),
            number(item.rmse_without),
        )
        for item in items
    ]
    space = SPACES[parameters.transform].format(units=results.summary.units)
    note = (
        "Bias is how far it reads above the measured sites, and weight how far the map follows a "
        f"change in it. Errors are the RMSE in {space} of one plain model at measured sites left "
        "out in turn."
    )
    if any(item.kind == "source" for item in items):
        note += " A site keeps its supporting values when it is left out."
    return TextTable("What each was worth", HEADER, rows, note=note)


def _label(item: EvidenceWorth, results: Results) -> str:
    if item.kind == "source":
        return f"{item.name} ({item.sites:,} sites)"
    return f"{item.kind.capitalize()} {item.name or results.prior_layers[0]}"


def _bias(bias: float | None, transform: str) -> str:
    if bias is None:
        return "–"
    return f"{math.expm1(bias):+z.0%}" if transform == "log" else f"{bias:+z.2f}"


def _weight(item: EvidenceWorth, parameters: KrigingParameters) -> str:
    # `auto` can still choose plain kriging after the priors have been weighed.
    if not item.used or (item.kind == "prior" and not parameters.bias):
        return "not used"
    return number(item.weight, 2)
