"""Score calibrations on real data, with whole sites or projects held out.

python benchmarks/calibration.py FOLDER      # which holds data/sfba-profiles and the others
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import openpyxl
from harness import Report

from geodb.catalogue.calibration.places import place_numbers
from geodb.formats import read_records
from geodb.site_values import cone_soil, site_profile
from mapping.calibration.relations import CONE, EXTRAPOLATION, DeepProfile, PairedHole
from mapping.calibration.trial import CALIBRATED, try_relation
from mapping.site import Profile
from mapping.site.calibrated import depth_predictor
from mapping.site.cone import IC_RANGE, ConeSoil, cone_relation

# The CRPS of a plain regression on the mean velocity and that of the last 3 m, by depth of cut.
REGIONS = {
    "Utah": ("utah-wfcvm-profiles", {10: 0.060, 20: 0.019}),
    "Bay Area": ("sfba-profiles", {10: 0.102, 20: 0.031}),
    "Los Angeles": ("la-cvms-boreholes", {10: 0.077, 20: 0.019}),
}
COVERAGE = (0.86, 0.94)
ALAMEDA_RMSE, NORTH_SEA_RMSE = 0.095, 0.165
DEFAULT_CONE = "robertson2009"


def rows_by_site(path: Path) -> dict[str, list[dict[str, str]]]:
    sites = defaultdict(list)
    with path.open() as file:
        for row in csv.DictReader(file):
            sites[row["site"]].append(row)
    return sites


def numbers(rows: list[dict[str, str]], *columns: str) -> list[tuple]:
    return [tuple(float(row[name] or "nan") for name in columns) for row in rows]


def short_profiles(report: Report, data: Path) -> None:
    for region, (folder, targets) in REGIONS.items():
        holes, positions = [], []
        for rows in rows_by_site(data / folder / "profiles_DERIVED.csv").values():
            if hole := DeepProfile.of(Profile(numbers(rows, "top_m", "bottom_m", "vs_mps"))):
                holes.append(hole)
                positions += numbers(rows[:1], "longitude", "latitude")
        places = place_numbers(*zip(*positions, strict=True))
        trial = try_relation(EXTRAPOLATION, holes, places, "boore2004")
        print(f"{region}: {len(holes)} profiles reach 30 m, at {trial.places} places")
        for cut_m, target in targets.items():
            cases = dict(EXTRAPOLATION.comparisons)[f"Cut at {cut_m} m"]
            ours, boore = (trial.scores(name, cases) for name in (CALIBRATED, "boore2004"))
            if ours is None or boore is None:
                report.skip(f"no profile can be cut at {cut_m} m")
                continue
            report.check(
                f"cut at {cut_m} m: CRPS {ours.crps:.4f} (target {target}; Boore {boore.crps:.4f})",
                round(ours.crps, 3) <= target,
            )
            report.check(
                f"cut at {cut_m} m: {ours.coverage_90:.1%} in the 90% interval "
                f"(target 86 to 94%; Boore {boore.coverage_90:.1%})",
                COVERAGE[0] <= ours.coverage_90 <= COVERAGE[1],
            )


def alameda(report: Report, data: Path) -> None:
    """Read as an import reads them, so with each sounding's own water table."""
    holes = []
    for path in sorted((data / "usgs-scpt-alameda").glob("ALC*.txt")):
        (site,) = read_records(path.read_bytes(), path.name).sites
        picks, cone = site.profiles
        soil = cone_soil(cone.data, site.water_depth_m)
        if hole := PairedHole.of_cone(site_profile(picks), soil):
            holes.append(hole)
    trial = try_relation(CONE, holes, range(len(holes)), DEFAULT_CONE)
    scores = {name: found for name in trial.forecasts if (found := trial.scores(name, [0]))}
    ours = scores.pop(CALIBRATED)
    print(f"Alameda: {len(holes)} seismic cones")
    for name, found in scores.items():
        print(f"       {name}: RMSE {found.rmse:.3f}, bias {found.bias:+.3f}")
    report.check(
        f"RMSE of ln average Vs {ours.rmse:.4f} (target {ALAMEDA_RMSE}); "
        f"{ours.coverage_90:.0%} in the 90% interval",
        ours.rmse <= ALAMEDA_RMSE,
    )


def north_sea_holes(path: Path) -> dict[tuple[str, str], PairedHole]:
    """The file pairs single readings, with their own stresses and Ic."""
    header, *rows = openpyxl.load_workbook(path, read_only=True).worksheets[0].values
    wanted = (
        *("z [m]", "qc [MPa]", "qt [MPa]", "fs [MPa]", "Vertical total stress [kPa]"),
        *("Vertical effective stress [kPa]", "Ic [-]", "Vs [m/s]"),
    )
    readings = defaultdict(list)
    for row in rows:
        values = np.array([row[header.index(name)] for name in wanted], dtype=float)
        values[1:4] *= 1000
        if (values > 0).all() and values[2] > values[4]:
            readings[str(row[0]), str(row[1])].append(values.tolist())
    holes = {}
    for key, table in readings.items():
        depth_m, qc, qt, fs, total, effective, ic, vs_mps = np.array(sorted(table)).T
        soil = ConeSoil(depth_m, qc, qt, fs, total, effective, np.clip(ic, *IC_RANGE))
        relations = [cone_relation(name) for name in CONE.published]
        holes[key] = PairedHole(
            depth_m - 0.5,
            depth_m + 0.5,
            np.column_stack([np.log(qt), np.log(soil.ic), depth_predictor(depth_m)]),
            vs_mps,
            {relation.name: relation.vs_mps(soil) for relation in relations},
            {relation.name: relation.sigma_ln for relation in relations},
        )
    return holes


def north_sea(report: Report, data: Path) -> None:
    holes = north_sea_holes(data / "north-sea-scpt" / "S-PCPT_dataset.xlsx")
    errors, projects = defaultdict(list), sorted({project for project, _ in holes})
    for held in projects:
        others = [hole for (project, _), hole in holes.items() if project != held]
        local = CONE.fit(others, np.ones(len(others)), DEFAULT_CONE)
        for hole in (hole for (project, _), hole in holes.items() if project == held):
            ratios = {
                name: np.log(vs / hole.measured_mps) for name, vs in hole.published_mps.items()
            }
            found = local.adjustments[0].of_readings(
                hole.predictors, hole.sigmas_ln[local.published]
            )
            ratios[CALIBRATED] = ratios[local.published] + found.ln_factor
            for name, ratio in ratios.items():
                errors[name] += ratio.tolist()
    rmse = {name: float(np.sqrt(np.mean(np.square(each)))) for name, each in errors.items()}
    ours = rmse.pop(CALIBRATED)
    print(f"North Sea: {len(errors[CALIBRATED]):,} pairs, {len(projects)} projects")
    print("       " + ", ".join(f"{name} {value:.3f}" for name, value in rmse.items()))
    report.check(f"RMSE of ln Vs {ours:.4f} (target {NORTH_SEA_RMSE})", ours <= NORTH_SEA_RMSE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    data, report = parser.parse_args().folder / "data", Report()
    for benchmark in (short_profiles, alameda, north_sea):
        benchmark(report, data)
    report.finish()


if __name__ == "__main__":
    main()
