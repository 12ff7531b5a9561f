"""The `[products]` section: what is worked out from a Vs30 map, cell by cell."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from geodb.maps.recipe_fields import Number, Section
from mapping.products.amplification import Amplification, AmplificationModel

SchemeName = Literal["nehrp", "asce7_22", "eurocode8"]


class AmplificationSection(Section):
    """The factor by which the ground amplifies one measure of shaking."""

    model: AmplificationModel = "boore2014"
    """`choi_stewart2005` has OpenSHA's coefficients, `liu2017` those of the Suzhou study."""
    period: float | str = "pga"
    """In seconds, or `pga`, or (for `boore2014`) `pgv`."""
    rock_pga: Annotated[Number, Field(ge=0.001, le=3)] = 0.1
    """The shaking level: peak acceleration on the reference rock, in g."""

    @field_validator("period", mode="before")
    @classmethod
    def _seconds_or_peak(cls, period: object) -> object:
        text = str(period).strip().lower()
        try:
            return text if text in ("pga", "pgv") else float(text)
        except ValueError:
            raise ValueError(f'must be seconds, "pga" or "pgv"; got {period!r:.40}') from None

    @model_validator(mode="after")
    def _model_covers_it(self) -> Self:
        self.amplification()
        return self

    def amplification(self) -> Amplification:
        return Amplification(self.model, self.period, self.rock_pga)


class ProductsSection(Section):
    """Further bands of a Vs30 map, with its sigma carried through."""

    site_classes: tuple[SchemeName, ...] = ()
    """For each code: the class at the estimate and at ±1 sigma, and the area in each class."""
    class_probabilities: bool = True
    """Also a band for the probability of each class."""
    amplification: tuple[AmplificationSection, ...] = Field((), max_length=20)
    basin_depths: Literal["california", "japan"] | None = None
    """Z1.0 (Chiou and Youngs 2014) and Z2.5 (Campbell and Bozorgnia 2014) for this region."""

    @field_validator("site_classes", "amplification")
    @classmethod
    def _each_once(cls, chosen: tuple[object, ...]) -> tuple[object, ...]:
        return tuple(dict.fromkeys(chosen))

    def __bool__(self) -> bool:
        return bool(self.site_classes or self.amplification or self.basin_depths)
