"""Sonic logs: Vs from Vp, and the smoothing of a spiky log."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import median_filter

from mapping.core.observations import Floats, Mask
from mapping.site import vs_from_vp
from mapping.site.samples import BREAK_M, BREAK_SPACINGS

DEGREE = 3
SAMPLES_A_BASIS_FUNCTION = 3
# Vs / Vp at a Poisson ratio of zero. A background with more than this has no usable ratio.
GREATEST_RATIO = 0.5**0.5


@dataclass(frozen=True, eq=False)
class SmoothLog:
    """A log at the depths that gave a Vs.

    by_ratio, by_brocher : where Vs came from Vp, by the background's ratio or by Brocher (2005).
    stretches : the runs of depths with no break in them.
    """

    depth_m: Floats
    raw_mps: Floats
    smooth_mps: Floats
    by_ratio: Mask
    by_brocher: Mask
    stretches: list[slice]

    def layers(self) -> Floats:
        """Return shape (n, 3): the top, bottom and smoothed Vs between each two samples."""
        rows = [np.zeros((0, 3))]
        for stretch in self.stretches:
            depth, slowness = self.depth_m[stretch], 1 / self.smooth_mps[stretch]
            rows.append(
                np.column_stack([depth[:-1], depth[1:], 2 / (slowness[:-1] + slowness[1:])])
            )
        return np.vstack(rows)


def smooth_log(
    depth_m: Floats,
    vs_mps: Floats,
    vp_mps: Floats,
    vs_over_vp: Floats,
    median_window_m: float = 10.0,
    basis_functions: int = 100,
) -> SmoothLog:
    """Fill in Vs from Vp, then take a moving median and fit a cubic spline to ln Vs.

    All arrays have shape (n,), with NaN for what is unknown, and depths rise. A measured Vs counts
    first. Else Vs = Vp √((1 - 2ν) / (2 - 2ν)), and that root is `vs_over_vp`, the background's
    ratio. Where that is unknown too, Brocher's regression applies within its range.
    """
    vs = vs_mps.copy()
    by_ratio = np.isnan(vs) & np.isfinite(vp_mps) & (vs_over_vp <= GREATEST_RATIO)
    vs[by_ratio] = (vp_mps * vs_over_vp)[by_ratio]
    by_brocher = np.isnan(vs)
    vs[by_brocher] = np.array([vs_from_vp(vp) for vp in vp_mps[by_brocher].tolist()], float)
    known = np.isfinite(vs)
    depth, vs = depth_m[known], vs[known]
    smooth, stretches = vs.copy(), []
    if len(depth) > 1:
        spacing = float(np.median(np.diff(depth)))
        breaks = np.flatnonzero(np.diff(depth) > max(BREAK_M, BREAK_SPACINGS * spacing)) + 1
        stretches = [slice(*ends) for ends in pairwise([0, *breaks.tolist(), len(depth)])]
        window = 2 * int(median_window_m / spacing / 2) + 1
        for part in stretches:
            size = min(window, len(depth[part]) | 1)
            median = median_filter(np.log(vs[part]), size, mode="mirror")
            count = round(basis_functions * np.ptp(depth[part]) / np.ptp(depth))
            smooth[part] = np.exp(_spline(depth[part], median, count))
    return SmoothLog(depth, vs, smooth, by_ratio[known], by_brocher[known], stretches)


def _spline(depth: Floats, values: Floats, count: int) -> Floats:
    count = min(max(count, DEGREE + 1), len(depth) // SAMPLES_A_BASIS_FUNCTION)
    if count <= DEGREE:
        return values
    # Knots at quantiles leave no basis function without samples.
    inner = np.quantile(depth, np.linspace(0, 1, count - DEGREE + 1))
    basis = BSpline.design_matrix(depth, np.pad(inner, DEGREE, mode="edge"), DEGREE)
    return basis @ np.linalg.solve((basis.T @ basis).toarray(), basis.T @ values)
