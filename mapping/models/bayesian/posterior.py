"""Summaries of the variogram's prior and posterior, for reports and figures."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.special import ndtri

from mapping.core.observations import Floats, Indices
from mapping.core.variogram_model import Variogram
from mapping.models.bayesian.quadrature import Quadrature
from mapping.models.bayesian.space import Family, ParameterSpace
from mapping.priors.variogram import rounded

DRAWS, BAND_DRAWS, BINS = 20_000, 2_000, 30
# A parameter has piled up when most of its posterior lies in one 5% tail of its prior.
EDGE_SCORE, EDGE_MASS = float(ndtri(0.95)), 0.5
# By score and side. A nugget at its lower edge is merely absent, which is no cause for alarm.
_EDGE_MEANINGS = {
    (0, -1): ("range", "the sites may be too far apart to show any spatial pattern"),
    (0, 1): ("range", "the data may hold a trend across the whole area"),
    (1, -1): (
        "variance",
        "the data vary much less than expected; check that they are independent measurements",
    ),
    (1, 1): (
        "variance",
        "the data vary much more than expected, so sigma may be too small; check for outliers "
        "and for wrong units",
    ),
    (2, 1): ("nugget", "the sites show almost no spatial correlation"),
}


def edge_warnings(quadrature: Quadrature) -> tuple[str, ...]:
    """Say which parameters the data push against the edge of their prior."""
    warnings = []
    for (axis, side), (name, meaning) in _EDGE_MEANINGS.items():
        mass = sum(
            weight
            * grid.weights[side * grid.placement.scores(grid.u)[..., axis] > EDGE_SCORE].sum()
            for grid, weight in zip(quadrature.grids, quadrature.family_weights, strict=True)
        )
        if mass > EDGE_MASS:
            warnings.append(
                f"The posterior of the {name} piles up at the {'upper' if side > 0 else 'lower'} "
                f"edge of its prior: {meaning}."
            )
    return tuple(warnings)


class _Draws:
    """Random variograms, in no order, which give smoother figures than the nodes would."""

    def __init__(self, space: ParameterSpace, scores: Floats, families: Indices) -> None:
        self.space, self.families = space, families
        sills, nuggets = space.sills_and_nuggets(scores)
        self.values = {"range": space.range_m.at(scores[:, 0]), "sill": sills, "nugget": nuggets}

    def quantiles(self, name: str) -> dict[str, float]:
        return _named_quantiles(self.values[name])

    def band(self, lags_m: Floats) -> dict[str, list[float]]:
        ranges, sills, nuggets = (values[:BAND_DRAWS, None] for values in self.values.values())
        shapes = lags_m / ranges
        for index, family in enumerate(self.space.families):
            chosen = self.families[:BAND_DRAWS] == index
            shapes[chosen] = self.space.unit_variogram(family, 1.0).semivariance(shapes[chosen])
        quantiles = _named_quantiles(nuggets + sills * shapes)
        return {name: rounded(curve) for name, curve in quantiles.items()}


def _named_quantiles(values: Floats) -> dict[str, Any]:
    quantiles = np.quantile(values, [0.05, 0.5, 0.95], axis=0).tolist()
    return dict(zip(("p05", "median", "p95"), quantiles, strict=True))


class PosteriorSummary:
    """Quantiles, histograms and bands. They describe the model and never enter the map."""

    def __init__(self, quadrature: Quadrature) -> None:
        self.quadrature, space = quadrature, quadrature.space
        generator = np.random.default_rng(0)
        families = generator.integers(len(space.families), size=DRAWS)
        scores = generator.standard_normal((DRAWS, 3))
        self.prior = self.posterior = _Draws(space, scores, families)
        if not quadrature.updated:
            return
        families = generator.choice(len(space.families), DRAWS, p=quadrature.family_weights)
        scores = np.empty((DRAWS, 3))
        for index, grid in enumerate(quadrature.grids):
            chosen = families == index
            u = generator.choice(grid.u.reshape(-1, 3), chosen.sum(), p=grid.weights.ravel())
            # Spread each node over its cell, and take back the variance that this adds.
            u = u + grid.steps * generator.uniform(-0.5, 0.5, u.shape)
            scores[chosen] = grid.placement.scores(u / np.sqrt(1 + grid.steps**2 / 12))
        self.posterior = _Draws(space, scores, families)

    @property
    def _unknowns(self) -> list[str]:
        return [name for name, values in self.prior.values.items() if np.ptp(values) > 0]

    def typical_variogram(self) -> Variogram:
        space = self.quadrature.space
        family = space.families[int(self.quadrature.family_weights.argmax())]
        range_m, sill, nugget = (float(np.median(v)) for v in self.posterior.values.values())
        return Variogram(
            family.model, sill, nugget, range_m, space.azimuth, space.ratio, family.damping
        )

    def parameters(self) -> dict[str, Any]:
        updated, shapes = self.quadrature.updated, self.quadrature.shapes
        return {
            "variogram": asdict(self.typical_variogram()),
            "fit": "bayesian" if updated else "prior",
            "estimated": self._unknowns if updated else [],
            "intervals": {name: self.posterior.quantiles(name) for name in self._unknowns},
            "nodes": sum(shape.weights.size for shape in shapes),
            "shapes": len(shapes),
        }

    def describe(self) -> dict[str, Any]:
        lags_m = np.linspace(0.0, self.posterior.quantiles("range")["p95"], 41)
        return {
            "updated": self.quadrature.updated,
            "parameters": {name: self._histograms(name) for name in self._unknowns},
            "choices": self._choices(),
            "variogram": {
                "lags_m": rounded(lags_m),
                "prior": self.prior.band(lags_m),
                "posterior": self.posterior.band(lags_m),
            },
        }

    def _histograms(self, name: str) -> dict[str, Any]:
        """Return the probability in bins of equal width on a logarithmic axis."""
        both = {"prior": self.prior, "posterior": self.posterior}
        pooled = np.concatenate([draws.values[name] for draws in both.values()])
        low, high = np.quantile(pooled, [0.002, 0.998])
        edges = np.geomspace(low, high, BINS + 1)
        return {"edges": rounded(edges)} | {
            label: draws.quantiles(name)
            | {"probability": rounded(np.histogram(draws.values[name], edges)[0] / DRAWS)}
            for label, draws in both.items()
        }

    def _choices(self) -> dict[str, list[dict[str, Any]]]:
        families, weights = self.quadrature.space.families, self.quadrature.family_weights
        choices = {}
        for name, column in zip(Family._fields, zip(*families, strict=True), strict=True):
            if len(options := dict.fromkeys(column)) > 1:
                choices[name] = [
                    {
                        "value": option,
                        "prior": 1 / len(options),
                        "posterior": float(weights[np.array(column) == option].sum()),
                    }
                    for option in options
                ]
        return choices
