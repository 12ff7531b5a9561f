"""What a mapping method declares. Reading a recipe loads this, so it needs no numerics."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

from geodb.maps.quantities import Quantity
from geodb.maps.recipe_fields import Section
from geodb.runtime.starting import importing

if TYPE_CHECKING:
    from geodb.catalogue.models import Dataset
    from geodb.maps.inputs.layer_set import LayerSet
    from geodb.maps.inputs.map_inputs import MapInputs
    from geodb.maps.inputs.selection import Selection
    from geodb.maps.methods.fitted_map import FittedMap
    from geodb.maps.methods.reader import Reader
    from geodb.maps.models import Version
    from geodb.maps.recipe import Recipe
    from geodb.maps.results.description import Description

# Called with a stage's name and the share of the work that is done.
Progress = Callable[[str, float], None]


def no_progress(stage: str, done: float) -> None:
    """The `Progress` of work that nobody watches."""


class MethodSettings(Section):
    """A recipe's `[method]` table. Each variant declares `kind: Literal["name"] = "name"`."""

    if TYPE_CHECKING:  # as a field here, it would come first in every variant's schema
        kind: str

    # Whether correlated and proxy records support the measured ones, or count alike with them.
    separates_estimates: ClassVar[bool] = False

    def check_supporting(self) -> None:
        """Raise ValueError if the method cannot use `[[data.supporting]]`."""
        raise ValueError(
            f'kind = "{self.kind}" cannot use data.supporting; "auto", "kriging", "conditioned", '
            '"simulation" and "multiscale" can'
        )

    def check_quantity(self, quantity: Quantity) -> None:
        """Raise ValueError if the method cannot map this quantity."""


@dataclass(frozen=True)
class Workload:
    """A method's own share of the cost of a run.

    cell_s : core-seconds for each cell that is computed.
    held_bytes : memory beyond what every run needs.
    extra_cells : those computed beyond the grid's own.
    fit_s : core-seconds for the fit and its validation.
    models : how many fitted models are held at once.
    """

    bands: int
    cell_s: float
    held_bytes: int = 0
    extra_cells: int = 0
    models: int = 1
    has_sigma: bool = True
    fit_s: float = 0.0


def deferred(name: str) -> Callable[..., Any]:
    """The function "module:name", imported when called: most commands need no numba or scipy."""

    def call(*arguments: Any) -> Any:
        with importing():
            function = resolve_name(name)
        return function(*arguments)

    return call


@dataclass(frozen=True, kw_only=True)
class MapMethod:
    """One value of `method.kind`.

    revision : raise it when a fix changes the results. Maps then regenerate, and `verify` can
        tell a corrected method from a damaged version.
    usable_revisions : earlier ones with the same transforms, whose results were corrected only in
        some maps. Such a version keeps its weights and realisations if `FittedMap.agrees_with` it.
    earlier_settings : by earlier revision, the `[method]` keys under which it is fitted again.
    as_stored : for a version of an earlier revision, the fitted map with the parameters that the
        version stored, where today's search would end elsewhere.
    abilities : the protocols of `abilities.py` that its maps follow.
    select : reads its observations from the catalogue.
    cost : the workload of a recipe with so many sites and cells.
    fit : the fitted map, from the frozen inputs.
    describe : the words, tables and figures of a version, for the report and the viewer.
    reader : reads a version's values; a method's own if the raster is not the whole result.
    """

    Settings: type[MethodSettings]
    revision: int
    usable_revisions: tuple[int, ...] = ()
    earlier_settings: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    as_stored: Callable[[Any, Version], FittedMap] = field(default=lambda fitted, version: fitted)
    abilities: tuple[type, ...] = ()
    select: Callable[[Recipe, Sequence[Dataset], LayerSet], Selection] = field(
        default=deferred("geodb.maps.inputs.selection:select_observations")
    )
    cost: Callable[[Recipe, int, int], Workload]
    fit: Callable[[MapInputs, Progress], FittedMap]
    describe: Callable[[Version], Description]
    reader: Callable[[Version], Reader] = field(
        default=deferred("geodb.maps.methods.reader:Reader")
    )

    @property
    def kind(self) -> str:
        return self.Settings.model_fields["kind"].default
