"""The 3D model on real profiles that it did not see, against a depth trend and 2D kriging.

    python benchmarks/volume_accuracy.py FOLDER

FOLDER holds one folder a region, each with a table of layers called profiles_DERIVED.csv. Profiles
within 1 m of each other are one hole. Holes are dealt to ten random folds, and every method is
fitted afresh without each fold. Errors are of ln Vs, over the model's depth intervals.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from harness import Report
from pyproj import Transformer

import mapping
from mapping import volume
from mapping.volume.validation import hold_out

REGIONS = {
    "Utah": ("utah-wfcvm-profiles", "EPSG:32612"),
    "Bay Area": ("sfba-profiles", "EPSG:32610"),
    "Los Angeles": ("la-cvms-boreholes", "EPSG:32611"),
}
FOLDS = 10
FEWEST_KRIGED_HOLES = 10


def read_samples(path: Path, crs: str, samples_to_30m: int = 16) -> volume.VelocitySamples:
    layers, places = defaultdict(list), {}
    with path.open() as file:
        for row in csv.DictReader(file):
            layers[row["site"]].append([float(row[key]) for key in ("top_m", "bottom_m", "vs_mps")])
            places[row["site"]] = float(row["longitude"]), float(row["latitude"])
    to_metres = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    xy = np.column_stack(to_metres.transform(*np.array(list(places.values())).T))
    merged = mapping.merge_colocated(mapping.Observations(mapping.Points(xy), np.ones(len(xy))))
    edges = volume.interval_edges(samples_to_30m, max(rows[-1][1] for rows in layers.values()))
    profiles = [volume.average_layers(np.array(rows), edges) for rows in layers.values()]
    sites = volume.SurfacePoints(merged.observations.points.xy)
    return volume.pool_profiles(sites, merged.group, profiles, edges, sigma_ln=0.1)[0]


def krige_slices(
    known: volume.VelocitySamples, wanted: volume.VelocitySamples, trend_mps: np.ndarray
) -> np.ndarray:
    """Ordinary kriging of each interval, with its own variogram; the trend where holes are few."""
    estimate = trend_mps.copy()
    for depth in np.unique(wanted.nodes.depth_m):
        here, rows = known.take(known.nodes.depth_m == depth), wanted.nodes.depth_m == depth
        if len(here) >= FEWEST_KRIGED_HOLES:
            sites = mapping.Points(here.nodes.sites.xy[here.nodes.site])
            model = mapping.Kriging().fit(mapping.Observations(sites, here.vs_mps, here.sigma_ln))
            targets = mapping.Points(wanted.nodes.sites.xy[wanted.nodes.site[rows]])
            estimate[rows] = model.predict(targets)["estimate"]
    return estimate


def errors_by_method(samples: volume.VelocitySamples, local: str) -> dict[str, np.ndarray]:
    holes = len(samples.nodes.sites)
    fold = (np.random.default_rng(0).permutation(holes) % FOLDS)[samples.nodes.site]
    found = defaultdict(list)
    for number in range(FOLDS):
        known, wanted = samples.take(fold != number), samples.take(fold == number)
        scores = hold_out(volume.VelocityModel(known, volume.GaussianProcess(local=local)), wanted)
        found["model"].append(scores.model.error)
        found["trend"].append(scores.trend.error)
        found["inside"].append(scores.model.inside[:, 1])
        kriged = krige_slices(known, wanted, scores.trend.estimate)
        found["slices"].append(np.log(kriged / wanted.vs_mps))
    return {name: np.concatenate(parts) for name, parts in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--local", choices=["log_depth", "elevation"], default="log_depth")
    options, report, gains = parser.parse_args(), Report(), []
    for region, (folder, crs) in REGIONS.items():
        samples = read_samples(options.folder / folder / "profiles_DERIVED.csv", crs)
        print(f"{region}: {len(samples.nodes.sites)} holes, {len(samples):,} samples", flush=True)
        found = errors_by_method(samples, options.local)
        model, trend, slices = (np.mean(found[k] ** 2) ** 0.5 for k in ("model", "trend", "slices"))
        gains.append(1 - model / trend)
        below = f"RMSE {model:.3f}, {gains[-1]:.1%} below the trend's {trend:.3f} (target 10%)"
        report.check(below, gains[-1] >= 0.1)
        report.check(f"kriging of each slice: {slices:.3f} (target: no better)", model <= slices)
        coverage = found["inside"].mean()
        report.check(
            f"90% intervals hold {coverage:.1%} (target 85 to 95%)", 0.85 <= coverage <= 0.95
        )
    report.check(
        f"{np.mean(gains):.1%} below the trend on average (target 15%)", np.mean(gains) >= 0.15
    )
    report.finish()


if __name__ == "__main__":
    main()
