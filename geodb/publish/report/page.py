"""Assemble the report."""

from pathlib import Path

from django.template.loader import render_to_string

from geodb.maps.admin.recipe_form import recipe_as_toml
from geodb.maps.methods import can
from geodb.maps.methods.abilities import HasFineCells
from geodb.maps.models import Version
from geodb.maps.results import Results
from geodb.maps.results.inputs import Credited, InputRecord, VersionInputs
from geodb.maps.results.text import TextTable, bounded, number
from geodb.maps.versions import reading as versions
from geodb.publish import tables
from geodb.publish.exports.source import ExportSource
from geodb.publish.figures import data_url, diagrams_of, figure_file, inline_picture
from geodb.publish.report.method import describe_method, works_cited

# About a hundred printed pages.
MOST_ROWS = 5000


def write_report(source: ExportSource, path: Path) -> list[str]:
    version = source.version
    inputs = VersionInputs.model_validate(versions.inputs(version, None))
    method = describe_method(version, inputs)
    is_coarse = source.options.coarse and can(version.method, HasFineCells)
    scale = ", in the coarse cells" if is_coarse else ""
    context = {
        "version": version,
        "warnings": Results(version).diagnostics.warnings,
        "facts": [tables.facts(version), tables.bands(version)],
        "maps": [
            (band.description + scale, inline_picture("report:band_map", source, band.name))
            for band in source.header.bands
            if band.name in ("estimate", "sigma")
        ],
        "method": method,
        "works": works_cited(version, method),
        "scores": [
            table for table in (tables.scores(version), *tables.details(version)) if table.rows
        ],
        "diagrams": [
            (diagram.title, data_url(figure_file(version, name, None).read_bytes()))
            for name, diagram in diagrams_of(version).items()
        ],
        "sources": _sources(inputs),
        "data": [
            table
            for table in (_observations(version, inputs), _supporting(inputs), _left_out(inputs))
            if table.rows
        ],
        "recipe": recipe_as_toml(version.recipe),
    }
    path.write_text(render_to_string("publish/report.html", context), encoding="utf-8")
    return []


def _sources(inputs: VersionInputs) -> TextTable:
    named: dict[str, Credited] = {}
    for name, dataset in inputs.datasets.items():
        named[f"Dataset {name} (synthetic)" if dataset.synthetic else f"Dataset {name}"] = dataset
    for name, layer in inputs.layers.items():
        named[f"Layer {name}, revision {layer.revision}"] = layer
    rows = [(n, s.credit or "not stated", s.licence or "not stated") for n, s in named.items()]
    return TextTable("Credits and licences", ("Source", "Credit", "Licence"), rows, labels=3)


def _observations(version: Version, inputs: VersionInputs) -> TextTable:
    results = Results(version)
    found, summary = inputs.observations, results.summary
    rows = [
        (
            _site(row, inputs),
            row.method,
            row.basis,
            row.use,
            f"{row.longitude:.5f}",
            f"{row.latitude:.5f}",
            bounded(row.value, row.bound, 4),
            number(row.sigma, 2),
        )
        for row in found[:MOST_ROWS]
    ]
    value = "Depth" if results.ground_layer else summary.label
    measured = f"{value} ({summary.units})", f"Sigma ({summary.sigma_units})"
    header = ("Site", "Method", "Basis", "Use", "Longitude", "Latitude", *measured)
    return TextTable("Observations", header, rows, 4, _cut_short(len(found)))


def _supporting(inputs: VersionInputs) -> TextTable:
    rows = [
        (
            _site(row, inputs),
            row.source,
            f"{row.longitude:.5f}",
            f"{row.latitude:.5f}",
            f"{number(row.value, 4)} {row.units}",
        )
        for row in inputs.supporting[:MOST_ROWS]
    ]
    header = ("Site", "Source", "Longitude", "Latitude", "Value")
    return TextTable("Supporting data", header, rows, 2, _cut_short(len(inputs.supporting)))


def _left_out(inputs: VersionInputs) -> TextTable:
    rows = [(_site(row, inputs), row.reason) for row in inputs.left_out[:MOST_ROWS]]
    return TextTable(
        "Records left out", ("Site", "Reason"), rows, 2, _cut_short(len(inputs.left_out))
    )


def _site(row: InputRecord, inputs: VersionInputs) -> str:
    dataset = row.dataset if len(inputs.datasets) > 1 else ""
    return " / ".join(filter(None, (dataset, row.site, row.record)))


def _cut_short(count: int) -> str:
    if count <= MOST_ROWS:
        return ""
    return f"The first {MOST_ROWS:,} of {count:,}; the bundle holds them all."
