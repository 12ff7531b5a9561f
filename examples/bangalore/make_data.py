"""Write bangalore.csv: SYNTHETIC bedrock depths, laid out as in Samui & Sitharam (2011).

No value is the study's. The rock's level is a Gaussian field with a spherical variogram, under a
few to some thirty metres of soil.
"""

import csv
from pathlib import Path

import numpy as np
from pyproj import Transformer
from scipy.spatial.distance import cdist

SITES = 652
WEST, SOUTH, WIDTH, HEIGHT = 773_000, 1_428_000, 16_000, 14_000  # metres in UTM zone 43N
MEAN_LEVEL_M, SILL_M2, NUGGET_M2, RANGE_M = 890, 150, 10, 4000


def write_inputs(folder: Path) -> None:
    random = np.random.default_rng(3)
    # Most holes crowd in the city's centre.
    spread, crowded = random.random((SITES, 2)), random.beta(4, 4, (SITES, 2))
    share = np.where(random.random((SITES, 1)) < 0.4, spread, crowded)
    xy = share * [WIDTH, HEIGHT] + [WEST, SOUTH]
    r = np.minimum(cdist(xy, xy) / RANGE_M, 1)
    covariance = SILL_M2 * (1 - 1.5 * r + 0.5 * r**3) + NUGGET_M2 * np.eye(SITES)
    level = MEAN_LEVEL_M + np.linalg.cholesky(covariance) @ random.standard_normal(SITES)
    depth = random.lognormal(np.log(12), 0.35, SITES)
    longitude, latitude = Transformer.from_crs(32643, 4326, always_xy=True).transform(*xy.T)
    with (folder / "bangalore.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["site", "longitude", "latitude", "elevation_m", "bedrock_depth_m"])
        for site in range(SITES):
            place = f"{longitude[site]:.6f}", f"{latitude[site]:.6f}"
            ground = level[site] + depth[site]
            table.writerow([f"SYN{site + 1:03}", *place, f"{ground:.1f}", f"{depth[site]:.1f}"])
