"""Find the observations that a map sets aside although they contradict the one it uses."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodb.maps.results.text import bounded
from geodb.site_values import CONFLICT_SIGMAS, rank_of

NAMED_CONFLICTS = 5


def set_aside_warning(
    columns: dict[str, list[Any]], site_numbers: NDArray, units: str, is_logarithmic: bool
) -> Iterator[str]:
    """`columns` are a snapshot's, and rows at one place share a site number."""
    values = np.array(columns["value"], float)
    places = defaultdict(list)
    is_shared = np.bincount(site_numbers)[site_numbers] > 1
    for row in np.flatnonzero(is_shared & ~np.isnan(values)).tolist():
        places[site_numbers[row]].append(row)
    if not places:
        return
    scaled = np.log(values) if is_logarithmic else values
    # As in merging, an unknown sigma is taken to be a quarter of the spread among all sites.
    sigma = np.where(np.array(columns["sigma"]) > 0, columns["sigma"], np.nanstd(scaled) / 4)

    def excess(pair: tuple[int, int]) -> float:
        low, high = sorted(pair, key=scaled.__getitem__)
        if columns["bound"][low] == "lower" or columns["bound"][high] == "upper":
            return 0.0
        return scaled[high] - scaled[low] - CONFLICT_SIGMAS * math.hypot(sigma[low], sigma[high])

    def described(row: int) -> str:
        name = f"{columns['site'][row]} {columns['record'][row]}".strip()
        standing = "preferred" if columns["preferred"][row] else columns["basis"][row]
        return f"{name} ({bounded(values[row], columns['bound'][row])} {units}, {standing})"

    conflicts = []
    for rows in places.values():
        ranks = {row: rank_of(columns["preferred"][row], columns["basis"][row]) for row in rows}
        best = min(ranks.values())
        used, aside = [r for r in rows if ranks[r] == best], [r for r in rows if ranks[r] > best]
        worst = max(product(aside, used), key=excess, default=None)
        if worst and excess(worst) > 0:
            conflicts.append(" beside ".join(map(described, worst)))
    if conflicts:
        more = len(conflicts) - NAMED_CONFLICTS
        yield (
            "The map sets aside tests that conflict with a preferred or better test at the same "
            f"place: {'; '.join(conflicts[:NAMED_CONFLICTS])}"
            f"{f'; and {more:,} more' if more > 0 else ''}. Check their values and positions, "
            "and reject the wrong one."
        )
