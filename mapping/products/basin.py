"""Regional averages of the depths to 1,000 and 2,500 m/s. They are not a site's own depths."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mapping.core.observations import Floats, require_choice

Region = Literal["california", "japan"]

VS30_RANGE_MPS = (180, 1500)
# The factor, power and corner velocity of Z1.0, and the intercept and slope of ln Z2.5.
_Z1P0 = {"california": (7.15, 4, 571.0), "japan": (5.23, 2, 412.0)}
_Z2P5 = {"california": (7.089, 1.144), "japan": (5.359, 1.102)}


def z1p0_m(vs30_mps: ArrayLike, region: Region = "california") -> Floats:
    """Return Z1.0 in metres (Chiou and Youngs 2014)."""
    require_choice("the region", region, Region)
    factor, power, corner = _Z1P0[region]
    vs30 = np.asarray(vs30_mps, dtype=float)
    return ((vs30**power + corner**power) / (1360**power + corner**power)) ** (-factor / power)


def z2p5_km(vs30_mps: ArrayLike, region: Region = "california") -> Floats:
    """Return Z2.5 in kilometres (Campbell and Bozorgnia 2014)."""
    require_choice("the region", region, Region)
    intercept, slope = _Z2P5[region]
    return np.exp(intercept - slope * np.log(np.asarray(vs30_mps, dtype=float)))
