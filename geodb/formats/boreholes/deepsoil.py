"""DEEPSOIL profiles (.dp, and those in a .dpz bundle): lines of [KEY]:[VALUE] pairs."""

import re

import numpy as np

from geodb.formats.io import limits
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.io.text import TextFile
from geodb.formats.options import ReadOptions
from geodb.formats.tables.columns import build_table, column
from geodb.formats.tables.table import Table

_PAIR = re.compile(r"\[([A-Z_0-9]{1,40})\]\s*:\s*\[([^\[\]]{0,200})\]")
# Of thickness, velocity and unit weight.
_UNITS = {"METRIC": ("m", "m/s", "kN/m3"), "ENGLISH": ("ft", "ft/s", "lb/ft3"), "": ("", "", "")}
_SETTINGS = ("UNITS", "SHEAR_TYPE", "NUM_LAYERS", "WATER_TABLE")
# A unit weight in kN/m3 that is taken for lb/ft3 gives less than this.
_LIGHTEST_KGM3 = 600


def recognise(head: str) -> bool:
    return {"LAYER", "THICKNESS", "SHEAR"} <= {name for name, _ in _PAIR.findall(head)}


def read_profile(text: TextFile, options: ReadOptions, problem_log: ProblemLog) -> list[Table]:
    """An elastic half-space is the last layer. A rigid one has no velocity."""
    source = text.file.source
    limits.check_size(source, len(text.file.data), limits.MAX_DOCUMENT_BYTES)
    settings: dict[str, str] = {}
    layers: list[tuple[int, dict[str, str]]] = []
    for number, line in enumerate(text.lines(), 1):
        for name, value in _PAIR.findall(line):
            if name in _SETTINGS:
                settings[name] = value.strip().upper()
            elif name in ("LAYER", "HALFSPACE"):
                layers.append((number, {name: value.strip().upper()}))
            elif layers and name in ("THICKNESS", "SHEAR", "WEIGHT", "UNIT_WEIGHT"):
                layers[-1][1].setdefault(name.removeprefix("UNIT_"), value)
    soil = [(n, layer) for n, layer in layers if layer.get("LAYER", "").isdecimal()]
    rock = [(n, layer) for n, layer in layers if layer.get("HALFSPACE") == "ELASTIC"]
    _check(text, settings, soil)
    length, velocity, weight = _UNITS[settings.get("UNITS", "")]
    columns = [
        column("THICKNESS", "thickness_m", length),
        column("SHEAR", "vs_mps", velocity),
        column("WEIGHT", "density_kgm3", weight),
    ]
    rows = [
        (number, [layer.get("THICKNESS", "0"), layer.get("SHEAR", ""), layer.get("WEIGHT", "")])
        for number, layer in soil + rock
    ]
    options = options.model_copy(update={"decimal": options.decimal or "point"})
    table = build_table(source, columns, rows, options, problem_log)
    if weight == "lb/ft3" and (table.numbers["density_kgm3"] < _LIGHTEST_KGM3).all():
        cause = "says [UNITS]:[ENGLISH], but its unit weights are those of kN/m3; correct [UNITS]"
        raise refusal(source, cause)
    # The water table is at the top of the layer with this number; 0 is none.
    wet = settings.get("WATER_TABLE", "")
    if wet in [layer["LAYER"] for _, layer in soil]:
        depth_m = table.numbers["thickness_m"][: int(wet) - 1].sum()
        table.numbers["water_depth_m"] = np.full(len(table), round(depth_m, 9))
    return [table]


def _check(
    text: TextFile, settings: dict[str, str], soil: list[tuple[int, dict[str, str]]]
) -> None:
    source = text.file.source
    if settings.get("UNITS", "") not in _UNITS:
        raise refusal(source, f"has the unknown [UNITS] {quoted(settings['UNITS'])}")
    if settings.get("SHEAR_TYPE", "VELOCITY") != "VELOCITY":
        cause = f"gives [SHEAR] as {quoted(settings['SHEAR_TYPE'])}; save it again with velocities"
        raise refusal(source, cause)
    for count, (number, layer) in enumerate(soil, 1):
        if layer["LAYER"] != str(count) or not {"THICKNESS", "SHEAR"} <= layer.keys():
            cause = f"layer {count} is missing, or lacks its [THICKNESS] or [SHEAR]"
            raise refusal(source._replace(row=number), cause)
    if not soil or settings.get("NUM_LAYERS", str(len(soil))) != str(len(soil)):
        cause = (
            f"has {len(soil)} layers, but [NUM_LAYERS] is {quoted(settings.get('NUM_LAYERS', ''))}"
        )
        raise refusal(source, cause)
