"""The long-term and the latest OpenQuake compute sound ground motions from our site model."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

UV = Path(sys.executable).with_name("uv")
ENGINES = {
    "3.23": ["openquake.engine==3.23.5", "numpy<2", "pandas<3", "fiona"],
    "3.26": ["openquake.engine==3.26.2"],
}


@pytest.mark.openquake
@pytest.mark.parametrize("engine", ENGINES)
def test_the_motions_are_those_for_the_engines_own_basin_depths(engine, town):
    town.survey().map()
    site_model, folder = town.folder / "site_model.csv", town.folder / "engine"
    town.geodb("export", "town", "--out", site_model)
    # GDAL's own bindings need a compiler and its headers, and these calculations do not use them.
    overrides = town.folder / "overrides.txt"
    overrides.write_text("gdal; sys_platform == 'never'\n")
    python = folder / "bin" / "python"
    subprocess.run([UV, "venv", "--quiet", "--python", sys.executable, folder], check=True)
    install = [UV, "pip", "install", "--quiet", "--python", python, "--override", overrides]
    subprocess.run([*install, *ENGINES[engine]], check=True)

    printed = subprocess.check_output(
        [python, Path(__file__).with_name("ground_motion.py"), site_model],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1", "OQ_DATADIR": str(town.folder)},
    )

    motions_g = json.loads(printed)
    # The engine's correlations have 570.94 m/s where ours have 571.
    np.testing.assert_allclose(motions_g["exported"], motions_g["own"], rtol=1e-3)
    assert 0.05 < np.min(motions_g["exported"]) < np.max(motions_g["exported"]) < 0.5
