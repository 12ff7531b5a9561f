"""Cross-validation by spatial blocks, with a whole new fit in each fold."""

from dataclasses import replace
from typing import Any

import numpy as np

from mapping.core.observations import Observations
from mapping.core.spacing import sample
from mapping.errors import MappingError
from mapping.models.auto import Auto
from mapping.models.estimators import Estimator, Supported
from mapping.validation.folds import Folds
from mapping.validation.scores import SiteScores


def cross_validate(
    split: Folds, estimator: Estimator, observations: Observations, most_fitted: int | None = None
) -> tuple[SiteScores, list[str]]:
    """Score each fold by a fit to the others. Also return why any such fit was refused.

    most_fitted : fit to a sample of the others, if they are more than this.
    """
    estimator = _sized_for(estimator, observations)
    parts, refusals = [], []
    for number, rows in split.rows():
        others = np.flatnonzero(split.fold != number)
        others = others[sample(len(others), most_fitted or len(others), 0)]
        try:
            model = estimator.fit(observations.take(others))
            parts.append((rows, model.score(observations.take(split.scored[rows]))))
        except MappingError as error:
            refusals.append(str(error))
    return SiteScores.assemble(len(split.scored), parts), refusals


def _sized_for(estimator: Any, observations: Observations) -> Any:
    """Have `Auto` use the same candidates in a fold, where the sites are fewer."""
    if isinstance(estimator, Supported):
        return replace(estimator, estimator=_sized_for(estimator.estimator, observations))
    return estimator.for_folds_of(observations) if isinstance(estimator, Auto) else estimator
