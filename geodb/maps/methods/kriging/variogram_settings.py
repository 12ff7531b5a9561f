"""The `[method.variogram]` section."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from geodb.maps.recipe_fields import LayerReference, NonNegative, Number, Positive, Section, Whole


class Sampling(Section):
    """How the prior on the variogram is drawn from `method.prior`."""

    draws: Annotated[Whole, Field(ge=50, le=100_000)] = 1000
    """How many variograms to fit."""
    cells: Annotated[Whole, Field(ge=10, le=300)] = 30
    """Random cells of the prior in each draw."""
    within: LayerReference | None = None
    """Draw only inside this polygon layer. Default: the whole prior."""

    def layer_references(self) -> Iterator[str]:
        return filter(None, (self.within,))


class VariogramSection(Section):
    """What is given stays fixed; the rest is fitted."""

    model: (
        Literal["spherical", "exponential", "gaussian", "matern32", "matern52", "root_exponential"]
        | None
    ) = None
    """Default: exponential, or spherical with `form = "study"`."""
    fit: Literal["fixed", "wls", "reml", "averaged", "prior", "bayesian"] = "reml"
    """`averaged` weighs several fitted models and scales sigma by the nearby errors; it takes no
    other key. `prior` and `bayesian` average over variograms: initial and Bayesian robust
    kriging."""
    sill: NonNegative | None = None
    """Partial sill, in transformed units squared."""
    nugget: NonNegative | None = None
    """Real short-scale variance, without measurement error. With `fixed`, 0 by default."""
    range: Positive | None = None
    """Practical range of the major axis, in metres."""
    azimuth: Number | None = None
    """Of the major axis, in degrees clockwise from north."""
    ratio: Annotated[Number, Field(gt=0, le=1)] | None = None
    """Minor range over major range."""
    anisotropic: bool = False
    """Fit `azimuth` and `ratio` too."""
    estimator: Literal["matheron", "cressie_hawkins"] = "matheron"
    """The empirical variogram that `wls` fits."""
    form: Literal["default", "study"] = "default"
    """For a robust fit. `study` is that of De Risi et al. (2021): spherical, no nugget, and
    independent sill and range from the sampled prior alone."""
    sampling: Sampling = Sampling()

    @property
    def is_robust(self) -> bool:
        return self.fit in ("prior", "bayesian")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fit == "averaged" and self.model_dump(exclude_defaults=True).keys() != {"fit"}:
            raise ValueError('fit = "averaged" chooses its own models, and takes no other key')
        if self.fit == "fixed" and (self.sill is None or self.range is None):
            raise ValueError('fit = "fixed" needs a sill and a range')
        if not self.is_robust and (self.form != "default" or self.sampling != Sampling()):
            raise ValueError('form and sampling apply only to fit = "prior" or "bayesian"')
        if self.anisotropic and self.fit not in ("wls", "reml"):
            raise ValueError('anisotropic needs fit = "wls" or "reml"; or give azimuth and ratio')
        if self.estimator != "matheron" and self.fit != "wls":
            raise ValueError('estimator applies only to fit = "wls"')
        if self.azimuth and self.ratio is None and not self.anisotropic:
            raise ValueError("an azimuth needs a ratio, or anisotropic = true to fit one")
        return self
