"""Real processes, really killed. A database trigger holds a run at the chosen point."""

import json
import signal
import subprocess

import numpy as np
import psutil
import psycopg
import pytest

from geodb.catalogue.models import Import, Site
from geodb.maps.jobs.queue import cancel_job, start_job
from geodb.maps.jobs.supervision import supervise
from geodb.maps.models import Job, Trigger, Version
from tests.runtime.traps import Traps, has_ended
from tests.support import synthetic
from tests.support.jobs import define, run_queued
from tests.support.processes import COMMAND, running, wait_for

STAGES = [
    ("UPDATE", "maps_job", "NEW.stage = 'Reading the data'"),
    ("UPDATE", "maps_job", "NEW.stage = 'Fitting the model'"),
    ("INSERT", "archive.tiles", "true"),
    ("UPDATE", "maps_job", "NEW.stage = 'Validating'"),
    ("INSERT", "archive.documents", "true"),
    # The version's row is written by now, but not committed.
    ("UPDATE", "maps_job", "NEW.status = 'succeeded'"),
]


@pytest.fixture
def traps(database_url, monkeypatch):
    monkeypatch.setenv("DATABASE_URL", database_url)
    with psycopg.connect(database_url, autocommit=True) as database:
        yield Traps(database)


@pytest.fixture
def job(traps, town):
    town.survey()
    return start_job(define(), None, Trigger.CLI)


def ended(job):
    return wait_for(lambda: Job.objects.filter(pk=job.pk).exclude(finished_at=None).first())


def assert_one_whole_version(town):
    (version,) = Version.objects.all()
    assert (version.number, version.map.latest) == (1, version)
    mean, _, _ = synthetic.ordinary_kriging(
        town.xy, np.log(town.vs30), synthetic.cell_centres(), 0.01
    )
    town.geodb("export", "town", "--out", town.folder / "out.tif")
    estimate = synthetic.read_bands(town.folder / "out.tif")["estimate"]
    np.testing.assert_allclose(estimate.ravel(), np.exp(mean), rtol=1e-6)
    town.geodb("verify", "town")


def test_a_worker_is_killed_at_each_stage_and_the_job_still_makes_one_version(job, traps, town):
    for stage in STAGES:
        with traps.hold(*stage), running("worker", GEODB_JOB_ATTEMPTS=99) as worker:
            traps.wait_until_caught()
            (child,) = psutil.Process(worker.pid).children()
            worker.kill()
            wait_for(lambda child=child: has_ended(child))
        assert (Job.objects.get().status, Version.objects.count()) == ("running", 0), stage
        traps.age_heartbeats()
    with running("worker", GEODB_JOB_ATTEMPTS=99):
        done = ended(job)
    assert (done.status, done.attempts, done.losses) == ("succeeded", 7, 6)
    assert_one_whole_version(town)


def test_a_frozen_worker_loses_its_job_and_doubles_nothing_when_it_thaws(job, traps, town):
    with running("worker", GEODB_LOST_WORKER_SECONDS=3) as first:
        with traps.hold("INSERT", "archive.tiles"):
            traps.wait_until_caught()
            frozen = [psutil.Process(first.pid), *psutil.Process(first.pid).children()]
            for process in frozen:
                process.suspend()
            traps.drop_caught_connections()  # or removing the trap would wait for them
        try:
            with running("worker", GEODB_LOST_WORKER_SECONDS=3):
                assert (ended(job).status, ended(job).losses) == ("succeeded", 1)
        finally:
            for process in frozen:
                process.resume()
        wait_for(lambda: has_ended(frozen[1]))
    assert Job.objects.get().status == "succeeded"
    assert_one_whole_version(town)


def test_a_cancel_ends_the_process_and_a_stop_hands_the_next_job_back(job, traps):
    following = start_job(job.map, None, Trigger.CLI)
    with traps.hold("INSERT", "archive.tiles"), running("worker") as worker:
        traps.wait_until_caught()
        (child,) = psutil.Process(worker.pid).children()
        cancel_job(job, None)
        wait_for(lambda: has_ended(child), seconds=10)
        wait_for(Job.objects.filter(pk=following.pk, status="running").exists)
        worker.send_signal(signal.SIGTERM)
        assert worker.wait(20) == 0
    states = Job.objects.order_by("id").values_list("status", "losses")
    assert (list(states), Version.objects.count()) == ([("cancelled", 0), ("queued", 0)], 0)


@pytest.mark.parametrize(("limit", "value"), [("JOB_SECONDS", 0), ("JOB_MEMORY_MB", 20)])
def test_a_job_is_ended_at_its_limit(job, settings, limit, value):
    setattr(settings, limit, value)
    supervise(job.pk, lambda: False)
    assert (ended(job).status, Version.objects.count()) == ("failed", 0)
    assert f"GEODB_{limit}" in ended(job).error


def test_a_full_disk_fails_the_job_at_any_write_and_the_next_run_works(job, traps, town):
    for table in ("archive.tiles", "archive.raster_tiles", "archive.documents", "maps_version"):
        with traps.fill_disk(table):
            (failed,) = run_queued()
        assert (failed.status, Version.objects.count()) == ("failed", 0)
        assert failed.error.endswith("No space left on device")
        start_job(job.map, None, Trigger.CLI)
    assert run_queued()[0].status == "succeeded"
    assert_one_whole_version(town)


def test_two_runs_that_race_make_one_version(traps, town):
    command = [*COMMAND, "map", town.survey().recipe_file(), "--json"]
    with traps.hold("INSERT", "archive.tiles"):
        rivals = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
        traps.wait_until_caught(2)  # one in the trap, and one behind the first's lock
    results = [json.loads(rival.communicate(timeout=120)[0]) for rival in rivals]
    assert sorted((r["version"], r["created"]) for r in results) == [(1, False), (1, True)]
    assert_one_whole_version(town)


def test_a_killed_import_leaves_nothing_and_can_be_repeated(traps, town):
    path = synthetic.write_profiles(town.folder / "town.csv", *synthetic.scattered(25))
    with (
        traps.hold("INSERT", "catalogue_originalfile"),
        running("import", path, "--dataset", "town") as importer,
    ):
        traps.wait_until_caught()
        importer.kill()
    assert (Site.objects.count(), Import.objects.count()) == (0, 0)
    assert town.json("sweep", "--grace-minutes", 0)["files"] == 1
    town.load(path)
    assert (Site.objects.count(), Import.objects.count()) == (25, 1)
