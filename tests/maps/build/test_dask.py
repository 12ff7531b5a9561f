"""A real Dask cluster: a scheduler on loopback and two worker processes."""

import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

from geodb.maps.build.runs import Run, run_recipe
from geodb.maps.models import Trigger
from geodb.maps.recipe import parse_recipe
from geodb.runtime import cluster as cluster_module
from tests.support import synthetic


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as servers,
        Client(servers, set_as_default=False) as client,
    ):
        yield client


def here_and_there(recipe, client, settings, progress, tasks):
    recipe = parse_recipe(recipe)
    local, _ = run_recipe(recipe, Run(None, Trigger.CLI))
    settings.DASK_SCHEDULER = client.scheduler.address
    before = client.cluster.scheduler.n_tasks
    remote, _ = run_recipe(recipe, Run(None, Trigger.CLI, force=True, progress=progress))
    assert client.cluster.scheduler.n_tasks - before >= tasks
    assert (local.number, remote.number) == (1, 2)
    for name in ("raster_sha256", "diagnostics_sha256", "attachments", "bands"):
        assert getattr(remote, name) == getattr(local, name), name
    return remote


def kill_a_worker_at(share, client):
    """A progress callback, and the list of what it has killed."""
    killed = []

    def progress(stage, done):
        if done > share and not killed:
            killed.append(min(client.run(os.getpid).values()))
            os.kill(killed[0], signal.SIGKILL)

    return progress, killed


def test_tiles_equal_the_local_ones_though_a_worker_dies_midway(town, cluster, settings):
    prior = synthetic.ramp_prior()
    prior[10:14, 10:14] = float("nan")
    town.survey().add_raster("prior", prior)
    town.add_boxes("lake", ((410_000, 4_495_000, 414_000, 4_499_000), {}))
    recipe = synthetic.recipe(
        grid=synthetic.GRID | {"cell": 15, "mask": "lake"},
        method=synthetic.KRIGING | {"kind": "conditioned", "prior": "prior"},
    )
    # 4 by 3 tiles, of which the lake covers one.
    progress, killed = kill_a_worker_at(0.35, cluster)
    version = here_and_there(recipe, cluster, settings, progress, tasks=11)
    assert killed
    assert any("has no value at" in warning for warning in version.diagnostics["warnings"])


def test_batches_of_realisations_equal_the_local_ones(town, cluster, settings):
    town.survey()
    method = {"kind": "simulation", "realisations": 320, "variogram": synthetic.FIXED}
    progress, killed = kill_a_worker_at(0.4, cluster)
    here_and_there(synthetic.recipe(method=method), cluster, settings, progress, tasks=20)
    assert killed


def test_a_scheduler_that_does_not_answer_is_named(town, settings, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        settings.DASK_SCHEDULER = "tcp://{}:{}".format(*silent.getsockname())
        assert f"scheduler at {settings.DASK_SCHEDULER}" in town.survey().refusal()
