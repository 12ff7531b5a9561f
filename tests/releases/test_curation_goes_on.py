"""Records that release e2647c9 stored can be curated further. The data are synthetic."""

import json
from pathlib import Path

import pytest

from tests.releases.installation import Installation
from tests.support.processes import COMMAND

KEPT = Path(__file__).parent / "e2647c9"


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    installation = Installation(COMMAND, tmp_path_factory.mktemp("restored"))
    installation.token = json.loads((KEPT / "sign-in.json").read_text())["tokens"]["keeper"]
    try:
        installation.geodb("restore", KEPT / "backup.zip")
        with installation.serving():
            yield installation
    finally:
        installation.geodb("db", "stop")


def corrected_profile(today):
    (profile,) = today.answer("profiles/?site_name=S003")["results"]
    return profile


def test_an_old_edit_of_layers_is_reverted_and_the_history_goes_on(today):
    profile = corrected_profile(today)
    route = f"changes/?profile={profile['id']}&part=layer"
    edit, _ = today.answer(route)["results"]

    today.request("POST", f"changes/{edit['id']}/revert/")

    undoing, _, _ = today.answer(route)["results"]
    assert (undoing["before"], undoing["after"]) == (edit["after"], edit["before"])
    today.request("POST", f"changes/{undoing['id']}/revert/")
    assert corrected_profile(today)["layers"] == profile["layers"]


def test_an_old_correction_outlasts_the_old_files_and_their_undoing(today):
    layers = corrected_profile(today)["layers"]
    first = today.answer("imports/?dataset=town")["results"][-1]
    files = [
        (
            "file",
            (file["name"], today.get(f"imports/{first['id']}/files/{file['sha256']}/").content),
        )
        for file in first["files"]
    ]
    files.append(("file", ("more.csv", b"site,longitude,latitude,vs30_mps\nnew,-112,40.6,300\n")))
    report = today.request("POST", "imports/", files=files, data={"dataset": "town"}).json()
    assert (report["added"], report["changed"], report["conflicts"]) == (1, 0, [])
    assert [each["site"] for each in report["corrections"]] == ["S003"]

    outcome = today.request("POST", f"imports/{first['id']}/undo/", json={}).json()["outcome"]
    assert (outcome["removed"], outcome["restored"]) == ([], [])
    assert len(outcome["kept"]) == first["sites"]
    assert corrected_profile(today)["layers"] == layers
