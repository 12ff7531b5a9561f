"""Validation on whole regions: each is predicted from the other, by a whole new fit."""

import numpy as np

from mapping.core.observations import Floats, Indices
from mapping.core.spacing import sample
from mapping.validation.folds import Folds

FEWEST_SITES = 20
# These keep the two further fits to a small part of a run.
MOST_FITTED_SITES, MOST_SCORED_SITES = 200, 1000


def regions_of(xy: Floats, seed: int) -> Folds | None:
    """Cut the sites in two, at the widest gap along their long axis. None if they are too few.

    Each region keeps at least a third of them.
    """
    count = len(xy)
    if count < FEWEST_SITES:
        return None
    centred = xy - xy.mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    order, least = np.argsort(along, kind="stable"), -(-count // 3)
    cut = least + int(np.diff(along[order])[least - 1 : count - least].argmax())
    region: Indices = np.zeros(count, np.intp)
    region[order[cut:]] = 1
    return Folds(region, sample(count, MOST_SCORED_SITES, seed), 2)
