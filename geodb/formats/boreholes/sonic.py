"""What sonic logs share, whichever format holds them."""

import re

import numpy as np

from geodb.formats.io.problems import ProblemLog
from geodb.formats.records import Floats, Source
from geodb.formats.tables.units import FOOT_M, spelling
from mapping.site.samples import BREAK_M, BREAK_SPACINGS

_SLOWNESS = re.compile(r"(?:[uμ]s(?:ec)?|(ms))(?:/|p)?(ft|f|m)")
_RUNS_LISTED = 5


def slowness_factor(unit: str) -> float | None:
    """What to divide by a slowness in this unit to get m/s. None for any other unit."""
    if match := _SLOWNESS.fullmatch(spelling(unit)):
        return (1e3 if match[1] else 1e6) * (1 if match[2] == "m" else FOOT_M)
    return None


def warn_of_nulls(
    source: Source, curve: str, depth_m: Floats, velocity_mps: Floats, problem_log: ProblemLog
) -> None:
    """Report the runs of null readings inside a log, as its layers close over the short ones."""
    depths = np.unique(depth_m[np.isfinite(depth_m)])
    read = np.flatnonzero(np.isin(depths, depth_m[velocity_mps > 0]))
    if len(read) < 2:
        return
    longest_m = max(BREAK_M, BREAK_SPACINGS * float(np.median(np.diff(depths[read]))))
    runs = np.flatnonzero(np.diff(read) > 1)
    above, below = depths[read[runs]], depths[read[runs + 1]]
    for chosen, outcome in (
        (below - above <= longest_m, "bridged with the readings on either side"),
        (below - above > longest_m, "left as a gap"),
    ):
        spans = [f"{a:g} and {b:g} m" for a, b in zip(above[chosen], below[chosen], strict=True)]
        if spans:
            more = len(spans) - _RUNS_LISTED
            listed = ", ".join(spans[:_RUNS_LISTED]) + (f" ({more:,} more)" if more > 0 else "")
            problem_log.warn(source, f"{curve} is null between {listed}: {outcome}")
