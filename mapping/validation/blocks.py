"""Cross-validation by spatial blocks, with a whole new fit in each fold."""

from dataclasses import replace

from mapping.core.observations import Observations
from mapping.errors import MappingError
from mapping.models.auto import Auto
from mapping.models.estimators import Estimator
from mapping.validation.folds import Folds
from mapping.validation.scores import SiteScores


def cross_validate(
    split: Folds, estimator: Estimator, observations: Observations
) -> tuple[SiteScores, list[str]]:
    """Score each fold by a fit to the others. Also return why any such fit was refused."""
    if isinstance(estimator, Auto):
        # The default candidates depend on the number of sites, which is smaller in a fold.
        estimator = replace(estimator, candidates=estimator.candidates_for(observations))
    parts, refusals = [], []
    for number, rows in split.rows():
        try:
            model = estimator.fit(observations.take(split.fold != number))
            parts.append((rows, model.score(observations.take(split.scored[rows]))))
        except MappingError as error:
            refusals.append(str(error))
    return SiteScores.assemble(len(split.scored), parts), refusals
