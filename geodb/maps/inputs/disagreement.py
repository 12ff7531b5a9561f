"""Notice a dataset or method that reads higher or lower than the others, yet counts alike."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.special import stdtrit

from geodb.maps.inputs.map_inputs import MapInputs
from mapping.core.transforms import on_scale
from mapping.site import identify_method

FEWEST_PAIRS = 8
# The chance of a false warning on a map, shared among its comparisons.
FALSE_ALARMS = 0.005
# A smaller offset does little harm: in ln for velocities, else in standard deviations.
NOTABLE_LN, NOTABLE_SPREAD = math.log(1.1), 0.3
MOST_GROUPS, MOST_WARNINGS = 12, 3


def disagreement_warnings(inputs: MapInputs, methods: Sequence[str]) -> Iterator[str]:
    """`methods` are those of the snapshot's rows.

    Only sites that are each other's nearest are compared, so that two surveys of different ground
    do not count as disagreeing.
    """
    columns = inputs.snapshot.observations
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, (dataset, method) in enumerate(zip(columns["dataset"], methods, strict=True)):
        is_value = columns["value"][row] is not None and not columns["bound"][row]
        if is_value and not inputs.is_supporting[row]:
            groups[dataset, identify_method(method).name].append(row)
    largest = sorted(groups, key=lambda key: len(groups[key]))[-MOST_GROUPS:]
    compared = list(combinations([k for k in largest if len(groups[k]) >= FEWEST_PAIRS], 2))
    if not compared:
        return
    xy, is_log = inputs.projection.xy(inputs.snapshot.places), inputs.scale == "log"
    values = on_scale(np.array(columns["value"], float), inputs.scale)
    notable = NOTABLE_LN if is_log else NOTABLE_SPREAD * np.nanstd(values)
    found = []
    for smaller, larger in compared:
        first, second = _mutual_neighbours(xy, np.array(groups[smaller]), np.array(groups[larger]))
        if (count := len(first)) < FEWEST_PAIRS:
            continue
        offsets = values[second] - values[first]
        limit = stdtrit(count - 1, 1 - FALSE_ALARMS / 2 / len(compared))
        if abs(offsets.mean()) > max(notable, limit * offsets.std(ddof=1) / math.sqrt(count)):
            found.append((float(offsets.mean()), count, larger, smaller))
    for offset, count, larger, smaller in sorted(found, key=lambda f: -abs(f[0]))[:MOST_WARNINGS]:
        size = f"{abs(math.expm1(offset)):.0%}"
        if not is_log:
            size = f"{abs(offset):.3g} {inputs.recipe.quantity.units}"
        yield (
            f"The data disagree systematically: at {count:,} pairs of neighbouring sites, "
            f"{_named(larger)} is on average {size} {'above' if offset > 0 else 'below'} "
            f"{_named(smaller)}, yet the map counts both alike. Take the less trusted one out of "
            "[data]. Under [[data.supporting]], it would count with its bias corrected."
        )


def _mutual_neighbours(xy: NDArray, first: NDArray, second: NDArray) -> tuple[NDArray, NDArray]:
    forth = KDTree(xy[second]).query(xy[first])[1]
    back = KDTree(xy[first]).query(xy[second[forth]])[1]
    is_mutual = back == np.arange(len(first))
    return first[is_mutual], second[forth[is_mutual]]


def _named(group: tuple[str, str]) -> str:
    dataset, method = group
    return repr(dataset) if method == "unknown" else f"{dataset!r} ({method.replace('_', ' ')})"
