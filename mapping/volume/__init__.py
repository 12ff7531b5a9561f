"""A 3D model of shear-wave velocity from profiles and sonic logs."""

from mapping.volume.model import VelocityModel, VelocitySamples, pool_profiles
from mapping.volume.nodes import Nodes, SurfacePoints
from mapping.volume.process import GaussianProcess
from mapping.volume.sampling import average_layers, interval_edges
from mapping.volume.validation import compare, validate

__all__ = [
    "GaussianProcess",
    "Nodes",
    "SurfacePoints",
    "VelocityModel",
    "VelocitySamples",
    "average_layers",
    "compare",
    "interval_edges",
    "pool_profiles",
    "validate",
]
