"""One of `mapping`'s estimators, with the sites that it is fitted to."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

from geodb.maps.inputs.training_data import TrainingData
from mapping import Observations
from mapping.models.estimators import Estimator, Supported, TakesSupporting
from mapping.models.fitted import FittedModel


@dataclass(frozen=True, eq=False)
class SiteModel:
    data: TrainingData
    method: Estimator
    seed: int

    @cached_property
    def estimator(self) -> Estimator:
        """The method with its supporting sources, which are mapped once for all folds."""
        sources = self.data.source_maps()
        return Supported(cast(TakesSupporting, self.method), sources) if sources else self.method

    @cached_property
    def model(self) -> FittedModel:
        return self.estimator.fit(self.data.training)

    @cached_property
    def sites_with_prior(self) -> Observations:
        """The fitted sites. Several priors are combined into one, as the model weighed them."""
        sites = self.data.training
        return sites.at(self.model.with_evidence(sites.points)) if sites.points.priors else sites
