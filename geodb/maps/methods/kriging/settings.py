"""The `[method]` sections of the methods that predict each place directly."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from geodb.maps.methods.interface import MethodSettings
from geodb.maps.methods.kriging.variogram_settings import VariogramSection
from geodb.maps.recipe_fields import (
    LayerReference,
    NonNegative,
    Number,
    Positive,
    Seed,
    Whole,
)

COORDINATES = ("x", "y")
Bias = Literal["shrunk", "none", "constant", "linear"]


class PointMethod(MethodSettings):
    transform: Literal["log", "none", "sqrt", "normal_score"] | None = None
    """Default: `log` for velocities, `sqrt` for what cannot be negative, `none` for levels."""
    neighbours: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    """How many nearest sites predict a cell. Default: all, while that is affordable."""
    measurement_error: bool = True
    """Use each observation's own sigma."""
    prior: LayerReference | None = None
    """A raster or geology layer in the quantity's units. Every method is scored against it."""
    seed: Seed = 0
    """Seeds every random draw."""

    def layer_references(self) -> Iterator[str]:
        return filter(None, (self.prior,))


class TrendMethod(PointMethod):
    drift: tuple[LayerReference, ...] = ()
    """What the mean varies with: `x`, `y` or raster layers."""
    gaps: Literal["fill", "blank"] = "fill"
    """Where the prior or a drift layer has no value: `fill` by ordinary kriging, or `blank`."""
    prior_sigma: LayerReference | None = None
    """The prior's own sigma, which scales the covariance. Default: its band named `sigma`."""

    @property
    def drift_layers(self) -> tuple[str, ...]:
        return tuple(name for name in self.drift if name not in COORDINATES)

    @model_validator(mode="after")
    def _sigma_has_a_prior(self) -> Self:
        if self.prior_sigma and not self.prior:
            raise ValueError("prior_sigma needs a prior")
        return self

    def layer_references(self) -> Iterator[str]:
        return filter(None, (self.prior, self.prior_sigma, *self.drift_layers))


class AutoMethod(TrendMethod):
    """Average several models by cross-validation; with few sites, Bayesian robust kriging."""

    kind: Literal["auto"] = "auto"
    variogram: VariogramSection | None = None
    bias: Bias = "shrunk"
    """How the sites may correct the prior, as for `conditioned`. With any but the default, the
    prior is used even if the map scores better without it."""


class KrigingMethod(TrendMethod):
    """Kriging of the sites alone."""

    kind: Literal["kriging"] = "kriging"
    type: Literal["ordinary", "simple", "drift"] | None = None
    """Default: `simple` if there is a `mean`, `drift` if there is a `drift`, else `ordinary`."""
    mean: Number | None = None
    """For `simple`, in the quantity's units; under a transform it is the median. With
    `data.ground` it is a depth, as a prior is."""
    deutsch: bool = False
    """Remove negative weights (Deutsch 1996), so that the map stays within the data's range."""
    variogram: VariogramSection = VariogramSection()

    @property
    def implied_type(self) -> Literal["ordinary", "simple", "drift"]:
        return "simple" if self.mean is not None else "drift" if self.drift else "ordinary"

    @model_validator(mode="after")
    def _type_fits(self) -> Self:
        if self.type not in (None, self.implied_type) or (self.drift and self.mean is not None):
            raise ValueError(
                'type = "simple" takes a mean, "drift" takes drift terms, "ordinary" takes neither'
            )
        return self


class ConditionedMethod(TrendMethod):
    """A prior map, corrected by the sites."""

    kind: Literal["conditioned"] = "conditioned"
    prior: LayerReference
    """A raster or geology layer in the quantity's units."""
    bias: Bias = "shrunk"
    """`none` trusts the prior's level, `constant` estimates an offset, `linear` an offset and a
    slope, and `shrunk` both, with Gaussian priors that keep few sites from moving them far."""
    scale_by_prior_sigma: bool = True
    """Let the prior's sigma, if it has one, scale the covariance cell by cell."""
    damping: NonNegative | Literal["fit"] | None = None
    """Weakens the covariance across contrasts in the prior (Foster et al. 2019). Default: fitted
    with `bias = "shrunk"` and a `reml`, `averaged` or `bayesian` fit, else 0."""
    variogram: VariogramSection = VariogramSection()


class InverseDistanceMethod(PointMethod):
    """Inverse distance weighting: a baseline, with no sigma."""

    kind: Literal["idw"] = "idw"
    power: Annotated[Positive, Field(le=20)] = 2.0
    """Weights fall as distance to the minus this."""
