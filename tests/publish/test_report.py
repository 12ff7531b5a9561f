"""The report of a synthetic town, read back from its PDF and its page; signing and citing it."""

import io
import re
import subprocess
from html import unescape

import numpy as np
import pytest
from babel.messages import pofile
from PIL import Image
from pypdf import PdfReader

from geodb.errors import GeoDBError
from geodb.maps.models import Map, Version
from geodb.maps.sign_off import presentation
from geodb.publish.exports.source import ExportOptions, ExportSource
from geodb.publish.report.document import texts_in
from geodb.publish.report.first_page import first_page
from geodb.publish.report.method import describe_data
from geodb.publish.report.run_warnings import in_plain_words
from geodb.publish.report.study import Study
from geodb.publish.tables import description_of
from geodb.translation import _, load_language, marked_texts, ngettext, speaking, template
from tests.support import synthetic
from tests.support.pdf import pdf_pages

VERSION = "/api/v1/maps/town/versions/1/"
MARKUP = '<img src=x onerror=alert(1)> #read("/x") $a^2$ *b* @c {count} {{ 7 }} \\ &amp;'
SCRIPTS = ["朝阳区", "Москва", "Αθήνα", "काठमाडौं"]
WEST = (410_000, 4_490_000, 416_000, 4_499_000)
EAST = (416_000, 4_490_000, 422_000, 4_499_000)


def export(town, name, *options):
    said = town.geodb("export", "town", "--out", town.folder / name, *options).stderr
    return town.folder / name, said


def test_a_report_goes_from_draft_to_signed_with_the_users_text_intact(town, api, settings):
    settings.PUBLIC_URL = "https://geodb.example.org"
    town.survey().add_boxes("wards", (WEST, {"name": "朝阳区"}), (EAST, {"name": "<b>East</b>"}))
    Image.new("RGB", (60, 30), "#123456").save(town.folder / "logo.png")
    report = {"title": "Soft ground", "authors": SCRIPTS, "client": MARKUP, "summary": MARKUP}
    report |= {"checker": "القاهرة", "logo": "logo.png", "districts": "wards:name"}
    estimate = town.map(report=report)["values"]["estimate"]

    path, _said = export(town, "draft.pdf")
    first, *others = pdf_pages(path)
    assert all("DRAFT" in page for page in (first, *others))
    assert first.count(MARKUP) == 2
    by_poppler = subprocess.check_output(["pdftotext", "-l", "1", path, "-"], text=True)
    assert [name for name in (*SCRIPTS, "القاهرة") if name not in by_poppler] == []
    assert "The map covers 108 km² and rests on 25 sites" in first
    median = float(re.search(r"Its median is (\d+) m/s", first)[1])
    assert np.sort(estimate, axis=None)[53] - 1 < median < np.sort(estimate, axis=None)[54] + 1
    row = re.search(r"朝阳区 54\.\d \d+ (\d+)", " ".join(others))
    assert float(row[1]) == pytest.approx(np.exp(np.log(estimate[:, :6]).mean()), abs=1)
    (logo,) = PdfReader(path).pages[0].images
    assert logo.image.convert("RGB").getpixel((5, 5)) == (0x12, 0x34, 0x56)
    assert not re.search(rb"/(JavaScript|URI|EmbeddedFile|Launch)\b", path.read_bytes())

    town.geodb("publish", "town@1", "--by", "Иванова", "--note", MARKUP)
    town.map(report=report | {"title": "A later title"})
    assert Version.objects.count() == 1
    path, said = export(town, "signed.pdf")
    first = pdf_pages(path)[0]
    assert "its report stays as signed" in said
    assert first.startswith("Soft ground")
    assert "Approved by Иванова" in first
    assert f"Note on publishing: {MARKUP}" in first
    assert "DRAFT" not in first
    assert api.get(f"{VERSION}report.pdf").getvalue() == path.read_bytes()

    page = api.get(f"{VERSION}report.html?draft=true").getvalue().decode()
    assert "A later title" in page
    assert "Иванова" not in page
    assert "<img src=x" not in page
    assert "<b>East" not in page
    assert [text for text in (MARKUP, "<b>East</b>", *SCRIPTS) if text not in unescape(page)] == []

    town.geodb("publish", "town@1", "--withdraw")
    assert "Do not use it" in export(town, "withdrawn.html")[0].read_text()
    town.geodb("reproduce", export(town, "bundle.zip")[0], "--out", town.folder / "copy.html")
    assert "carries no signature" in (town.folder / "copy.html").read_text()


def test_a_users_catalogue_corrects_the_spanish(town):
    town.geodb("translation", "es", "--out", town.folder / "es.po")
    assert (
        "cannot write"
        in town.geodb("translation", "es", "--out", town.folder / "es.po", exit_code=1).stderr
    )
    own = 'msgid ""\nmsgstr "Last-Translator: La oficina\\n"\n\n'
    own += 'msgid "Findings"\nmsgstr "Hallazgos"\n'
    (town.folder / "own.po").write_text(own)
    town.survey().map(report={"language": "es", "translation": "own.po"})
    path, said = export(town, "informe.pdf")
    pages = pdf_pages(path)
    for text in (
        "Hallazgos",
        "Limitaciones",
        "se basa en 25 sitios",
        "La oficina",
        "model-translated",
    ):
        assert text in pages[0]
    assert "lacks" not in said
    assert "meseta 0,0900" in " ".join(pages)
    assert not re.search(r"\b(the|of|and)\b", " ".join(pages).partition("Referencias Dubrule")[0])


def test_every_text_has_its_spanish():
    spanish = load_language("es")
    texts = [text if isinstance(text, str) else text[0] for text in marked_texts()]
    assert [text for text in texts if text not in spanish.translated] == []
    with speaking(spanish):
        one, many = "Estimated from {count:,} site.", "Estimated from {count:,} sites."
        assert ngettext(one, many, 1) == "Estimado a partir de 1 sitio."
        assert ngettext(one, many, 1200) == "Estimado a partir de 1\N{NO-BREAK SPACE}200 sitios."


def french(texts):
    catalogue, written = pofile.read_po(io.BytesIO(template("fr"))), io.BytesIO()
    for original, text in texts.items():
        catalogue[original].string = text
    pofile.write_po(written, catalogue)
    return written.getvalue()


def test_a_new_language_may_be_partial_and_leaves_names_alone():
    language = load_language("fr", french({"For {client}": "Pour {client}"}))
    with speaking(language) as lacking:
        assert _("For {client}", client="Lot 1.5") == "Pour Lot 1.5"
        assert _("Mean {mean:+.2f}", mean=0.5) == "Mean +0,50"
    assert lacking == {"Mean {mean:+.2f}"}


@pytest.mark.parametrize("text", ["Pour", "Pour {client.__class__}", "Pour {client:>9999}", "{"])
def test_a_translation_may_not_change_its_placeholders(text):
    catalogue = f'msgid "For {{client}}"\nmsgstr "{text}"\n'.encode()
    with pytest.raises(GeoDBError, match="line 1: the translation of"):
        load_language("fr", catalogue)


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        ({"language": "fr"}, "geodb translation fr"),
        ({"logo": "town.csv"}, "not a PNG or JPEG"),
        ({"logo": "missing.png"}, "cannot read"),
        ({"districts": "wards:name"}, "report.districts"),
        ({"zones": {"classes": "soft < hard"}}, "report.zones"),
    ],
)
def test_a_report_that_could_not_be_written_is_refused_when_saved(town, report, cause):
    assert cause in town.survey(5).refusal(report=report)


def test_signatures_are_kept_and_the_address_outlives_the_maps_name(town, admin_client):
    town.survey().map(report={"title": "Soft ground", "authors": ["A", "B"]})
    version = Version.objects.get()
    signed = {"signer": "朝阳", "note": "For planning."}
    assert admin_client.post(f"{VERSION}publish/", signed, "application/json").status_code == 200
    page = f"/admin/maps/version/{version.pk}/change/"
    admin_client.post(page, {"publish": "anyway", "signer": "Second", "note": "<i>Again</i>"})
    shown = admin_client.get(VERSION).json()
    assert [(each["author"], each["signer"], each["note"]) for each in shown["publications"]] == [
        ("admin", "朝阳", "For planning."),
        ("admin", "Second", "<i>Again</i>"),
    ]
    assert "&lt;i&gt;Again" in admin_client.get(page).text
    assert "Published by 朝阳 (admin)" in town.geodb("show", "town").stdout
    too_long = admin_client.post(f"{VERSION}publish/", {"note": "x" * 2001}, "application/json")
    assert too_long.status_code == 400

    cited = shown["citation"]
    assert cited["text"].startswith(f"A and B ({version.created_at.year}). Soft ground.")
    Map.objects.update(name="city")
    assert admin_client.get(cited["address"]).url.endswith("?map=city&version=1")
    assert admin_client.get(f"/cite/{version.map_id}-1-{'0' * 12}/").status_code == 404
    admin_client.logout()
    assert "city" not in admin_client.get(cited["address"]).url


def test_a_lone_prior_has_its_worth(town):
    town.survey().add_raster("flat", np.full_like(synthetic.ramp_prior(), 400))
    method = {"kind": "conditioned", "prior": "flat", "bias": "constant"}
    town.map(method=method | {"variogram": synthetic.FIXED})
    ((row,),) = (table.rows for table in description_of(Version.objects.get()).evidence)
    assert row[:3] == ("Prior flat", f"{400 / np.exp(np.log(town.vs30).mean()) - 1:+.0%}", "1.0")


def test_page_one_says_how_many_holes_were_too_short(town):
    xy, vs30 = synthetic.scattered(8)
    town.load_points(xy, top_m=[0] * 8, bottom_m=[15, 15, *[30] * 6], vs_mps=vs30)
    town.geodb("dataset", "set", "town", "--extrapolation", "constant")
    town.map(method={"kind": "idw"})
    town.geodb("dataset", "set", "town", "--extrapolation", "boore2004")
    version = Version.objects.get()
    study = Study(ExportSource(version, ExportOptions()), presentation(version))
    assert "25% of the sites' values are not measured" in " ".join(texts_in(first_page(study)))
    assert "2 of 8 values come from shorter profiles" in describe_data(study)
    assert "by continuing their last velocity" in describe_data(study)


@pytest.mark.parametrize(("rmse", "said", "warns"), [(0.464, "48%", True), (0.3, "30%", False)])
def test_page_one_gives_the_hardest_test_too(town, rmse, said, warns):
    town.survey().map(method={"kind": "idw"})
    version = Version.objects.get()
    scores = version.summary["scores"]["regions"]
    scores["model"]["rmse"], scores["constant"]["rmse"] = rmse, 0.4
    study = Study(ExportSource(version, ExportOptions()), presentation(version))
    page = " ".join(texts_in(first_page(study)))
    assert f"With a whole region left out, the typical error was about {said}." in page
    assert ("worse than the mean of the other sites" in page) == warns


def test_a_warning_without_plain_words_is_passed_on():
    plain = in_plain_words(["With only 9 sites, scores are rough.", "Something new."])
    assert plain == (["With only 9 sites, tests say little about the map."], [], ["Something new."])
