"""One of `mapping`'s estimators, with the sites that it is fitted to."""

from dataclasses import dataclass
from functools import cached_property

from geodb.maps.inputs.training_data import TrainingData
from mapping.models.estimators import Estimator
from mapping.models.fitted import FittedModel


@dataclass(frozen=True, eq=False)
class SiteModel:
    data: TrainingData
    estimator: Estimator
    seed: int

    @cached_property
    def model(self) -> FittedModel:
        return self.estimator.fit(self.data.training)
