"""Stored results pass through their models unchanged, and a method's description is rendered."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from geodb.archive.documents import canonical_json
from geodb.maps.methods import METHODS
from geodb.maps.methods.kriging.results import KrigingDiagnostics, KrigingParameters
from geodb.maps.methods.multiscale.results import MultiscaleParameters
from geodb.maps.methods.simulation.results import SimulationDiagnostics, SimulationParameters
from geodb.maps.methods.volume.results import VolumeDiagnostics, VolumeParameters
from geodb.maps.results.description import Description, Diagram
from geodb.maps.results.inputs import InputsPage
from geodb.maps.results.products import ProductsAtPoint, ProductsSummary
from geodb.maps.results.text import TextTable
from geodb.maps.results.version import (
    MapDiagnostics,
    PointSample,
    PointSamples,
    Resolved,
    StoredBand,
    VersionSummary,
)
from tests.support import synthetic

RELEASES = sorted((Path(__file__).parents[1] / "releases").glob("*/answers.json"))
OWN_MODELS = {
    "simulation": (SimulationParameters, SimulationDiagnostics),
    "multiscale": (MultiscaleParameters, SimulationDiagnostics),
    "volume": (VolumeParameters, VolumeDiagnostics),
}
VERSION = "/api/v1/maps/town/versions/1/"


def assert_unchanged(model, document):
    assert canonical_json(model.model_validate(document).as_json()) == canonical_json(document)


def test_what_earlier_releases_stored_keeps_its_hash_through_the_models():
    answers = [answer for path in RELEASES for answer in json.loads(path.read_text()).values()]
    versions = [a for a in answers if isinstance(a, dict) and "diagnostics" in a]
    assert {version["method"] for version in versions} >= {"auto", "idw", *OWN_MODELS}
    for version in versions:
        parameters, diagnostics = OWN_MODELS.get(
            version["method"], (KrigingParameters, KrigingDiagnostics)
        )
        assert_unchanged(parameters, version["resolved"]["method"])
        assert_unchanged(diagnostics, version["diagnostics"])
        assert_unchanged(MapDiagnostics, version["diagnostics"])
        assert_unchanged(Resolved, version["resolved"])
        assert_unchanged(VersionSummary, version["summary"])
        for band in version["bands"]:
            assert_unchanged(StoredBand, band)


def test_a_whole_number_stays_whole_and_a_default_stays_absent():
    given = {"kind": "idw", "measurement_error": False, "power": 2, "mean": 2.0, "other": None}
    assert canonical_json(KrigingParameters(**given).as_json()) == (
        '{"kind":"idw","mean":2.0,"measurement_error":false,"other":null,"power":2}'
    )


def test_the_models_load_no_numerics():
    script = "import sys, geodb.maps.results.description; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_answers_have_the_types_that_openapi_gives_them(town, client, viewer):
    town.survey().map()
    client.force_login(viewer)
    longitude, latitude = map(float, synthetic.to_degrees(415_500, 4_494_500))
    point, sites = {"lon": longitude, "lat": latitude}, {"longitude": [0], "latitude": [0]}
    answers = {
        PointSample: client.get(f"{VERSION}sample/", point),
        PointSamples: client.post(f"{VERSION}samples/", sites, "application/json"),
        ProductsAtPoint: client.get(f"{VERSION}products/", point),
        ProductsSummary: client.get(f"{VERSION}products/"),
        InputsPage: client.get(f"{VERSION}inputs/"),
    }
    for model, answer in answers.items():
        assert answer.status_code == 200
        parsed = model.model_validate(answer.json(), strict=True)
        assert parsed.model_dump(exclude_unset=True, by_alias=True) == answer.json()


def blank_figure(version):
    return Figure((1, 1))


FULL = Description(
    "nearest guess",
    facts=[("Guesses", "seven")],
    paragraphs=lambda inputs: [f"It reads {len(inputs.observations)} sites, after Doe (2001)."],
    works={"Doe (2001)": "A synthetic study.", "Roe (2002)": "Never cited."},
    tables=[TextTable("Tallies", (), [("heads", "3")])],
    figures={"blank": Diagram("A blank sheet", f"{__name__}:blank_figure")},
)


@pytest.mark.parametrize(
    ("description", "shown", "reported"),
    [
        (Description("nearest guess"), [], []),
        (FULL, ["seven", "Tallies"], ["It reads 25 sites", "A synthetic study", "A blank sheet"]),
    ],
)
def test_report_command_and_viewer_say_what_the_method_describes(
    town, client, viewer, monkeypatch, description, shown, reported
):
    method = replace(METHODS["kriging"], describe=lambda version: description)
    monkeypatch.setitem(METHODS, "kriging", method)
    town.survey().map()
    client.force_login(viewer)
    town.geodb("export", "town", "--out", town.folder / "report.html")
    report, printed = (town.folder / "report.html").read_text(), town.geodb("show", "town").stdout

    assert ["Method", "nearest guess"] in client.get("/viewer/town/1/").json()["tables"][0]["rows"]
    assert [text for text in ("nearest guess", *shown) if text not in printed] == []
    assert [text for text in ("nearest guess", *shown, *reported) if text not in report] == []
    assert [text for text in ("Variogram", "Dubrule", "Never cited") if text in report] == []


def test_export_writes_a_figure_by_its_name(town, client, viewer):
    town.survey().map()
    client.force_login(viewer)
    out = town.folder / "figure.png"
    town.geodb("export", "town", "--figure", "variogram", "--out", out)
    assert out.read_bytes() == client.get(f"{VERSION}figures/variogram.png").getvalue()
    refused = town.geodb("export", "town", "--figure", "variogam", "--out", out, exit_code=1)
    assert "no figure 'variogam'" in refused.stderr
