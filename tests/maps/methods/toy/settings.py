from typing import Literal

from geodb.maps.methods.interface import MethodSettings
from geodb.maps.recipe_fields import Positive


class NearestMethod(MethodSettings):
    """The value of the nearest site."""

    kind: Literal["nearest"] = "nearest"
    reach: Positive = 2000.0
    """Warn of cells farther than this many metres from every site."""
    sigma: Positive = 0.3
    """Of every cell."""
