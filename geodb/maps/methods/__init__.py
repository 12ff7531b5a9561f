"""The registry of mapping methods. A new one is a folder here and a line below."""

from geodb.maps.methods import kriging, multiscale, simulation, volume
from geodb.maps.methods.interface import MapMethod

METHODS: dict[str, MapMethod] = {
    method.kind: method
    for method in (
        kriging.AUTO,
        kriging.KRIGING,
        kriging.CONDITIONED,
        kriging.INVERSE_DISTANCE,
        simulation.SIMULATION,
        multiscale.MULTISCALE,
        volume.VOLUME,
    )
}


def can(kind: str, ability: type) -> bool:
    """Whether maps of this kind have one of the `abilities`: `can(version.method, HasDepth)`."""
    return ability in METHODS[kind].abilities


def kinds_that_can(ability: type) -> str:
    """For a message: `"simulation" or "multiscale"`."""
    return " or ".join(f'"{kind}"' for kind in METHODS if can(kind, ability))
