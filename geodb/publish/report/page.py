"""Write a version's report, as one self-contained page or as a PDF."""

from pathlib import Path

from django.conf import settings
from django.template import Context, Engine

from geodb.maps.sign_off import presentation, why_not_as_set
from geodb.publish.exports.source import ExportSource
from geodb.publish.report.document import Document
from geodb.runtime.starting import importing

# The site's own engine would first load the tags of every page, and the admin with them.
ENGINE = Engine(
    dirs=[str(Path(__file__).parents[1] / "templates")],
    libraries={"report_parts": "geodb.publish.report.page_parts"},
)


def write_report(source: ExportSource, path: Path) -> list[str]:
    document, notes = document_of(source)
    page = ENGINE.get_template("publish/report.html").render(Context({"document": document}))
    path.write_text(page, encoding="utf-8")
    return notes


def write_pdf(source: ExportSource, path: Path) -> list[str]:
    from geodb.publish.report.pdf import typeset  # Typst is a large library

    document, notes = document_of(source)
    return list(dict.fromkeys([*notes, *typeset(document, path)]))


def report_state(source: ExportSource) -> list[object]:
    """For the cache: all that can change in the report of a version."""
    version = source.version
    shown = presentation(version, draft=source.options.draft)
    return [
        shown.key,
        version.map.pk,
        why_not_as_set(version),
        settings.PUBLIC_URL or source.origin,
    ]


def document_of(source: ExportSource) -> tuple[Document, list[str]]:
    with importing():  # a report that is in the cache needs none of what these load
        from geodb.publish.report.assembly import assemble
        from geodb.publish.report.study import Study

    shown = presentation(source.version, draft=source.options.draft)
    with shown.speaking() as lacking:
        study = Study(source, shown)
        document = assemble(study)
    notes = list(dict.fromkeys(study.notes))
    if not shown.is_draft and (changed := why_not_as_set(source.version)):
        notes.append(changed)
    if lacking := lacking | study.untranslated:
        notes.append(
            f"The translation lacks at least {len(lacking):,} of this report's texts, which stay "
            f"in English, such as {min(lacking)!r:.80}."
        )
    return document, notes
