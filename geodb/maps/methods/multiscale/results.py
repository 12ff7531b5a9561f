"""What a multiscale map stores. Its diagnostics are those of any simulation."""

from geodb.maps.methods.simulation.results import SimulationParameters
from geodb.maps.results.base import Number


class MultiscaleParameters(SimulationParameters):
    factor: int
    refined_cells: list[int]
    coarse_variance: Number
