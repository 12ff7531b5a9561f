import subprocess
import sys

# In a new process, as other tests have loaded every loop into this one.
SCRIPT = """
import numpy as np
from mapping import Auto, Observations, Points, precompile, validate
from mapping.core import kernels

def loaded():
    loops = vars(kernels).items()
    return {(name, types) for name, loop in loops for types in getattr(loop, "signatures", ())}

precompile.main()
before = loaded()
random = np.random.default_rng(1)
points = Points(random.uniform(0, 50_000, (120, 2)), prior=random.uniform(200, 700, 120))
sites = Observations(points, points.prior * random.lognormal(0, 0.2, 120), sigma=0.1)
model = Auto().fit(sites)
model.predict(points)
validate(Auto(), sites, model)
assert before and loaded() == before, loaded() - before
"""


def test_a_default_map_with_a_prior_needs_only_the_precompiled_loops():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
