"""Check the observations before a fit: refuse unusable ones, and warn of suspect ones."""

import numpy as np

from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Observations
from mapping.core.spacing import extent_m
from mapping.core.transforms import on_scale
from mapping.core.trend import Structure
from mapping.errors import MappingError, TooFewSitesError

FEWEST_SITES = 3
# Feet against metres is a factor of 3.3, and km/s against m/s one of 1,000.
SUSPECT_PRIOR_FACTOR = 2.5
IMPOSSIBLE_PRIOR_FACTOR = 20.0


def require_mappable(observations: Observations) -> None:
    """Refuse observations from which no method can make a map."""
    measured = observations.values[observations.bound == 0]
    if len(measured) < FEWEST_SITES:
        bounds = len(observations) - len(measured)
        raise TooFewSitesError(
            f"too few sites: a map needs at least {FEWEST_SITES} with a measured value, and "
            f"there are {len(measured)}" + (f" (and {bounds} with only a bound)" if bounds else "")
        )
    if np.ptp(measured) <= 1e-9 * np.abs(measured).max():
        raise MappingError(
            f"all values are equal ({measured[0]:g}), so there is no variation to map; check "
            "that the right column was read"
        )
    if extent_m(observations.points.xy) == 0:
        raise MappingError("all sites are at the same position; check their coordinates")


def input_warnings(
    observations: Observations, data: GaussianData, structure: Structure
) -> list[str]:
    """Return warnings about the inputs of a model with this structure."""
    warnings = _outlier_warnings(observations)
    for name, layer in structure.layers(data.points).items():
        if (missing := ~np.isfinite(layer)).any():
            warnings.append(
                f"The {name} has no usable value at {missing.sum()} of {len(layer)} sites "
                f"({observations.name_sites(missing)}). They inform the map only in its gaps."
            )
    if structure.bias is not None:
        warnings += prior_unit_warnings(observations)
    return warnings


def _outlier_warnings(observations: Observations) -> list[str]:
    """Name an extreme value that is farther from the rest than they are from each other."""
    measured = np.flatnonzero(observations.bound == 0)
    if len(measured) < 8:
        return []
    order = measured[np.argsort(observations.values[measured])]
    values = on_scale(observations.values[order], observations.scale)
    ends = (order[0], values[1] - values[0]), (order[-1], values[-1] - values[-2])
    return [
        f"The value {observations.values[site]:g} at site {observations.names[site]} is an "
        "outlier, far from all others. It distorts the map and its sigma; check it and its units."
        for site, gap in ends
        if gap > values[-2] - values[1]
    ]


def prior_unit_warnings(observations: Observations, label: str = "prior") -> list[str]:
    """Warn of a prior that seems to be in other units, and refuse one that must be."""
    prior = observations.points.prior
    if prior is None or observations.scale == "signed":
        return []
    usable = np.isfinite(prior) & (prior > 0) & (observations.values > 0)
    if not usable.any():
        return []
    level, measured = np.median(prior[usable]), np.median(observations.values[usable])
    factor = max(level / measured, measured / level)
    if factor < SUSPECT_PRIOR_FACTOR:
        return []
    finding = (
        f"{label} is about {level:.4g} at the sites, where the data are about {measured:.4g}; "
        "check the prior's units"
    )
    if factor > IMPOSSIBLE_PRIOR_FACTOR:
        raise MappingError(f"the {finding}")
    return [f"The {finding}."]
