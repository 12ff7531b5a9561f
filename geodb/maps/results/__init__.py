"""A version's stored results as typed models. The package imports no numerics."""

from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from geodb.maps.results.version import (
    MapDiagnostics,
    MethodParameters,
    Resolved,
    StoredBand,
    VersionSummary,
)

if TYPE_CHECKING:
    from geodb.maps.models import Version

AnyDiagnostics = TypeVar("AnyDiagnostics", bound=MapDiagnostics)
AnyParameters = TypeVar("AnyParameters", bound=MethodParameters)


class Results:
    """Reads a version's JSON, each part on first use."""

    def __init__(self, version: "Version") -> None:
        self.version = version

    @cached_property
    def summary(self) -> VersionSummary:
        return VersionSummary.model_validate(self.version.summary)

    @cached_property
    def bands(self) -> dict[str, StoredBand]:
        """By name, in the raster's order."""
        return {band.name: band for band in map(StoredBand.model_validate, self.version.bands)}

    @cached_property
    def resolved(self) -> Resolved:
        return Resolved.model_validate(self.version.resolved)

    @cached_property
    def diagnostics(self) -> MapDiagnostics:
        """These name sites and their values: see `access.require_inputs`."""
        return self.diagnostics_as(MapDiagnostics)

    def diagnostics_as(self, model: type[AnyDiagnostics]) -> AnyDiagnostics:
        """With the keys that one method adds."""
        return model.model_validate(self.version.diagnostics)

    def parameters_as(self, model: type[AnyParameters]) -> AnyParameters:
        """With the keys that one method adds."""
        return model.model_validate(self.version.resolved["method"])

    @property
    def ground_layer(self) -> str | None:
        """With one, the sites hold depths to bedrock and the map holds levels."""
        return self.version.recipe["data"].get("ground")

    @property
    def prior_layers(self) -> list[str]:
        prior = self.version.recipe.get("method", {}).get("prior", [])
        return [prior] if isinstance(prior, str) else prior
