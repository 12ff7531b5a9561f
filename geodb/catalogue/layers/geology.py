"""Derive a prior from geology polygons, given a value and a sigma for each unit."""

import math
from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import User

from geodb.catalogue.layers.content import PolygonLayer
from geodb.catalogue.layers.models import Kind
from geodb.catalogue.layers.services import (
    SavedRevision,
    check_may_add,
    save_revision,
    source_revision,
)
from geodb.catalogue.layers.storing import polygon_content
from geodb.errors import GeoDBError
from geodb.names import hint
from mapping.priors.agreement import LARGEST_SIGMA_LN

# Value and sigma, by unit.
UnitTable = Mapping[str, tuple[float, float]]
# Peat and granite differ by a factor of 50 at most; km/s and m/s by 1,000.
STRAY_FACTOR = 100


def derive_geology_prior(
    name: str,
    polygons: str,
    user: User | None,
    *,
    unit_field: str,
    value_field: str | None = None,
    sigma_field: str | None = None,
    table: UnitTable | None = None,
) -> SavedRevision:
    """The values come from two attributes of the polygons, or from `table`."""
    check_may_add(name, user)
    needs_attributes = table is None
    if bool(value_field) != needs_attributes or bool(sigma_field) != needs_attributes:
        raise GeoDBError("give either a table of units, or both the value and the sigma attribute")
    source = source_revision(polygons, Kind.POLYGONS, derived_name=name)
    layer = PolygonLayer(polygons, source.content)
    units = layer.labels(unit_field)
    if table is None:
        table = _table_from(units, layer.column(value_field), layer.column(sigma_field))
    for unit, (value, sigma) in table.items():
        if not (math.isfinite(value) and 0 < sigma < math.inf):
            raise GeoDBError(f"unit {unit!r} needs a value, and a sigma above zero")
    present = set(filter(None, units))
    if present.isdisjoint(table):
        raise GeoDBError(
            f"no unit of layer {polygons!r} has a value; its units: {hint('', present)}"
        )
    largest = max(value for value, _ in table.values())
    warnings = [
        f"{what}: {', '.join(sorted(names))}."
        for what, names in (
            ("These units have no value, and stay gaps in the prior", present - set(table)),
            ("These units of the table are not among the polygons", set(table) - present),
            (
                f"These units have a sigma above {LARGEST_SIGMA_LN:g}, which cannot serve for a "
                "velocity (its sigma is of ln, such as 0.3)",
                {unit for unit, (_, sigma) in table.items() if sigma > LARGEST_SIGMA_LN},
            ),
            (
                f"These units have under 1/{STRAY_FACTOR} of the largest value; for a velocity, "
                "check that they are in m/s",
                {unit for unit, (value, _) in table.items() if value < largest / STRAY_FACTOR},
            ),
        )
        if names
    ]
    features = []
    for shape, unit in zip(layer.shapes, units, strict=True):
        known = table.get(unit, (None, None))
        features.append((shape, {"unit": unit, "value": known[0], "sigma": known[1]}))
    derived_from = {
        "method": "geological units",
        **source.as_source(),
        "unit_field": unit_field,
        "units": {unit: {"value": v, "sigma": s} for unit, (v, s) in sorted(table.items())},
    }
    content = polygon_content(Kind.UNITS, features, warnings)
    return save_revision(name, content, user, derived_from=derived_from)


def _table_from(units: list[str], values: list[Any], sigmas: list[Any]) -> UnitTable:
    table: dict[str, tuple[float, float]] = {}
    for number, (unit, value, sigma) in enumerate(zip(units, values, sigmas, strict=True), start=1):
        if not unit or value in (None, ""):
            continue
        try:
            pair = float(value), float(sigma)
        except (TypeError, ValueError):
            raise GeoDBError(
                f"polygon {number} (unit {unit!r}) has value {value!r} and sigma {sigma!r}; "
                "both must be numbers"
            ) from None
        if table.setdefault(unit, pair) != pair:
            raise GeoDBError(
                f"polygon {number} gives unit {unit!r} the value and sigma {pair}, but an earlier "
                f"one gives {table[unit]}"
            )
    return table
