"""Velocities scatter more about a prior on stiff ground than on soft."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from mapping.core.gaussian_data import GaussianData
from mapping.core.observations import Floats

# Before the data: sigma grows as this power of the prior, above the sites' median prior.
POWER, POWER_SIGMA = 0.5, 0.25
POWERS = np.linspace(0.0, 1.5, 31)
# Neighbouring sites repeat each other, so each counts as this share of an independent one.
INDEPENDENT_SHARE = 0.5
LARGEST_FACTOR = 3.0


@dataclass(frozen=True)
class Scatter:
    """A factor on the field's standard deviation, from the logarithm of the prior.

    usual : the factor's root mean square at the sites, by which it is divided.
    """

    median: float
    power: float
    power_variance: float
    usual: float = 1.0

    @classmethod
    def of(cls, data: GaussianData) -> Scatter | None:
        """Learn the power from the sites' residuals. None if the prior does not vary at them."""
        assert data.points.prior is not None
        data = data.take(np.isfinite(data.points.prior))
        prior = data.points.prior
        assert prior is not None
        if len(data) < 3 or np.ptp(prior) < 1e-9:
            return None
        median = float(np.median(prior))
        squares = (data.values - np.polyval(np.polyfit(prior, data.values, 1), prior)) ** 2
        shape = np.exp(2 * POWERS[:, None] * np.maximum(prior - median, 0.0))
        variance = shape * np.maximum(np.mean(squares / shape, axis=1, keepdims=True), 1e-12)
        fit = -INDEPENDENT_SHARE * np.log(variance).sum(axis=1) / 2
        weights = softmax(fit - ((POWERS - POWER) / POWER_SIGMA) ** 2 / 2)
        power = float(weights @ POWERS)
        unscaled = cls(median, power, float(weights @ (POWERS - power) ** 2))
        usual = float(np.sqrt(np.mean(unscaled.factor(prior) ** 2)))
        return cls(median, power, unscaled.power_variance, usual)

    def factor(self, prior: Floats | None) -> Floats | float:
        if prior is None:
            return 1.0
        above = np.maximum(prior - self.median, 0.0)
        factor = np.exp(self.power * above + self.power_variance * above**2)
        return np.nan_to_num(np.minimum(factor, LARGEST_FACTOR) / self.usual, nan=1.0)
