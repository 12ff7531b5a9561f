"""Holes with values drawn from a known kernel, which is written out here a second time."""

import numpy as np
from scipy.spatial.distance import cdist

from mapping.volume import Nodes, SurfacePoints, VelocitySamples, interval_edges
from mapping.volume.sampling import interval_middles

REGIONAL = {
    "regional_variance": 0.02,
    "constant_variance": 0.01,
    "z2p5_length_m": 700.0,
    "surface_length_m": 60.0,
    "depth_length_m": 80.0,
}
STUDY = REGIONAL | {
    "local_variance": 0.04,
    "horizontal_length_m": 2000.0,
    "elevation_length_m": 40.0,
    "noise_variance": 0.004,
}
LOG_DEPTH = REGIONAL | {
    "local_variance": 0.04,
    "horizontal_length_m": 3000.0,
    "log_depth_length": 2.0,
    "hole_variance": 0.02,
    "hole_log_depth_length": 0.8,
    "noise_variance": 0.004,
}
VALUES = {"elevation": STUDY, "log_depth": LOG_DEPTH}


def sites_at(xy):
    x, y = xy.T
    return SurfacePoints(
        xy, 100 + 80 * np.sin(x / 4000) + y / 200, 2000 + 1200 * np.cos((x + y) / 6000)
    )


def holes(count, to_30m=8, seed=0):
    """Every tenth hole is a deep log."""
    rng = np.random.default_rng(seed)
    middles = interval_middles(interval_edges(to_30m, 600))
    depths = [
        middles[middles > 25] if hole % 10 == 0 else middles[middles < rng.uniform(20, 70)]
        for hole in range(count)
    ]
    site = np.repeat(np.arange(count), [len(d) for d in depths])
    return Nodes(sites_at(rng.uniform(0, 20_000, (count, 2))), site, np.concatenate(depths))


def targets(count, seed=1):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(-1000, 21_000, (count, 2))
    return Nodes(sites_at(xy), np.arange(count), 600 * rng.random(count) ** 3)


def table(nodes):
    """Columns: Z2.5, surface, depth, x, y, elevation, log depth."""
    sites, depth = nodes.sites.take(nodes.site), nodes.depth_m
    above = sites.surface_m
    return np.column_stack([sites.z2p5_m, above, depth, sites.xy, above - depth, np.log(depth + 3)])


def covariance(a, b, values):
    a, b = table(a), table(b)

    def r(columns, length):
        return cdist(a[:, columns], b[:, columns]) / values[length]

    def matern(r):
        return (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)

    features = np.exp(-(r([0], "z2p5_length_m") ** 2 + r([1], "surface_length_m") ** 2) / 2)
    total = values["regional_variance"] * features + values["constant_variance"]
    total *= np.exp(-(r([2], "depth_length_m") ** 2) / 2)
    across, local = r([3, 4], "horizontal_length_m"), values["local_variance"]
    if "elevation_length_m" in values:
        return total + local * matern(across) * matern(r([5], "elevation_length_m"))
    in_hole = values["hole_variance"] * (across == 0) * np.exp(-r([6], "hole_log_depth_length"))
    return total + local * np.exp(-across - r([6], "log_depth_length")) + in_hole


def drawn(nodes, values, seed=0):
    """With a background of 1 m/s, so that ln Vs is the residual."""
    matrix = covariance(nodes, nodes, values) + values["noise_variance"] * np.eye(len(nodes))
    residual = np.linalg.cholesky(matrix) @ np.random.default_rng(seed).normal(size=len(nodes))
    return VelocitySamples(nodes, np.exp(residual), np.zeros(len(nodes)), np.ones(len(nodes)))
