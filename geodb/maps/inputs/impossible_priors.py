"""Cells of a prior that no ground can have, such as a fill value or a coast blended with sea."""

import numpy as np
from numpy.typing import NDArray

from geodb.catalogue.derived.site_checks import PLAUSIBLE_VS_MPS
from geodb.maps.inputs.map_inputs import MapInputs


def is_impossible(inputs: MapInputs, name: str, values: NDArray) -> NDArray:
    """Tell which values of the prior `name` are to be taken for gaps. Zero and below are already.

    None are, if the layer is impossible at most sites: its units are wrong, and the fit says so.
    """
    impossible = _is_outside(values) & (inputs.scale == "log" and not inputs.priors_as_given)
    if impossible.any():
        at_sites = inputs.values_at_sites(name)
        impossible &= _is_outside(at_sites).sum() <= np.sum(at_sites > 0) / 2
    return impossible


def _is_outside(values: NDArray) -> NDArray:
    lowest, highest = PLAUSIBLE_VS_MPS
    return (values > 0) & ((values < lowest) | (values > highest))
