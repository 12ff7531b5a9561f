"""Vs30 and Z1.0 by travel time down columns of a volume, with sigma from correlated draws."""

from typing import NamedTuple

import numpy as np

from mapping.core.compute import map_chunks
from mapping.core.observations import Floats
from mapping.volume.nodes import log_depth

Z1P0_MPS = 1000.0
# The distances of the draws in this range of ranks average one sigma, if they are Gaussian.
ONE_SIGMA_RANKS = (0.63, 0.733)
VALUES_A_TASK = 400_000
# Depths at which 1,000 m/s is more sigmas than this from the mean are not searched for Z1.0.
REACH_SIGMAS = 5.0


class ColumnValues(NamedTuple):
    """One entry a column.

    vsz_mps, z1p0_m : of the median column; Z1.0 is NaN where that stays below 1,000 m/s.
    vsz_sigma_ln : the root mean square of ln(draw / vsz_mps).
    z1p0_sigma_m : the distance from z1p0_m that holds 68% of the draws; NaN if too few reach it.
    z1p0_reached : the share of the draws that reach 1,000 m/s.
    All three of Z1.0 are NaN where the median column meets a gap before 1,000 m/s.
    """

    vsz_mps: Floats
    vsz_sigma_ln: Floats
    z1p0_m: Floats
    z1p0_sigma_m: Floats
    z1p0_reached: Floats


def time_averaged(depth_m: Floats, ln_vs: Floats, to_m: float) -> Floats:
    """Return `to_m` over the travel time to it. The last axis is `depth_m`, which holds `to_m`."""
    count = np.searchsorted(depth_m, to_m, side="right")
    half = np.diff(depth_m[:count]) / 2
    weights = (np.r_[half, 0] + np.r_[0, half]).astype(ln_vs.dtype)
    return to_m / (np.exp(-ln_vs[..., :count]) @ weights)


def depth_to(depth_m: Floats, ln_vs: Floats, vs_mps: float) -> Floats:
    """Return where Vs first reaches `vs_mps` along the last axis; infinity if it never does.

    NaN if a gap comes first, since Vs may reach it there.
    """
    level = ln_vs.dtype.type(np.log(vs_mps))
    below = (~(ln_vs < level)).argmax(axis=-1)[..., None]
    above = np.maximum(below - 1, 0)
    slow, fast = (np.take_along_axis(ln_vs, i, axis=-1)[..., 0] for i in (above, below))
    share = np.divide(level - slow, fast - slow, out=np.ones(fast.shape), where=fast > slow)
    top, bottom = depth_m[above[..., 0]], depth_m[below[..., 0]]
    return np.where(fast < level, np.inf, top + share * (bottom - top) + 0 * fast)


def standard_draws(count: int, size: int, seed: int) -> Floats:
    """Return shape (count, size), with a mean of exactly 0 and a covariance of exactly I."""
    half = np.random.default_rng(seed).standard_normal((max(-(-count // 2), size), size))
    half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
    return np.vstack([half, -half])


def column_values(
    depth_m: Floats,
    ln_vs: Floats,
    node_m: Floats,
    covariance: Floats,
    to_m: float = 30.0,
    draws: int = 256,
    seed: int = 0,
) -> ColumnValues:
    """Return the values of each column.

    ln_vs : shape (h, d), the mean at `depth_m`, which starts at 0 and holds `to_m`. NaN is unknown.
    covariance : shape (h, k, k), among the depths `node_m`; draws are interpolated between those.
    Every column uses the same random numbers, so the maps hold no noise from the draws.
    """
    normal = standard_draws(draws, len(node_m), seed)
    levels = log_depth(depth_m), log_depth(node_m)
    spread = np.array([np.interp(*levels, unit) for unit in np.eye(len(node_m))])
    top = np.searchsorted(depth_m, to_m, side="right")
    ranks = slice(*(round(share * len(normal)) for share in ONE_SIGMA_RANKS))

    def summarise(rows: slice) -> Floats:
        mean = ln_vs[rows]
        jitter = 1e-9 * np.eye(len(node_m))
        root = np.linalg.cholesky(covariance[rows] + jitter).mT @ spread

        def drawn(part: slice) -> Floats:
            return mean[:, None, part] + normal @ root[:, :, part]

        vsz = time_averaged(depth_m, mean, to_m)
        misses = np.log(time_averaged(depth_m, drawn(slice(top)), to_m) / vsz[:, None])
        # Interpolating thins the spread between nodes. A crossing depends on the spread at a point.
        deviation = np.sqrt(np.diagonal(covariance[rows] + jitter, 0, 1, 2)) @ spread
        root *= (deviation / np.linalg.norm(root, axis=1))[:, None]
        reach = REACH_SIGMAS * deviation
        may, must = (mean + sign * reach >= np.log(Z1P0_MPS) for sign in (1, -1))
        first = max(np.append(may.any(axis=0), True).argmax() - 1, 0)
        part = slice(first, np.append(must.all(axis=0), True).argmax() + 1)
        crossings = depth_to(depth_m[part], drawn(part), Z1P0_MPS)
        median = depth_to(depth_m, mean, Z1P0_MPS)
        z1p0 = _finite(median)
        sigma = _finite(np.sort(np.abs(crossings - z1p0[:, None]))[:, ranks].mean(axis=1))
        reached = np.where(np.isnan(median), np.nan, np.isfinite(crossings).mean(axis=1))
        return np.array([vsz, np.sqrt(np.mean(misses**2, axis=1)), z1p0, sigma, reached])

    size = max(VALUES_A_TASK // (len(normal) * len(depth_m)), 1)
    return ColumnValues(*np.hstack(map_chunks(summarise, len(ln_vs), size)))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
