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
