"""Site classes, amplification and basin depths of a Vs30 map."""

from pydantic import ConfigDict, Field, RootModel

from geodb.maps.results.base import Number, Stored


class ClassArea(Stored):
    """In km². A map without sigma has only `at_estimate`."""

    site_class: str = Field(alias="class")
    at_estimate: Number
    at_minus_sigma: Number | None = None
    at_plus_sigma: Number | None = None
    expected: Number | None = None


class ProductAreas(Stored):
    area_km2: Number
    class_areas_km2: dict[str, list[ClassArea]] = Field(description="By building code.")


class BandMeaning(Stored):
    name: str
    units: str
    description: str


class ProductsSummary(ProductAreas):
    """The area in each site class, and the product bands on offer."""

    map: str
    version: int
    bands: list[BandMeaning]
    warnings: list[str]


class ProductsAtPoint(Stored):
    """Each product by its band's name. A site class is given by its name."""

    __pydantic_extra__: dict[str, Number | str | None]

    estimate: Number | None
    sigma: Number | None = None
    warnings: list[str]
    class_notes: list[str] = Field(description="Each code's edition, and what its class assumes.")


class ProductsAnswer(RootModel[ProductsSummary | ProductsAtPoint]):
    """For the whole map, or for the point that was asked for."""

    # drf-spectacular drops an object that states neither properties nor further keys.
    model_config = ConfigDict(json_schema_extra={"type": "object", "additionalProperties": True})
