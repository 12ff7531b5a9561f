"""What users stored with an earlier release opens whole, and gives the answers that it gave then.

`corrected.py` lists the answers that a corrected rule changes. Each folder here holds what
`record.py` kept of one release. All its data and logins are synthetic.
"""

import csv
import json
import re
import sys
from pathlib import Path
from unittest.mock import ANY

import psycopg
import pytest
import requests

from tests.releases.corrected import CORRECTED_VALUES
from tests.releases.installation import API, Installation
from tests.releases.record import POINT
from tests.support.pdf import pdf_pages
from tests.support.processes import COMMAND

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/backup.zip"))
METHODS = {"auto", "kriging", "conditioned", "idw", "simulation", "multiscale", "volume"}
# The methods whose revision has been raised since a release, and its maps that this corrects.
REVISED = {"e2647c9": METHODS}
CORRECTED = {"e2647c9": {"conditioned", "auto"}}  # near the sites, and far from them
# Many commands in one process, since starting each would take longer than its work.
RUN_EACH = """
import json, sys
from click.testing import CliRunner
from geodb.cli import main

results = [CliRunner().invoke(main, line, catch_exceptions=False) for line in json.load(sys.stdin)]
assert all(result.stdout for result in results), [result.output for result in results]
answers = [json.loads(result.stdout) for result in results]
assert [result.exit_code for result in results] == [not a.get("passed", True) for a in answers]
print(json.dumps(answers))
"""
READ_DOCUMENTS = """
import json, sys
from geodb.runtime.bootstrap import open_database

open_database()
from geodb.archive.documents import read_document

print(json.dumps([read_document(sha256) for sha256 in sys.argv[1:]]))
"""
# The queue deletes a task once it has run.
KEEP_FINISHED_TASKS = """
CREATE TABLE finished_tasks (task_name text, args jsonb);
CREATE FUNCTION keep_task() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO finished_tasks VALUES (OLD.task_name, OLD.args); RETURN OLD; END';
CREATE TRIGGER keep AFTER DELETE ON procrastinate_jobs FOR EACH ROW EXECUTE FUNCTION keep_task()
"""


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def kept(request):
    return request.param


@pytest.fixture(scope="module")
def answers(kept):
    return json.loads((kept / "answers.json").read_text())


@pytest.fixture(scope="module")
def sign_in(kept):
    return json.loads((kept / "sign-in.json").read_text())


@pytest.fixture(scope="module")
def versions(answers):
    found = [answers[route] for route in answers if re.search(r"/versions/\d+/$", route)]
    assert {version["method"] for version in found} >= METHODS
    return found


@pytest.fixture(scope="module")
def today(kept, sign_in, tmp_path_factory):
    installation = Installation(COMMAND, tmp_path_factory.mktemp("restored"))
    installation.token = sign_in["tokens"]["keeper"]
    try:
        installation.restore_messages = installation.geodb("restore", kept / "backup.zip").stderr
        installation.geodb("sweep", "--grace-minutes", 0)  # it must know all that is still needed
        with installation.serving():
            yield installation
    finally:
        installation.geodb("db", "stop")


@pytest.fixture(scope="module", autouse=True)
def answers_today(today, answers):
    """Asked before any test changes anything."""
    return {route: today.answer(route) for route in answers}


def run_each(today, commands):
    lines = json.dumps([[*map(str, command), "--json"] for command in commands])
    return json.loads(today.run([sys.executable, "-c", RUN_EACH], input=lines).stdout)


def losses(then, now, place=""):
    """Where `now` lacks or alters something of `then`. It may have further keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from losses(value, now[key], f"{place} {key}")
            else:
                yield f"{place} {key}: missing"
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from losses(*pair, f"{place}[{index}]")
    elif now != (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then):
        yield f"{place}: {then!r:.200} became {now!r:.200}"


def test_every_answer_keeps_its_keys_and_values_but_for_the_corrected(kept, answers, answers_today):
    assert list(losses(CORRECTED_VALUES[kept.name].answers(answers), answers_today)) == []


def test_the_corrected_values_are_listed_old_beside_new_and_no_import_is_flagged(kept, today):
    expected = CORRECTED_VALUES[kept.name].values
    listed = today.answer("corrections/?page_size=1000")["results"]
    found = {(c["site_name"], c["profile_name"], c["column"]): (c["old"], c["new"]) for c in listed}
    assert found == {key: pytest.approx(pair) for key, pair in expected.items()}
    for site, _, column in expected:
        assert re.search(f"site '{site}'.*: {column} was ", today.restore_messages)
    assert "Reading the original files" in today.restore_messages
    assert {each["reads_differently"] for each in today.answer("imports/")["results"]} == {None}


def test_tokens_open_what_they_opened(today, sign_in):
    def status(user, route):
        headers = {"Authorization": f"Bearer {sign_in['tokens'][user]}"} if user else {}
        return requests.get(today.address + API + route, headers=headers, timeout=60).status_code

    assert status("consultant", "datasets/client/") == 200
    assert status("outsider", "datasets/town/") == 200
    assert status("outsider", "datasets/client/") == 404
    assert status("outsider", "maps/conditioned/") == 404
    assert status(None, f"maps/kriging/versions/published/sample/?{POINT}") == 200
    assert status(None, f"maps/idw/versions/1/sample/?{POINT}") in (401, 404)


def test_the_password_opens_the_admin_page_of_each_version(today, sign_in, versions):
    login = f"{today.address}/admin/login/?next=/admin/"
    with requests.Session() as browser:
        form = {"username": "keeper", "password": sign_in["password"]}
        browser.post(login, form | {"csrfmiddlewaretoken": browser.get(login).cookies["csrftoken"]})
        for version in versions:
            panel = today.answer("/viewer/{map}/{number}/".format(**version))
            page = browser.get(today.address + panel["inputs"]["page"], allow_redirects=False)
            assert page.status_code == 200
            assert "{map}@{number}".format(**version) in page.text


def test_each_version_has_a_report(today, versions):
    for version in versions:
        report = today.get("maps/{map}/versions/{number}/report.html".format(**version)).text
        assert "{map}@{number}".format(**version) in report
        assert "Synthetic town" in report
        printed = today.get("maps/{map}/versions/{number}/report.pdf".format(**version)).content
        assert "The map is for planning" in pdf_pages(printed)[0]


def test_the_viewer_shows_each_version(today, versions):
    for version in versions:
        route = "/viewer/{map}/{number}/".format(**version)
        bands = today.answer(route)["bands"]
        assert [band["name"] for band in bands] == [band["name"] for band in version["bands"]]
        site = today.answer("sites/?name=S005")["results"][0]["id"]
        assert today.answer(f"{route}sites/{site}/")["table"]["rows"]
        for panel in (f"point/?{POINT}", f"weights/?{POINT}", "find/?q=S005", "contours/estimate/"):
            assert today.answer(route + panel)
    assert today.answer("/viewer/auto/1/polygons/geology/")
    changed = today.answer("/viewer/kriging/2/comparison/?against=1")["sites"]
    assert {site["site"]: site["kind"] for site in changed} == {
        "S003": "edited",
        "S004": "removed",
        "short": "added",
    }


def have_same_inputs(today, *versions):
    """Hashes will not do: layers fitted to travel times round differently on another processor."""
    hashes = [version["snapshot_sha256"] for version in versions]
    if len(set(hashes)) == 1:
        return True
    then, now = json.loads(today.run([sys.executable, "-c", READ_DOCUMENTS, *hashes]).stdout)
    return not [*losses(then, now), *losses(now, then)]


def test_versions_and_the_bundle_are_reproduced_unless_since_corrected(kept, today, versions):
    checks = [("verify", "{map}@{number}".format(**version)) for version in versions]
    checks.append(("reproduce", kept / "bundle.zip"))
    latest = {v["map"]: v for v in sorted(versions, key=lambda version: version["number"])}
    for name, version in latest.items():
        (today.folder / f"{name}.json").write_text(json.dumps(version["recipe"]))

    results = run_each(today, [*checks, *(("map", f"{name}.json") for name in latest)])

    verdicts, runs = results[: len(checks)], results[len(checks) :]
    differing = [verdict for verdict in verdicts if not verdict["passed"]]
    assert {verdict["map"] for verdict in differing} == CORRECTED.get(kept.name, set())
    for verdict in differing:
        assert f"made by revision 1 of the {verdict['map']} method" in verdict["message"]
        assert "What is stored is intact" in verdict["message"]
    is_new = {name: v["method"] in REVISED.get(kept.name, ()) for name, v in latest.items()}
    assert [(run["map"], run["version"], run["created"]) for run in runs] == [
        (name, version["number"] + is_new[name], is_new[name]) for name, version in latest.items()
    ]
    now = [today.answer("maps/{map}/versions/{version}/".format(**run)) for run in runs]
    with_other_inputs = {v["map"] for v in now if not have_same_inputs(today, latest[v["map"]], v)}
    assert with_other_inputs == CORRECTED_VALUES[kept.name].maps


def test_every_version_still_gives_what_needs_its_model(today):
    kept = ("kriging", "drift", "bayesian", "bedrock", "simulation", "multiscale")
    for name in (*kept, "auto", "conditioned"):
        explained = today.answer(f"maps/{name}/versions/1/explain/?{POINT}")
        assert explained["sites"]
        assert ("since been corrected" in explained.get("note", "")) == (name not in kept)
    for name in ("simulation", "multiscale"):
        assert "realisation_3" in today.get(f"maps/{name}/versions/1/realisations/3.csv").text
    assert today.answer(f"maps/volume/versions/1/profile/?{POINT}")


def test_every_version_gives_zones_districts_and_addresses(today, versions):
    place = dict(part.split("=") for part in POINT.split("&"))
    file = {"file": ("list.csv", "parcel,lon,lat\n007,{lon},{lat}".format(**place))}
    for version in versions:
        route = "maps/{map}/versions/{number}/".format(**version)
        answer = today.request("POST", f"{route}addresses/", files=file).text
        (row,) = csv.DictReader(answer.splitlines())
        stored = today.answer(f"{route}sample/?{POINT}")
        assert float(row["estimate"]) == pytest.approx(stored["estimate"], rel=1e-5)
        assert (row["parcel"], row["problem"]) == ("007", "")
        for unit in today.answer(f"{route}districts/?by=geology:unit")["districts"]:
            assert (unit["sigma"] is None) == (version["method"] == "idw")
        zones = today.answer(f"{route}zones/?classes=a<{stored['estimate']}<b&min_area=0")["zones"]
        assert {zone["class"] for zone in zones} == {"a", "b"}


def test_the_queued_job_runs_and_the_tasks_keep_their_names(today, answers):
    """A backup leaves the queue out, but a database upgraded in place holds tasks by name."""
    (job,) = (j for j in answers["jobs/?page_size=1000"]["results"] if j["status"] == "queued")
    with psycopg.connect(today.geodb("db", "url").stdout.strip(), autocommit=True) as database:
        database.execute(KEEP_FINISHED_TASKS)
        today.geodb("worker", "--until-idle")
        tasks = database.execute("SELECT task_name, args FROM finished_tasks").fetchall()

    assert ("run_job", {"job_id": job["id"]}) in tasks
    assert ("sweep", {"timestamp": ANY}) in tasks
    ended = today.answer(f"jobs/{job['id']}/")
    assert (ended["status"], ended["version"]) == ("succeeded", 1)


def test_the_module_that_migrations_name_imports(today):
    names = "validate_expression, validate_time_zone"
    today.run([sys.executable, "-c", f"from geodb.maps.cron import {names}"])
