"""Assemble the report."""

import base64
import io
from pathlib import Path
from typing import Any

from django.template.loader import render_to_string

from geodb.maps.admin.recipe_form import recipe_as_toml
from geodb.maps.models import Version
from geodb.maps.versions import reading as versions
from geodb.publish.exports.source import Source
from geodb.publish.figures import diagrams_of, draw, figure_file
from geodb.publish.report.method import describe_method, works_cited
from geodb.publish.tables import version as tables
from geodb.publish.tables.version import TextTable, number

# About a hundred printed pages.
MOST_ROWS = 5000
BOUND_SIGNS = {"lower": "≥ ", "upper": "≤ "}


def write_report(source: Source, path: Path) -> list[str]:
    version = source.version
    inputs = versions.inputs(version, None)
    method = describe_method(version, inputs)
    context = {
        "version": version,
        "warnings": version.diagnostics["warnings"],
        "facts": [tables.facts(version), tables.bands(version)],
        "maps": [
            (band.description, _band_map(version, band.name))
            for band in source.header.bands
            if band.name in ("estimate", "sigma")
        ],
        "method": method,
        "works": works_cited(method),
        "scores": [
            table for table in (tables.scores(version), *tables.details(version)) if table.rows
        ],
        "diagrams": [
            (diagram.title, _inline(figure_file(version, name, None).read_bytes()))
            for name, diagram in diagrams_of(version).items()
        ],
        "sources": _sources(inputs),
        "data": [
            table for table in (_observations(version, inputs), _left_out(inputs)) if table.rows
        ],
        "recipe": recipe_as_toml(version.recipe),
    }
    path.write_text(render_to_string("publish/report.html", context), encoding="utf-8")
    return []


def _band_map(version: Version, band: str) -> str:
    picture = io.BytesIO()
    draw(picture, "report:band_map", version, band)
    return _inline(picture.getvalue())


def _inline(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _sources(inputs: dict[str, Any]) -> TextTable:
    named = [
        (f"Dataset {n}{' (synthetic)' * d['synthetic']}", d) for n, d in inputs["datasets"].items()
    ]
    named += [
        (f"Layer {n}, revision {layer['revision']}", layer) for n, layer in inputs["layers"].items()
    ]
    rows = [(name, s["credit"] or "not stated", s["licence"] or "not stated") for name, s in named]
    return TextTable("Credits and licences", ("Source", "Credit", "Licence"), rows, labels=3)


def _observations(version: Version, inputs: dict[str, Any]) -> TextTable:
    found, summary = inputs["observations"], version.summary
    rows = [
        (
            _site(row, inputs),
            row.get("method") or "",
            row.get("basis") or "",
            row["use"],
            f"{row['longitude']:.5f}",
            f"{row['latitude']:.5f}",
            BOUND_SIGNS.get(row.get("bound"), "") + number(row["value"], 4),
            number(row.get("sigma"), 2),
        )
        for row in found[:MOST_ROWS]
    ]
    value = "Depth" if version.recipe["data"].get("ground") else summary["label"]
    header = ("Site", "Method", "Basis", "Use", "Longitude", "Latitude")
    header += (f"{value} ({summary['units']})", f"Sigma ({summary['sigma_units']})")  # type: ignore[assignment]
    return TextTable("Observations", header, rows, 4, _cut_short(len(found)))


def _left_out(inputs: dict[str, Any]) -> TextTable:
    rows = [(_site(row, inputs), row["reason"]) for row in inputs["left_out"][:MOST_ROWS]]
    return TextTable(
        "Records left out", ("Site", "Reason"), rows, 2, _cut_short(len(inputs["left_out"]))
    )


def _site(row: dict[str, Any], inputs: dict[str, Any]) -> str:
    dataset = row["dataset"] if len(inputs["datasets"]) > 1 else ""
    return " / ".join(filter(None, (dataset, row["site"], row["record"])))


def _cut_short(count: int) -> str:
    return f"The first {MOST_ROWS:,} of {count:,}; the bundle holds them all." * (count > MOST_ROWS)
