"""Conditional Gaussian simulation at points, and on coarse cells that split into fine ones."""

from mapping.simulation.ensemble import Ensemble, Statistics
from mapping.simulation.lattice import Lattice
from mapping.simulation.models import ConditionedForFields, KrigingForFields
from mapping.simulation.multiscale import MultiscaleField
from mapping.simulation.points import PointField
from mapping.simulation.score_table import ScoreTable

__all__ = [
    "ConditionedForFields",
    "Ensemble",
    "KrigingForFields",
    "Lattice",
    "MultiscaleField",
    "PointField",
    "ScoreTable",
    "Statistics",
]
