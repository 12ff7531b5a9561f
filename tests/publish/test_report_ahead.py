"""A worker draws a new version's figures before its report is asked for."""

import os
from datetime import timedelta

import pytest

from geodb.maps.jobs.queue import cancel_job, start_job
from geodb.maps.models import Map, Trigger
from geodb.publish.exports.files import UNUSED_DAYS, cached
from geodb.publish.report import ahead
from geodb.runtime.home import home_folder

REPORT = "/api/v1/maps/town/versions/1/report.html"


def figures():
    return set(home_folder("cache", "exports").glob("*.png"))


def test_figures_wait_for_jobs_and_serve_a_report_with_later_words(
    database_url, town, monkeypatch, client, admin_client
):
    monkeypatch.setenv("DATABASE_URL", database_url)
    monkeypatch.setattr(ahead, "SETTLING", timedelta())
    started, jobs, start_child = [], [], ahead.start_child

    def start_and_queue_one_job(*arguments):
        started.append(start_child(*arguments))
        if not jobs:
            jobs.append(start_job(Map.objects.get(), None, Trigger.CLI))
        return started[-1]

    monkeypatch.setattr(ahead, "start_child", start_and_queue_one_job)
    chore, before = ahead.DrawingAhead(), figures()
    (town.folder / "fr.po").write_text('msgid "Findings"\nmsgstr "Constats"\n')
    report = {"language": "fr", "translation": "fr.po", "zones": {"classes": "\u0378 < 300 < b"}}
    town.survey().map(method={"kind": "idw"}, report=report)

    chore()
    chore()
    assert ([child.returncode for child in started], figures()) == ([-9], before)
    cancel_job(jobs[0], None)
    chore()
    chore()
    assert [child.returncode for child in started] == [-9, 0]
    drawn = figures()

    town.map(method={"kind": "idw"}, report=report | {"title": "A later title"})
    town.geodb("publish", "town@1", "--by", "The approver")
    page = admin_client.get(REPORT).getvalue().decode()
    assert "A later title" in page
    assert "The approver" in page
    assert (figures(), len(drawn - before)) == (drawn, page.count("<figure"))
    assert client.get(REPORT).status_code in (401, 403, 404)

    out = town.folder / "report.html"
    said, page = town.geodb("export", "town", "--out", out).stderr, out.read_text()
    assert "No font here has the characters [U+0378]" in said
    for file in home_folder("cache", "exports").iterdir():
        if file.is_file():
            file.unlink()
    assert (town.geodb("export", "town", "--out", out).stderr, out.read_text()) == (said, page)


@pytest.mark.parametrize(("days", "stays"), [(0, True), (UNUSED_DAYS + 1, False)])
def test_the_scratch_of_a_killed_writer_is_dropped_in_time(days, stays):
    scratch = home_folder("cache", "exports", f".geodb-{days}")
    (scratch / "half.png").touch()
    os.utime(scratch, (0, scratch.stat().st_mtime - days * 86_400))
    cached(["scratch", days], ".txt", lambda path: path.write_text("new"))
    assert scratch.exists() == stays
