"""The figures of a version. Which ones it has follows from its diagnostics."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from geodb.catalogue.access import Viewer
from geodb.catalogue.layers.models import BACKGROUND_KINDS, LayerRevision
from geodb.errors import GeoDBError, NotFoundError
from geodb.maps.access import may_see_inputs, require_inputs
from geodb.maps.models import Version
from geodb.names import hint
from geodb.publish.exports.files import cached


@dataclass(frozen=True)
class Diagram:
    """`drawing` is "module:function" in this package: Matplotlib loads only to draw."""

    title: str
    drawing: str
    applies: Callable[[dict[str, Any]], object]


def _validation(diagnostics: dict[str, Any]) -> dict[str, Any]:
    return diagnostics.get("validation") or {}


DIAGRAMS = {
    "residuals": Diagram(
        "Each site predicted from the others",
        "validation:residuals",
        lambda d: _validation(d).get("residuals"),
    ),
    "variogram": Diagram(
        "Variogram", "validation:variogram", lambda d: _validation(d).get("variogram")
    ),
    "trends": Diagram("Trends", "validation:trends", lambda d: _validation(d).get("trends")),
    "prior": Diagram(
        "Measured against the prior",
        "priors:agreement",
        lambda d: d.get("prior_agreement", {}).get("count"),
    ),
    "cloud": Diagram(
        "Variograms sampled from the prior", "priors:cloud", lambda d: d.get("variogram_prior")
    ),
    "posterior": Diagram(
        "What the sites say about the variogram", "priors:posterior", lambda d: d.get("posterior")
    ),
    "fields": Diagram(
        "Mean, spread and two realisations", "simulation:maps", lambda d: d.get("simulation")
    ),
    "realisations": Diagram(
        "Realisations against the model", "simulation:reproduction", lambda d: d.get("simulation")
    ),
    "convergence": Diagram("Convergence", "simulation:convergence", lambda d: d.get("simulation")),
    "prior-error": Diagram(
        "The prior's relative error",
        "simulation:prior_error",
        lambda d: d.get("simulation", {}).get("prior_error"),
    ),
    "products": Diagram(
        "Site classes, amplification and basin depths",
        "products:stored",
        lambda d: d.get("products"),
    ),
    "slices": Diagram("Vs at depth", "volume:slices", lambda d: d.get("fit")),
    "z1p0": Diagram("Depth to 1,000 m/s", "volume:z1p0", lambda d: d.get("z1p0_cells")),
    "fit": Diagram("The fit, and its errors by depth", "volume:fit", lambda d: d.get("fit")),
    "logs": Diagram("Sonic logs, raw and smoothed", "volume:logs", lambda d: d.get("sonic_logs")),
}


def diagrams_of(version: Version) -> dict[str, Diagram]:
    return {name: d for name, d in DIAGRAMS.items() if d.applies(version.diagnostics)}


def figure_file(version: Version, name: str, user: Viewer) -> Path:
    """A PNG: "map", "thumbnail", or one of the version's diagrams."""
    key = [str(version), version.raster_sha256, version.diagnostics_sha256, name]
    if name == "thumbnail":
        return cached(key, ".png", lambda path: draw(path, "maps:thumbnail", version))
    if name == "map":
        sites = may_see_inputs(version.map, user)
        return cached([key, sites], ".png", lambda path: draw(path, "maps:panels", version, sites))
    require_inputs(version.map, user)
    diagrams = diagrams_of(version)
    if name not in diagrams:
        raise NotFoundError(f"{version} has no figure {name!r}; {hint(name, ['map', *diagrams])}")
    return cached(key, ".png", lambda path: draw(path, diagrams[name].drawing, version))


def difference_file(first: Version, second: Version) -> Path:
    from geodb.maps.versions.difference import difference

    def write(path: Path) -> None:
        change = difference(first, second)
        if not change.overlaps:
            raise GeoDBError(f"{first} and {second} have no cell in common")
        draw(path, "maps:difference", change)

    return cached(
        [(str(v), v.raster_sha256, v.attachments) for v in (first, second)], ".png", write
    )


def layer_picture(revision: LayerRevision) -> Path:
    drawing = "volume:background" if revision.kind in BACKGROUND_KINDS else "maps:layer"
    return cached(revision.content, ".png", lambda path: draw(path, drawing, revision))


def inline_picture(drawing: str, *subjects: object) -> str:
    """A figure as an address that holds the PNG itself."""
    picture = io.BytesIO()
    draw(picture, drawing, *subjects)
    return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"


def draw(path: Path | IO[bytes], drawing: str, *subjects: object) -> None:
    from geodb.publish.figures.style import house_style

    module, _, function = drawing.partition(":")
    with house_style():
        figure = getattr(import_module(f"{__name__}.{module}"), function)(*subjects)
        figure.savefig(path, format="png")
