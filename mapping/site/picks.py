"""Profiles from shear-wave arrival times: downhole, uphole, seismic cone and crosshole."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from mapping.errors import MappingError
from mapping.site.methods import UNKNOWN_METHOD, identify_method
from mapping.site.profile import Profile
from mapping.site.samples import layers_from_samples
from mapping.site.values import DEFAULT_RULES, Estimate, Layer, Rules

PickRow = tuple[float, float, float | None]

FASTEST_LAYER_MPS = 5000.0
# The scatter of the picks is estimated from them, but limited to a plausible picking error:
# with few picks the estimate is mostly real layering.
PICK_SCATTER_S = (1e-6, 5e-4)
MOST_BOUNDARIES = 300


class Geometry(Enum):
    """Where the source and the receivers of a test stand."""

    # One end of the ray stays near the surface, and the other moves along the hole.
    DOWNHOLE = auto()
    # Both ends are at one depth, in two holes.
    CROSSHOLE = auto()
    # Its times cannot be reduced from a depth and an offset.
    OTHER = auto()
    UNKNOWN = auto()


# Tried before `identify_method`. ASTM D4428 is the crosshole standard, and D7400 the downhole.
_GEOMETRY_PATTERNS = (
    (r"tomogra|suspension|sonic|bender|^(?!.*\b(sh?|shear)\b).*\bp ?waves?\b", Geometry.OTHER),
    (
        r"(cross|\bx|inter) ?(bore)?(hole|well)|\b(cst|[cx]h[st]?)\b|4428|跨孔|孔間",
        Geometry.CROSSHOLE,
    ),
    (r"\bdst\b|7400|check ?shot|单孔", Geometry.DOWNHOLE),
)
# A sounding filed as CPT or SPT has its source at the surface, as has Japan's "PS logging".
_DOWNHOLE_METHODS = ("downhole", "seismic_cone", "seismic_dilatometer", "suspension", "cpt", "spt")


def geometry_of(method: str | None) -> Geometry:
    """Return the geometry of the test that `method` names."""
    words = re.sub(r"[\W_]+", " ", (method or "").lower())
    for pattern, geometry in _GEOMETRY_PATTERNS:
        if re.search(pattern, words):
            return geometry
    known = identify_method(method)
    if known == UNKNOWN_METHOD:
        return Geometry.UNKNOWN
    if known.name == "crosshole":
        return Geometry.CROSSHOLE
    return Geometry.DOWNHOLE if known.name in _DOWNHOLE_METHODS else Geometry.OTHER


def vertical_times(picks: Iterable[PickRow]) -> list[tuple[float, float]]:
    """Return (depth_m, vertical time in s), deepening, from (depth_m, time_ms, offset_m) rows.

    Rays are taken as straight: t·d/√(d²+x²). Repeated picks at one depth are averaged, and one at
    the surface, which says nothing about depth, is left out.
    """
    return _times_from_source(picks, 0.0)


def _times_from_source(picks: Iterable[PickRow], source_m: float) -> list[tuple[float, float]]:
    """Vertical times from the level of the source; those to points above it are negative."""
    by_depth = defaultdict(list)
    for depth, time_s, offset in _checked(pick for pick in picks if pick[0] != source_m):
        by_depth[depth].append(time_s * (depth - source_m) / math.hypot(depth - source_m, offset))
    return [(depth, fmean(times)) for depth, times in sorted(by_depth.items())]


def _checked(picks: Iterable[PickRow]) -> Iterator[tuple[float, float, float]]:
    """Yield (depth_m, time in s, offset_m)."""
    for depth, time_ms, offset in picks:
        if not 0 <= depth < math.inf:
            raise MappingError(f"a pick's depth must be 0 m or more, not {depth:g}")
        if not 0 < time_ms < math.inf:
            raise MappingError(f"the pick at {depth:g} m has a travel time of {time_ms:g} ms")
        if not math.isfinite(offset or 0.0):
            raise MappingError(f"the pick at {depth:g} m has a source offset of {offset} m")
        yield depth, time_ms / 1000, offset or 0.0


def layers_from_picks(picks: Iterable[PickRow], source_depth_m: float) -> list[Layer]:
    """Return the layers of a downhole test whose source lies at this depth (negative: above).

    They start at the source or at the first receiver, whichever is higher: no ray crosses the
    ground above that.
    """
    times = sorted([(source_depth_m, 0.0), *_times_from_source(picks, source_depth_m)])
    if len(times) == 1:
        return []
    start_m = times[0][0]
    depth_m, time_s = (np.array(times[1:]) - times[0]).T
    shifted = (
        Layer(max(round(top + start_m, 9), 0.0), round((bottom or top) + start_m, 9), vs)
        for top, bottom, vs in _fit_layers(depth_m, time_s)
    )
    return [layer for layer in shifted if (layer.bottom_m or 0.0) > layer.top_m]


class _UnreducedProfile(Profile):
    """Times that give no velocities. Its one note is the reason."""

    def vsz(self, depth_m: float) -> Estimate:
        return Estimate(None, reason=self.notes[0])


def profile_from_picks(
    picks: Iterable[PickRow],
    *,
    method: str | None = "downhole",
    sigma_ln: float | None = None,
    rules: Rules = DEFAULT_RULES,
) -> Profile:
    """Return the profile of (depth_m, time_ms, offset_m) rows.

    Downhole, its averages interpolate the corrected times, and its `layers` are a piecewise-linear
    fit to them. Crosshole, the offset is the spacing of the holes and each pick is a point sample
    of offset / time. The times of other methods give a profile without values.
    """
    geometry = geometry_of(method)
    if geometry is Geometry.OTHER:
        reason = f"travel times of the method {method!r} cannot be reduced to velocities"
        return _UnreducedProfile([], method=method, rules=rules, notes=(reason,))
    if geometry is Geometry.CROSSHOLE:
        samples = [(depth, offset / time_s) for depth, time_s, offset in _checked(picks)]
        layers = layers_from_samples(samples)
        return Profile(layers, method="crosshole", sigma_ln=sigma_ln, rules=rules)
    times = vertical_times(picks)
    layers = _fit_layers(*np.array(times).T) if times else []
    profile = Profile(layers, method=method, sigma_ln=sigma_ln, rules=rules, times=times)
    # Arrival times are a measurement, even when the sounding is filed as "CPT".
    if profile.basis == "correlated":
        return Profile(layers, method="downhole", sigma_ln=sigma_ln, rules=rules, times=times)
    return profile


def _fit_layers(depth_m: NDArray[np.float64], time_s: NDArray[np.float64]) -> list[Layer]:
    """Fit a continuous broken line through the origin, by least squares.

    It starts with a boundary at every pick. Boundaries go one by one: first those of any layer
    with an impossible velocity, then those the picks do not support (by a Schwarz penalty).
    """
    step = math.ceil(len(depth_m) / MOST_BOUNDARIES)
    tops = np.concatenate([[0.0], depth_m[step - 1 : -1 : step]])
    solver = np.linalg.pinv(np.maximum(depth_m[:, None] - tops, 0.0))
    kinks, covariance = solver @ time_s, solver @ solver.T
    scatter_s = _pick_scatter_s(depth_m, time_s)
    penalty = 3 * math.log(len(depth_m) + 1) * scatter_s**2
    while len(tops) > 1:
        added_misfit = kinks**2 / np.diag(covariance)
        added_misfit[0] = np.inf
        impossible = _impossible(np.cumsum(kinks), np.diff(tops, append=depth_m[-1]), scatter_s)
        if impossible.any():
            added_misfit[1:][~(impossible[1:] | impossible[:-1])] = np.inf
        elif added_misfit.min() > penalty:
            break
        drop = int(added_misfit.argmin())
        keep = np.arange(len(tops)) != drop
        gain = covariance[:, drop] / covariance[drop, drop]
        kinks = (kinks - gain * kinks[drop])[keep]
        covariance = (covariance - np.outer(gain, covariance[drop]))[np.ix_(keep, keep)]
        tops = tops[keep]
    bottoms = [*tops[1:], depth_m[-1]]
    return [
        Layer(float(top), float(bottom), float(1 / slowness))
        for top, bottom, slowness in zip(tops, bottoms, np.cumsum(kinks), strict=True)
    ]


def _impossible(
    slowness_spm: NDArray[np.float64], thickness_m: NDArray[np.float64], scatter_s: float
) -> NDArray[np.bool_]:
    """Mark layers that are too fast, and fast spikes that one bad pick would explain."""
    padded = np.pad(slowness_spm, 1, constant_values=np.inf)
    spike = 3 * slowness_spm < np.minimum(padded[:-2], padded[2:])
    unresolved = slowness_spm * thickness_m < 5 * scatter_s
    return (slowness_spm < 1 / FASTEST_LAYER_MPS) | (spike & unresolved)


def _pick_scatter_s(depth_m: NDArray[np.float64], time_s: NDArray[np.float64]) -> float:
    """Estimate it from each pick's distance to the line through its two neighbours."""
    if len(depth_m) < 3:
        return PICK_SCATTER_S[0]
    share = (depth_m[1:-1] - depth_m[:-2]) / (depth_m[2:] - depth_m[:-2])
    off_line = time_s[1:-1] - (1 - share) * time_s[:-2] - share * time_s[2:]
    scatter = 1.4826 * np.median(np.abs(off_line) / np.sqrt(1 + share**2 + (1 - share) ** 2))
    return float(np.clip(scatter, *PICK_SCATTER_S))
