"""Split sites into cross-validation folds, by spatial blocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mapping.core.observations import Floats, Indices
from mapping.core.spacing import compact_groups, sample
from mapping.errors import MappingError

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
        """Cut the sites into compact blocks of equal size, and assign those to `count` folds."""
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
