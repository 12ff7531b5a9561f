"""A 1D background velocity model: a table of Vs with depth."""

import re
from dataclasses import dataclass

import numpy as np

from geodb.formats.gis.background_checks import (
    FASTEST_MPS,
    MAX_DEPTHS,
    SLOWEST_MPS,
    STEP_M,
    check_depth_unit,
    check_top_gap,
)
from geodb.formats.io import limits
from geodb.formats.io.errors import FormatError, LimitError, refusal
from geodb.formats.options import ReadOptions
from geodb.formats.reader import read_records
from geodb.formats.records import Floats, Layers, Problem, ReadResult, Samples, SonicLog, Source

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
DEEPEST_M = 10_000.0


@dataclass
class TableRecord:
    """Velocities that vary linearly between rising depths. NaN marks an unknown Vp."""

    depth_m: Floats
    vs_mps: Floats
    vp_mps: Floats
    warnings: list[Problem]


def read_velocity_table(data: bytes, filename: str) -> TableRecord:
    """Read one profile, of layers or of points. A last layer with no bottom goes on to 10 km."""
    source = Source(filename)
    result = _read_profile(data, filename)
    found = [profile.data for site in result.sites for profile in site.profiles if profile.data]
    if len(found) != 1 or not isinstance(table := found[0], Layers | Samples | SonicLog):
        raise refusal(
            source,
            f"holds {len(found)} profiles; a 1D background is one, with the columns depth_m and "
            "vs_mps, or top_m, bottom_m and vs_mps. Import measured profiles as boreholes instead",
        )
    vs = table.vs_mps
    vp = np.full(len(vs), np.nan) if table.vp_mps is None else table.vp_mps
    if isinstance(table, Layers):
        bottom = np.minimum(table.bottom_m, np.maximum(DEEPEST_M, table.top_m + 1))
        bottom[:-1] -= STEP_M
        depth, vs, vp = np.column_stack([table.top_m, bottom]).ravel(), vs.repeat(2), vp.repeat(2)
    else:
        depth = table.depth_m
    known = np.isfinite(vs)
    if known.sum() < 2:
        raise refusal(source, "needs Vs at two depths or more, or in one layer")
    if not SLOWEST_MPS <= (fastest := vs[known].max()) <= FASTEST_MPS:
        cause = f"its Vs reaches {fastest:g} m/s; if it is in km/s, head the column Vs (km/s)"
        raise refusal(source, cause)
    limits.check_limit(source, int(known.sum()), 2 * MAX_DEPTHS, "depths")
    warnings = [
        *result.warnings,
        *check_depth_unit(source, depth[known][-1], fastest, is_stated=True),
        *check_top_gap(source, depth[known][0]),
    ]
    return TableRecord(depth[known], vs[known], vp[known], warnings)


def _read_profile(data: bytes, filename: str) -> ReadResult:
    """Depths are points or, if they repeat, the corners of steps. Units come from the header."""
    options = ReadOptions(site="background", depth_means="point")
    try:
        return read_records(data, filename, options)
    except LimitError:
        raise
    except FormatError as error:
        if all(problem.option == "depth_means" for problem in error.problems):
            return read_records(data, filename, options.model_copy(update={"depth_means": "steps"}))
        remedy = "put the unit in the header, such as depth_m or Vs (km/s)"
        raise FormatError(
            Problem(
                p.source,
                re.sub(r"give --((length|velocity)-unit|columns .*km/s).*", remedy, p.cause),
            )
            for p in error.problems
        ) from None
