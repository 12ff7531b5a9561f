"""Cross-validation by spatial blocks, with a whole new fit in each fold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mapping.core.observations import Floats, Indices, Observations
from mapping.core.spacing import compact_groups, sample
from mapping.errors import MappingError
from mapping.validation.scores import SiteScores

if TYPE_CHECKING:
    from mapping.models.estimators import Estimator

# More sites than this add time and bulk to a report, and next to nothing to its scores.
MOST_SCORED_SITES = 5000
BLOCKS_PER_FOLD = 4
FEWEST_SITES_PER_BLOCK = 4


@dataclass(frozen=True, eq=False)
class Folds:
    """Each site's fold, the sites that are scored, and the number of blocks behind the folds."""

    fold: Indices
    scored: Indices
    blocks: int

    @classmethod
    def of(cls, xy: Floats, count: int, seed: int) -> Folds:
        """Cut the sites into compact blocks of equal size, and deal those to `count` folds."""
        if count < 2:
            raise MappingError(f"cross-validation needs at least 2 folds, not {count}")
        per_fold = np.clip(len(xy) // (count * FEWEST_SITES_PER_BLOCK), 1, BLOCKS_PER_FOLD)
        blocks = compact_groups(xy, count * int(per_fold))
        dealt = np.random.default_rng(seed).permutation(len(blocks)) % count
        fold = np.empty(len(xy), dtype=np.intp)
        for block, number in zip(blocks, dealt, strict=True):
            fold[block] = number
        return cls(fold, sample(len(xy), MOST_SCORED_SITES, seed), len(blocks))

    def describe(self) -> dict[str, Any]:
        """Return the counts, for JSON."""
        return {"folds": int(self.fold.max()) + 1, "blocks": self.blocks}

    def rows(self) -> list[tuple[int, Indices]]:
        """Return each fold's number, with its positions among the scored sites."""
        folds = self.fold[self.scored]
        return [(int(number), np.flatnonzero(folds == number)) for number in np.unique(folds)]

    def cross_validate(
        self, estimator: Estimator, observations: Observations
    ) -> tuple[SiteScores, list[str]]:
        """Score each fold by a fit to the others. Also return why any such fit was refused."""
        parts, refusals = [], []
        for number, rows in self.rows():
            try:
                model = estimator.fit(observations.take(self.fold != number))
                parts.append((rows, model.score(observations.take(self.scored[rows]))))
            except MappingError as error:
                refusals.append(str(error))
        return SiteScores.assemble(len(self.scored), parts), refusals
