"""Statistics over many realisations, gathered a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from mapping.core.compute import map_chunks, single_blas_thread, thread_count
from mapping.core.observations import Floats, Indices
from mapping.core.transforms import Transform
from mapping.errors import MappingError
from mapping.simulation import kernels
from mapping.simulation.kernels import BATCH
from mapping.simulation.path import CHUNK

# Rows of the moments: the Gaussian score, the quantity, and the quantity on its sigma's scale.
SCORE, VALUE, SCALED = range(3)
# Batches in progress share this much, so more cores do not mean more memory.
WORKING_BYTES = 600e6
WATCHED_BATCHES = 12
# A site's own value has a rounding error after the transform, and must not count as lower.
ROUNDING = 1e-9


class SimulatedField(Protocol):
    """Draws batches of realisations. A batch depends on its number alone."""

    size: int
    transform: Transform

    def draw(self, batch: int) -> Floats:
        """Return transformed values, of shape (size, BATCH)."""


@dataclass(eq=False)
class Statistics:
    """Sample statistics of each cell over `count` realisations.

    means, squares : shape (3, cells), means and sums of squared deviations.
    below : shape (thresholds, cells), how many realisations lay below each.
    """

    transform: Transform
    count: int
    means: Floats
    squares: Floats
    below: NDArray[Any]

    def add(self, other: Statistics) -> None:
        """Take in further realisations (Chan et al. 1983)."""
        share = other.count / (self.count + other.count)
        for row, (means, squares) in enumerate(zip(other.means, other.squares, strict=True)):
            step = means - self.means[row]
            self.squares[row] += squares + step * step * (self.count * share)
            self.means[row] += step * share
        self.below += other.below
        self.count += other.count

    def take(self, cells: Indices) -> Statistics:
        """Return a copy for the chosen cells."""
        chosen = {name: getattr(self, name)[:, cells] for name in ("means", "squares", "below")}
        return replace(self, **chosen)

    @property
    def score_mean(self) -> Floats:
        return self.means[SCORE]

    @property
    def score_variance(self) -> Floats:
        return self.squares[SCORE] / (self.count - 1)

    @property
    def estimate(self) -> Floats:
        """The median: the mean score, transformed back."""
        return self.transform.inverse(self.score_mean)

    @property
    def sigma(self) -> Floats:
        """The standard deviation: of ln on the "log" scale, else in the quantity's units."""
        return np.sqrt(self.squares[SCALED] / (self.count - 1))

    @property
    def mean(self) -> Floats:
        return self.means[VALUE]

    @property
    def cov(self) -> Floats:
        """The standard deviation over the mean; 0 where every realisation is 0."""
        deviation = np.sqrt(self.squares[VALUE] / (self.count - 1))
        return deviation / np.maximum(np.abs(self.mean), 1e-300)

    @property
    def probabilities(self) -> Floats:
        """Shape (thresholds, cells): the share of the realisations below each threshold."""
        return self.below / self.count

    def quantile(self, probability: float) -> Floats:
        """A cell's scores are exactly Gaussian, so two moments give any quantile."""
        if not 0 < probability < 1:
            raise MappingError(f"a quantile must be between 0 and 1, not {probability:g}")
        offset = ndtri(probability) * np.sqrt(self.score_variance)
        return self.transform.inverse(self.score_mean + offset)


@dataclass(frozen=True, eq=False)
class BatchSummary:
    """`watched` holds the scores of the watched cells, in the first few batches only."""

    batch: int
    statistics: Statistics
    watched: Floats | None
    checksum: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """All batches, merged.

    watched : shape (watched cells, the first few realisations), scores.
    history : the watched cells' statistics as they stood after more and more realisations.
    checksums : one for each batch, by which a later draw can be recognised.
    """

    statistics: Statistics
    watched: Floats
    history: list[Statistics]
    checksums: list[float]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """So many realisations of a field. It can be pickled, and its batches run anywhere.

    thresholds : in the quantity's units.
    watched : cells whose scores the diagnostics need.
    """

    field: SimulatedField
    realisations: int = 1000
    thresholds: tuple[float, ...] = ()
    watched: Indices = field(default_factory=lambda: np.empty(0, np.intp))  # type: ignore[operator]

    def __post_init__(self) -> None:
        if self.realisations < 2:
            raise MappingError(f"statistics need 2 or more realisations, not {self.realisations}")

    @property
    def batches(self) -> int:
        return -(-self.realisations // BATCH)

    def statistics(self) -> Statistics:
        """Run every batch here, on all cores."""
        return self.merge(self.run()).statistics

    def realisation(self, number: int) -> Floats:
        """Return one realisation, counted from 1, in the quantity's units."""
        if not 1 <= number <= self.realisations:
            raise MappingError(f"the realisations are 1 to {self.realisations}, not {number}")
        batch, column = divmod(number - 1, BATCH)
        return self.field.transform.inverse(np.array(self.scores(batch)[:, column]))

    def scores(self, batch: int) -> Floats:
        """Return shape (cells, up to BATCH). The last batch is drawn whole, then cut."""
        with single_blas_thread():
            return self.field.draw(batch)[:, : self.realisations - batch * BATCH]

    def summarise(self, batch: int) -> BatchSummary:
        """Draw one batch and reduce it. This is a pure function, on one thread."""
        scores, transform = self.scores(batch), self.field.transform
        means, squares = np.empty((2, 3, len(scores)))
        below = np.empty((len(self.thresholds), len(scores)), np.int32)
        for start in range(0, len(scores), CHUNK):
            part = slice(start, start + CHUNK)
            some = np.ascontiguousarray(scores[part])
            values = scaled = transform.inverse(some)
            if transform.scale == "log":
                scaled = some if transform.name == "log" else np.log(values)
            for row, table in enumerate((some, values, scaled)):
                kernels.row_moments(table, means[row, part], squares[row, part])
            for row, threshold in enumerate(self.thresholds):
                limit = threshold - ROUNDING * abs(threshold)
                below[row, part] = np.count_nonzero(values < limit, axis=1)
        statistics = Statistics(transform, scores.shape[1], means, squares, below)
        watched = scores[self.watched] if batch < WATCHED_BATCHES else None
        return BatchSummary(batch, statistics, watched, checksum(scores))

    def run(self) -> Iterator[BatchSummary]:
        """Summarise the batches on local threads, and yield them in order."""
        threads = thread_count()
        room = max(int(WORKING_BYTES / (8 * (BATCH + 8) * self.field.size)), 1)
        wave = room if room < threads else min(room // threads, 4) * threads
        for first in range(0, self.batches, wave):
            yield from self._summarise_together(range(first, min(first + wave, self.batches)))

    def _summarise_together(self, batches: range) -> list[BatchSummary]:
        return map_chunks(lambda one: self.summarise(batches[one.start]), len(batches), 1)

    def merge(
        self,
        summaries: Iterable[BatchSummary],
        progress: Callable[[float], None] = lambda done: None,
    ) -> Outcome:
        """Add up all batches. Their fixed order makes even the rounding the same everywhere."""
        shape, counts = (3, self.field.size), (len(self.thresholds), self.field.size)
        total = Statistics(
            self.field.transform, 0, np.zeros(shape), np.zeros(shape), np.zeros(counts, np.intp)
        )
        watched: list[Floats] = []
        history: list[Statistics] = []
        checksums: list[float] = []
        for summary in summaries:
            if summary.batch != len(checksums):
                raise ValueError(f"batch {summary.batch} came where {len(checksums)} was due")
            total.add(summary.statistics)
            checksums.append(summary.checksum)
            if summary.watched is not None:
                watched.append(summary.watched)
            is_last = total.count == self.realisations
            if is_last or not history or total.count >= 1.5 * history[-1].count:
                history.append(total.take(self.watched))
            progress(total.count / self.realisations)
        if total.count != self.realisations:
            raise ValueError(f"got {len(checksums)} batches of {self.batches}")
        return Outcome(total, np.hstack(watched), history, checksums)


def checksum(scores: Floats) -> float:
    """Return a sum over a few cells. Other random draws change it by about the field's sigma."""
    some = scores[:: len(scores) // 4 + 1]
    return float(some.sum() / np.sqrt(some.size))
