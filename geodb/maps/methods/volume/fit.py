"""A 3D model of Vs, stored as Vs30, Z1.0 and a pair of bands for each depth."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geodb.archive.raster_header import Band
from geodb.errors import GeoDBError
from geodb.maps.build.bands import describe_band, number_in_name
from geodb.maps.inputs.map_inputs import MapInputs
from geodb.maps.methods.surface import Surface
from geodb.maps.methods.volume.background import Setting
from geodb.maps.methods.volume.holes import Holes
from geodb.maps.recipe.volume import MAX_DEPTH_M, VolumeMethod
from geodb.places import Places
from mapping import volume
from mapping.validation.scores import plain
from mapping.volume.columns import column_values, time_averaged
from mapping.volume.sampling import growing_depths

ROUND_DEPTHS_M = (2, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000)
# A fitted trend is carried on to this multiple of the deepest sample's depth, and no further.
TREND_REACH = 2.0
# Columns end where the background is this fast everywhere: Z1.0 lies well above.
FAST_ENOUGH_MPS = 2000.0
# Down each column, this many steps to 30 m carry the mean, and this many the draws.
MEAN_STEPS_TO_30M, DRAWN_STEPS_TO_30M = 24, 8
COLUMNS_AT_ONCE = 16_384
Z1P0_BANDS = (
    Band("z1p0", "m", "Depth to 1,000 m/s"),
    Band("z1p0_sigma", "m", "Standard deviation of the depth to 1,000 m/s"),
    Band("z1p0_reached", "1", "Probability that Vs reaches 1,000 m/s within the model"),
)


class DepthValues(NamedTuple):
    """Each of shape (places, depths), with NaN beyond the background."""

    estimate: NDArray
    sigma: NDArray
    background: NDArray


def depth_bands(depth_m: float) -> tuple[Band, Band]:
    name, where = f"{number_in_name(depth_m)}m", f"at {depth_m:g} m"
    return (
        Band(f"estimate_{name}", "m/s", f"Vs {where}"),
        Band(f"sigma_{name}", "ln", f"Standard deviation of ln Vs {where}"),
    )


class Volume(Surface):
    def __init__(self, inputs: MapInputs) -> None:
        super().__init__(inputs)
        method = inputs.recipe.method
        assert isinstance(method, VolumeMethod)
        self.method = method
        self.setting = Setting(inputs, method)
        self.averaging_depth_m = float(inputs.recipe.data.quantity[2:])
        # Those of a stored version, which spare the search for them.
        self.known_hyperparameters: Mapping[str, float] = {}
        # Of the places predicted so far, by what `_count` says of them.
        self._places: Counter[str] = Counter()

    @cached_property
    def holes(self) -> Holes:
        return Holes(self.setting)

    @cached_property
    def model(self) -> volume.VelocityModel:
        method = self.method
        process = volume.GaussianProcess(
            method.terms,
            method.local,
            method.inference,
            method.fixed.model_dump(exclude_none=True),
            method.max_iterations,
            method.seed,
        )
        if self.known_hyperparameters:
            process = replace(process, fixed=self.known_hyperparameters)
        return volume.VelocityModel(
            self.holes.training, process, on_step=lambda step: self.report("Fitting the model", 0)
        )

    @cached_property
    def reach_m(self) -> float:
        """The greatest depth at which the model has values."""
        if background := self.setting.background:
            return min(float(background.depth_m[-1]), MAX_DEPTH_M)
        return min(max(TREND_REACH * self.holes.deepest_m, 30.0), MAX_DEPTH_M)

    @cached_property
    def depths_m(self) -> NDArray:
        given, reach = self.inputs.recipe.grid.depths, self.reach_m
        if given and given[-1] > reach:
            raise GeoDBError(f"grid.depths asks for {given[-1]:,g} m, but {self.ending()}")
        if self.averaging_depth_m > reach:
            label = self.inputs.recipe.quantity.label
            raise GeoDBError(f"{label} needs {self.averaging_depth_m:g} m, but {self.ending()}")
        self._refuse_empty_level()
        sampled = max(min(self.holes.deepest_m, reach), ROUND_DEPTHS_M[0])
        return np.array(given or [depth for depth in ROUND_DEPTHS_M if depth <= sampled], float)

    def _refuse_empty_level(self) -> None:
        if not (layer := self.setting.background):
            return
        needed = slice(np.searchsorted(layer.depth_m, self.averaging_depth_m) + 1)
        if len(empty := layer.depth_m[needed][np.isnan(layer.slowest_mps[needed])]):
            raise GeoDBError(
                f"the background {self.method.background!r} has only zeros or blanks at "
                f"{empty[0]:g} m, so it gives no {self.inputs.recipe.quantity.label} anywhere"
            )

    def ending(self) -> str:
        """In words, why the model goes no deeper than `reach_m`."""
        if self.setting.background:
            return f"the background {self.method.background!r} ends at {self.reach_m:,g} m"
        return (
            f"the samples end at {self.holes.deepest_m:,.4g} m and their trend is not carried "
            f"beyond {self.reach_m:,.4g} m; a deeper model needs a layer in method.background"
        )

    def bands(self) -> tuple[Band, ...]:
        quantity = self.inputs.recipe.quantity
        return (
            *(describe_band(name, quantity) for name in ("estimate", "sigma", "prior")),
            *Z1P0_BANDS,
            *(band for depth in self.depths_m for band in depth_bands(depth)),
        )

    def parameters(self) -> dict[str, Any]:
        fit, trend = self.model.fit, self.model.trend
        structure = fit.posterior.factors.structure
        found = {
            "kind": "volume",
            "transform": "log",
            "terms": self.method.terms,
            "local": self.method.local,
            "inference": "exact" if structure.is_exact else "approximate",
            "inducing_points": len(structure.inducing),
            "hyperparameters": fit.values,
            "fitted": fit.fitted,
            "inputs": self.setting.describe(),
            "reach_m": self.reach_m,
            "column_bottom_m": float(self._column_m[-1]),
            "depths": [
                {"depth_m": depth, "estimate": estimate.name, "sigma": sigma.name}
                for depth in self.depths_m.tolist()
                for estimate, sigma in [depth_bands(depth)]
            ],
            "seed": self.method.seed,
        }
        if not self.setting.background:
            depths = growing_depths(DRAWN_STEPS_TO_30M, self.holes.deepest_m)
            found["trend"] = {"depth_m": plain(depths), "vs_mps": plain(trend.vs_mps(depths))}
        return found

    def diagnostics(self) -> dict[str, Any]:
        fit, options = self.model.fit, self.inputs.recipe.validation
        report = volume.validate(self.model, self.holes.holdout, options.folds, options.seed)
        return self.holes.counts() | {
            "warnings": report.pop("warnings"),
            "validation": report,
            "fit": {"converged": fit.converged, "losses": fit.losses, "at_limit": fit.at_limit},
            "sonic_logs": self.holes.describe_logs(),
            "z1p0_cells": self._places["with z1p0"],
        }

    def warnings(self) -> list[str]:
        found = [*self.holes.warnings(), *self.model.warnings(), *self.setting.notes]
        if self._places["all"]:
            found += self.depth_warnings(np.r_[self.depths_m, self.averaging_depth_m])
            found += self._place_warnings()
        return found

    def _place_warnings(self) -> Iterator[str]:
        name, bottom, holes = self.method.background, self._column_m[-1], self.holes
        if count := self._places["outside"]:
            yield (
                f"The background {name!r} has no value at {count:,} of the "
                f"{self._places['all']:,} places predicted, so the map has none there."
            )
        if count := self._places["in a gap"]:
            yield (
                f"Below {count:,} places the background {name!r} has a gap or ends early. Vs is "
                "blank there at those depths, as are averages across them and a Z1.0 not reached "
                "above them."
            )
        if count := self._places["z1p0 too deep"]:
            yield (
                f"At {count:,} places Vs stays under 1,000 m/s down to {bottom:,.0f} m, where the "
                "model ends, so Z1.0 is blank. The band z1p0_reached says nothing of deeper ground."
            )
        if count := self._places["z1p0 without sigma"]:
            yield (
                f"At {count:,} places Z1.0 has a value but no sigma: it may well lie below "
                f"{bottom:,.0f} m, where the model ends, or in a gap of a background. See the "
                "band z1p0_reached before using it."
            )
        if count := self._places["z1p0 below most holes"]:
            basis = "the background" if self.setting.background else "the fitted depth trend"
            yield (
                f"At {count:,} places Z1.0 lies below {holes.well_sampled_m:,.4g} m, a depth "
                f"passed by {holes.deep_ones()}. There it rests on {basis}, and the data are too "
                "few to check its sigma or z1p0_reached."
            )

    def depth_warnings(self, depth_m: NDArray) -> Iterator[str]:
        """What to say of values at these depths."""
        if (beyond := depth_m > self.reach_m).any():
            yield f"No value for {beyond.sum():,} of the depths asked for: {self.ending()}."
        holes, within = self.holes, depth_m[~beyond]
        if (within > holes.deepest_m).any():
            basis = "the background" if self.setting.background else "their trend, carried on"
            yield (
                f"The samples end at {holes.deepest_m:,.4g} m. Deeper values are {basis}, "
                "with a correction from the samples above that fades with depth. No data check "
                "them or their sigma."
            )
        if ((within > holes.well_sampled_m) & (within <= holes.deepest_m)).any():
            yield (
                f"A depth of {holes.well_sampled_m:,.4g} m is passed by {holes.deep_ones()}: too "
                "few holes to check deeper values or their sigma."
            )

    def uses(self) -> list[str]:
        return self.holes.uses()

    def explain(self, place: Places) -> dict[str, Any]:
        raise GeoDBError(
            "a volume has no site weights, because its values come by travel time through many "
            "samples; `geodb volume profile` (REST: profile/) shows the column and nearby holes"
        )

    def at_depths(self, places: Places, depth_m: NDArray, *, observed: bool = False) -> DepthValues:
        """Vs at depths of shape (d,) or (places, d) below ground."""
        nodes = volume.Nodes.below(self.setting.sites(places), depth_m)
        layer = self.setting.background_mps(places, depth_m)
        estimate, sigma = self.model.predict(
            nodes, None if layer is None else layer.ravel(), observed
        )
        background = self.model.trend.vs_mps(nodes.depth_m) if layer is None else layer.ravel()
        within = np.where(nodes.depth_m <= self.reach_m, 1.0, np.nan)
        shape = len(places), depth_m.shape[-1]
        return DepthValues(*((v * within).reshape(shape) for v in (estimate, sigma, background)))

    def at(self, places: Places, *, observed: bool = False) -> dict[str, NDArray]:
        """`observed` widens the sigmas of the depths only: a sample's noise is not Vs30's."""
        parts = []
        for start in range(0, len(places), COLUMNS_AT_ONCE):
            self.report("Computing the cells", 0)
            rows = np.arange(start, min(start + COLUMNS_AT_ONCE, len(places)))
            parts.append(self._columns(places.take(rows), observed))
        values = dict(zip((band.name for band in self.bands()), np.hstack(parts), strict=True))
        self._count(values)
        return values

    def _count(self, values: Mapping[str, NDArray]) -> None:
        names = ["estimate", "z1p0_reached", *(depth_bands(d)[0].name for d in self.depths_m)]
        blank, z1p0 = np.isnan([values[name] for name in names]), values["z1p0"]
        cases = {
            "all": np.ones(len(z1p0), bool),
            "outside": blank.all(axis=0),
            "in a gap": blank.any(axis=0) & ~blank.all(axis=0),
            "with z1p0": np.isfinite(z1p0),
            "z1p0 too deep": np.isnan(z1p0) & np.isfinite(values["z1p0_reached"]),
            "z1p0 without sigma": np.isfinite(z1p0) & np.isnan(values["z1p0_sigma"]),
            "z1p0 below most holes": z1p0 > self.holes.well_sampled_m,
        }
        self._places.update({case: int(found.sum()) for case, found in cases.items()})

    @cached_property
    def _column_m(self) -> NDArray:
        """The depths at which a column is evaluated, which include every bend of the background."""
        bottom, bends = max(self.holes.deepest_m, *self.depths_m, self.averaging_depth_m), []
        if background := self.setting.background:
            bends = background.depth_m.tolist()
            fast = background.depth_m[background.slowest_mps >= FAST_ENOUGH_MPS]
            bottom = max(self.averaging_depth_m, *self.depths_m, fast.min(initial=self.reach_m))
        bottom = min(bottom, self.reach_m)
        steps = growing_depths(MEAN_STEPS_TO_30M, bottom)
        depths = np.unique([*steps, *bends, *self.depths_m, self.averaging_depth_m, bottom])
        return depths[depths <= bottom]

    def _columns(self, places: Places, observed: bool) -> NDArray:
        """Shape (bands, places)."""
        model, depth, to_m = self.model, self._column_m, self.averaging_depth_m
        sites, layer = self.setting.sites(places), self.setting.background_mps(places, depth)
        background = model.trend.vs_mps(depth)[None] if layer is None else layer
        ln_background = np.broadcast_to(np.log(background), (len(places), len(depth)))
        inside = np.isfinite(ln_background).any(axis=1)
        sites, ln_background = sites.take(inside), ln_background[inside]
        posterior, drawn = model.fit.posterior, growing_depths(DRAWN_STEPS_TO_30M, depth[-1])
        residual = posterior.mean(volume.Nodes.below(sites, depth))
        ln_vs = ln_background + residual.reshape(ln_background.shape)
        covariance, variance = posterior.columns(sites, drawn, self.depths_m)
        vsz, sigma, *z1p0 = column_values(
            depth, ln_vs, drawn, covariance, to_m, self.method.draws, self.method.seed
        )
        slices = np.exp(ln_vs[:, np.searchsorted(depth, self.depths_m)])
        sigmas = np.sqrt(variance + observed * model.measurement_variance) + 0 * slices
        pairs = [band for pair in zip(slices.T, sigmas.T, strict=True) for band in pair]
        result = np.full((len(self.bands()), len(places)), np.nan)
        result[:, inside] = [vsz, sigma, time_averaged(depth, ln_background, to_m), *z1p0, *pairs]
        return result
