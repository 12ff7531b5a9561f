"""The processes of docker-compose.yml, without Docker, on an outside PostGIS behind a proxy."""

import json
import re
import secrets
import subprocess
from pathlib import Path

import psycopg
import pytest
import requests
import yaml

from geodb.accounts.services import issue_token
from tests.runtime.outside import debian_server
from tests.runtime.test_serve import Client
from tests.runtime.traps import Traps
from tests.support import synthetic
from tests.support.processes import COMMAND, run_geodb, running, served_address, wait_for

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
PUBLIC_URL = "https://geodb.example.org"
FROM_THE_PROXY = {
    "Host": "geodb.example.org",
    "X-Forwarded-Proto": "https",
    "X-Forwarded-For": "192.0.2.7",
}
ON_CHANGE = {
    "map": "town",
    "on_change": True,
    "quiet_seconds": 0,
    "auto_publish": True,
    "min_sites": 25,
}


def command_of(service):
    on_loopback = {"0.0.0.0": "127.0.0.1", "8000": "0"}
    return [on_loopback.get(word, word) for word in SERVICES[service]["command"][1:]]


def by_default(variable):
    """What Compose gives the web server where `.env` is silent. No value unsets the image's."""
    return re.sub(r"\$\{\w+:-(.*)\}", r"\1", SERVICES["web"]["environment"][variable] or "")


@pytest.fixture
def outside():
    with debian_server() as server:
        yield server


def test_no_secret_has_a_default_and_all_that_runs_on_is_checked():
    for name, service in SERVICES.items():
        for variable, value in service.get("environment", {}).items():
            if "PASSWORD" in variable or "SECRET" in variable:
                assert value is None or ":?" in value, (name, variable)
        assert "healthcheck" in service or name == "migrate"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


def test_each_setting_in_the_manual_gets_from_the_env_file_to_a_container():
    manual = (ROOT / "docs/reference/settings.md").read_text()
    documented = set(re.findall(r"GEODB_\w+", manual.partition("## Environment variables")[2]))
    for_embedded_database = {"GEODB_HOME", "GEODB_DOWNLOADS", "GEODB_CONDA_CHANNEL"}
    assert "GEODB_MAX_CELLS" in documented
    assert documented - for_embedded_database <= set(SERVICES["worker"]["environment"])


def test_only_the_worker_is_sent_to_dask_and_only_it_can_get_there():
    sent = {n for n, s in SERVICES.items() if "GEODB_DASK_SCHEDULER" in s.get("environment", {})}
    bridging = {n for n, s in SERVICES.items() if set(s.get("networks", [])) == {"default", "dask"}}
    assert sent == bridging == {"worker"}


def test_the_deployment_check_is_clean_behind_a_tls_proxy():
    run_geodb("check", "--deploy", "--fail-level", "WARNING", GEODB_PUBLIC_URL=PUBLIC_URL)


def test_a_team_moves_to_an_outside_server_which_then_crashes_mid_job(
    outside, transactional_db, town, curator, monkeypatch, tmp_path
):
    made = town.survey().map()
    token, backup = issue_token(curator), tmp_path / "backup.zip"
    town.geodb("backup", backup)

    url = outside.new_database()
    for variable, value in {
        "DATABASE_URL": url,
        "GEODB_HOME": str(tmp_path / "home"),
        "GEODB_SECRET_KEY": secrets.token_urlsafe(48),
        "GEODB_PUBLIC_URL": PUBLIC_URL,
        **{name: by_default(name) for name in ("GEODB_TRUSTED_PROXY", "GEODB_LOG_FORMAT")},
        "GEODB_LOST_WORKER_SECONDS": "6",
    }.items():
        monkeypatch.setenv(variable, value)
    run_geodb(*command_of("migrate"))
    assert "1 versions; all hashes verified" in run_geodb("restore", backup).stdout

    log_path = tmp_path / "web.log"
    with (
        log_path.open("w") as log,
        running(*command_of("worker")) as worker,
        subprocess.Popen(
            [*COMMAND, *command_of("web")], stdout=subprocess.PIPE, stderr=log, text=True
        ) as web,
    ):
        try:
            address = served_address(web)
            client = Client(address, token)
            moved = client.call("GET", "maps/", 301, allow_redirects=False)
            assert moved.headers["Location"] == f"{PUBLIC_URL}/api/v1/maps/"
            client.session.headers.update(FROM_THE_PROXY)
            with client.raster("town") as raster:
                assert (raster.read(1) == made["values"]["estimate"]).all()

            finer = synthetic.recipe(grid=synthetic.GRID | {"cell": 500})
            client.call("PUT", "maps/town/", json=finer)
            with psycopg.connect(url, autocommit=True) as database:
                traps = Traps(database)
                traps.hold_until_disconnected("INSERT", "archive.rasters")
                client.call("POST", "schedules/", 201, json=ON_CHANGE)
                traps.wait_until_caught()
                outside.crash()
            assert requests.get(f"{address}healthz", timeout=30).status_code == 503
            client.call("GET", "maps/", 503)
            signed_in = {"headers": FROM_THE_PROXY, "cookies": {"sessionid": "a" * 32}}
            page = requests.get(f"{address}admin/", timeout=30, **signed_in)
            assert (page.status_code, "database is not available" in page.text) == (503, True)
            outside.start()

            wait_for(lambda: client.call("GET", "maps/town/").json()["published"] == 2)
            (job,) = client.call("GET", "jobs/").json()["results"]
            assert (job["status"], job["version"], job["attempts"]) == ("succeeded", 2, 2)
            assert client.call("GET", "maps/town/versions/").json()["count"] == 2
            assert requests.get(f"{address}healthz", timeout=30).status_code == 200
            run_geodb(*SERVICES["worker"]["healthcheck"]["test"][2:])
        finally:
            web.terminate()
    assert (web.returncode, worker.returncode) == (0, 0)
    lines = [json.loads(line) for line in log_path.read_text().splitlines() if line[0] == "{"]
    (saved,) = (line for line in lines if line.get("method") == "PUT")
    assert (saved["user"], saved["status"], saved["address"]) == ("curator", 200, "192.0.2.7")
    assert token not in log_path.read_text()
