"""What only some maps can do. `can(version.method, Explains)` answers without fitting anything."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from geodb.maps.methods.fitted_map import Prediction
    from geodb.maps.methods.simulation.layout import Layout
    from geodb.maps.methods.site_model import SiteModel
    from geodb.maps.versions.class_areas import ClassAreas
    from geodb.places import Places
    from mapping.simulation import Ensemble
    from mapping.volume import VelocityModel


@runtime_checkable
class Explains(Protocol):
    """The map can name the sites behind a value."""

    def explain(self, place: Places) -> dict[str, Any]:
        """Every band at one place, with the sites that made it and their weights."""

    def explain_mean(self, places: Places) -> dict[str, Any]:
        """The same for `estimate` and `sigma` of the mean over these places."""


@runtime_checkable
class HasSiteModel(Protocol):
    """The map rests on one of `mapping`'s estimators, so it can be previewed and compared."""

    @property
    def site_model(self) -> SiteModel: ...


@runtime_checkable
class SuggestsSites(HasSiteModel, Protocol):
    """The site model has a covariance, which says where a new borehole would help the most."""


@runtime_checkable
class Simulates(Protocol):
    """The bands are statistics of realisations, and each realisation can be drawn again."""

    @property
    def layout(self) -> Layout: ...

    def ensemble(self) -> Ensemble: ...

    def as_stored(self, values: NDArray) -> NDArray:
        """Values of shape (bands, rows of the field), rounded and blanked as the raster's are."""


@runtime_checkable
class HasDepth(Protocol):
    """The map is a 3D model of Vs."""

    def velocity_model(self) -> VelocityModel: ...

    def predict_at_depths(
        self, places: Places, depth_m: NDArray, labels: Sequence[str], *, observed: bool
    ) -> tuple[Prediction, list[str]]:
        """`estimate` and `sigma` at one depth for each place, and warnings about those points."""


@runtime_checkable
class HasFineCells(Protocol):
    """Some of the raster's cells are split into finer ones. The map's `Reader` follows this."""

    def is_refined(self, place: Places) -> bool: ...

    def across_coarse_cell(self, place: Places) -> Places:
        """Places whose mean stands for the coarse cell that holds this one."""

    def correct_class_areas(self, class_areas: ClassAreas) -> None:
        """Count the fine cells in place of the coarse cells that they split."""
