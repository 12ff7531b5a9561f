"""A velocity profile as a curve of vertical travel time, and the averages read from it.

Plain Python on purpose: on a few dozen layers it is several times as fast as numpy.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np

from mapping.errors import MappingError
from mapping.site.calibrated import LocalRelation
from mapping.site.extrapolation import (
    BOTTOMS_M,
    REGRESSION_NAMES,
    SHALLOWEST_M,
    ShortProfiles,
    constant_velocity_sigma,
    regress_vs30,
    shallowest_cut_m,
)
from mapping.site.methods import identify_method
from mapping.site.values import DEFAULT_RULES, Basis, Estimate, Extrapolation, Layer, Rules

# Depths converted from feet or summed from thicknesses miss each other by rounding errors.
DEPTH_TOLERANCE_M = 1e-3
# Root mean square of ln(true / assumed velocity) in an interval filled from a neighbouring layer.
ASSUMED_VELOCITY_SIGMA_LN = 0.35
# Constant velocity needs this share of the target depth: 5 m of 30, like Boore et al. (2011).
LEAST_MEASURED_SHARE = 1 / 6

LayerRow = tuple[float, float | None, float | None]
# Twice as fast as calling a named tuple's class.
_new_tuple = tuple.__new__


class Profile:
    """One test's shear-wave velocities with depth.

    layers : rows of (top_m, bottom_m, vs_mps) in any order. A bottom of None, NaN or infinity
        declares a half-space. A velocity of None, NaN or zero marks the interval as unmeasured.
    method : the test's name, which gives the default sigma and tells correlations apart.
    sigma_ln : the test's own sigma of ln Vs30, in place of the method's.
    times : (depth_m, vertical time in s) rows, deepening, that the layers were fitted to. Travel
        times are then read from these rather than summed over the layers.
    notes : assumptions made in building the layers, repeated in every result.

    Overlapping layers and negative depths or velocities raise `MappingError`.
    """

    def __init__(
        self,
        layers: Iterable[LayerRow],
        *,
        method: str | None = None,
        sigma_ln: float | None = None,
        rules: Rules = DEFAULT_RULES,
        times: Sequence[tuple[float, float]] = (),
        notes: tuple[str, ...] = (),
    ) -> None:
        if sigma_ln is not None and not 0 <= sigma_ln < math.inf:
            raise MappingError(f"sigma_ln must be zero or more, not {sigma_ln}")
        known = identify_method(method)
        self.layers = _measured_layers(layers)
        self.rules = rules
        self.notes = notes
        self.sigma_ln = known.sigma_ln if sigma_ln is None else sigma_ln
        self.basis = Basis.CORRELATED if known.correlated else Basis.MEASURED
        self._depths_m = [0.0]
        self._times_s = [0.0]
        self._filled: list[tuple[float, float]] = []
        self._last_vs_mps = math.nan
        self._long_gap = ""
        self._half_space = False
        self._sum_travel_times()
        if times:
            self._depths_m[1:], self._times_s[1:] = zip(*times, strict=True)

    def _sum_travel_times(self) -> None:
        depth, time, vs_above = 0.0, 0.0, math.nan
        for top, bottom, vs in self.layers:
            gap = top - depth
            if gap > DEPTH_TOLERANCE_M:
                limit = self.rules.max_inner_gap_m if depth else self.rules.max_top_gap_m
                if gap > limit + DEPTH_TOLERANCE_M:
                    self._long_gap = (
                        f"no velocity from {depth:g} to {top:g} m, "
                        f"more than the {limit:g} m that may be filled"
                    )
                    break
                self._filled.append((depth, top))
                if depth:
                    depth += gap / 2
                    time += gap / 2 / vs_above
                    self._depths_m.append(depth)
                    self._times_s.append(time)
            vs_above = vs
            if bottom is None:
                self._half_space = True
                break
            time += (bottom - depth) / vs
            depth = bottom
            self._depths_m.append(depth)
            self._times_s.append(time)
        self._last_vs_mps = vs_above

    @property
    def reach_m(self) -> float:
        """The depth to which travel times are known without a break; infinite for a half-space."""
        return math.inf if self._half_space else self._depths_m[-1]

    def travel_time_s(self, depth_m: float) -> float:
        """Return the vertical travel time to `depth_m`, at the last velocity below `reach_m`."""
        depths, times = self._depths_m, self._times_s
        if depth_m >= depths[-1]:
            return times[-1] + (depth_m - depths[-1]) / self._last_vs_mps
        below = max(bisect_left(depths, depth_m), 1)
        share = (depth_m - depths[below - 1]) / (depths[below] - depths[below - 1])
        return times[below - 1] + share * (times[below] - times[below - 1])

    def vs30(self) -> Estimate:
        """Return the time-averaged velocity of the top 30 m."""
        return self.vsz(30.0)

    def vsz(self, depth_m: float) -> Estimate:
        """Return depth / vertical travel time over the top `depth_m` metres, in m/s.

        A short profile is extrapolated as the rules say. Boore's regressions and calibrations
        predict Vs30 alone, so any other depth takes the constant bottom velocity.
        """
        if not 0 < depth_m < math.inf:
            raise MappingError(f"the averaging depth must be above zero, not {depth_m}")
        if not self.reach_m:
            return Estimate(None, reason=self._long_gap or "the profile has no valid velocity")
        if self.reach_m >= depth_m - DEPTH_TOLERANCE_M:
            return self._measured(depth_m)
        model = self.rules.extrapolation
        if model == Extrapolation.NONE:
            return self._too_short(f"extrapolation to {depth_m:g} m is switched off")
        if depth_m != 30.0:
            return self._extended(depth_m)
        published = self._regressed(model) if model in REGRESSION_NAMES else self._extended(30.0)
        local = self.rules.calibrated.extrapolation
        if local and self.reach_m + DEPTH_TOLERANCE_M >= shallowest_cut_m(local):
            return self._calibrated(local, published)
        return published

    def _measured(self, depth_m: float) -> Estimate:
        time = self.travel_time_s(depth_m)
        notes, filled_time = self.notes, 0.0
        for top, bottom in self._filled:
            if top < depth_m:
                filled_time += self.travel_time_s(min(bottom, depth_m)) - self.travel_time_s(top)
                source = "the layers on either side" if top else "the first measured layer"
                notes += (f"no velocity from {top:g} to {bottom:g} m: taken from {source}",)
        if filled_time >= time * (1 - 1e-9):
            return Estimate(None, reason=f"nothing was measured in the top {depth_m:g} m")
        sigma = math.hypot(self.sigma_ln, ASSUMED_VELOCITY_SIGMA_LN * filled_time / time)
        return Estimate(depth_m / time, sigma, self.basis, notes)

    def _regressed(self, model: str) -> Estimate:
        name, shallowest = REGRESSION_NAMES[model], SHALLOWEST_M[model]
        # The tables have whole metres only, and the average must be to that same depth.
        depth = math.floor(self.reach_m + DEPTH_TOLERANCE_M)
        if depth < shallowest:
            return self._too_short(f"{name} needs at least {shallowest} m")
        known = self._measured(depth)
        if known.value is None:
            return known
        return self._extrapolated(known, *regress_vs30(model, depth, known.value), f"by {name}")

    def _calibrated(self, local: LocalRelation, published: Estimate) -> Estimate:
        reach = self.reach_m
        known = self._measured(reach)
        bottom_s = self._times_s[-1] - np.array([self.travel_time_s(reach - m) for m in BOTTOMS_M])
        if known.value is None or bottom_s.min() <= 0:
            return published
        short = ShortProfiles(reach, np.array([known.value]), np.array([BOTTOMS_M / bottom_s]))
        vs30, sigma, weight = (float(column[0]) for column in short.calibrated(local))
        found = self._extrapolated(known, vs30, sigma, f"by calibration {local.calibration}")
        if not weight:
            sigma_ln = published.sigma_ln and max(published.sigma_ln, found.sigma_ln or 0.0)
            found = published._replace(sigma_ln=sigma_ln)
        return found._replace(notes=(*found.notes, *local.range_notes(weight)))

    def _extended(self, depth_m: float) -> Estimate:
        shallowest = depth_m * LEAST_MEASURED_SHARE
        if self.reach_m < shallowest - DEPTH_TOLERANCE_M:
            return self._too_short(f"constant velocity needs at least {shallowest:.3g} m")
        time = self.travel_time_s(depth_m)
        assumed_share = 1 - self._times_s[-1] / time
        sigma = assumed_share * constant_velocity_sigma(self.reach_m, depth_m)
        known = self._measured(self.reach_m)
        return self._extrapolated(known, depth_m / time, sigma, "at the last velocity")

    def _extrapolated(self, known: Estimate, vs_mps: float, sigma_ln: float, how: str) -> Estimate:
        basis = Basis.CORRELATED if self.basis is Basis.CORRELATED else Basis.EXTRAPOLATED
        notes = (*known.notes, f"{self.ending}: extrapolated {how}")
        return Estimate(vs_mps, math.hypot(known.sigma_ln or 0.0, sigma_ln), basis, notes)

    def _too_short(self, why: str) -> Estimate:
        return Estimate(None, reason=f"{self.ending}; {why}")

    @property
    def ending(self) -> str:
        """In words, why travel times are known no deeper than `reach_m`."""
        return self._long_gap or f"the profile ends at {self._depths_m[-1]:g} m"


def _measured_layers(rows: Iterable[LayerRow]) -> list[Layer]:
    layers = []
    for top, bottom, vs in rows:
        if bottom is not None and (bottom != bottom or bottom == math.inf):
            bottom = None
        if not 0 <= top < math.inf:
            raise MappingError(f"a layer's top must be a depth of 0 m or more, not {top:g}")
        if bottom is not None and bottom < top:
            raise MappingError(f"the layer at {top:g} m has its bottom above it, at {bottom:g} m")
        if vs is None or vs == 0 or vs != vs or bottom == top:
            continue
        if not 0 < vs < math.inf:
            raise MappingError(f"the layer at {top:g} m has a velocity of {vs:g} m/s")
        layers.append(_new_tuple(Layer, (top, bottom, vs)))
    layers.sort(key=itemgetter(0))
    floor = 0.0
    for top, bottom, _ in layers:
        if top < floor - DEPTH_TOLERANCE_M:
            above = "a half-space" if floor == math.inf else f"one that ends at {floor:g} m"
            raise MappingError(f"the layer at {top:g} m overlaps {above}")
        floor = math.inf if bottom is None else bottom
    return layers
