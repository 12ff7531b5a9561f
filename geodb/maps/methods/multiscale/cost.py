"""The work of a multiscale simulation: that of its coarse and its fine cells."""

from typing import TYPE_CHECKING

from geodb.maps.methods.interface import Workload
from geodb.maps.methods.multiscale.settings import MultiscaleMethod
from geodb.maps.methods.simulation import cost as simulation_cost

if TYPE_CHECKING:
    from geodb.maps.recipe import Recipe


def workload(recipe: "Recipe", sites: int, cells: int) -> Workload:
    """A stage that only names polygons is not counted: their share of the grid is not known yet."""
    method = recipe.method
    assert isinstance(method, MultiscaleMethod)
    rings = [stage.around_sites for stage in method.refine if stage.around_sites is not None]
    refined = min(cells, sites * (2 * max(rings) + 1) ** 2) if rings else 0
    return simulation_cost.workload(recipe, sites, cells, refined * method.factor**2)
