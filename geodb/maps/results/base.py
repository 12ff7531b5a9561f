"""The base of every model of stored JSON."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, WithJsonSchema

# A whole number stays whole: 1 and 1.0 would give a document different hashes.
Number = Annotated[int | float, WithJsonSchema({"type": "number"})]
# JSON has no NaN, so None stands for an unknown value.
Numbers = list[Number | None]


# Keys that a model does not declare are kept, so a base model can carry any method's results.
class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    def as_json(self) -> dict[str, Any]:
        """The keys and values that were given; a default is not written."""
        return self.model_dump(exclude_unset=True, by_alias=True)
