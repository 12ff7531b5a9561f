"""The first steps of a realisation: its trend, and the true values at the sites.

A field is trend + amplitude·(structure + nugget). Only the structure is drawn sequentially: near
neighbours screen far ones well for it, and poorly once a nugget or measurement error is mixed in.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mapping.core.neighbours import SiteTree
from mapping.core.observations import Floats
from mapping.core.variogram_model import Variogram
from mapping.errors import MappingError
from mapping.models.kriging.base import KrigingFit
from mapping.simulation import kernels
from mapping.simulation.kernels import BATCH
from mapping.simulation.path import Draws, Solver, Steps, jitter, search_plane, structured_sill

# A cell centre this near an error-free site takes its value, as in kriging.
SAME_PLACE_M = 1e-3


def point_solver(variogram: Variogram, places: Floats, extra_variance: Floats | float) -> Solver:
    """Return the solver for points whose `places` are those of `Variogram.places`."""
    sill = structured_sill(variogram)
    diagonal = np.full(places.shape[1], sill * (1 + jitter(variogram))) + extra_variance
    arguments = variogram.code, sill, variogram.damping > 0, np.ascontiguousarray(places[:3])
    return partial(kernels.point_weights, *arguments, diagonal)


class SiteDraw(NamedTuple):
    """Each has a column for each realisation of a batch."""

    coefficients: Floats
    structure: Floats
    nugget: Floats


class SiteSampler:
    """Draws the trend's coefficients from their posterior, then the sites given those."""

    def __init__(self, fit: KrigingFit, neighbours: int, random: np.random.Generator) -> None:
        if neighbours < 1:
            raise MappingError(f"neighbours must be a whole number above 0, not {neighbours}")
        self.variogram, self.terms, self._residual = fit.variogram, fit.sites, fit.residual
        #: Points right on these sites take the site's drawn value; others draw their own nugget.
        self.exact = fit.exact_sites | (fit.variogram.nugget == 0)
        self.coefficients = fit.system.coefficients
        self._spread = np.linalg.cholesky(fit.system.coefficient_covariance)
        count, nugget = len(self.terms), self.variogram.nugget
        noise = fit.data.noise / self.terms.amplitude**2
        self._gain = np.divide(nugget, nugget + noise, out=np.ones(count), where=noise > 0)
        self._nugget_deviation = np.sqrt(self._gain * noise)

        # Nodes: the measurements, then each site's structure, which replaces its measurement.
        plane, path = search_plane(self.terms.xy, self.variogram), random.permutation(count)
        near = SiteTree(plane).nearest(plane[path], min(neighbours, count))
        near += count * (np.argsort(path)[near] < np.arange(count)[:, None])
        places = np.tile(self.variogram.places(self.terms), 2)
        solve = point_solver(self.variogram, places, np.append(nugget + noise, np.zeros(count)))
        self._steps = Steps.solved((path + count).astype(np.int32), near.astype(np.int32), solve)

    def __len__(self) -> int:
        return len(self.terms)

    def draw(self, random: Draws) -> SiteDraw:
        normal = random.standard_normal((len(self.coefficients), BATCH))
        coefficients = self.coefficients[:, None] + self._spread @ normal
        field = np.empty((2 * len(self), BATCH))
        measured, structure = field[: len(self)], field[len(self) :]
        measured[:] = self._residual[:, None] - self.terms.basis @ coefficients
        measured /= self.terms.amplitude[:, None]
        random.standard_normal(out=structure)
        self._steps.apply(field)
        nugget = self._nugget_deviation[:, None] * random.standard_normal(structure.shape)
        nugget += self._gain[:, None] * (measured - structure)
        return SiteDraw(coefficients, structure, nugget)
