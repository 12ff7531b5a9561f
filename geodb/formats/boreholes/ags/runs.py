"""Runs of seismic tests: repeats are averaged, and runs down one hole become one profile."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from statistics import fmean, harmonic_mean
from typing import NamedTuple

import numpy as np

from geodb.formats.boreholes.ags.values import as_typed
from geodb.formats.io import limits
from geodb.formats.io.errors import quoted
from geodb.formats.io.problems import ProblemLog
from geodb.formats.records import ColumnReading, Problem, Source
from geodb.formats.tables.table import Table, Text
from mapping.errors import MappingError
from mapping.site.picks import Geometry, layers_from_picks
from mapping.site.samples import layers_from_samples
from mapping.site.values import DEFAULT_RULES

# Runs that start within this of each other repeat a test; one that starts deeper carries it on.
_SAME_START_M = 2.0
_MOST_RUNS_IN_A_HOLE = 500


class Reading(NamedTuple):
    """Velocities over a range of depths, or at a point if its ends are equal. NaN is a blank."""

    row: int
    top_m: float
    bottom_m: float
    vs_mps: float = math.nan
    vp_mps: float = math.nan
    density_kgm3: float = math.nan


class Arrival(NamedTuple):
    row: int
    depth_m: float
    time_ms: float
    offset_m: float
    source_depth_m: float


@dataclass(frozen=True)
class Run:
    """One set-up or logging run. It has readings or arrivals, not both.

    `kind` is set where the file fixes it; such a run is a whole profile.
    """

    source: Source
    columns: tuple[ColumnReading, ...]
    site: str
    name: str
    method: str
    geometry: Geometry = Geometry.UNKNOWN
    readings: list[Reading] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)
    kind: str = ""

    @cached_property
    def span_m(self) -> tuple[float, float]:
        depths = [a.depth_m for a in self.arrivals] or [d for r in self.readings for d in r[1:3]]
        return min(depths), max(depths)

    @property
    def ray_source_m(self) -> float | None:
        """The depth from which downhole times count. None for any other run."""
        is_downhole = self.arrivals and self.geometry is not Geometry.CROSSHOLE
        return self.arrivals[0].source_depth_m if is_downhole else None

    def has_rays_like(self, other: "Run") -> bool:
        return bool(self.arrivals and other.arrivals) and self.ray_source_m == other.ray_source_m


def profile_tables(runs: list[Run], problem_log: ProblemLog) -> Iterator[Table]:
    """A table for each kind of result."""
    holes = defaultdict(list)
    for run in runs:
        if run.readings or run.arrivals:
            holes[run.site].append(run)
    by_kind: dict[tuple[Source, str], list[Run]] = defaultdict(list)
    for site, in_hole in holes.items():
        limits.check_limit(in_hole[0].source, len(in_hole), _MOST_RUNS_IN_A_HOLE, "tests in a hole")
        for chain in _chains(in_hole):
            try:
                run = _averaged(_joined(chain, problem_log), problem_log)
            except MappingError as error:
                problem_log.error(Problem(chain[0].source, f"site {quoted(site)}: {error}"), site)
            else:
                by_kind[run.source, run.kind].append(run)
    return (_table(same) for same in by_kind.values())


def _chains(runs: list[Run]) -> list[list[Run]]:
    """Each chain is one test, with its runs from the top down. Chains keep the file's order."""
    chains: list[list[Run]] = []
    for run in sorted(runs, key=lambda run: run.span_m):
        above = [chain for chain in chains if _carries_on(chain[0], chain[-1], run)]
        if above:
            min(above, key=lambda chain: chain[-1].span_m[1]).append(run)
        else:
            chains.append([run])
    places = {id(run): place for place, run in enumerate(runs)}
    return sorted(chains, key=lambda chain: places[id(chain[0])])


def _carries_on(first: Run, last: Run, run: Run) -> bool:
    if not (_may_join(first) and _may_join(run)):
        return False
    top, bottom = run.span_m
    if run.ray_source_m is not None and not run.has_rays_like(last):
        # Times from near the surface measure all the ground above their receivers.
        if run.ray_source_m <= DEFAULT_RULES.max_top_gap_m:
            return False
        top = min(top, run.ray_source_m)
    if top <= first.span_m[0] + min(_SAME_START_M, (first.span_m[1] - first.span_m[0]) / 2):
        return False
    # Another method is a test in its own right, unless it lies mostly below.
    return run.method == first.method or last.span_m[1] <= (top + bottom) / 2


def _may_join(run: Run) -> bool:
    if run.kind or (run.arrivals and run.geometry is Geometry.OTHER):
        return False
    return bool(run.arrivals) or any(reading.vs_mps > 0 for reading in run.readings)


def _joined(chain: list[Run], problem_log: ProblemLog) -> Run:
    first = chain[0]
    if len(chain) == 1:
        return first
    names = ", ".join(quoted(run.name) for run in chain[:10])
    cause = f"the runs {names} follow one another down the hole, and were read as one profile"
    problem_log.warn(first.source, f"site {quoted(first.site)}: {cause}")
    joined = replace(first, method=" + ".join(dict.fromkeys(r.method for r in chain if r.method)))
    if all(run.has_rays_like(first) for run in chain):
        return replace(joined, arrivals=[arrival for run in chain for arrival in run.arrivals])
    parts = [_as_readings(run) for run in chain]
    if not all(map(_are_points, parts)):
        parts = [_as_layers(part) if _are_points(part) else part for part in parts]
    return replace(joined, arrivals=[], readings=[reading for part in parts for reading in part])


def _as_readings(run: Run) -> list[Reading]:
    if not run.arrivals:
        return [reading for reading in run.readings if reading.vs_mps > 0]
    arrivals = [arrival for arrival in run.arrivals if arrival.depth_m > 0]
    if run.ray_source_m is not None:
        layers = layers_from_picks((a[1:4] for a in arrivals), run.ray_source_m)
        return [Reading(arrivals[0].row, top, bottom or top, vs) for top, bottom, vs in layers]
    if not all(a.time_ms > 0 and a.offset_m > 0 for a in arrivals):
        raise MappingError("crosshole picks need a time and the spacing of the holes")
    return [Reading(a.row, a.depth_m, a.depth_m, 1000 * a.offset_m / a.time_ms) for a in arrivals]


def _are_points(readings: list[Reading]) -> bool:
    return all(reading.top_m == reading.bottom_m for reading in readings)


def _as_layers(points: list[Reading]) -> list[Reading]:
    layers = layers_from_samples((point.top_m, point.vs_mps) for point in points)
    return [Reading(points[0].row, top, bottom or top, vs) for top, bottom, vs in layers]


def _averaged(run: Run, problem_log: ProblemLog) -> Run:
    """One result for each depth, by the mean of the travel times."""
    if run.arrivals:
        return replace(run, arrivals=_mean_arrivals(run), kind="picks")
    by_range = defaultdict(list)
    for reading in run.readings:
        by_range[reading.top_m, reading.bottom_m].append(reading)
    readings = [_mean_reading(same) for same in by_range.values()]
    shear = sorted((r for r in readings if r.vs_mps > 0), key=lambda r: r[1:3])
    kind = run.kind or ("sonic" if not shear else "samples" if _are_points(shear) else "layers")
    overlaps = any(above.bottom_m > below.top_m for above, below in pairwise(shear))
    if overlaps or any(sum(r.vs_mps > 0 for r in same) > 1 for same in by_range.values()):
        cause = "some depths have several results for Vs, whose travel times were averaged"
        problem_log.warn(run.source, f"site {quoted(run.site)}: {cause}")
    if kind != "sonic":
        readings = _without_overlaps(shear) if overlaps else shear
    return replace(run, readings=readings, kind=kind)


def _mean_reading(same: list[Reading]) -> Reading:
    if len(same) == 1:
        return same[0]
    columns = zip(*(reading[3:] for reading in same), strict=True)
    return Reading(*same[0][:3], *map(_harmonic_mean, columns))


def _harmonic_mean(values: Iterable[float]) -> float:
    given = [value for value in values if value > 0]
    return float(harmonic_mean(given)) if len(set(given)) > 1 else next(iter(given), math.nan)


def _without_overlaps(layers: list[Reading]) -> list[Reading]:
    """Cut sorted layers at every boundary, and average those that cover each piece."""
    values = np.array(layers)
    edges = np.unique(values[:, 1:3])
    first, after = np.searchsorted(edges, values[:, 1:3].T)

    def over_pieces(weights: np.ndarray) -> np.ndarray:
        size = len(edges)
        return np.cumsum(np.bincount(first, weights, size) - np.bincount(after, weights, size))[:-1]

    means = []
    for column in values[:, 3:].T:
        count, slowness = (
            over_pieces(column > 0),
            over_pieces(1 / np.where(column > 0, column, np.inf)),
        )
        means.append(np.round(count / np.where(count > 0, slowness, np.nan), 6).tolist())
    rows = values[np.searchsorted(values[:, 1], edges[:-1], "right") - 1, 0].astype(int).tolist()
    pieces = map(Reading, rows, edges[:-1].tolist(), edges[1:].tolist(), *means)
    return [piece for piece in pieces if piece.vs_mps > 0]


def _mean_arrivals(run: Run) -> list[Arrival]:
    """The bottom of one interval is the top of the next. Times are scaled to the first's ray."""

    def length_m(arrival: Arrival) -> float:
        drop_m = 0.0 if run.ray_source_m is None else arrival.depth_m - run.ray_source_m
        length = math.hypot(drop_m, arrival.offset_m)
        return length if length > 0 else 1.0

    by_depth = defaultdict(list)
    for arrival in run.arrivals:
        by_depth[arrival.depth_m].append(arrival)
    means = []
    for same in by_depth.values():
        times = [a.time_ms * (length_m(same[0]) / length_m(a)) for a in same]
        # A time of 0 is no pick: it is passed on, to be refused by its row.
        blank = next((a for a in same if a.time_ms == 0), None)
        means.append(blank or same[0]._replace(time_ms=fmean(times)))
    return means


def _table(runs: list[Run]) -> Table:
    first = runs[0]
    owners = [run for run in runs for _ in run.arrivals or run.readings]
    names = Arrival._fields if first.arrivals else Reading._fields
    values = np.array([row for run in runs for row in run.arrivals or run.readings], dtype=float)
    numbers = dict(zip(names, values.reshape(-1, len(names)).T.copy(), strict=True))
    if first.kind in ("samples", "sonic"):
        numbers["depth_m"] = np.round((numbers.pop("top_m") + numbers.pop("bottom_m")) / 2, 9)
    rows = numbers.pop("row").astype(np.int64)
    texts = {
        "site": Text.of(run.site for run in owners).mapped(as_typed),
        "profile": Text.of(run.name for run in owners).mapped(as_typed),
        "method": Text.of(run.method for run in owners).mapped(as_typed),
    }
    return Table(
        first.source, rows, numbers, texts, columns=list(first.columns), kinds=(first.kind,)
    )
