"""A value and its sigma for each geological unit, from which polygons make a prior."""

import numpy as np

from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.options import ReadOptions
from geodb.formats.reader import read_tables
from geodb.formats.records import Problem

_HEADERS = {
    **dict.fromkeys(("unit", "geological unit", "geologic unit", "class"), "geology"),
    **dict.fromkeys(("value", "median"), "unit_value"),
    **dict.fromkeys(("sigma", "sd", "std", "standard deviation"), "unit_sigma"),
}
_ROLES = {
    "unit": ("geology", "description", "legend"),
    "value": ("unit_value", "vs30_mps", "vs_mps", "bedrock_depth_m", "f0_hz"),
    "sigma": ("sigma_ln", "unit_sigma"),
}


def read_unit_values(
    data: bytes, filename: str, options: ReadOptions | None = None
) -> dict[str, tuple[float, float]]:
    """Return (value, sigma) by unit. A value column such as "Vs30 (ft/s)" is converted to SI."""
    options = options or ReadOptions()
    given = {header: _HEADERS.get(meaning, meaning) for header, meaning in options.columns.items()}
    options = options.model_copy(update={"columns": _HEADERS | given})
    problem_log = ProblemLog()
    units: dict[str, tuple[float, float]] = {}
    for table in read_tables([(filename, data)], options, problem_log):
        found = {role: next(filter(table.has, names), "") for role, names in _ROLES.items()}
        if lacking := [role for role, name in found.items() if not name]:
            cause = (
                f"needs the columns unit, value and sigma, but has no {' and no '.join(lacking)}"
            )
            raise refusal(table.source, cause, "columns")
        faulty = dict(table.faults)
        pairs = np.column_stack([table.number(found["value"]), table.number(found["sigma"])])
        for index, unit in enumerate(table.text(found["unit"]).tolist()):
            value, sigma = pairs[index].tolist()
            if index in faulty:
                problem_log.error(faulty[index])
            elif not unit or np.isnan(value + sigma):
                problem_log.error(Problem(table.place(index), "the unit, value or sigma is blank"))
            elif units.setdefault(unit, (value, sigma)) != (value, sigma):
                cause = f"unit {quoted(unit)} is listed twice with different values"
                problem_log.error(Problem(table.place(index), cause))
    problem_log.settle()
    return units
