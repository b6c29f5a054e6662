import os
import subprocess
import sys
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from prefect import flow, settings

import launchcast
from flows.runtime.schedules import cron_schedule, with_retries
from tests.flows.projects import NEXT_DAY, add_a_day_of_comments, add_settings
from tests.launchcast.service.servers import client_of, running, wait_for

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="module")
def scheduled(copy_published):
    """A project that is due every five seconds, and the real Prefect server that `schedule` started."""
    folder = copy_published()
    add_settings(folder, '[forecast]\nmodel = "var"')  # which needs no sampler to be compiled
    with (
        running(folder / "schedule.log", "schedule", folder, "--cron", "* * * * * */5") as (_, address),
        client_of(f"{address}/api") as prefect,
    ):
        yield folder, prefect


def test_a_scheduled_run_takes_in_new_comments_and_publishes(scheduled, app_of):
    folder, prefect = scheduled
    add_a_day_of_comments(folder)
    service = TestClient(app_of(folder), base_url="http://127.0.0.1")
    before = service.get("/api/v1/comments").json()["total"]

    def flow_runs(state):
        wanted = {
            "deployments": {"name": {"like_": "acme"}},
            "flow_runs": {"state": {"type": {"any_": [state]}}},
        }
        return prefect.post("/flow_runs/filter", json=wanted).json()

    def completed():
        assert not flow_runs("FAILED") + flow_runs("CRASHED"), (folder / "schedule.log").read_text()
        return flow_runs("COMPLETED")

    run = wait_for(completed, every=1)[0]
    prefect.post(f"/deployments/{run['deployment_id']}/pause_deployment").raise_for_status()
    assert run["auto_scheduled"]
    assert service.get("/api/v1/forecasts/latest").json()["as_of"] == str(NEXT_DAY.date())
    assert service.get("/api/v1/comments").json()["total"] == before + 20
    assert "the comments, the as-of date" in service.get("/").text
    assert "as each run forecast it" in service.get("/history").text
    assert "a later one has replaced" in service.get("/history/1").text
    assert "does not tell generations apart" in service.get("/generations").text

    assert flow_runs("CANCELLED"), "runs that came due during another should have been dropped"
    assert "Waiting for other work" not in (folder / "schedule.log").read_text()
    own = {"flow_run_id": {"any_": [run["id"]]}}
    assert (
        prefect.post("/artifacts/filter", json={"artifacts": own})
        .json()[0]["key"]
        .startswith("forecast-acme")
    )
    wait_for(lambda: "20 comments added" in prefect.post("/logs/filter", json={"logs": own}).text, 120)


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
