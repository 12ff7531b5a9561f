"""Fill a release with synthetic data, and keep its backup, a bundle and what it answered.

    python -m tests.releases.record THAT_RELEASE/bin/geodb tests/releases/NAME

A release's folder is recorded once, by that release, and never made again.
"""

import json
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.releases.installation import Installation
from tests.support import synthetic
from tests.support.synthetic import FIXED, KRIGING, recipe, to_degrees, write_table

SITES = 14
POINT = "lon={:.5f}&lat={:.5f}".format(*to_degrees(415_400, 4_494_600))
GRID = synthetic.GRID | {"cell": 1500}
PRODUCTS = {
    "site_classes": ["nehrp"],
    "basin_depths": "california",
    "amplification": [{"model": "boore2014", "period": 0.3, "rock_pga": 0.2}],
}
MAPS = {
    "kriging": {"method": KRIGING, "products": PRODUCTS, "data": {"holdout": ["S001", "S002"]}},
    "auto": {"method": {"prior": "prior"}, "validation": {"geology": "geology:unit"}},
    "drift": {
        "method": {"kind": "kriging", "drift": ["dem"], "variogram": {"fit": "wls"}},
        "grid": GRID | {"mask": "lake"},
    },
    "conditioned": {
        "method": {"kind": "conditioned", "prior": "units", "variogram": {"fit": "averaged"}},
        "data": {"datasets": ["town", "client"]},
    },
    "bayesian": {
        "method": {
            "kind": "kriging",
            "prior": "prior",
            "variogram": {"fit": "bayesian", "sampling": {"draws": 50}},
        }
    },
    "idw": {"method": {"kind": "idw"}},
    "bedrock": {"method": {"kind": "kriging"}, "data": {"quantity": "bedrock_depth"}},
    "simulation": {
        "method": {
            "kind": "simulation",
            "transform": "normal_score",
            "realisations": 20,
            "quantiles": [0.05],
            "thresholds": [300],
        }
    },
    "multiscale": {
        "method": {"kind": "multiscale", "realisations": 20, "factor": 2, "variogram": FIXED}
    },
    "volume": {
        "method": {
            "kind": "volume",
            "background": "background",
            "elevation": "dem",
            "samples_to_30m": 4,
            "draws": 100,
        },
        "grid": GRID | {"depths": [5, 20]},
    },
}


def write_records(folder):
    xy, vs30 = synthetic.scattered(SITES)
    synthetic.write_profiles(folder / "profiles.csv", xy, vs30)
    depths = (9000 / vs30).round(1)
    bedrock = [f">{depth + 15}" if index % 5 == 0 else depth for index, depth in enumerate(depths)]
    synthetic.write_points(folder / "bedrock.csv", xy, bedrock_depth_m=bedrock)

    def site(name, x, y, **columns):
        longitude, latitude = to_degrees(x, y)
        same = {"site": name, "longitude": longitude, "latitude": latitude}
        count = len(next(iter(columns.values())))
        return {key: [value] * count for key, value in same.items()} | columns

    hole = ("Bohrung-Ä", 412_300, 4_496_200)
    tables = {
        "strata": site(*hole, top_m=[0, 6], bottom_m=[6, 24], description=["Soft CLAY", "SAND"]),
        "spt": site(
            *hole,
            depth_m=[2, 6, 12, 18, 23],
            spt_n=[4, 11, 22, 35, "50/75mm"],
            energy_ratio_percent=[60] * 5,
            water_depth_m=[2.5] * 5,
        ),
        "lab": site(
            *hole,
            depth_m=[3, 10],
            density_kgm3=[1750, 1900],
            fines_percent=[85, 12],
            liquid_limit_percent=[48, ""],
            plastic_limit_percent=[22, ""],
        ),
        "picks": site(
            *("downhole", 414_100, 4_492_300),
            depth_m=[5, 10, 20, 30],
            time_ms=[27, 47, 80, 105],
            offset_m=[2] * 4,
            method=["downhole"] * 4,
            date=["2020-05-17"] * 4,
        ),
        "samples": site(
            *("suspension", 419_200, 4_497_100),
            depth_m=[1, 8, 16, 24, 32],
            vs_mps=[170, 240, 330, 410, 520],
            vp_mps=[400, 1500, 1600, 1700, 1800],
        ),
        "reported": site("reported", 416_800, 4_491_200, vs30_mps=[345], f0_hz=[2.4], crew=["B"]),
        "two-profiles": site(
            *("two-profiles", 417_700, 4_495_400),
            profile=["downhole", "downhole", "masw", "masw"],
            sigma_ln=[0.05, 0.05, 0.25, 0.25],
            top_m=[0, 12, 0, 9],
            bottom_m=[12, 35, 9, 30],
            vs_mps=[210, 420, 240, 460],
        ),
        "soil-over-rock": site(
            "soil-over-rock", 420_900, 4_492_800, top_m=[0, 8], bottom_m=[8, ""], vs_mps=[180, 1100]
        ),
        "later": site(
            "short", 411_200, 4_491_900, top_m=[0, 5], bottom_m=[5, 18], vs_mps=[160, 270]
        ),
        "draft": site("draft", 413_000, 4_498_000, vs30_mps=[290]),
        "client": site("private", 415_000, 4_497_700, Speed=[1250]),
    }
    for name, columns in tables.items():
        write_table(folder / f"{name}.csv", **columns)


def write_layers(folder):
    prior = synthetic.ramp_prior()
    synthetic.write_raster(folder / "prior.tif", [prior, np.full_like(prior, 0.3)])
    synthetic.write_raster(folder / "dem.tif", 1300 + prior / 10 + np.arange(26)[:, None])
    synthetic.write_boxes(
        folder / "geology.geojson",
        ((408_000, 4_488_000, 416_000, 4_501_000), {"unit": "clay"}),
        ((416_000, 4_488_000, 424_000, 4_501_000), {"unit": "gravel"}),
    )
    synthetic.write_boxes(folder / "lake.geojson", ((410_000, 4_497_000, 412_000, 4_499_000), {}))
    write_table(folder / "units.csv", unit=["clay", "gravel"], vs30=[250, 400], sigma=[0.25, 0.35])
    write_table(folder / "background.csv", depth_m=[0, 30, 300], vs_mps=[180, 600, 1500])


def fill(release):
    """Returns what a user needs to sign in."""

    def geodb(line):
        return release.geodb(*shlex.split(line)).stdout

    def make_map(name):
        content = recipe(name, **({"grid": GRID} | MAPS[name]))
        synthetic.write_recipe(release.folder / f"{name}.toml", content)
        geodb(f"map {name}.toml")

    write_records(release.folder)
    write_layers(release.folder)
    password = geodb("user keeper --role admin").split()[-1]
    release.token = geodb("token keeper --days 3650").strip()
    geodb("user consultant --role viewer --group consultants")
    tokens = {"consultant": geodb("token consultant --days 3650").strip()}
    tokens["outsider"] = geodb("token outsider --role viewer --days 3650").strip()

    files = "profiles bedrock strata spt lab picks reported two-profiles soil-over-rock"
    geodb(f"import {' '.join(f'{name}.csv' for name in files.split())} --dataset town")
    geodb("import samples.csv --dataset town --depth-means point")
    geodb("dataset set town --synthetic --credit 'Synthetic town' --licence CC0-1.0")
    geodb("columns save lab 'Speed=vs30 (ft/s)'")
    geodb("import client.csv --dataset client --mapping lab")
    geodb("dataset set client --synthetic --group consultants")
    geodb("layer add prior prior.tif --sigma-band 2")
    for file in ("dem.tif", "geology.geojson", "lake.geojson", "background.csv"):
        geodb(f"layer add {Path(file).stem} {file}")
    geodb("layer geology units --polygons geology --unit-field unit --table units.csv")

    make_map("kriging")
    geodb("publish kriging@1")
    geodb("pin kriging@1 --reason 'cited in a synthetic permit'")
    with release.serving():
        (profile,) = release.answer("profiles/?site_name=S003")["results"]
        layers = [{"top_m": 0, "bottom_m": 10, "vs_mps": 200}, {"top_m": 10, "vs_mps": 480}]
        release.request("PATCH", f"profiles/{profile['id']}/", json={"layers": layers})
        geodb("review reject town S004 --reason 'wrong position'")
        geodb("import later.csv --dataset town")
        geodb("import draft.csv --dataset town --draft")
        for name in MAPS:
            make_map(name)
        release.request("PUT", "maps/kriging/public/", json={"public": True})
        schedule = {"map": "idw", "cron": "30 2 * * mon", "time_zone": "America/Denver"}
        gates = {"auto_publish": True, "max_rmse": 0.3, "keep_versions": 10}
        release.request("POST", "schedules/", json=schedule | gates)
        release.request("POST", "maps/", json=recipe("queued", grid=GRID))
        release.request("POST", "maps/queued/runs/")
    return {"password": password, "tokens": tokens | {"keeper": release.token}}


def routes(release):
    def listed(route):
        return release.answer(route)["results"]

    lists = "datasets sites profiles imports column-mappings changes layers maps jobs schedules"
    yield from (f"{name}/?page_size=1000" for name in lists.split())
    for dataset in listed("datasets/"):
        yield f"datasets/{dataset['name']}/export/?format=csv"
    for imported in listed("imports/"):
        for file in imported["files"]:
            yield f"imports/{imported['id']}/files/{file['sha256']}/"
    for layer in listed("layers/"):
        yield f"layers/{layer['name']}/"
        if layer["name"] != "units":  # derived, so it has no file
            yield f"layers/{layer['name']}/revisions/1/file/"
    for name in MAPS:
        for version in listed(f"maps/{name}/versions/"):
            for part in ("", "inputs/", f"sample/?{POINT}", "raster.tif"):
                yield f"maps/{name}/versions/{version['number']}/{part}"


def record(command, out):
    out.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        release = Installation([command], Path(folder))
        try:
            sign_in = fill(release)
            with release.serving():
                answers = {route: release.answer(route) for route in routes(release)}
            release.geodb("export", "conditioned@1", "--out", out / "bundle.zip")
            release.geodb("backup", out / "backup.zip")
        finally:
            release.geodb("db", "stop")
    lines = [f"{json.dumps(route)}: {json.dumps(answer)}" for route, answer in answers.items()]
    (out / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (out / "sign-in.json").write_text(json.dumps(sign_in, indent=2) + "\n")


if __name__ == "__main__":
    record(*(Path(argument).absolute() for argument in sys.argv[1:]))
