"""Compile the loops of a default map now, so that an installation's first map does not wait.

    python -m mapping.precompile

Mapping a few synthetic sites compiles each loop for just the types that real maps pass to it.
"""

import numpy as np

from mapping import Auto, Observations, Points, validate

SITES = 60


def main() -> None:
    random = np.random.default_rng(0)
    xy = random.uniform(0, 10_000, (SITES, 2))
    vs30 = 300 * np.exp(0.3 * np.sin(xy[:, 0] / 2000) + random.normal(0, 0.1, SITES))
    sites = Observations(Points(xy), vs30)
    model = Auto().fit(sites)
    model.predict(Points(xy + 100))
    validate(Auto(), sites, model, folds=2)


if __name__ == "__main__":
    main()
