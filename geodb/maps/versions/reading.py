"""Read a stored version: its values, its inputs, and the model behind it."""

from functools import lru_cache
from typing import Any

import numpy as np

from geodb.catalogue.access import Viewer
from geodb.errors import GeoDBError
from geodb.maps.access import require_inputs
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.inputs.snapshot import Provenance, Snapshot, rows_of
from geodb.maps.methods import METHODS, can
from geodb.maps.methods.abilities import Explains, HasDepth, HasFineCells, SuggestsSites
from geodb.maps.methods.fitted_map import FittedMap
from geodb.maps.methods.interface import no_progress
from geodb.maps.methods.reader import Reader, raster_of
from geodb.maps.models import Version
from geodb.maps.recipe import parse_recipe
from geodb.maps.results import Results
from geodb.places import Places


def reader_of(version: Version, *, coarse: bool = False) -> Reader:
    """With `coarse`, it passes over the finer cells of a multiscale map."""
    coarse = coarse or version.is_sigma_withheld  # the finer cells lie around the boreholes
    return (Reader if coarse else METHODS[version.method].reader)(version)


def sample_point(
    version: Version, longitude: float, latitude: float, *, coarse: bool = False
) -> dict[str, float | None]:
    """Refuses a point outside the grid; a masked cell gives None in every band."""
    place, reader = Places.of(longitude, latitude), reader_of(version, coarse=coarse)
    grid = reader.raster.grid
    if not grid.cells_at(*place.to(grid.crs))[0].all():
        raise GeoDBError(f"longitude {longitude:g}, latitude {latitude:g} lies outside {version}")
    return {band: shortest(value) for band, (value,) in reader.sample(place).items()}


def shortest(value: float) -> float | None:
    """A stored float32 without the spurious digits that widening it adds; None for no data."""
    return None if np.isnan(value) else float(str(np.float32(value)))


def inputs(version: Version, user: Viewer) -> dict[str, Any]:
    require_inputs(version.map, user)
    snapshot = Snapshot.read(version.snapshot_sha256)
    provenance = Provenance.read(version.provenance_sha256)
    supporting = rows_of(snapshot.supporting | provenance.supporting)
    return {
        "observations": rows_of(snapshot.observations | provenance.observations),
        **({"supporting": supporting} if supporting else {}),
        "left_out": provenance.left_out,
        "layers": {
            name: layer | provenance.layers[name] for name, layer in snapshot.layers.items()
        },
        "datasets": provenance.datasets,
    }


def credits_of(version: Version) -> list[str]:
    """Whom to credit. Licences ask for this wherever the map is shown, so it is not restricted."""
    provenance = Provenance.read(version.provenance_sha256)
    sources = (*provenance.datasets.values(), *provenance.layers.values())
    lines = (", ".join(filter(None, (source["credit"], source["licence"]))) for source in sources)
    return list(dict.fromkeys(filter(None, lines)))


def datum_of(version: Version) -> str:
    """What a map of levels counts its heights from; empty for any other quantity."""
    results = Results(version)
    if results.summary.quantity != "bedrock_level":
        return ""
    if ground := results.ground_layer:
        return f"that of layer {ground}"
    # A run refuses mixed datums, so the first site's is that of all.
    stated = Provenance.read(version.provenance_sha256).observations["vertical_datum"][0]
    return stated or "not stated"


def explain(
    version: Version, longitude: float, latitude: float, user: Viewer, *, coarse: bool = False
) -> dict[str, Any]:
    """The model's value at this exact point, with the sites that made it and their weights.

    With `coarse`, those of a multiscale map's coarse cell there, which is a mean over its area.
    """
    require_inputs(version.map, user)
    place = Places.of(longitude, latitude)
    sample_point(version, longitude, latitude)
    fitted, notes = present_model_of(version)
    if isinstance(fitted, HasDepth):
        raise GeoDBError(
            "a volume has no site weights, because its values come by travel time through many "
            "samples; `geodb volume profile` (REST: profile/) shows the column and nearby holes"
        )
    if not isinstance(fitted, Explains):
        raise GeoDBError(f'a map of kind "{version.method}" has no site weights')
    where = {"map": version.map.name, "version": version.number}
    where |= {"longitude": longitude, "latitude": latitude}
    if notes:
        where["note"] = " ".join(notes)
    if coarse and isinstance(reader := reader_of(version), HasFineCells):
        return where | fitted.explain_mean(reader.across_coarse_cell(place))
    return where | fitted.explain(place)


def can_suggest(version: Version) -> bool:
    """Whether its method can say where a new borehole would help the most."""
    return can(version.method, SuggestsSites)


def model_of(version: Version, *, only_transform: bool = False) -> FittedMap:
    """The model that made the version, fitted again from its snapshot.

    Refuses if a later revision of the method has corrected it, or with `only_transform`, its
    transform.
    """
    if not _has_same_model(version, only_transform):
        raise GeoDBError(f"{_corrected(version)} Run the map again and use the new version.")
    return _cached_fit(version, version.fingerprint)


def present_model_of(version: Version) -> tuple[FittedMap, list[str]]:
    """The method as it is now, fitted to the version's snapshot, and a note if the two differ."""
    fitted = _cached_fit(version, version.fingerprint)
    if _has_same_model(version, only_transform=False):
        return fitted, []
    return fitted, [
        f"{_corrected(version)} This answer is the corrected method's, on the same data, so it "
        "can differ from the stored map."
    ]


def _has_same_model(version: Version, only_transform: bool) -> bool:
    method = METHODS[version.method]
    return version.method_revision == method.revision or (
        version.method_revision in method.usable_revisions
        and (only_transform or _is_unaffected(version, version.fingerprint))
    )


def _corrected(version: Version) -> str:
    return (
        f"{version} was made by revision {version.method_revision} of its method, which has "
        "since been corrected."
    )


@lru_cache(maxsize=64)
def _is_unaffected(version: Version, fingerprint: str) -> bool:
    return _cached_fit(version, fingerprint).agrees_with(reader_of(version))


def fit_again(version: Version) -> FittedMap:
    """From its snapshot and on its grid, by the method as it is in this release."""
    snapshot = Snapshot.read(version.snapshot_sha256)
    method, recipe = METHODS[version.method], parse_recipe(version.recipe)
    then = recipe.method.model_copy(update=method.earlier_settings.get(version.method_revision))
    frozen = MapInputs(
        recipe.model_copy(update={"method": then}),
        snapshot,
        raster_of(version).grid,
        priors_as_given=version.method_revision == 1,
        stored_parameters=version.resolved.get("method"),
    )
    fitted = method.fit(frozen, no_progress)
    is_current = version.method_revision == method.revision
    return fitted if is_current else method.as_stored(fitted, version)


@lru_cache(maxsize=4)
def _cached_fit(version: Version, fingerprint: str) -> FittedMap:
    return fit_again(version)
