"""Around each site, the map answers to that site's own measurement."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mapping.core import kernels
from mapping.core.gaussian import GaussianData, GaussianPrediction
from mapping.core.neighbours import SiteTree
from mapping.core.observations import Floats, Indices

# A site this many sigmas from what the others predict is taken for a pocket of other ground.
OUTLYING_SIGMAS = 2.0


def excess_variance(data: GaussianData, others: GaussianPrediction) -> Floats:
    """Return the part of each site's squared error that is beyond what the others allow."""
    expected = OUTLYING_SIGMAS**2 * (others.variance + data.noise)
    return np.fmax((data.values - others.mean) ** 2 - expected, 0.0)


@dataclass(frozen=True, eq=False)
class Anchors:
    """Resisting a site, or scaling the variance, must not overrule a borehole at its own place.

    There, the prediction from the other sites is updated by the measurement, as for two Gaussians.
    The change fades out within half the distance to the next site, so no two of them overlap.

    xy, site, radius_m : each distinct place, its first site, and how far that reaches.
    pull : the share of the way from the averaged map to the measurement.
    shift, relief : what is added to the mean, and taken off the variance, right at each site.
    variance : what is then left of it.
    """

    tree: SiteTree
    xy: Floats
    site: Indices
    radius_m: Floats
    pull: Floats
    shift: Floats
    relief: Floats
    variance: Floats

    @classmethod
    def of(
        cls,
        data: GaussianData,
        mapped: GaussianPrediction,
        others: GaussianPrediction,
        reach_m: float,
    ) -> Anchors:
        """`mapped` is the averaged map at the sites, and `others` their leave-one-out forecast."""
        xy, first = np.unique(data.points.xy, axis=0, return_index=True)
        tree = SiteTree(xy)
        gap = np.linalg.norm(xy - xy[tree.nearest(xy, 2)[:, -1]], axis=1)
        ground = others.variance + excess_variance(data, others)
        kept = np.nan_to_num(data.noise / np.maximum(ground + data.noise, 1e-300))
        wanted = np.nan_to_num(kept * (data.values - others.mean))
        left = data.values - mapped.mean
        pull = 1 - np.minimum(np.abs(wanted) / np.maximum(np.abs(left), 1e-300), 1.0)
        variance = data.noise * (1 - kept)
        relief, radius_m = np.maximum(mapped.variance - variance, 0.0), np.minimum(gap / 2, reach_m)
        return cls(tree, xy, first, radius_m, pull, pull * left, relief, variance)

    def apply(self, xy: Floats, mapped: GaussianPrediction) -> GaussianPrediction:
        """Return the anchored map. Its variance still rises from a site with the variogram."""
        site, hold = self.hold(xy)
        least = np.minimum(mapped.variance, self.variance[site])
        variance = np.maximum(mapped.variance - hold * self.relief[site], least)
        # `hold` is the chance of lying in the site's pocket, which has a variance of its own.
        shift = self.shift[site]
        variance = np.maximum(variance, hold * self.variance[site]) + hold * (1 - hold) * shift**2
        return GaussianPrediction(mapped.mean + hold * shift, variance)

    def hold(self, xy: Floats) -> tuple[Indices, Floats]:
        """Return each point's nearest site, and how firmly that holds it, from 0 to 1."""
        place = self.tree.nearest(xy, 1)[:, 0]
        hold = np.sum((xy - self.xy[place]) ** 2, axis=1) / self.radius_m[place] ** 2
        kernels.correlate(kernels.SPHERICAL, hold)
        return self.site[place], hold
