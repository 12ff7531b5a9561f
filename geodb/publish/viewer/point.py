"""What a version says about one place: its values, their interval, and the site classes."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import brentq

from geodb.errors import GeoDBError
from geodb.maps.build.bands import Z_90, code_names
from geodb.maps.build.products import classes_at, scores_in
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.results.text import TextTable, number, units_text
from geodb.maps.results.version import StoredBand
from geodb.maps.versions.products import transform_of
from geodb.maps.versions.reading import reader_of, shortest
from geodb.places import Places
from geodb.publish.tiles.scales import DEPTH_SLICE
from mapping.core.transforms import SquareRoot
from mapping.products.uncertain import UncertainVs30

Values = dict[str, Any]
SUPPORT_IN_WORDS = (
    "Interpolated: among the sites, on ground like theirs.",
    "Weakly supported: some way from the sites, or on ground that few of them stand on.",
    "Extrapolated: far from the sites, or on ground unlike theirs. No site tests this value.",
)


def describe_point(version: Version, place: Places, *, coarse: bool) -> dict[str, Any]:
    """`readings` is empty outside the map and in a masked cell."""
    sampled = reader_of(version, coarse=coarse).sample(place)
    values: Values = {band: shortest(value) for band, (value,) in sampled.items()}
    if values["estimate"] is None:
        return {"readings": {}}
    results = Results(version)
    readings = {name: _reading(results, band, values) for name, band in results.bands.items()}
    rows = [(name, reading["text"]) for name, reading in readings.items()]
    grade = None if values.get("support") is None else round(values["support"])
    return {
        "readings": readings,
        "support": None if grade is None else {"grade": grade, "text": SUPPORT_IN_WORDS[grade]},
        "classes": _classes(version, values) if results.summary.quantity == "vs30" else {},
        "bands": TextTable("", ("Band", "Value"), rows)._asdict(),
    }


def interval_90(results: Results, values: Values) -> tuple[float, float, bool] | None:
    """The 5% and 95% points of the estimate's distribution, and whether they are approximate."""
    if values.get("q05") is not None and values.get("q95") is not None:
        return values["q05"], values["q95"], False
    sigma, transform = values.get("sigma"), results.resolved.method.transform
    if sigma is None:
        return None
    if results.summary.is_logarithmic:
        try:
            fitted = transform_of(results.version)
            velocity = UncertainVs30(values["estimate"], sigma, fitted, scores_in(values))
        except GeoDBError:  # its method has since been corrected, so the transform is lost
            return *_lognormal(values["estimate"], sigma), True
        return float(velocity.shifted(-Z_90)), float(velocity.shifted(Z_90)), False
    # A level taken from the ground has the distribution of the depth, upside down.
    median = values["depth" if "depth" in values else "estimate"]
    is_approximate = False
    if transform == "sqrt" and median > 0 and sigma > 0:
        low, high = _squared_normal(median, sigma)
    elif transform == "log" and median > 0:
        sigma_ln = math.sqrt(math.log(0.5 + math.sqrt(0.25 + (sigma / median) ** 2)))
        low, high = _lognormal(median, sigma_ln)
    else:
        low, high = median - Z_90 * sigma, median + Z_90 * sigma
        is_approximate = transform != "none"
        if transform in ("sqrt", "log"):
            low = max(low, 0.0)
    if "depth" in values:
        ground = values["estimate"] + median
        low, high = ground - high, ground - low
    return low, high, is_approximate


def _classes(version: Version, values: Values) -> dict[str, Any]:
    """Without probabilities if the map has no sigma, or its transform cannot be fitted again."""
    if values.get("sigma") is not None:
        with suppress(GeoDBError):
            scores = scores_in(values)
            return classes_at(values["estimate"], values["sigma"], transform_of(version), scores)
    return classes_at(values["estimate"], None)


def _lognormal(median: float, sigma_ln: float) -> tuple[float, float]:
    return median * math.exp(-Z_90 * sigma_ln), median * math.exp(Z_90 * sigma_ln)


def _squared_normal(median: float, sigma: float) -> tuple[float, float]:
    """The bands hold the median and sigma of the square; the root's own sigma follows from them."""
    transform, root = SquareRoot("non_negative"), np.sqrt([median])

    def excess(deviation: float) -> float:
        return transform.moments(root, np.array([deviation**2]))[1][0] - sigma

    deviation = brentq(excess, 0, math.sqrt(sigma))
    low, high = transform.inverse(root + Z_90 * deviation * np.array([-1, 1]))
    return float(low), float(high)


def _reading(results: Results, band: StoredBand, values: Values) -> dict[str, Any]:
    name, units = band.name, units_text(band.units)
    value, interval = values[name], None
    if value is None:
        return {"text": "no value"}
    if classes := code_names(name):
        return {"text": classes[round(value)]}
    if name == "estimate":
        interval = interval_90(results, values)
    elif (found := DEPTH_SLICE.fullmatch(name)) and found[1] == "estimate":
        sigma = values.get(f"sigma_{found[2]}m")
        interval = None if sigma is None else (*_lognormal(value, sigma), False)
    reading = {"text": f"{number(value)} {units}".strip()}
    if interval:
        low, high, is_approximate = interval
        span = f"{number(low)} to {number(high)} {units}"
        reading["interval"] = f"about {span}" if is_approximate else span
    return reading
