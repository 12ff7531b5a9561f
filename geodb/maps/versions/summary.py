"""The headline facts of a version. They name no site, so whoever may see the map may see them."""

from typing import Any

from geodb.maps.inputs.snapshot import Provenance
from geodb.maps.recipe import Recipe

DESIGNS = {"leave_one_out": "Leave-one-out", "blocks": "Spatial blocks", "holdout": "Held out"}


def summarise(
    recipe: Recipe, diagnostics: dict[str, Any], provenance: Provenance
) -> dict[str, Any]:
    quantity, validation = recipe.quantity, diagnostics.get("validation", {})
    return {
        "quantity": quantity.name,
        "label": quantity.label,
        "units": quantity.units,
        "sigma_units": quantity.sigma_units,
        "sites": diagnostics["sites"],
        "left_out": diagnostics["left_out"],
        "warnings": len(diagnostics["warnings"]),
        "synthetic": any(dataset["synthetic"] for dataset in provenance.datasets.values()),
        "scores": {
            design: {name: validation[design][name] for name in ("model", "constant", "prior")}
            for design in DESIGNS
            if validation.get(design)
        },
    }
