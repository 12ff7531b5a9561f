"""What a 3D model knows of any place before the data: background, surface elevation and Z2.5."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import mapping
from geodb.catalogue.layers.content import RasterLayer
from geodb.catalogue.layers.volume import Background, VolumeLayer, open_background
from geodb.errors import GeoDBError
from geodb.formats.tables.units import find_unit
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.methods.volume.settings import VolumeMethod
from geodb.maps.methods.volume.vs30_map import Vs30Map
from geodb.maps.recipe_fields import split_reference
from geodb.places import Places
from mapping.volume import SurfacePoints, evidence_scores
from mapping.volume.columns import depth_to
from mapping.volume.nodes import EVIDENCE

Z2P5_MPS = 2500.0
# Fewer of the sites than this with an elevation say too little about the ground between them.
LEAST_SHARE_WITH_ELEVATION = 0.5
# A Z2.5 that stays below this at every site is more likely in kilometres.
SUSPECT_Z2P5_M = 15.0


class Reading(NamedTuple):
    """An input at some places, and at how many of them a gap in it was filled."""

    values: NDArray
    filled: int = 0


class Input(NamedTuple):
    """Where one input comes from.

    stand_in : what replaces the layer that was not given.
    gap_warning : what to say if a gap in it was filled.
    warnings : about its values at the sites.
    """

    layer: str | None
    stand_in: str | None
    read: Callable[[Places], Reading] | None = None
    gap_warning: str = ""
    warnings: tuple[str, ...] = ()


class SiteConditions:
    def __init__(self, inputs: MapInputs, method: VolumeMethod) -> None:
        self.inputs, self.method = inputs, method
        self.background: Background | None = None
        if method.background:
            name, part = split_reference(method.background)
            if part:
                raise GeoDBError(f"method.background takes a layer's name alone: {name!r}")
            stored = inputs.snapshot.layers[name]
            self.background = open_background(name, stored["kind"], stored["sha256"])
        self.vs30_map = Vs30Map(inputs.layers, method.vs30_map) if method.vs30_map else None

    def sites(self, places: Places) -> tuple[SurfacePoints, Counter[str]]:
        """The places as the kernel sees them and, by input, how many gaps were filled."""
        found = {name: i.read(places) for name, i in self._kernel_inputs.items() if i.read}
        surface, z2p5 = (found[n].values if n in found else None for n in ("elevation", "z2p5"))
        evidence = {layer: found[EVIDENCE + layer].values for layer in self.method.evidence}
        gaps = Counter({name: reading.filled for name, reading in found.items() if reading.filled})
        return SurfacePoints(self.inputs.projection.xy(places), surface, z2p5, evidence), gaps

    def surface_m(self, places: Places) -> NDArray | None:
        """None for flat ground."""
        return self.elevation.read(places).values if self.elevation.read else None

    def warnings(self, gaps: Iterable[str]) -> list[str]:
        filled = (self._kernel_inputs[name].gap_warning for name in gaps)
        at_sites = (text for each in self._kernel_inputs.values() for text in each.warnings)
        return list(dict.fromkeys([*at_sites, *filled]))

    def background_mps(self, places: Places, depth_m: NDArray, wave: str = "vs") -> NDArray | None:
        """Shape (places, d), for depths of shape (d,) or (places, d). None without a layer."""
        layer = self.background
        return layer.down(layer.columns(places, wave), depth_m) if layer else None

    def describe(self) -> dict[str, dict[str, str | None]]:
        trend = None if self.background else "a depth trend fitted to the samples"
        background = Input(self.method.background, trend)
        inputs = {"background": background, "elevation": self.elevation, "z2p5": self.z2p5}
        return {name: {"layer": i.layer, "stand_in": i.stand_in} for name, i in inputs.items()}

    @cached_property
    def _kernel_inputs(self) -> dict[str, Input]:
        evidence = {EVIDENCE + layer: self._evidence(layer) for layer in self.method.evidence}
        return {"elevation": self.elevation, "z2p5": self.z2p5} | evidence

    def _evidence(self, layer: str) -> Input:
        read = self._gaps_filled(layer)
        at_sites = read(self.inputs.snapshot.places).values

        def scores(places: Places) -> Reading:
            values, filled = read(places)
            return Reading(evidence_scores(values, at_sites), filled)

        constant = f"Layer {layer!r} has the same value at every site, so it is no evidence."
        return Input(
            layer, None, scores, _gap_warning(layer), () if np.ptp(at_sites) else (constant,)
        )

    @cached_property
    def elevation(self) -> Input:
        if layer := self.method.elevation:
            return Input(layer, None, self._from_layer(layer), _gap_warning(layer))
        known = np.array(self.inputs.snapshot.observations["elevation_m"], float)
        count = int(np.isfinite(known).sum())
        if count < LEAST_SHARE_WITH_ELEVATION * len(known):
            few = (
                f"only {count:,} of {len(known):,} profiles have one"
                if count
                else "no site has one"
            )
            return Input(None, f"flat ground, since {few}")
        stand_in = f"interpolated between the {count:,} profiles that have one"
        between = self._between_sites(known)
        return Input(None, stand_in, lambda places: Reading(between(places)))

    @cached_property
    def z2p5(self) -> Input:
        places, background = self.inputs.snapshot.places, self.background
        if layer := self.method.z2p5:
            read = self._from_layer(layer)
            values, filled = read(places)
            warnings = [_gap_warning(layer)] if filled else []
            if values.max() < SUSPECT_Z2P5_M:
                warnings.append(
                    f"Layer {layer!r} stays below {SUSPECT_Z2P5_M:g} at every site, so it may be "
                    "in km. The model is the same, but z2p5_length_m is then in km too."
                )
            return Input(layer, None, read, _gap_warning(layer), tuple(warnings))
        if not isinstance(background, VolumeLayer):
            return Input(None, "nothing: the kernel has no Z2.5")

        def depths(places: Places) -> NDArray:
            return depth_to(background.depth_m, np.log(background.columns(places)), Z2P5_MPS)

        bottom = float(background.depth_m[-1])
        at_sites = depths(places)
        short = int(np.isinf(at_sites).sum())
        if not np.isfinite(at_sites).any():
            return Input(None, "nothing: the background does not reach 2,500 m/s below any site")
        too_shallow = (
            f"Below {short:,} profiles the background does not reach 2,500 m/s, so its bottom, "
            f"{bottom:,g} m, stands in for Z2.5 there."
        )
        between = self._between_sites(np.minimum(at_sites, bottom))

        def from_background(places: Places) -> Reading:
            found = np.minimum(depths(places), bottom)
            if not (gaps := np.isnan(found)).any():
                return Reading(found)
            hidden = places.take(gaps)
            found[gaps] = between(hidden)
            # A place wholly outside the background gets no value, and a warning of its own.
            return Reading(found, int(np.isfinite(background.columns(hidden)).any(axis=1).sum()))

        return Input(
            None,
            "read from the background",
            from_background,
            "Where a gap in the background hides Z2.5, it is interpolated between its values at "
            "the sites.",
            (too_shallow,) if short else (),
        )

    def _from_layer(self, reference: str) -> Callable[[Places], Reading]:
        """A layer in metres."""
        layers, factor = self.inputs.layers, 1.0
        if isinstance(layer := layers[reference], RasterLayer):
            units = layer.raster.header.bands[layer.band(split_reference(reference)[1])].units
            unit = find_unit("level", units or "m")
            if not unit:
                raise GeoDBError(f"layer {layer.name!r} is in {units}, and a length is needed here")
            factor = unit.factor
        return self._gaps_filled(reference, factor)

    def _gaps_filled(self, reference: str, factor: float = 1.0) -> Callable[[Places], Reading]:
        """A layer times `factor`, with its gaps filled from its values at the sites."""
        layers = self.inputs.layers
        known = self.inputs.values_at_sites(reference) * factor
        if np.isnan(known).all():
            raise GeoDBError(
                f"layer {reference!r} has no value at any site; check its extent and CRS"
            )
        between = self._between_sites(known)

        def read(places: Places) -> Reading:
            found = layers.values_at(reference, places) * factor
            if (gaps := np.isnan(found)).any():
                found[gaps] = between(places.take(gaps))
            return Reading(found, int(gaps.sum()))

        return read

    def _between_sites(self, values: NDArray) -> Callable[[Places], NDArray]:
        projection, known = self.inputs.projection, np.isfinite(values)
        if not np.ptp(values[known]):
            return lambda places: np.full(len(places), values[known][0])
        points = mapping.Points(projection.xy(self.inputs.snapshot.places)[known])
        merged = mapping.merge_colocated(
            mapping.Observations(points, values[known], scale="signed")
        )
        model = mapping.InverseDistance(power=3).fit(merged.observations)
        return lambda places: model.predict(mapping.Points(projection.xy(places)))["estimate"]


def _gap_warning(reference: str) -> str:
    return (
        f"Layer {reference!r} has gaps or does not cover the map; there it is interpolated "
        "between its values at the sites."
    )
