"""Average profiles over common depth intervals, so that fine logging carries no extra weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mapping.core.observations import Floats, Indices
from mapping.errors import MappingError
from mapping.site import Layer
from mapping.volume.nodes import DEPTH_OFFSET_M, log_depth

# Over the count to 30 m, the thickness at which intervals stop growing: 50 m by default.
THICKEST_M = 800.0
LEAST_COVERED = 0.5
# A half-space is taken as measured to 30 m, or to this multiple of its top if that is deeper.
HALF_SPACE_REACH = 1.25


def growing_depths(to_30m: int, bottom_m: float) -> Floats:
    """Return depths from 0 to `bottom_m` or just beyond, even in log depth. One of them is 30 m."""
    surface = np.log(DEPTH_OFFSET_M)
    step = (np.log(30 + DEPTH_OFFSET_M) - surface) / to_30m
    count = np.ceil((np.log(bottom_m + DEPTH_OFFSET_M) - surface) / step - 1e-9)
    return np.round(np.exp(surface + step * np.arange(max(count, 1) + 1)) - DEPTH_OFFSET_M, 9) + 0.0


def interval_edges(to_30m: int, bottom_m: float) -> Floats:
    """Return `growing_depths`, but with no interval thicker than a limit."""
    edges, thickest = growing_depths(to_30m, bottom_m), THICKEST_M / to_30m
    edges = edges[np.r_[True, np.diff(edges) <= thickest]]
    more = max(np.ceil((bottom_m - edges[-1]) / thickest), 0)
    return np.r_[edges, edges[-1] + thickest * np.arange(1, more + 1)]


def interval_middles(edges: Floats) -> Floats:
    """Return the depth that stands for each interval: its middle in log depth."""
    level = log_depth(edges)
    return np.exp((level[:-1] + level[1:]) / 2) - DEPTH_OFFSET_M


def with_closed_bottom(layers: Sequence[Layer]) -> Floats:
    """Return shape (n, 3): top, bottom and Vs, with an end given to a half-space."""
    rows = [
        (top, max(30.0, HALF_SPACE_REACH * top) if bottom is None else bottom, vs)
        for top, bottom, vs in layers
    ]
    return np.array(rows, float).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Averages:
    """For each interval that was measured: its number, its Vs, and the part that was measured."""

    interval: Indices
    vs_mps: Floats
    top_m: Floats
    bottom_m: Floats


def average_layers(layers: Floats, edges: Floats) -> Averages:
    """Return thickness over travel time in each interval that is at least half measured.

    layers : shape (n, 3), the top, bottom and Vs of layers in order; gaps are allowed.
    """
    top, bottom, vs = layers.T
    if (vs <= 0).any() or not np.isfinite(layers).all():
        raise MappingError("every layer needs finite depths and a velocity above zero")
    if not len(layers):
        return Averages(np.zeros(0, np.intp), *np.zeros((3, 0)))
    depths = np.maximum.accumulate(layers[:, :2].ravel())

    def within(amounts: Floats) -> Floats:
        running = np.repeat(np.r_[0.0, np.cumsum(amounts)], 2)[1:-1]
        return np.diff(np.interp(edges, depths, running))

    measured, time = within(bottom - top), within((bottom - top) / vs)
    kept = np.flatnonzero(measured >= LEAST_COVERED * np.diff(edges))
    return Averages(
        kept,
        measured[kept] / time[kept],
        np.maximum(edges[kept], top[0]),
        np.minimum(edges[kept + 1], bottom[-1]),
    )
