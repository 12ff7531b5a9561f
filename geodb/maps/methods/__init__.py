"""The registry of mapping methods. A new one is a module here, a recipe variant and an entry."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geodb.maps.inputs.map_inputs import MapInputs
    from geodb.maps.methods.surface import Surface


@dataclass(frozen=True)
class Method:
    """Each part is named "module:attribute" in this package, and imported only when needed.

    surface : the `Surface` that computes it.
    selection : reads its observations from the catalogue, like `selection.select_observations`,
        which is the default.
    reader : the `Reader` of its stored versions, if the raster alone is not the whole result.

    Raise `revision` when a fix changes the method's results: maps then regenerate, and `verify`
    can tell a corrected method from a damaged version.
    """

    surface: str
    revision: int
    selection: str | None = None
    reader: str = "reader:Reader"


METHODS = {
    "auto": Method("kriging.fit:Interpolation", revision=1),
    "kriging": Method("kriging.fit:Interpolation", revision=1),
    "conditioned": Method("kriging.fit:Interpolation", revision=1),
    "idw": Method("kriging.fit:Interpolation", revision=1),
    "simulation": Method("simulation.fit:Simulation", revision=1),
    "multiscale": Method(
        "multiscale.fit:Multiscale", revision=1, reader="multiscale.fine_cells:FineReader"
    ),
    "volume": Method("volume.fit:Volume", revision=1, selection="volume.selection:select_profiles"),
}


def surface_of(inputs: "MapInputs") -> "Surface":
    return load_part(METHODS[inputs.recipe.method.kind].surface)(inputs)


def load_part(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(import_module(f"{__name__}.{module}"), attribute)
