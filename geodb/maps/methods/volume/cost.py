"""The work of a 3D model."""

from typing import TYPE_CHECKING

from geodb.maps.methods.interface import Workload

if TYPE_CHECKING:
    from geodb.maps.recipe import Recipe

COLUMN_S = 1e-3
TYPICAL_DEPTHS = 10


def workload(recipe: "Recipe", sites: int, cells: int) -> Workload:
    depths = len(recipe.grid.depths) if recipe.grid.depths else TYPICAL_DEPTHS
    return Workload(bands=6 + 2 * depths, cell_s=COLUMN_S)
