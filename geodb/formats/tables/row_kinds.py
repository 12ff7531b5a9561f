"""Recognises from its columns what the rows of a table are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geodb.formats.io.errors import quoted, refusal
from geodb.formats.tables.borelogs import LAB_FIELDS, STRATUM_FIELDS
from geodb.formats.tables.column_meanings import DEPTH_FIELDS
from geodb.formats.tables.layer_depths import depth_meaning
from geodb.formats.tables.site_rows import Grouped
from geodb.formats.tables.table import Table

# The values of a `record` column, which lets one table mix kinds.
RECORD_KINDS = {
    "site": "sites",
    "layer": "layers",
    "pick": "picks",
    "sample": "samples",
    "sonic": "sonic",
    "reported": "reported",
    "stratum": "strata",
    "spt": "spt",
    "lab": "lab",
}
_NEEDED = {
    "layers": ("top_m", "vs_mps"),
    "picks": ("depth_m", "time_ms"),
    "samples": ("depth_m", "vs_mps"),
    "sonic": ("depth_m",),
    "reported": ("vs30_mps",),
}
_USED = {
    "layers": (*DEPTH_FIELDS, "layer", "vs_mps", "vp_mps", "density_kgm3"),
    "picks": ("depth_m", "time_ms", "offset_m"),
    "samples": ("depth_m", "vs_mps", "vp_mps"),
    "sonic": ("depth_m", "vp_mps"),
    "strata": (*DEPTH_FIELDS, "layer", *STRATUM_FIELDS),
    "spt": (*DEPTH_FIELDS, "spt_n", "spt_refusal", "energy_ratio_percent"),
    "lab": (*DEPTH_FIELDS, "sample", *LAB_FIELDS),
}
_BOUNDS = ("top_m", "bottom_m", "thickness_m")


def split_by_kind(rows: Grouped) -> list[tuple[str, Grouped]]:
    """Each kind in the table with the rows that may hold it."""
    table = rows.table
    record = table.text("record").mapped(str.lower)
    if any(value in RECORD_KINDS for value in record.values):
        known = np.array([value in RECORD_KINDS for value in record.values])
        rows.reject(~known[record.codes], f"the record must be one of {', '.join(RECORD_KINDS)}")
        return [
            (RECORD_KINDS[value], _declared(rows.take(record.codes == code), RECORD_KINDS[value]))
            for code, value in enumerate(record.values)
            if known[code] and (record.codes == code).any()
        ]
    return [(kind, rows) for kind in table.kinds or _kinds(rows)]


def set_aside_unused(rows: Grouped, kinds: Sequence[str]) -> None:
    """Columns that mean something only to other kinds count as not understood."""
    table = rows.table
    if table.kinds or RECORD_KINDS.keys() & set(table.text("record").mapped(str.lower).values):
        return
    used = {name for kind in kinds for name in _USED.get(kind, ())}
    unused = {name for names in _USED.values() for name in names if table.has(name)} - used
    for name in sorted(unused):
        table.keep_as_text(name)


def _declared(rows: Grouped, kind: str) -> Grouped:
    lacking = [name for name in _NEEDED.get(kind, ()) if not rows.table.has(name)]
    if lacking:
        raise refusal(rows.table.place(0), f"a record of this kind needs a column {lacking[0]}")
    numbers = dict(rows.table.numbers)
    if kind in ("layers", "strata"):
        numbers = {name: rows.table.number(name) for name in ("top_m", "bottom_m")} | numbers
    return replace(rows, table=replace(rows.table, numbers=numbers, kinds=(kind,)))


def _kinds(rows: Grouped) -> list[str]:
    table = rows.table
    kinds = []
    bounded, deep = table.has(*_BOUNDS), table.has(*DEPTH_FIELDS)
    both_ends = table.has("top_m") and table.has("bottom_m")
    if table.has("vs_mps") and both_ends:
        kinds.append("layers")
    elif table.has("depth_m") and table.filled("time_ms").any():
        kinds.append("picks")
        if table.has("vs_mps"):
            cause = f"the travel times were read, and column {quoted(table.header('vs_mps'))} was"
            remedy = f'--columns "{table.header("time_ms")}=ignore" reads the velocities instead'
            rows.findings.warn(table.source, f"{cause} not; {remedy}", "columns")
    elif table.has("vs_mps") and deep:
        points = table.has("depth_m") and depth_meaning(rows) == "point"
        kinds.append("samples" if points else "layers")
    elif table.has("vp_mps") and table.has("depth_m") and rows.options.depth_means == "point":
        kinds.append("sonic")
    elif table.has("vs_mps", "vp_mps"):
        raise _incomplete(table, "depths and Vs", "top_m" if table.has("vs_mps") else "vs_mps")

    if table.has("vs30_mps"):
        kinds.append("reported")
    if table.has("bedrock_depth_m"):
        kinds.append("bedrock")
    at_depth = table.has("depth_m", "top_m")
    if table.has("spt_n") and at_depth:
        kinds.append("spt")
    # Density beside Vs belongs to the layer.
    if at_depth and table.has(*(LAB_FIELDS[1:] if "layers" in kinds else LAB_FIELDS)):
        kinds.append("lab")
    at_points = {"picks", "samples", "sonic", "spt", "lab"}.intersection(kinds)
    lone_depths = deep and not at_points and not _one_row_a_site(rows)
    if table.has(*STRATUM_FIELDS) and (bounded or lone_depths):
        kinds.append("strata")
    if not kinds and (bounded or (deep and not _one_row_a_site(rows))):
        raise _incomplete(table, "what was measured at these depths", "vs (m/s)")
    if bounded and not {"layers", "picks", "samples"}.intersection(kinds) and table.extras:
        unused = ", ".join(map(quoted, list(table.extras)[:12]))
        cause = f'no column was read as Vs; if one of {unused} is, give --columns "HEADER=vs (m/s)"'
        rows.findings.warn(table.source, cause, "columns")
    return kinds or ["sites"]


def _one_row_a_site(rows: Grouped) -> bool:
    """Then a depth is the hole's total depth."""
    return len(np.unique(rows.site.codes)) == len(rows.table)


def _incomplete(table: Table, lacking: str, example: str) -> Exception:
    unused = ", ".join(quoted(c.header) for c in table.columns[:30] if c.header and not c.meaning)
    cause = (
        f"the columns do not give {lacking}. A layered profile has top_m, bottom_m and vs_mps; "
        f'give another name its meaning, as in --columns "HEADER={example}"'
    )
    return refusal(
        table.source, cause + (f" (not understood: {unused})" if unused else ""), "columns"
    )
