"""Conditional sequential Gaussian simulation at any points, such as a grid's cell centres."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mapping.core.compute import single_blas_thread
from mapping.core.neighbours import DEFAULT_NEIGHBOURS
from mapping.core.observations import Floats, Indices, Points
from mapping.errors import MappingError
from mapping.models.fitted import FittedModel
from mapping.models.kriging.base import KrigingFit
from mapping.models.layer_gaps import GapFilledFit
from mapping.simulation.kernels import BATCH
from mapping.simulation.models import single_fit
from mapping.simulation.path import CHUNK, Draws, NoDraws, Steps, search_plane, stream
from mapping.simulation.sites import SAME_PLACE_M, SiteSampler, point_solver


class PointField:
    """Draws the model's transformed true values. All realisations share one path and its weights.

    Each point is drawn from N(m₀ + cᵀC⁻¹(z − m), C₀ − cᵀC⁻¹c), given the `neighbours` nearest
    sites and earlier points. Where the model's layers have gaps, its ordinary kriging is drawn
    instead, independently.

    recentre : shift each point by the gap between kriging and the mean on this path. The
        neighbourhood then limits only the scatter, and the mean is exactly the model's.
    """

    def __init__(
        self,
        model: FittedModel,
        points: Points,
        neighbours: int = DEFAULT_NEIGHBOURS,
        seed: int = 0,
        recentre: bool = True,
    ) -> None:
        if len(points) == 0:
            raise MappingError("there is no point to simulate")
        self.size, self.transform = len(points), model.transform
        scored = model.transformed(points)
        with single_blas_thread():
            self.parts = [
                (rows, _Part(fit, scored.take(rows), neighbours, (seed, stage), recentre))
                for stage, (rows, fit) in enumerate(_split_at_gaps(model, scored))
            ]

    def draw(self, batch: int) -> Floats:
        """Return shape (points, BATCH)."""
        if len(self.parts) == 1:
            return self.parts[0][1].draw(batch)
        scores = np.empty((self.size, BATCH))
        for rows, part in self.parts:
            scores[rows] = part.draw(batch)
        return scores


def _split_at_gaps(model: FittedModel, points: Points) -> Iterator[tuple[Indices, KrigingFit]]:
    fit = model.gaussian
    covered = fit.trend.structure.covers(points)
    if covered.any():
        yield np.flatnonzero(covered), single_fit(fit)
    if not covered.all():
        assert isinstance(fit, GapFilledFit)
        yield np.flatnonzero(~covered), single_fit(fit.filler)


class _Part:
    """The points that are drawn from one kriging model."""

    def __init__(
        self, fit: KrigingFit, points: Points, neighbours: int, key: tuple[int, int], recentre: bool
    ) -> None:
        self._stream, random, variogram = key, stream(*key), fit.variogram
        self.sites, self.terms = SiteSampler(fit, neighbours, random), fit.trend.at(points)
        both = self.sites.terms, self.terms
        plane = search_plane(np.vstack([terms.xy for terms in both]), variogram)
        solve = point_solver(variogram, np.hstack([variogram.places(terms) for terms in both]), 0.0)
        self.steps = Steps.on_random_path(plane, len(self.sites), neighbours, random, solve)
        _, site = KDTree(self.sites.terms.xy).query(points.xy, distance_upper_bound=SAME_PLACE_M)
        self._on_site = np.flatnonzero(np.append(self.sites.exact, False)[site])
        self._its_site = site[self._on_site]
        self._offset = self.terms.offset
        if recentre:
            xy = points.xy.copy()
            xy[self._on_site] = self.sites.terms.xy[self._its_site]
            gap = fit.predict(replace(points, xy=xy)).mean - self._draw(NoDraws())[:, 0]
            self._offset = self._offset + gap

    def draw(self, batch: int) -> Floats:
        return self._draw(stream(*self._stream, batch))

    def _draw(self, random: Draws) -> Floats:
        terms, at_sites = self.terms, self.sites.draw(random)
        field = np.empty((len(self.sites) + len(terms), BATCH))
        field[: len(self.sites)], scores = at_sites.structure, field[len(self.sites) :]
        random.standard_normal(out=scores)
        self.steps.apply(field)
        chunks = [slice(start, start + CHUNK) for start in range(0, len(terms), CHUNK)]
        if nugget := self.sites.variogram.nugget:
            for chunk in chunks:
                scores[chunk] += math.sqrt(nugget) * random.standard_normal(scores[chunk].shape)
        scores[self._on_site] = (at_sites.structure + at_sites.nugget)[self._its_site]
        for chunk in chunks:
            scores[chunk] *= terms.amplitude[chunk, None]
            scores[chunk] += terms.basis[chunk] @ at_sites.coefficients + self._offset[chunk, None]
        return scores
