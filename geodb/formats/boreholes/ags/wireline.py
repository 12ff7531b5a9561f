"""Suspension and sonic logs in AGS 4.1: WGPG describes a run, and WGPT holds its readings."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geodb.formats.boreholes.ags.dictionary import SITE, Heading
from geodb.formats.boreholes.ags.groups import Group, Record
from geodb.formats.boreholes.ags.runs import Reading, Run
from geodb.formats.boreholes.ags.values import GroupNumbers, as_typed
from geodb.formats.boreholes.sonic import slowness_factor, warn_of_nulls
from geodb.formats.io.errors import quoted
from geodb.formats.io.problems import ProblemLog
from geodb.formats.options import ReadOptions
from geodb.formats.records import ColumnReading, Problem
from geodb.formats.tables.column_meanings import MAX_VELOCITY_MPS
from geodb.formats.tables.units import find_unit

RUN_HEADINGS = (SITE, Heading("WGPG_ID", "profile"), Heading("WGPG_DATE", "date"))

_METHODS = {"PSL": "suspension", "FWS": "sonic log"}
# By the part of WGPT_PARA that follows the tool.
_WAVES = {
    **dict.fromkeys(("SWV", "VS", "DTS"), "vs_mps"),
    **dict.fromkeys(("PWV", "VP", "DTP"), "vp_mps"),
}


def wireline_runs(
    groups: list[Group], options: ReadOptions, problem_log: ProblemLog
) -> Iterator[Run]:
    runs: dict[tuple[str, str], Run] = {}
    for group in groups:
        # One group holds every tool's readings, each row with its own unit.
        alike = defaultdict(list)
        others = set()
        for number, row in group.rows:
            parameter = row.get("WGPT_PARA", "")
            if wave := _WAVES.get(re.split(r"[-_ ]", parameter.upper())[-1]):
                alike[wave, row.get("WGPT_UNIT", "")].append((number, row))
            else:
                others.add(parameter)
        if others:
            listed = ", ".join(map(quoted, sorted(others)[:30]))
            problem_log.warn(group.source, f"only Vs and Vp were read, and not {listed}")
        for (wave, unit), rows in alike.items():
            columns = (
                ColumnReading("LOCA_ID", "site"),
                ColumnReading("WGPG_ID", "profile"),
                ColumnReading("WGPT_DPTH", "depth_m", group.units.get("WGPT_DPTH") or "m"),
                ColumnReading("WGPT_RDNG", wave, unit),
            )
            part = replace(group, rows=rows)
            for row, reading in _readings(part, wave, unit, options, problem_log):
                test = row.get("LOCA_ID", ""), _name(row)
                if test not in runs:
                    tool = row.get("WGPG_TOOL") or row["WGPT_PARA"].partition("-")[0]
                    method = _METHODS.get(tool.upper(), _METHODS["FWS"])
                    runs[test] = Run(group.source, columns, *test, method)
                runs[test].readings.append(reading)
    for run in runs.values():
        _, depth, _, vs, vp, _ = np.array(run.readings).T
        wave, values = ("Vs", vs) if (vs > 0).any() else ("Vp", vp)
        warn_of_nulls(run.source, f"site {quoted(run.site)}: {wave}", depth, values, problem_log)
        yield replace(run, readings=[r for r in run.readings if r.vs_mps > 0 or r.vp_mps > 0])


def named(group: Group, runs: list[Run]) -> Group:
    """The rows of WGPG that describe these runs, each under the name of its profile."""
    read = {(run.site, run.name) for run in runs}
    rows = [(number, row | {"WGPG_ID": _name(row)}) for number, row in group.rows]
    return replace(group, rows=[r for r in rows if (r[1].get("LOCA_ID"), r[1]["WGPG_ID"]) in read])


def _name(row: Record) -> str:
    """With the tool, as two tools, or a seismic set-up, may have one number."""
    return f"{row.get('WGPG_TOOL', 'log')} {row.get('WGPG_ID', '')}".strip()


def _readings(
    group: Group, wave: str, unit: str, options: ReadOptions, problem_log: ProblemLog
) -> Iterator[tuple[Record, Reading]]:
    """Of rows that share a wave and a unit."""

    def refuse(number: int, row: Record, cause: str) -> None:
        problem = Problem(group.source._replace(row=number), cause)
        problem_log.error(problem, as_typed(row.get("LOCA_ID", "")))

    unit = unit or group.units.get("WGPT_RDNG") or options.velocity_unit or ""
    factor = slowness_factor(unit)
    if not factor and not find_unit("velocity", unit):
        cause = f"WGPT_UNIT is {quoted(unit)}, which is not a unit of velocity or slowness"
        refuse(*group.rows[0], cause)
        return
    # A slowness goes through the checks of a velocity. Tools write a negative one where they fail.
    rows = [
        (n, row | {"WGPT_RDNG": ""} if row.get("WGPT_RDNG", "").startswith("-") else row)
        for n, row in group.rows
    ]
    units = group.units | {"WGPT_RDNG": "m/s" if factor else unit}
    numbers = GroupNumbers(replace(group, units=units, rows=rows), options, problem_log)
    depths, values = numbers.read("WGPT_DPTH", "depth_m", "m"), numbers.read("WGPT_RDNG", wave, "")
    for (number, row), depth, value in zip(rows, depths, values, strict=True):
        if factor:
            value = factor / value if value > factor / MAX_VELOCITY_MPS else math.nan
        if math.isnan(depth):
            refuse(number, row, "the measurement has no depth")
        else:
            yield row, Reading(number, depth, depth, **{wave: value})
