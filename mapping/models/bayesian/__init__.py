"""Robust kriging: the average over all plausible variograms (De Risi et al. 2021)."""

from mapping.models.bayesian.fit import RobustKriging
from mapping.models.bayesian.model import RobustVariogram

__all__ = ["RobustKriging", "RobustVariogram"]
