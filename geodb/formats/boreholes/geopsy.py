"""Geopsy layered models: a count, then thickness, Vp, Vs and density on each line, in SI units."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from geodb.formats.io import limits
from geodb.formats.io.errors import quoted, refusal
from geodb.formats.io.problems import ProblemLog
from geodb.formats.io.text import TextFile
from geodb.formats.options import ReadOptions
from geodb.formats.tables.cells import looks_numeric, plain_number
from geodb.formats.tables.columns import Row, build_table, column
from geodb.formats.tables.table import Table

_TITLE = re.compile(r"layered model (\d+)(?:: *value=(\S+))?", re.IGNORECASE)
_COUNT = re.compile(r"[1-9][0-9]{0,4}")


class _Model(NamedTuple):
    name: str
    misfit: float
    layers: list[Row]


def recognise(head: str) -> bool:
    lines = [words for line in head.split("\n")[:200] if (words := line.partition("#")[0].split())]
    return any(
        len(count) == 1
        and _COUNT.fullmatch(count[0])
        and len(layer) in (4, 5, 6)
        and all(map(looks_numeric, layer[:2]))
        for count, layer in pairwise(lines[:2])
    )


def read_models(text: TextFile, options: ReadOptions, problem_log: ProblemLog) -> list[Table]:
    source = text.file.source
    limits.check_size(source, len(text.file.data), limits.MAX_DOCUMENT_BYTES)
    models = list(_models(text))
    several = len(models) > 1 and options.model == "all"
    if len(models) > 1 and not several:
        if any(math.isnan(model.misfit) for model in models):
            cause = f"holds {len(models)} models, not all with a misfit to choose by; keep one, or"
            raise refusal(source, f"{cause} give --model all to read each as a profile", "model")
        best = min(models, key=lambda model: model.misfit)
        if options.model is None:
            cause = f"of {len(models)} models, {best.name} has the least misfit and was read"
            problem_log.warn(source, f"{cause}; --model all reads each as a profile", "model")
        models = [best]
    columns = [
        column("thickness", "thickness_m", "m"),
        column("Vp", "vp_mps", "m/s"),
        column("Vs", "vs_mps", "m/s"),
        column("density", "density_kgm3", "kg/m3"),
        column("model", "profile"),
        column("method", "method"),
    ]
    if len({model.name for model in models}) < len(models):
        models = [model._replace(name=f"model {n}") for n, model in enumerate(models, 1)]
    rows = (
        (number, [*cells, model.name if several else "", options.method or "surface wave"])
        for model in models
        for number, cells in model.layers
    )
    options = options.model_copy(update={"decimal": options.decimal or "point"})
    return [build_table(source, columns, rows, options, problem_log)]


def _models(text: TextFile) -> Iterator[_Model]:
    source = text.file.source
    name, misfit = "", math.nan
    layers: list[Row] = []
    expected = count = 0
    for number, line in enumerate(text.lines(), 1):
        content, _, comment = line.partition("#")
        if title := _TITLE.search(comment):
            name = f"model {title[1][:20]}"
            value = plain_number(title[2] or "")
            misfit = math.nan if value is None else value
        words = content.replace("\x1a", "").split()
        if not words:
            continue
        if not expected and len(words) == 1 and _COUNT.fullmatch(words[0]):
            expected = int(words[0])
        elif expected and len(words) >= 4:
            layers.append((number, words[:4]))
        else:
            wanted = "thickness, Vp, Vs and density" if expected else "the number of layers"
            cause = f"expected {wanted} of a Geopsy model, but found {quoted(content.strip())}"
            raise refusal(source._replace(row=number), cause)
        if len(layers) == expected:
            count += 1
            # The last line is the half-space whatever thickness it shows.
            layers[-1] = (number, ["0", *words[1:4]])
            yield _Model(name or f"model {count}", misfit, layers)
            name, misfit, layers, expected = "", math.nan, [], 0
    if expected:
        raise refusal(source, f"ends after {len(layers)} of a model's {expected} layers")
