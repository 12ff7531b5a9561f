import csv
import io
from collections import defaultdict

import numpy as np
import pytest

from tests.site_values.layouts import File, every_file, vertical_s
from tests.support import synthetic


def random_profile(seed):
    """Four layers to 40 m in any order of stiffness. The first holds any buried source."""
    random = np.random.default_rng(seed)
    inner = sorted(random.choice(range(6, 30, 2), 3, replace=False).tolist())
    velocities = random.integers(120, 900, 4).tolist()
    return list(zip([0, *inner], [*inner, 40], velocities, strict=True))


def vs30_by_site(result):
    rows = csv.DictReader(io.StringIO(result.stdout))
    return {row["site"]: float(row["vs30_mps"]) for row in rows if row["vs30_mps"]}


@pytest.mark.parametrize("seed", [1, 2])
def test_a_profile_has_one_vs30_however_it_is_written_and_read(seed, town, admin_client):
    profile = random_profile(seed)
    # A map needs values that differ.
    files = [*every_file(profile), File("other", ".csv", "site,vs30_mps\nother,1000\n")]
    by_options = defaultdict(list)
    for file in files:
        path = town.folder / f"{file.site}{file.suffix}"
        path.write_bytes(file.content if isinstance(file.content, bytes) else file.content.encode())
        by_options[file.options].append(path)
    names = [file.site for file in files if file.site != "usgs"]  # that file has a position
    longitude, latitude = synthetic.to_degrees(*synthetic.scattered(len(names))[0].T)
    places = {"site": names, "longitude": longitude, "latitude": latitude}
    by_options[()].append(synthetic.write_table(town.folder / "sites.csv", **places))

    printed = {}
    for options, paths in sorted(by_options.items()):
        printed |= vs30_by_site(town.geodb("vs30", *paths, *options))
        town.geodb("import", *paths, *options, "--dataset", "town")
    town.geodb("map", town.recipe_file(method={"kind": "idw"}))
    sites, inputs = (
        admin_client.get(f"/api/v1/{route}/?page_size=1000").json()["results"]
        for route in ("sites", "maps/town/versions/1/inputs")
    )

    vs30 = 30 / vertical_s(profile, 30)
    expected = pytest.approx({file.site: vs30 for file in files} | {"other": 1000}, rel=1e-5)
    assert printed == expected
    assert vs30_by_site(town.geodb("dataset", "values", "town")) == expected
    assert {s["properties"]["name"]: s["properties"]["vs30_mps"] for s in sites} == expected
    assert {row["site"]: row["value"] for row in inputs} == expected
    assert len(inputs) == len(files)
