"""What a command imports is most of what its user waits for."""

import os
import subprocess
import sys

import pytest

from geodb.runtime import starting
from tests.support import synthetic

NUMERICS = {"scipy", "numba"}
DRAWING = {"matplotlib", "PIL"}
PAGES = {
    "rest_framework.serializers",
    "geodb.maps.admin",
    "geodb.catalogue.admin",
    "geodb.urls",
}
MIGRATING = {"alembic"}
FILES = {"h5py", "pyogrio", "lasio", "pandas", "python_calamine"}
SCRIPT = """
import sys
from geodb.cli import main
main(sys.argv[1:], standalone_mode=False)
print(*sys.modules)
"""


def imported_by(*arguments, **environment):
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_help_loads_neither_django_nor_numpy():
    assert imported_by("--help") & {"django", "numpy", "pydantic"} == set()


def test_vs30_loads_no_database_and_no_other_format(tmp_path):
    path = synthetic.write_profiles(tmp_path / "town.csv", *synthetic.scattered(3))
    unused = {"django", "psycopg", "sqlalchemy", "rasterio", "shapely", "pyproj"}
    assert imported_by("vs30", path) & (unused | NUMERICS | DRAWING | FILES) == set()


def test_a_map_loads_the_numerics_only_for_work_and_nothing_of_the_web(town, database_url):
    recipe = town.survey().recipe_file(method=synthetic.KRIGING)
    first, again = (imported_by("map", recipe, DATABASE_URL=database_url) for _ in range(2))
    assert first >= NUMERICS
    assert first & (DRAWING | PAGES | MIGRATING | FILES | {"scipy.stats", "distributed"}) == set()
    assert again & {"numba", "scipy.spatial", "scipy.linalg"} == set()


@pytest.mark.parametrize(
    ("writable", "is_in_home"), [("mapping", False), ("user-cache", False), (None, True)]
)
def test_compiled_kernels_are_kept_in_the_home_as_a_last_resort(
    writable, is_in_home, tmp_path, monkeypatch
):
    (tmp_path / "user-cache").mkdir()
    environment = {"XDG_CACHE_HOME": str(tmp_path / "user-cache"), "GEODB_HOME": str(tmp_path)}
    monkeypatch.setattr(os, "environ", environment)
    monkeypatch.setattr(os, "access", lambda folder, mode: folder.name == writable)
    starting.keep_compiled_kernels()
    expected = str(tmp_path.resolve() / "cache/numba") if is_in_home else None
    assert environment.get("NUMBA_CACHE_DIR") == expected
