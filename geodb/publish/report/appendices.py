"""The report's appendices: diagnostics, how to reproduce the map, and its data."""

import re
from collections.abc import Iterable, Iterator

from geodb.maps.build.bands import CLASS_UNITS
from geodb.maps.recipe.reading import recipe_as_toml
from geodb.maps.results.inputs import InputRecord, VersionInputs
from geodb.maps.results.stored_texts import band_text, reason_text, record_text, source_name
from geodb.maps.results.text import TextTable, bounded, number, units_text
from geodb.publish import tables
from geodb.publish.report.document import Block, Bullets, Paragraph, Section, Table
from geodb.publish.report.pictures import diagram_picture
from geodb.publish.report.run_warnings import in_plain_words
from geodb.publish.report.study import Study
from geodb.translation import _

# About a hundred printed pages.
MOST_ROWS = 5000
# The tables of class areas say more than the extremes of these bands would.
UNLISTED_BANDS = ("p_nehrp_", "p_asce7_22_", "p_eurocode8_", "score_")


def appendices(study: Study) -> list[Section]:
    """Other parts of the report refer to these by their letters, so none is ever left out."""
    return [
        Section(_("Validation and diagnostics"), list(_diagnostics(study)), starts_page=True),
        Section(_("How to reproduce it"), _reproduction(study)),
        Section(_("Data"), _filled(_data(study))),
    ]


def _filled(found: Iterable[TextTable]) -> list[Block]:
    return [Table.of(table) for table in found if table.rows]


def _diagnostics(study: Study) -> Iterator[Block]:
    version = study.version
    if warnings := study.results.diagnostics.warnings:
        yield Paragraph(_("Warnings from the computation"), "heading")
        yield from _warnings(study, warnings)
    if scores := _filled([tables.scores(version)]):
        yield from scores
        yield Paragraph(
            _(
                "RMSE is the typical error. A bias above 0 means that the map is too high. CRPS "
                "scores the estimate and its uncertainty together."
            ),
            "note",
        )
    details = [
        table for table in tables.details(version) if table not in study.description.evidence
    ]
    yield from _filled([*details, _bands(study)])
    for diagram in study.description.figures.values():
        yield diagram_picture(study, diagram)


def _warnings(study: Study, recorded: list[str]) -> Iterator[Block]:
    if study.shown.language.is_english:
        yield Bullets([re.sub(r"`([^`]+)`", r"“\1”", warning) for warning in recorded])
        return
    plain = in_plain_words(recorded)
    if known := [*plain.limits, *plain.details]:
        yield Bullets(known)
    if plain.unknown:
        yield Paragraph(_("These are as they were recorded, in English:"), "note")
        yield Bullets(plain.unknown)


def _bands(study: Study) -> TextTable:
    rows = [
        (
            band_text(band.description, study.summary.label),
            units_text(band.units),
            *(
                f"{value:.0%}" if value is not None and _is_share(name) else number(value)
                for value in (band.min, band.mean, band.max)
            ),
        )
        for name, band in study.results.bands.items()
        if band.units != CLASS_UNITS
        and not name.startswith(UNLISTED_BANDS)
        and ": " not in band.description
    ]
    header = (_("Band"), _("Units"), _("Least"), _("Mean"), _("Greatest"))
    return TextTable(_("Range of each band"), header, rows, 2, study.description.bands_note)


def _is_share(band: str) -> bool:
    return band.startswith("p_") or band == "z1p0_reached"


def _reproduction(study: Study) -> list[Block]:
    version = study.version
    commands = (
        f"geodb verify {version}",
        f"geodb export {version} --out bundle.zip",
        "geodb reproduce bundle.zip --out map.tif",
    )
    record = (
        _(
            "GeoDB {release}, method “{method}”, revision {revision}.",
            release=version.software_version,
            method=version.method,
            revision=version.method_revision,
        ),
        _("SHA-256 of the data: {hash}", hash=version.snapshot_sha256),
        _("SHA-256 of the map: {hash}", hash=version.raster_sha256),
    )
    return [
        Paragraph(_("The map follows from this recipe and a frozen snapshot of the data.")),
        Paragraph(recipe_as_toml(version.recipe).strip(), "code"),
        Paragraph(
            _(
                "Where it was made, the first command computes it again and compares. The others "
                "do so in any other installation."
            )
        ),
        Paragraph("\n".join(commands), "code"),
        Paragraph("\n".join(record), "note"),
    ]


def _data(study: Study) -> list[TextTable]:
    return [_left_out(study.inputs), _observations(study), _supporting(study.inputs)]


def _observations(study: Study) -> TextTable:
    inputs, summary = study.inputs, study.summary
    found = inputs.observations[:MOST_ROWS]
    words = {word: record_text(word) for row in found for word in (row.method, row.basis, row.use)}
    rows: list[tuple[str, ...]] = [
        (
            _site(row, inputs),
            words[row.method] or "–",
            words[row.basis],
            words[row.use],
            f"{row.longitude:.5f}",
            f"{row.latitude:.5f}",
            bounded(row.value, row.bound),
            number(row.sigma or None, 2),
        )
        for row in found
    ]
    value = _("Depth") if study.results.ground_layer else study.label
    header: tuple[str, ...] = (
        *(_("Site"), _("Method"), _("Basis"), _("Use"), _("Longitude"), _("Latitude")),
        *(f"{value} ({summary.units})", f"{_('Sigma')} ({summary.sigma_units})"),
    )
    labels, note = 4, _cut_short(len(inputs.observations))
    if not any(row.method for row in found):
        labels, header = 3, (header[0], *header[2:])
        rows = [(row[0], *row[2:]) for row in rows]
    return TextTable(_("Observations"), header, rows, labels, note)


def _supporting(inputs: VersionInputs) -> TextTable:
    rows = [
        (
            _site(row, inputs),
            source_name(row.source),
            f"{row.longitude:.5f}",
            f"{row.latitude:.5f}",
            f"{number(row.value)} {row.units}",
        )
        for row in inputs.supporting[:MOST_ROWS]
    ]
    header = (_("Site"), _("Source"), _("Longitude"), _("Latitude"), _("Value"))
    return TextTable(_("Supporting data"), header, rows, 2, _cut_short(len(inputs.supporting)))


def _left_out(inputs: VersionInputs) -> TextTable:
    rows = [(_site(row, inputs), reason_text(row.reason)) for row in inputs.left_out[:MOST_ROWS]]
    note = _cut_short(len(inputs.left_out))
    return TextTable(_("Records left out"), (_("Site"), _("Reason")), rows, 2, note)


def _site(row: InputRecord, inputs: VersionInputs) -> str:
    dataset = row.dataset if len(inputs.datasets) > 1 else ""
    return " / ".join(filter(None, (dataset, row.site, row.record)))


def _cut_short(count: int) -> str:
    if count <= MOST_ROWS:
        return ""
    return _(
        "The first {shown:,} of {count:,}; the bundle holds them all.", shown=MOST_ROWS, count=count
    )
