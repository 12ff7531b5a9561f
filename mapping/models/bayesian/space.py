"""The unknowns of the covariance, and their prior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mapping.core.observations import Floats, Mask
from mapping.core.trend import Terms
from mapping.core.variogram_model import ModelName, Variogram
from mapping.priors.laws import Law

# The scatter follows the prior up to a factor e from its mean at the sites, and no further.
GROWTH_REACH_LN = 1.0


class Family(NamedTuple):
    """The discrete choices.

    growth : the field's deviation goes as the prior to this power.
    least_amplitude : the least factor by which the prior's sigma may scale that deviation.
    """

    model: ModelName
    damping: float
    growth: float
    least_amplitude: float = 0.0


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """A prior over families, three continuous parameters and the trend's precisions.

    The continuous ones are held as independent standard normal scores: of the range, of the
    variance (sill plus nugget, or the sill if the nugget is known), and of the nugget's share.

    families : equally likely.
    sill, nugget : known values, or None.
    precisions : shape (t, p), alternative precisions of the trend's coefficients.
    precision_odds : shape (t,), their probabilities.
    prior_centre : the mean transformed prior at the sites.
    """

    families: tuple[Family, ...]
    range_m: Law
    variance: Law
    sill: float | None
    nugget: float | None
    azimuth: float
    ratio: float
    precisions: Floats
    precision_odds: Floats
    prior_centre: float

    @property
    def free(self) -> Mask:
        """Which of the three scores matter."""
        variance_used = self.sill is None or self.nugget is None
        variance_free = variance_used and not self.variance.is_point
        return np.array([not self.range_m.is_point, variance_free, self.nugget is None])

    def sills_and_nuggets(self, scores: Floats) -> tuple[Floats, Floats]:
        """Turn scores of shape (..., 3) into sills and nuggets."""
        variance = self.variance.at(scores[..., 1])
        if self.nugget is None:
            # The nugget's standard deviation is a uniform fraction of the whole. Measurement error
            # is counted apart, so a small nugget has to stay likely.
            fraction = ndtr(np.clip(scores[..., 2], -7, 7))
            sill, nugget = variance * (1 - fraction**2), variance * fraction**2
        else:
            sill, nugget = variance, np.full_like(variance, self.nugget)
        return sill if self.sill is None else np.full_like(variance, self.sill), nugget

    def unit_variogram(self, family: Family, range_m: float) -> Variogram:
        """Return the correlation shape: a variogram with a sill of 1 and no nugget."""
        return Variogram(family.model, 1.0, 0.0, range_m, self.azimuth, self.ratio, family.damping)

    def scaled(self, terms: Terms, family: Family) -> Terms:
        """Return the terms with a family's amplitudes."""
        if family.least_amplitude:
            terms = replace(terms, amplitude=np.maximum(terms.amplitude, family.least_amplitude))
        if not family.growth:
            return terms
        excess = np.clip(terms.contrast - self.prior_centre, -GROWTH_REACH_LN, GROWTH_REACH_LN)
        return replace(terms, amplitude=terms.amplitude * np.exp(family.growth * excess))
