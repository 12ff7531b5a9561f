"""How much ground of a given Vs30 amplifies shaking, by three published sets of coefficients."""

import csv
import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mapping.core.observations import Floats, require_choice
from mapping.errors import MappingError

AmplificationModel = Literal["boore2014", "choi_stewart2005", "liu2017"]
Coefficients = dict[str, float]

TITLES = {
    "boore2014": "Boore et al. 2014",
    "choi_stewart2005": "Choi and Stewart 2005",
    "liu2017": "Choi and Stewart 2005 as in Liu et al. 2017",
}
VS30_RANGES_MPS = {
    "boore2014": (150, 1500),
    "choi_stewart2005": (130, 1300),
    "liu2017": (130, 1300),
}
# Choi and Stewart's nonlinear term grows without limit as the shaking nears zero.
ROCK_PGA_RANGES_G = {"choi_stewart2005": (0.02, 0.8), "liu2017": (0.02, 0.8)}
REFERENCE_PGA_G = 0.1
ROCK_MPS = 760.0


@cache
def _table(model: str) -> dict[float | str, Coefficients]:
    """Return the coefficients by period in seconds, or "pga" or "pgv"."""
    text = (files("mapping.products") / f"{model}.csv").read_text()
    table: dict[float | str, Coefficients] = {}
    for row in csv.DictReader(text.splitlines()):
        period = row.pop("period")
        table[period if period.isalpha() else float(period)] = {k: float(v) for k, v in row.items()}
    return table


@dataclass(frozen=True)
class Amplification:
    """The factor F for one measure of shaking at one level.

    "boore2014" is relative to ground of 760 m/s, without the basin term:
        ln F = c·ln(min(Vs30, Vc)/760) + f2(Vs30)·ln(1 + PGA/0.1 g).
    "choi_stewart2005" and "liu2017" multiply the rock motion of Abrahamson and Silva (1997), so F
    is not 1 at 760 m/s:
        ln F = c·ln(Vs30/Vref) + b(Vs30)·ln(PGA/0.1 g).

    period : seconds, "pga" or "pgv". Between tabulated periods, ln F is linear in ln period.
    rock_pga_g : the peak acceleration on that reference ground, whichever measure is amplified.
    """

    model: AmplificationModel = "boore2014"
    period: float | str = "pga"
    rock_pga_g: float = REFERENCE_PGA_G

    def __post_init__(self) -> None:
        require_choice("the amplification model", self.model, AmplificationModel)
        if not 0 < self.rock_pga_g < math.inf:
            raise MappingError(f"the rock PGA must be above zero, not {self.rock_pga_g:g} g")
        self._rows()

    def factor(self, vs30_mps: ArrayLike) -> Floats:
        """Return F."""
        vs30 = np.asarray(vs30_mps, dtype=float)
        term = _boore if self.model == "boore2014" else _choi_stewart
        return np.exp(sum(share * term(row, vs30, self.rock_pga_g) for share, row in self._rows()))

    def motion_sigma(self, vs30_mps: ArrayLike) -> Floats:
        """Return Choi and Stewart's sigma of ln of the whole ground motion, not of F alone."""
        if self.model == "boore2014":
            raise MappingError("the scatter of Boore et al. 2014 needs a magnitude and distance")
        stiffness = np.clip(np.log(np.divide(vs30_mps, 260)) / math.log(360 / 260), 0, 1)
        sigmas = [
            share * np.hypot(row["e1"] + (row["e3"] - row["e1"]) * stiffness, row["tau"])
            for share, row in self._rows()
        ]
        return np.sum(sigmas, axis=0)

    def _rows(self) -> list[tuple[float, Coefficients]]:
        table, period = _table(self.model), self.period
        if period in table:
            return [(1.0, table[period])]
        seconds = [known for known in table if isinstance(known, float)]
        # Two periods are too few to interpolate between.
        is_dense = len(seconds) > 2
        if is_dense and not isinstance(period, str) and seconds[0] < period < seconds[-1]:
            above = int(np.searchsorted(seconds, period))
            short, long = seconds[above - 1], seconds[above]
            share = math.log(period / short) / math.log(long / short)
            return [(1 - share, table[short]), (share, table[long])]
        span = f"{seconds[0]:g} {'to' if is_dense else 'and'} {seconds[-1]:g} s"
        covered = ", ".join([*(known for known in table if isinstance(known, str)), span])
        raise MappingError(f"{self.model} has no period {period}; it covers {covered}")


def _boore(row: Coefficients, vs30: Floats, pga_g: float) -> Floats:
    softness = np.exp(row["f5"] * (np.minimum(vs30, ROCK_MPS) - 360))
    f2 = row["f4"] * (softness - math.exp(row["f5"] * (ROCK_MPS - 360)))
    linear = row["c"] * np.log(np.minimum(vs30, row["vc_mps"]) / ROCK_MPS)
    return linear + f2 * math.log1p(pga_g / REFERENCE_PGA_G)


def _choi_stewart(row: Coefficients, vs30: Floats, pga_g: float) -> Floats:
    # b is b1 up to 180 m/s, a parabola to b2 at 300, level to 520, and falls to 0 at 760.
    soft = np.clip((300 - vs30) / 120, 0, 1) ** 2
    b = (row["b1"] - row["b2"]) * soft + row["b2"] * np.clip((ROCK_MPS - vs30) / 240, 0, 1)
    return row["c"] * np.log(vs30 / row["vref_mps"]) + b * math.log(pga_g / REFERENCE_PGA_G)
