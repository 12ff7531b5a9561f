"""The work of a 3D model. benchmarks/cell_cost.py measures it."""

from typing import TYPE_CHECKING

from geodb.maps.methods.interface import Workload
from geodb.maps.methods.volume.settings import VolumeMethod

if TYPE_CHECKING:
    from geodb.maps.recipe import Recipe

COLUMN_S = 4e-4
TYPICAL_DEPTHS = 10
# A typical hole has this multiple of the samples that its top 30 m have.
TYPICAL_REACH = 1.2
# For each sample, in the whole fit or in that of one fold.
SAMPLE_S, SAMPLE_BYTES = 5e-4, 10_000


def workload(recipe: "Recipe", sites: int, cells: int) -> Workload:
    method = recipe.method
    assert isinstance(method, VolumeMethod)
    depths = len(recipe.grid.depths) if recipe.grid.depths else TYPICAL_DEPTHS
    samples = round(sites * method.samples_to_30m * TYPICAL_REACH)
    return Workload(
        bands=6 + 2 * depths,
        cell_s=COLUMN_S,
        held_bytes=samples * SAMPLE_BYTES,
        fit_s=samples * SAMPLE_S * (1 + recipe.validation.folds),
    )
