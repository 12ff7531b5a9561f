"""The in situ seismic groups of AGS 4.2: ISTG describes a set-up, and ISTA holds its results."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from geodb.formats.boreholes.ags.groups import Group, Record
from geodb.formats.boreholes.ags.runs import Arrival, Reading, Run
from geodb.formats.boreholes.ags.values import GroupNumbers, as_typed
from geodb.formats.io.errors import quoted
from geodb.formats.io.problems import ProblemLog
from geodb.formats.logs import PROFILE_LOGS
from geodb.formats.options import ReadOptions
from geodb.formats.records import ColumnReading, Problem
from geodb.formats.tables.cells import parse_flag, plain_number
from geodb.formats.tables.column_meanings import MAX_VELOCITY_MPS
from mapping.site.picks import Geometry, geometry_of

_METHODS = {"CST": "crosshole", "DST": "downhole", "SCPT": "SCPT", "SDMT": "SDMT"}
_SHEAR = ("", "S", "SH", "SV", "SX", "SY", "VS", "SHEAR", "SWAVE", "SHEARWAVE")
_COMPRESSION = ("P", "VP", "PWAVE", "COMPRESSION", "COMPRESSIONWAVE")
# Two picks of one signal agree within this share of the time.
_SAME_TIME = 0.01


class _Setup(NamedTuple):
    row: Record
    offset_m: float = math.nan
    source_depth_m: float = math.nan
    has_latency: bool = False


class _Result(NamedTuple):
    """A row of ISTA. NaN is a blank."""

    number: int
    row: Record
    top_m: float
    base_m: float
    middle_m: float
    top_ms: float
    base_ms: float
    velocity_mps: float
    offset_m: float
    density_kgm3: float

    @property
    def wave(self) -> str:
        return "".join(filter(str.isalnum, self.row.get("ISTA_WVTY", ""))).upper()

    @property
    def has_time(self) -> bool:
        return self.top_ms >= 0 or self.base_ms >= 0


def seismic_runs(
    setups: list[Group],
    analyses: list[Group],
    signals: list[Group],
    options: ReadOptions,
    problem_log: ProblemLog,
) -> Iterator[Run]:
    about: dict[tuple[str, str], _Setup] = {}
    for group in setups:
        numbers = GroupNumbers(group, options, problem_log)
        offsets = numbers.read("ISTG_SHOF", "offset_m", "m")
        depths = numbers.read("ISTG_SVOF", "source_depth_m", "m")
        for (number, row), offset_m, depth_m in zip(group.rows, offsets, depths, strict=True):
            if about.setdefault(_test(row), _Setup(row, offset_m, depth_m)).row != row:
                cause = "describes a set-up for the second time, and differently"
                problem = Problem(group.source._replace(row=number), cause)
                problem_log.error(problem, as_typed(row.get("LOCA_ID", "")))
    tests: dict[tuple[str, str], list[_Result]] = defaultdict(list)
    blanks: dict[tuple[str, str], Run] = {}
    for group in analyses:
        results, columns = _results(_valid(group, problem_log), options, problem_log)
        for result in results:
            test = _test(result.row)
            tests[test].append(result)
            if test not in blanks:
                blanks[test] = Run(group.source, columns, *test, "")
    late = {
        _test(row)
        for group in signals
        for _, row in group.rows
        if plain_number(row.get("ISTS_TTLY") or "0") != 0
    }
    for test, results in tests.items():
        setup = about.get(test, _Setup({}))._replace(has_latency=test in late)
        yield _Reduction(blanks[test], setup, options, problem_log).run(results)


def described(setups: Group, runs: list[Run]) -> Group:
    """ISTG with each set-up's method, unless its results carry that."""
    measured = {(run.site, run.name) for run in runs if run.readings or run.arrivals}
    rows = [
        (number, row | {"ISTG_METH": "" if _test(row) in measured else _method(row)})
        for number, row in setups.rows
    ]
    return replace(setups, rows=rows)


def _test(row: Record) -> tuple[str, str]:
    return row.get("LOCA_ID", ""), row.get("ISTG_TESN", "")


def _method(setup: Record) -> str:
    code, procedure = setup.get("ISTG_TYPE", ""), setup.get("ISTG_METH", "")
    is_known = geometry_of(code) is not Geometry.UNKNOWN
    return _METHODS.get(code.upper()) or (code if is_known else procedure or code)


def _valid(group: Group, problem_log: ProblemLog) -> Group:
    rows = []
    for number, row in group.rows:
        try:
            if not parse_flag(row.get("ISTA_IVAL", "N")):
                rows.append((number, row))
        except ValueError as error:
            cause = f"{quoted(row['ISTA_IVAL'])} in column 'ISTA_IVAL' {error}"
            problem = Problem(group.source._replace(row=number), cause)
            problem_log.error(problem, as_typed(row.get("LOCA_ID", "")))
    if invalid := len(group.rows) - len(rows):
        problem_log.warn(group.source, f"{invalid} results marked invalid were left out")
    return replace(group, rows=rows)


def _results(
    group: Group, options: ReadOptions, problem_log: ProblemLog
) -> tuple[list[_Result], tuple[ColumnReading, ...]]:
    numbers = GroupNumbers(group, options, problem_log)
    values = zip(
        numbers.read("ISTA_TOP", "top_m", "m"),
        numbers.read("ISTA_BASE", "bottom_m", "m"),
        numbers.read("ISTA_DPTH", "depth_m", "m"),
        numbers.read("ISTA_WATT", "time_ms", "ms"),
        numbers.read("ISTA_WATB", "time_ms", "ms"),
        numbers.read("ISTA_WVL", "vs_mps", "m/s"),
        numbers.read("ISTA_SHOF", "offset_m", "m"),
        numbers.read("ISTA_BDEN", "density_kgm3", "kg/m3"),
        strict=True,
    )
    results = [_Result(*row, *cells) for row, cells in zip(group.rows, values, strict=True)]
    return results, (*numbers.columns, ColumnReading("ISTG_TESN", "profile"))


def _first_given(*values: float | None) -> float:
    return next((v for v in values if v is not None and not math.isnan(v)), math.nan)


class _Reduction:
    """Turns the results of one set-up into readings or arrivals."""

    def __init__(
        self, blank: Run, setup: _Setup, options: ReadOptions, problem_log: ProblemLog
    ) -> None:
        method, kind = _method(setup.row), setup.row.get("ISTG_KIND", "")
        geometry = geometry_of(method)
        if geometry is Geometry.UNKNOWN and not method:
            geometry = geometry_of(options.method)
        self._run = replace(
            blank, method=method, geometry=geometry, kind=kind if kind in PROFILE_LOGS else ""
        )
        self._setup, self._problem_log = setup, problem_log
        self._offset_m = _first_given(setup.offset_m, options.offset_m)
        self._source_m = _first_given(setup.source_depth_m, 0.0)
        self._is_level = geometry is Geometry.CROSSHOLE

    def run(self, results: list[_Result]) -> Run:
        """Velocities are used where the test has them, as they carry the analyst's corrections."""
        results = [result for result in results if self._is_sound(result)]
        shear = [result for result in results if result.wave in _SHEAR]
        measured = {result[2:4] for result in shear if result.velocity_mps > 0}
        timed = [
            r for r in shear if r.has_time and not r.velocity_mps > 0 and r[2:4] not in measured
        ]
        if timed and not self._can_reduce(timed):
            return self._run
        if timed and not measured and not self._are_true_intervals(timed):
            return replace(self._run, arrivals=[a for r in timed for a in self._arrivals(r)])
        untimed = {result.number for result in results} - {result.number for result in timed}
        results = [
            r if r.number in untimed else r._replace(velocity_mps=self._interval_velocity(r))
            for r in results
        ]
        used = [result for result in results if result.velocity_mps > 0]
        if blank := len(results) - len(used):
            self._warn(f"{blank} results give no velocity and were left out")
        kind = "" if self._run.kind == "picks" else self._run.kind
        return replace(self._run, readings=self._readings(used), kind=kind)

    def _is_sound(self, result: _Result) -> bool:
        if result.wave not in (*_SHEAR, *_COMPRESSION):
            wave = quoted(result.row["ISTA_WVTY"])
            return self._refuse(result, f"the wave type {wave} in ISTA_WVTY is neither S nor P")
        if math.isnan(_first_given(result.top_m, result.base_m, result.middle_m)):
            return self._refuse(result, "the measurement has no depth")
        if result.base_m < result.top_m:
            return self._refuse(result, "ISTA_BASE is above ISTA_TOP")
        return True

    def _can_reduce(self, timed: list[_Result]) -> bool:
        if self._setup.has_latency:
            cause = "ISTS_TTLY gives a trigger latency, which the times may or may not allow for"
            remedy = "give velocities in ISTA_WVL, or correct the times and set it to 0"
            return self._refuse(timed[0], f"{cause}; {remedy}")
        geometry, code = self._run.geometry, self._setup.row.get("ISTG_TYPE")
        if geometry is Geometry.OTHER or (geometry is Geometry.UNKNOWN and code):
            cause = (
                f"travel times of the method {quoted(code or self._run.method)} cannot be reduced,"
            )
            remedy = f"only those of ISTG_TYPE {', '.join(_METHODS)}; give velocities in ISTA_WVL"
            return self._refuse(timed[0], f"{cause} {remedy}")
        for result in timed if self._is_level else ():
            if not result.base_m > result.top_m and abs(result.base_ms - result.top_ms) > 0:
                cause = (
                    "crosshole times at two receivers need both their distances, and AGS has one"
                )
                return self._refuse(result, f"{cause}; give velocities in ISTA_WVL")
        return True

    def _are_true_intervals(self, timed: list[_Result]) -> bool:
        """Whether only the difference of each pair of times counts, as between two receivers."""
        if self._is_level or not all(
            r.base_m > r.top_m and r.top_ms + r.base_ms >= 0 for r in timed
        ):
            return False
        tops, bases = defaultdict(list), defaultdict(list)
        for result in timed:
            tops[result.top_m].append(result.top_ms)
            bases[result.base_m].append(result.base_ms)
        agree = [
            math.isclose(fmean(tops[depth]), fmean(bases[depth]), rel_tol=_SAME_TIME)
            for depth in tops.keys() & bases.keys()
        ]
        stated = {result.row.get("ISTA_MIVL", "").upper() for result in timed}
        if "TRUE" in stated:
            return not (agree and all(agree))
        is_dual = self._setup.row.get("ISTG_RECC", "").upper() == "DUAL"
        return is_dual and "PSEUDO" not in stated and not all(agree)

    def _arrivals(self, result: _Result) -> Iterator[Arrival]:
        offset_m = _first_given(result.offset_m, self._offset_m)
        for end_m, other_m, time_ms in (
            (result.top_m, result.base_m, result.top_ms),
            (result.base_m, result.top_m, result.base_ms),
        ):
            depth_m = _first_given(end_m, result.middle_m, other_m)
            # A first interval may start at the source itself, at time 0.
            if time_ms > 0 or (time_ms == 0 and depth_m != self._source_m):
                yield Arrival(result.number, depth_m, time_ms, offset_m, self._source_m)

    def _interval_velocity(self, result: _Result) -> float:
        """The growth of the ray over the growth of the time. NaN if the row cannot give it."""
        offset_m = _first_given(result.offset_m, self._offset_m)
        if math.isnan(offset_m):
            self._refuse(
                result, "travel times need the source offset; give ISTG_SHOF or --offset-m"
            )
        if self._is_level:
            length_m, time_ms = (
                offset_m,
                fmean(t for t in (result.top_ms, result.base_ms) if t >= 0),
            )
        else:
            upper, lower = (math.hypot(d - self._source_m, offset_m) for d in result[2:4])
            length_m, time_ms = lower - upper, result.base_ms - result.top_ms
        velocity_mps = 1000 * length_m / time_ms if time_ms > 0 else math.nan
        if velocity_mps > MAX_VELOCITY_MPS:
            self._refuse(result, f"the times mean {velocity_mps:,.0f} m/s; check their unit")
        return velocity_mps

    def _readings(self, results: list[_Result]) -> list[Reading]:
        shear = [result for result in results if result.wave in _SHEAR]
        as_layers = self._run.kind == "layers" or (not self._run.kind and _are_layers(shear))
        deepest_top = max((result.top_m for result in shear), default=0.0)
        readings = []
        for result in results:
            top, base = result.top_m, _first_given(result.base_m, math.inf)
            if not as_layers:
                top = base = _first_given(result.middle_m, (top + result.base_m) / 2, top, base)
            elif math.isnan(top) or (base == math.inf and top < deepest_top):
                self._refuse(result, "the layer needs both ISTA_TOP and ISTA_BASE")
                continue
            wave = {"vs_mps" if result.wave in _SHEAR else "vp_mps": result.velocity_mps}
            readings.append(
                Reading(result.number, top, base, density_kgm3=result.density_kgm3, **wave)
            )
        return readings

    def _refuse(self, result: _Result, cause: str) -> bool:
        site, place = as_typed(self._run.site), self._run.source._replace(row=result.number)
        self._problem_log.error(Problem(place, f"site {quoted(site)}: {cause}"), site)
        return False

    def _warn(self, cause: str) -> None:
        self._problem_log.warn(self._run.source, f"site {quoted(self._run.site)}: {cause}")


def _are_layers(shear: list[_Result]) -> bool:
    """Ranges that overlap in one analysis, as from two receivers in short steps, are samples."""
    if any(math.isnan(r.top_m) or r.top_m == r.base_m for r in shear):
        return False
    analyses = defaultdict(set)
    for result in shear:
        if result.base_m > result.top_m:
            analyses[result.row.get("ISTA_ANYN")].add((result.top_m, result.base_m))
    return bool(analyses) and all(
        above[1] <= below[0]
        for ranges in analyses.values()
        for above, below in pairwise(sorted(ranges))
    )
