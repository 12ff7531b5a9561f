"""A factor on the variance that follows the errors at nearby sites."""

import numpy as np

from mapping.core.compute import map_chunks
from mapping.core.neighbours import SiteTree
from mapping.core.observations import Floats, Indices
from mapping.core.spacing import sample
from mapping.core.support import SiteSpacing

NEAREST_SITES = 24
# Errors are averaged over the distance at which a typical site has this many neighbours.
SITES_IN_REACH = 6
# The whole area's mean error counts as this many sites.
AREA_WEIGHT = 5.0
LARGEST_ERROR = 5.0
MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)


class LocalScale:
    """Made from the sites' standardised leave-one-out errors `z`; NaN counts as no site.

    It averages |z|, not z², so that one outlier does not widen the intervals of a whole district.
    A site counts less where its measurement variance, `noise`, is much of its whole `variance`.
    """

    def __init__(self, xy: Floats, z: Floats, variance: Floats, noise: Floats) -> None:
        known = np.isfinite(z)
        self._xy, self._noise = xy[known], float(np.median(noise))
        typical = max(float(np.median((variance - noise)[known])), 1e-300)
        site_weight = typical / (typical + noise[known])
        self._site_weight = site_weight / site_weight.mean()
        self._position = np.where(known, np.cumsum(known) - 1, -1)
        self._sizes = np.minimum(np.abs(z[known]), LARGEST_ERROR) / MEAN_ABSOLUTE_NORMAL
        self._tree = SiteTree(self._xy)
        self._tested_m = SiteSpacing(self._xy).tested_m
        self._count = min(NEAREST_SITES, len(self._xy) - 1)
        self.overall = float(np.average(self._sizes, weights=self._site_weight))
        some = self._xy[sample(len(self._xy), 2000, 0)]
        ring = self._tree.nearest(some, min(SITES_IN_REACH, self._count) + 1)[:, -1]
        self.reach_m = max(float(np.median(np.linalg.norm(some - self._xy[ring], axis=1))), 1.0)

    def factor(self, xy: Floats, variance: Floats, without: Indices | None = None) -> Floats:
        """Return what multiplies `variance` at each point, leaving out its site in `without`."""
        left_out = None if without is None else self._position[without]

        def squared_scale(chunk: slice) -> Floats:
            near = self._tree.nearest(
                xy[chunk], self._count, None if left_out is None else left_out[chunk]
            )
            east, north = (xy[chunk, i, None] - self._xy[near, i] for i in (0, 1))
            squares = east**2 + north**2
            # Fading out at the farthest of them leaves no step where the nearest sites change.
            fade = 1 - squares / np.maximum(squares[:, -1:], 1e-12)
            weights = np.exp(-squares / self.reach_m**2) * fade * self._site_weight[near]
            total = weights.sum(axis=1) + AREA_WEIGHT
            # Small errors among the sites say nothing of the variance far from them.
            remote = -np.expm1(-squares[:, 0] / self._tested_m**2 / 4)
            overall = self.overall + remote * max(1 - self.overall, 0.0)
            scale = (np.vecdot(weights, self._sizes[near]) + AREA_WEIGHT * overall) / total
            # The scale is itself uncertain, and more so where few sites are near.
            return scale**2 * (1 + 1 / total)

        squared = np.concatenate(map_chunks(squared_scale, len(xy), 4096))
        # The errors include the measurements' own. That part is fixed, so the rest is scaled more.
        share = self._noise / np.maximum(variance, max(self._noise, 1e-300))
        factor = np.maximum(squared + (squared - 1) * share, squared / 2)
        # But small errors may only mean overstated measurement errors, which must not narrow sigma.
        return np.maximum(factor, self._noise / np.maximum(variance + self._noise, 1e-300))
