import subprocess
import sys
from datetime import datetime

import psutil
import pytest

from benchmarks import faults
from tests.flows import projects

# A scheduled run in its own process, with the waits for a cluster cut short.
_RUN = """
import sys
from flows.runtime import cluster
from flows.runtime.prefect_server import prefect_api
from flows.runtime.progress import progress_to_stderr
from launchcast.deployments import scheduled_run

cluster._CONNECT_SECONDS = cluster._WORKER_SECONDS = 3
progress_to_stderr()
with prefect_api():
    scheduled_run(sys.argv[1], retries=int(sys.argv[2]), retry_delay=0.1)
"""


@pytest.fixture(autouse=True)
def alerting(webhook, monkeypatch):
    monkeypatch.setenv("LAUNCHCAST_WEBHOOK_URL", webhook.url)


def failed_tries(folder, retries):
    projects.add_a_day_of_comments(folder)
    done = subprocess.run(
        [sys.executable, "-c", _RUN, folder, str(retries)], capture_output=True, timeout=240
    )
    assert done.returncode
    return done.stderr.count(b"Running /")


def hanging_run(schedule, pages):
    faults.wait_for(lambda: pages.get("/api/v1/runs").json()[0]["status"] == "running", 300, every=0.5)
    return faults.child_of(schedule, "engine")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_run_fails_and_alerts_when_the_only_worker_dies(project, webhook, monkeypatch, pages_of):
    with faults.doomed_cluster() as address:
        monkeypatch.setenv("LAUNCHCAST_DASK_ADDRESS", address)
        failed_tries(project, 0)
    assert webhook.names == ["run_failed"] and "has had no worker" in webhook.events[0]["error"]
    status = pages_of(project).get("/status")
    assert status.status_code == 503 and "has had no worker" in status.json()["error"]


def test_an_unreachable_scheduler_is_tried_again(project, webhook, monkeypatch):
    with faults.refusing_port() as port:
        monkeypatch.setenv("LAUNCHCAST_DASK_ADDRESS", f"tcp://127.0.0.1:{port}")
        assert failed_tries(project, 2) == 3
    assert webhook.names == ["run_failed"]


def test_an_unreachable_database_is_tried_again(project, webhook, monkeypatch):
    with faults.refusing_port() as port:
        monkeypatch.setenv("LAUNCHCAST_DATABASE_URL", f"postgresql://user:secret@127.0.0.1:{port}/store")
        assert failed_tries(project, 2) == 3
    assert webhook.names == ["run_failed"] and "secret" not in str(webhook.events)


def test_a_run_that_hangs_is_stopped_and_alerts_once(project, webhook, pages_of):
    faults.hang_reads(project / "sales.csv")
    pages = pages_of(project)
    with faults.schedule(project, "--timeout", 0.15, cron="* * * * * */5", PREFECT_HOME=str(project.parent)):
        # A second shows that the first gave up its place.
        faults.wait_for(lambda: pages.get("/api/v1/runs").text.count("time-out") == 2, 300, every=0.5)
    assert webhook.names == ["run_failed"] and "time-out of 0.15 minutes" in webhook.events[0]["text"]
    assert (pages.get("/status").status_code, pages.get("/healthz").status_code) == (503, 200)


def test_a_schedule_whose_server_is_killed_alerts_and_exits(project, webhook):
    with faults.schedule(project, PREFECT_HOME=str(project.parent)) as schedule:
        faults.child_of(schedule, "prefect_host").kill()
        assert schedule.wait(180) != 0
    assert webhook.names == ["schedule_stopped"]


def test_a_killed_schedule_takes_its_run_along_and_is_missed(project, webhook, pages_of):
    faults.hang_reads(project / "sales.csv")
    pages = pages_of(project)
    with faults.schedule(project, "--now", PREFECT_HOME=str(project.parent)) as schedule:
        engine = hanging_run(schedule, pages)
        schedule.kill()
        try:
            faults.wait_for(lambda: has_ended(engine), 20)
        finally:
            has_ended(engine) or engine.kill()
    faults.wait_for(lambda: "schedule has stopped" in pages.get("/status").text, 60)
    with faults.schedule(project, PREFECT_HOME=str(project.parent)):
        assert pages.get("/status").json()["error"] == "The run failed. It was stopped before it finished."
    assert webhook.names == ["schedule_stopped", "schedule_resumed"]


def test_a_monitor_with_the_token_sees_an_overdue_run(project, pages_of):
    from flows.project.status import expect_by

    pages, signed = pages_of(project, "127.0.0.1", "t" * 16), {"Authorization": f"Bearer {'t' * 16}"}
    assert pages.get("/status").status_code == 401
    for year, code in ((2100, 200), (2020, 503)):
        expect_by(project, datetime(year, 1, 1))
        status = pages.get("/status", headers=signed)
        assert status.status_code == code and status.json()["last_published"]
    assert "was due by 2020-01-01 00:00 UTC" in status.json()["error"]
