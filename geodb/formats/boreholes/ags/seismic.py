"""The in situ seismic groups of AGS 4.2: ISTG describes a test, and ISTA holds its results."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from geodb.formats.boreholes.ags.dictionary import GROUPS, Heading
from geodb.formats.boreholes.ags.groups import Group, Record
from geodb.formats.io.problems import ProblemLog
from geodb.formats.tables.cells import plain_number

Rows = list[tuple[int, Record]]

_METHODS = {"CST": "crosshole", "DST": "downhole", "SCPT": "SCPT", "SDMT": "SDMT"}
_RESULTS = (*GROUPS["ISTA"], Heading("ISTA_WVL (P)", "vp_mps", unit="m/s"))
_KINDS = ("layers", "samples", "sonic", "picks")


def seismic_groups(
    setups: list[Group], analyses: list[Group], problem_log: ProblemLog
) -> list[tuple[Group, Sequence[Heading], str]]:
    """The results by kind, and then the descriptions of the tests."""
    about = {_test(row): row for group in setups for _, row in group.rows}
    parts: list[tuple[Group, Sequence[Heading], str]] = []
    for group in analyses:
        tests: dict[tuple[str, str], Rows] = defaultdict(list)
        invalid = 0
        for number, row in group.rows:
            if row.get("ISTA_IVAL", "").upper() == "Y":
                invalid += 1
            else:
                tests[_test(row)].append((number, row))
        if invalid:
            problem_log.warn(group.source, f"{invalid} results marked invalid were left out")
        by_kind: dict[str, Rows] = defaultdict(list)
        for test, rows in tests.items():
            kind, results = _results(rows, about.get(test, {}))
            by_kind[kind] += results
        units = group.units | {"ISTA_WVL (P)": group.units.get("ISTA_WVL", "")}
        if "ISTA_SHOF" not in group.headings and setups:
            units["ISTA_SHOF"] = setups[0].units.get("ISTG_SHOF", "")
        parts += [(replace(group, units=units, rows=r), _RESULTS, k) for k, r in by_kind.items()]
    for group in setups:
        rows = [(number, _with_method(row)) for number, row in group.rows]
        parts.append((replace(group, rows=rows), GROUPS["ISTG"], "tests"))
    return parts


def _test(row: Record) -> tuple[str, str]:
    return row.get("LOCA_ID", ""), row.get("ISTG_TESN", "")


def _with_method(row: Record) -> Record:
    method = _METHODS.get(row.get("ISTG_TYPE", "").upper())
    return row | {"ISTG_METH": method} if method else row


def _results(rows: Rows, setup: Record) -> tuple[str, Rows]:
    """Velocities are used where the test has them, as they carry the analyst's corrections."""
    shear = [(n, row) for n, row in rows if row.get("ISTA_WVTY", "S").upper().startswith("S")]
    if not any("ISTA_WVL" in row for _, row in shear) and any("ISTA_WATB" in r for _, r in shear):
        return "picks", _picks(shear, setup)
    kind = setup.get("ISTG_KIND", "")
    if kind not in _KINDS:
        kind = "sonic" if not shear else "layers" if _are_layers(shear) else "samples"
    results = [(number, dict(row)) for number, row in shear]
    by_range = {_range(row): row for _, row in results}
    for number, row in rows:
        if row.get("ISTA_WVTY", "").upper() == "P" and "ISTA_WVL" in row:
            if kind == "sonic" and _range(row) not in by_range:
                results.append((number, {h: v for h, v in row.items() if h != "ISTA_WVL"}))
                by_range[_range(row)] = results[-1][1]
            by_range.get(_range(row), {})["ISTA_WVL (P)"] = row["ISTA_WVL"]
    for _, row in results:
        row.pop("ISTA_WATB", None)
        if kind == "layers":
            row.pop("ISTA_DPTH", None)
            row.setdefault("ISTA_BASE", "")
        elif "ISTA_DPTH" not in row and (ends := _depths(row)):
            row["ISTA_DPTH"] = repr(round(sum(ends) / len(ends), 9))
    return kind, results


def _picks(rows: Rows, setup: Record) -> Rows:
    picks = []
    for number, row in rows:
        shared = {
            "LOCA_ID": row.get("LOCA_ID", ""),
            "ISTG_TESN": row.get("ISTG_TESN", ""),
            "ISTA_SHOF": row.get("ISTA_SHOF") or setup.get("ISTG_SHOF", ""),
        }
        for depth, time in (("ISTA_BASE", "ISTA_WATB"), ("ISTA_TOP", "ISTA_WATT")):
            if time in row:
                picks.append(
                    (number, shared | {"ISTA_DPTH": row.get(depth, ""), "ISTA_WATB": row[time]})
                )
    # The bottom signal of one interval is the top signal of the next.
    return list({pick["ISTA_DPTH"]: (number, pick) for number, pick in reversed(picks)}.values())


def _range(row: Record) -> tuple[str | None, ...]:
    return row.get("ISTA_TOP"), row.get("ISTA_BASE")


def _depths(row: Record) -> list[float]:
    return [depth for text in _range(row) if (depth := plain_number(text or "")) is not None]


def _are_layers(rows: Rows) -> bool:
    """Ranges that overlap, as from two receivers moved by less than their spacing, are samples."""
    ranges = sorted(ends for _, row in rows if len(ends := _depths(row)) == 2)
    apart = all(above[1] <= below[0] for above, below in pairwise(ranges))
    return bool(ranges) and apart and all(top < base for top, base in ranges)
