"""Several priors, drift layers and supporting data, weighed by the measured sites.

Each becomes a term of the mean, so kriging, Bayesian kriging and simulation use them alike.
"""

from mapping.models.evidence.layers import Evidence
from mapping.models.evidence.sources import SourceMap, Supporting, source_maps
from mapping.models.evidence.weighing import Weighing

__all__ = ["Evidence", "SourceMap", "Supporting", "Weighing", "source_maps"]
