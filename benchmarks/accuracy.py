"""Score the default method, `auto`, on held-out real sites, beside the recorded scores of peers.

    python benchmarks/accuracy.py FOLDER [--design scarce fold block] [--set utah ...]

FOLDER/data holds the prior maps that PRIORS names, and FOLDER/reference/accuracy:
    SET.csv         site, longitude, latitude, vs30_mps, fold, block
    SET-scarce.csv  trial, site: the training sites of each trial
    scores.csv      set, design, method, crps_ln: the peers' scores on the same splits
"""

import argparse
import csv
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyproj
import rasterio

from mapping import Auto, Conditioned, Estimator, Kriging, Observations, Points
from mapping.core.observations import Mask
from mapping.models.bayesian import RobustVariogram
from mapping.site import UNKNOWN_METHOD

PRIORS = {
    "utah": "utah-wfcvm-profiles/utah_prior_DERIVED.tif",
    "bay-area": "california-priors/sfba_prior_DERIVED.tif",
    "los-angeles": "california-priors/la_prior_DERIVED.tif",
    "christchurch": None,
}
DESIGNS = ("scarce", "fold", "block")
NOT_A_PEER = "prototype"


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def read_sites(folder: Path, name: str) -> Observations:
    """Return the sites as an import would: Vs30 of an unnamed method, in local metres."""
    rows = read_table(folder / "reference/accuracy" / f"{name}.csv")
    lon, lat, vs30 = (
        np.array([float(row[column]) for row in rows])
        for column in ("longitude", "latitude", "vs30_mps")
    )
    xy = np.column_stack(pyproj.Proj(proj="aeqd", lon_0=lon.mean(), lat_0=lat.mean())(lon, lat))
    prior = None
    if path := PRIORS[name]:
        with rasterio.open(folder / "data" / path) as raster:
            prior = raster.read(1, masked=True)[
                rasterio.transform.rowcol(raster.transform, lon, lat)
            ]
    names = [row["site"] for row in rows]
    return Observations(Points(xy, prior), vs30, UNKNOWN_METHOD.sigma_ln, names=names)


def training_sets(folder: Path, name: str, design: str, sites: Observations) -> Iterator[Mask]:
    if design == "scarce":
        trials = defaultdict(list)
        for row in read_table(folder / "reference/accuracy" / f"{name}-scarce.csv"):
            trials[row["trial"]].append(row["site"])
        yield from (np.isin(sites.names, chosen) for chosen in trials.values())
    else:
        rows = read_table(folder / "reference/accuracy" / f"{name}.csv")
        folds = np.array([row[design] for row in rows])
        yield from (folds != fold for fold in np.unique(folds))


def estimator_for(method: str, sites: Observations) -> Estimator:
    if method == "auto":
        return Auto()
    if sites.points.prior is None:
        return Kriging(variogram=RobustVariogram())
    return Conditioned(variogram=RobustVariogram(), damping="fit")


def best_peer(folder: Path, name: str, design: str) -> tuple[float, str]:
    return min(
        (float(row["crps_ln"]), row["method"])
        for row in read_table(folder / "reference/accuracy/scores.csv")
        if (row["set"], row["design"]) == (name, design) and row["method"] != NOT_A_PEER
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--design", nargs="+", choices=DESIGNS, default=DESIGNS)
    parser.add_argument("--set", nargs="+", choices=PRIORS, default=list(PRIORS))
    parser.add_argument("--method", choices=("auto", "robust"), default="auto")
    arguments = parser.parse_args()
    print("| design | set | RMSE | CRPS | best peer | ratio | 90% coverage |")
    print("|---|---|---|---|---|---|---|")
    ratios = []
    for design in arguments.design:
        for name in arguments.set:
            sites = read_sites(arguments.folder, name)
            estimator = estimator_for(arguments.method, sites)
            scores = [
                estimator.fit(sites.take(training)).score(sites.take(~training))
                for training in training_sets(arguments.folder, name, design, sites)
            ]
            error, crps, z = np.hstack([(each.error, each.crps, each.z) for each in scores])
            peer_crps, peer = best_peer(arguments.folder, name, design)
            ratios.append(crps.mean() / peer_crps)
            print(
                f"| {design} | {name} | {np.sqrt(np.mean(error**2)):.4f} | {crps.mean():.4f} "
                f"| {peer_crps:.4f} ({peer}) | {ratios[-1]:.3f} | {np.mean(abs(z) < 1.645):.1%} |",
                flush=True,
            )
    print(f"\nCRPS over the best peer's: mean {np.mean(ratios):.3f}, worst {max(ratios):.3f}")


if __name__ == "__main__":
    main()
