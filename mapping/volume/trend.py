"""A depth trend of ln Vs, for use as the background where no model is at hand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mapping.core.observations import Floats
from mapping.volume.nodes import log_depth

# In log depth. A bend in the trend costs as much as this many samples that are as far off.
KNOT_SPACING = 0.5
STIFFNESS = 30.0


@dataclass(frozen=True, eq=False)
class DepthTrend:
    """A penalised linear spline in log depth: a power law that bends where many samples deviate.

    Beyond the samples it goes on as a power law, though never as a falling one.
    """

    knots: Floats
    ln_vs: Floats

    @classmethod
    def fit(cls, depth_m: Floats, vs_mps: Floats) -> DepthTrend:
        """Fit to samples by least squares in ln Vs."""
        level = log_depth(depth_m)
        low, span = level.min(), max(np.ptp(level), 1e-3)
        knots = np.linspace(low, low + span, int(span / KNOT_SPACING) + 2)
        identity = np.eye(len(knots))
        basis = np.column_stack([np.interp(level, knots, unit) for unit in identity])
        bends, slopes = np.diff(identity, 2, axis=0), np.diff(identity, axis=0)
        normal = basis.T @ basis + STIFFNESS * bends.T @ bends + 1e-8 * slopes.T @ slopes
        return cls(knots, np.linalg.solve(normal, basis.T @ np.log(vs_mps)).astype(float))

    def vs_mps(self, depth_m: Floats) -> Floats:
        """Return Vs at depths of any shape."""
        level = log_depth(depth_m)
        slopes = np.maximum(np.diff(self.ln_vs) / np.diff(self.knots), 0.0)
        above, below = np.minimum(level - self.knots[0], 0), np.maximum(level - self.knots[-1], 0)
        inside = np.interp(level, self.knots, self.ln_vs)
        return np.exp(inside + slopes[0] * above + slopes[-1] * below)
