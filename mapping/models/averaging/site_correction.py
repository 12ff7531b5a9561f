"""Adjust the averaged prediction near each borehole towards its measured value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mapping.core import kernels
from mapping.core.gaussian import GaussianPrediction
from mapping.core.gaussian_data import GaussianData
from mapping.core.neighbours import SiteTree
from mapping.core.observations import Floats, Indices

# A site this many sigmas from what the others predict is taken for a pocket of other ground.
OUTLYING_SIGMAS = 2.0


def excess_variance(data: GaussianData, others: GaussianPrediction) -> Floats:
    """Return the part of each site's squared error beyond that expected from the other sites."""
    expected = OUTLYING_SIGMAS**2 * (others.variance + data.noise)
    return np.fmax((data.values - others.mean) ** 2 - expected, 0.0)


@dataclass(frozen=True, eq=False)
class SiteCorrection:
    """Keeps the map true to a borehole, even one that a model down-weights as an outlier.

    At the borehole, the prediction from the other sites is updated by the measurement. The
    correction fades out within half the distance to the next site, so no two overlap.

    xy, site, radius_m : each distinct place, its first site, and its correction's radius.
    gain : the share of the way from the averaged map to the measurement.
    shift, variance_drop : added to the mean, and taken off the variance, at each site.
    variance : the variance that is left at each site.
    """

    tree: SiteTree
    xy: Floats
    site: Indices
    radius_m: Floats
    gain: Floats
    shift: Floats
    variance_drop: Floats
    variance: Floats

    @classmethod
    def of(
        cls,
        data: GaussianData,
        mapped: GaussianPrediction,
        others: GaussianPrediction,
        reach_m: float,
    ) -> SiteCorrection:
        """`mapped` is the averaged map at the sites, and `others` their leave-one-out result."""
        xy, first = np.unique(data.points.xy, axis=0, return_index=True)
        tree = SiteTree(xy)
        gap = np.linalg.norm(xy - xy[tree.nearest(xy, 2)[:, -1]], axis=1)
        ground = others.variance + excess_variance(data, others)
        kept = np.nan_to_num(data.noise / np.maximum(ground + data.noise, 1e-300))
        wanted = np.nan_to_num(kept * (data.values - others.mean))
        left = data.values - mapped.mean
        gain = 1 - np.minimum(np.abs(wanted) / np.maximum(np.abs(left), 1e-300), 1.0)
        variance = data.noise * (1 - kept)
        variance_drop = np.maximum(mapped.variance - variance, 0.0)
        radius_m = np.minimum(gap / 2, reach_m)
        return cls(tree, xy, first, radius_m, gain, gain * left, variance_drop, variance)

    def apply(self, xy: Floats, mapped: GaussianPrediction) -> GaussianPrediction:
        """Return the corrected map. Its variance still rises from a site with the variogram."""
        site, influence = self.influence(xy)
        least = np.minimum(mapped.variance, self.variance[site])
        variance = np.maximum(mapped.variance - influence * self.variance_drop[site], least)
        # `influence` is the chance of lying in the site's pocket of ground, which adds variance.
        shift = self.shift[site]
        variance = (
            np.maximum(variance, influence * self.variance[site])
            + influence * (1 - influence) * shift**2
        )
        return GaussianPrediction(mapped.mean + influence * shift, variance)

    def influence(self, xy: Floats) -> tuple[Indices, Floats]:
        """Return each point's nearest site, and the share of its correction there."""
        place = self.tree.nearest(xy, 1)[:, 0]
        influence = np.sum((xy - self.xy[place]) ** 2, axis=1) / self.radius_m[place] ** 2
        kernels.correlate(kernels.SPHERICAL, influence)
        return self.site[place], influence
