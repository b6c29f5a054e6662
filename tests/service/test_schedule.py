import os
import subprocess
import sys
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from prefect import flow, settings

import launchcast
from flows.schedules import cron_schedule, with_retries
from tests.pipeline.projects import NEXT_DAY, add_a_day_of_comments, write_project
from tests.service.servers import client_of, running, wait_for

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def scheduled(tmp_path_factory):
    """A project that is due every five seconds, and the real Prefect server that `schedule` started."""
    folder = write_project(tmp_path_factory.mktemp("scheduled"), extra='[forecast]\nmodel = "var"')
    environment = os.environ | {"PREFECT_HOME": str(folder / "prefect")}
    arguments = ("schedule", folder, "--cron", "* * * * * */5")
    with (
        running(folder / "schedule.log", *arguments, env=environment) as (_, address),
        client_of(f"{address}/api") as prefect,
    ):
        yield folder, prefect


def test_a_scheduled_run_takes_in_new_comments_and_publishes(scheduled, app_of):
    folder, prefect = scheduled
    service = TestClient(app_of(folder), base_url="http://127.0.0.1")

    def published():
        assert "failed" not in {run["status"] for run in service.get("/api/v1/runs").json()}
        return service.get("/api/v1/forecasts").json()

    first = wait_for(published)[-1]
    before = service.get("/api/v1/comments").json()["total"]
    add_a_day_of_comments(folder)
    wait_for(lambda: published()[0]["as_of"] == str(NEXT_DAY.date()))
    assert first["as_of"] < str(NEXT_DAY.date())
    assert service.get("/api/v1/comments").json()["total"] == before + 20
    assert "Changed: comments.csv" in service.get("/").text
    assert "as each run forecast it" in service.get("/history").text
    assert "a later one has replaced" in service.get(f"/history/{first['run']}").text

    def flow_runs(state):
        return prefect.post(
            "/flow_runs/filter", json={"flow_runs": {"state": {"type": {"any_": [state]}}}}
        ).json()

    assert all(run["auto_scheduled"] for run in wait_for(lambda: flow_runs("COMPLETED")))
    assert flow_runs("CANCELLED"), "runs that came due during another should have been dropped"
    assert "Waiting for other work" not in (folder / "schedule.log").read_text()
    assert prefect.post("/artifacts/filter").json()[0]["key"] == "forecast-simulated-line"
    wait_for(
        lambda: any(
            "20 comments added" in log["message"]
            for log in prefect.post("/logs/filter", json={"sort": "TIMESTAMP_DESC"}).json()
        ),
        120,
    )


@pytest.mark.parametrize(("error", "attempts"), [(OSError, 3), (launchcast.InputError, 1)])
def test_only_a_failure_that_may_pass_is_tried_again(scheduled, error, attempts):
    calls = []

    def fail():
        calls.append(1)
        raise error("no")

    @flow
    def retried():
        return with_retries(fail, retries=2, retry_delay=0.01)

    with (
        settings.temporary_settings({settings.PREFECT_API_URL: str(scheduled[1].base_url)}),
        pytest.raises(error),
    ):
        retried()
    assert len(calls) == attempts


def test_prefect_yaml_deploys_to_a_work_pool(scheduled):
    folder, prefect = scheduled
    prefect.post("/work_pools/", json={"name": "launchcast", "type": "process"}).raise_for_status()
    variables = {"LAUNCHCAST_PROJECT": str(folder), "LAUNCHCAST_PROJECT_NAME": "team"}
    done = subprocess.run(
        [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"],
        env=os.environ | variables | {"PREFECT_API_URL": str(prefect.base_url).rstrip("/")},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    daily = prefect.get("/deployments/name/launchcast-scheduled/team-daily").json()
    assert (daily["work_pool_name"], daily["parameters"]) == ("launchcast", {"folder": str(folder)})
    assert daily["global_concurrency_limit"]["limit"] == len(daily["schedules"]) == 1
    assert prefect.get("/deployments/name/launchcast/team-on-demand").status_code == 200


@pytest.mark.parametrize(
    ("cron", "zone", "words"),
    [
        ("daily", "UTC", "minute, hour"),
        ("0 0 31 2 *", "UTC", "comes due"),
        ("0 6 * * *", "Mars", "time zone"),
    ],
)
def test_a_bad_schedule_is_explained(cron, zone, words):
    with pytest.raises(launchcast.InputError, match=words):
        cron_schedule(cron, zone)
