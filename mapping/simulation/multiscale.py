"""Coarse cells, refined in stages (Liu et al. 2017)."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from mapping.core.compute import single_blas_thread
from mapping.core.neighbours import DEFAULT_NEIGHBOURS
from mapping.core.observations import Floats, Indices, Mask, Points
from mapping.errors import MappingError
from mapping.models.fitted import FittedModel
from mapping.models.kriging.base import KrigingFit
from mapping.simulation import kernels
from mapping.simulation.kernels import BATCH
from mapping.simulation.lattice import CrossScale, Lattice
from mapping.simulation.models import single_fit
from mapping.simulation.path import (
    Draws,
    NoDraws,
    Steps,
    jitter,
    search_plane,
    stream,
    structured_sill,
)
from mapping.simulation.refinement import Refiner
from mapping.simulation.sites import SAME_PLACE_M, SiteSampler

POINTS_AT_ONCE = 250_000


class MultiscaleField:
    """Draws the mapped coarse cells, then the fine cells of each of `parents`, north row first.

    stages : masks of the lattice's shape. Each refines the cells that no earlier one did, with a
        random stream of its own, so appending a stage leaves all else as it was.
    recentre : as in `PointField`; a coarse cell is centred on the mean of kriging over it.
    """

    def __init__(
        self,
        model: FittedModel,
        lattice: Lattice,
        stages: Sequence[Mask] = (),
        neighbours: int = DEFAULT_NEIGHBOURS,
        seed: int = 0,
        recentre: bool = True,
    ) -> None:
        fit = single_fit(model.gaussian)
        if fit.trend.structure.bias is not None or set(fit.trend.names) - {"constant"}:
            raise MappingError("a multiscale field needs a constant mean: no prior or drift")
        self.lattice, self.transform, self._seed = lattice, model.transform, seed
        random = stream(seed, 0)
        with single_blas_thread():
            self.sites = SiteSampler(fit, neighbours, random)
            self.scales = CrossScale(lattice, fit.variogram)
            self.coarse_steps = self._plan_coarse(neighbours, random)
            chosen = self._choose(stages)
            #: The refined coarse cells, as rows of `lattice.cells`, in the order of their turns.
            self.parents: Indices = np.concatenate([np.empty(0, np.intp), *chosen])
            self.stage_sizes = [len(cells) for cells in chosen]
            refiner = Refiner(lattice, self.scales, fit.sites.xy, neighbours, self.parents)
            ends = pairwise(np.cumsum([0, *self.stage_sizes]))
            self._stages = [
                (stage, slice(first, last), refiner.steps(range(first, last)))
                for stage, (first, last) in enumerate(ends, start=1)
                if last > first
            ]
        self.size = len(lattice.cells) + len(self.parents) * lattice.factor**2
        self._find_sites_on_centres()
        self._offset = np.full((self.size, 1), fit.trend.known_mean)
        if recentre:
            self._offset += self._kriged(fit) - self._draw(lambda stage: NoDraws())[:, :1]

    def points(self) -> Points:
        """Return the centre of every cell that is drawn."""
        lattice = self.lattice
        fine = lattice.centres(lattice.children(self.parents), fine=True).reshape(-1, 2)
        return Points(np.vstack([lattice.centres(lattice.cells), fine]))

    def rows_at(self, xy: Floats) -> Indices:
        """Return the row of the finest cell that holds each point, −1 for none."""
        lattice, factor = self.lattice, self.lattice.factor
        fine = lattice.fine_cell_at(xy)
        coarse = lattice.number_of(fine // factor)
        turns = np.full(len(lattice.cells) + 1, -1)
        turns[self.parents] = np.arange(len(self.parents))
        fine_rows = len(lattice.cells) + turns[coarse] * factor**2 + fine % factor @ [factor, 1]
        return np.where(turns[coarse] >= 0, fine_rows, coarse)

    def draw(self, batch: int) -> Floats:
        """Return shape (size, BATCH)."""
        return self._draw(lambda stage: stream(self._seed, stage, batch))

    def _draw(self, stream_of: Callable[[int], Draws]) -> Floats:
        random, count = stream_of(0), self.lattice.factor**2
        at_sites = self.sites.draw(random)
        field = np.empty((len(self.sites) + self.size, BATCH))
        field[: len(self.sites)], scores = at_sites.structure, field[len(self.sites) :]
        coarse, fine = np.split(scores, [len(self.lattice.cells)])
        fine = fine.reshape(len(self.parents), count, BATCH)
        random.standard_normal(out=coarse)
        self.coarse_steps.apply(field)
        streams = [stream_of(stage) for stage, _, _ in self._stages]
        for own, (_, turns, steps) in zip(streams, self._stages, strict=True):
            own.standard_normal(out=fine[turns])
            steps.apply(field)

        if nugget := self.sites.variogram.nugget:
            deviation = np.sqrt(nugget * self._free_in_coarse)[:, None] / count
            coarse += deviation * random.standard_normal(coarse.shape)
            np.add.at(coarse, self._pinned_coarse, at_sites.nugget[self._pinning_sites] / count)
            for own, (_, turns, _) in zip(streams, self._stages, strict=True):
                fine[turns] += math.sqrt(nugget) * own.standard_normal(fine[turns].shape)
        truth = (at_sites.structure + at_sites.nugget)[self._fine_sites]
        scores[len(coarse) + self._pinned_fine] = truth
        self._balance(scores)
        scores += self._offset
        scores += at_sites.coefficients.sum(axis=0)
        return scores

    def _balance(self, scores: Floats) -> None:
        """Shift the fine cells that are not on a site, so that all average to their coarse cell.

        For independent nuggets, that is the same as conditioning them on their mean.
        """
        fine = scores[len(self.lattice.cells) :].reshape(*self._share.shape, scores.shape[1])
        excess = fine.sum(axis=1) - fine.shape[1] * scores[self.parents]
        fine -= self._share[:, :, None] * excess[:, None]

    def _kriged(self, fit: KrigingFit) -> Floats:
        """Return shape (size, 1): the mean that each cell should have."""
        lattice, factor = self.lattice, self.lattice.factor

        def averaged(xy: Floats) -> Floats:
            return fit.predict(Points(xy.reshape(-1, 2))).mean.reshape(xy.shape[:2]).mean(axis=1)

        # Four points with the fine cells' own spread average any cubic exactly. Kriging is that
        # smooth except beside a site, where every fine cell counts.
        reach = lattice.cell_m / factor * math.sqrt((factor**2 - 1) / 12)
        corners = reach * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        coarse = averaged(lattice.centres(lattice.cells)[:, None] + corners)
        near = lattice.numbers[lattice.around(fit.sites.xy, 1) & lattice.mapped]
        for cells in np.array_split(near, len(near) * factor**2 // POINTS_AT_ONCE + 1):
            coarse[cells] = averaged(lattice.centres(lattice.children(cells), fine=True))
        xy = self.points().xy[len(coarse) :].copy()
        xy[self._pinned_fine] = fit.sites.xy[self._fine_sites]
        kriged = np.append(coarse, fit.predict(Points(xy)).mean)[:, None]
        self._balance(kriged)
        return kriged

    def _plan_coarse(self, neighbours: int, random: np.random.Generator) -> Steps:
        lattice, scales, variogram = self.lattice, self.scales, self.scales.variogram
        xy = np.vstack([self.sites.terms.xy, lattice.centres(lattice.cells)])
        cells = np.vstack([np.full((len(self.sites), 2), -1), lattice.cells])
        own = scales.between_cells(cells[-1], cells[-1])
        sill = structured_sill(variogram)
        diagonal = sill * (np.where(cells[:, 0] < 0, 1.0, own) + jitter(variogram))
        model = variogram.code, sill, scales.places(xy), diagonal
        solve = partial(kernels.cell_weights, *model, cells, scales.table, scales.offsets)
        plane = search_plane(xy, variogram)
        return Steps.on_random_path(plane, len(self.sites), neighbours, random, solve)

    def _choose(self, stages: Sequence[Mask]) -> list[Indices]:
        left, chosen = self.lattice.mapped.copy(), []
        for stage, wanted in enumerate(stages, start=1):
            if wanted.shape != left.shape:
                raise MappingError(f"stage {stage} has shape {wanted.shape}, not {left.shape}")
            cells = self.lattice.numbers[left & wanted]
            chosen.append(stream(self._seed, stage).permutation(cells))
            left &= ~wanted
        return chosen

    def _find_sites_on_centres(self) -> None:
        lattice, xy, count = self.lattice, self.sites.terms.xy, self.lattice.factor**2
        fine = lattice.fine_cell_at(xy)
        coarse = lattice.number_of(fine // lattice.factor)
        distance = np.linalg.norm(lattice.centres(fine, fine=True) - xy, axis=1)
        sites = np.flatnonzero((distance <= SAME_PLACE_M) & (coarse >= 0) & self.sites.exact)
        sites = sites[np.unique(fine[sites], axis=0, return_index=True)[1]]
        self._pinning_sites, self._pinned_coarse = sites, coarse[sites]
        self._free_in_coarse = count - np.bincount(coarse[sites], minlength=len(lattice.cells))
        rows = self.rows_at(xy[sites]) - len(lattice.cells)
        self._fine_sites, self._pinned_fine = sites[rows >= 0], rows[rows >= 0]
        free = np.ones((len(self.parents), count))
        free.flat[self._pinned_fine] = 0.0
        free[~free.any(axis=1)] = 1.0
        self._share = free / free.sum(axis=1, keepdims=True)
