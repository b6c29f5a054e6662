"""A real Dask scheduler with two worker processes, and a real PostgreSQL, against the single machine."""

import logging
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client, LocalCluster

import launchcast
from flows.runtime import cluster
from tests.flows import projects


def results(result):
    return {
        name: value for name, value in result.to_dict().items() if name != "report"
    }, result.topics.to_dict()


@pytest.fixture
def dask(tmp_path):
    """A client of the scheduler, and the workers' processes by name. They start in an empty folder."""
    with ExitStack() as stack:
        scheduler = stack.enter_context(LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None))
        words = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        words += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard", "--name"]
        workers = {}
        for name in ("first", "second"):
            workers[name] = stack.enter_context(subprocess.Popen([*words, name], cwd=tmp_path))
            stack.callback(workers[name].kill)
        client = stack.enter_context(Client(scheduler, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def test_a_cluster_that_loses_a_worker_gives_the_same_results(first_run, dask, tmp_path, monkeypatch, caplog):
    client, workers = dask
    scheduler, each = client.cluster.scheduler, cluster.Cluster.each

    def each_with_a_death(self, function, calls):
        for result in each(self, function, calls):
            busy = [worker.name for worker in scheduler.workers.values() if worker.processing]
            if function.__name__ == "_forecast_fold" and busy and len(workers) == 2:
                workers.pop(busy[0]).kill()
            yield result

    monkeypatch.setattr(cluster.Cluster, "each", each_with_a_death)
    folder = projects.write_project(tmp_path / "line", extra=f'[cluster]\naddress = "{scheduler.address}"')
    with caplog.at_level(logging.ERROR, "distributed"):
        assert results(launchcast.run(folder)) == results(first_run)
    assert len(workers) == 1
    launchcast.compare(folder, model="var")
    assert {"tokens", "forecast_fold", "assess"} < set(scheduler.task_prefixes)
    assert len(scheduler.task_prefixes) >= 5  # with mentions and the topic model's per-comment step


def test_postgresql_and_an_fsspec_location_give_the_same_results(first_run, postgres, tmp_path):
    url, schema = postgres
    store = f'[store]\nurl = "{url}"\nschema = "{schema}"\nfits = "memory://{schema}"'
    folder = projects.write_project(tmp_path, extra=store)
    assert results(launchcast.run(folder)) == results(first_run)
    assert not list((folder / ".launchcast").iterdir())
