"""The flow as Prefect records it: tasks, their links, retries and time-outs."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import yaml
from prefect import get_client, settings
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.sorting import FlowRunSort

import launchcast
from flows import pipeline
from flows.runtime.prefect_server import prefect_api
from flows.steps import comments, load
from tests.flows import projects
from tests.storage.forums import servers

QUICK = '[forecast]\nmodel = "seasonal_naive"\n'
DEPLOYMENTS = yaml.safe_load((Path(__file__).parents[2] / "prefect.yaml").read_text())["deployments"]


def recorded_tasks():
    """Those of the newest flow run, by name, in order of starting."""
    with prefect_api(), get_client(sync_client=True) as client:
        [run] = client.read_flow_runs(sort=FlowRunSort.START_TIME_DESC, limit=1)
        runs = client.read_task_runs(flow_run_filter=FlowRunFilter(id=FlowRunFilterId(any_=[run.id])))
    tasks = {}
    for task in sorted(runs, key=lambda task: task.start_time or task.created):
        tasks.setdefault(task.name.rsplit("-", 1)[0], []).append(task)
    return tasks


@pytest.fixture
def quick(tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline.load_sales, "retry_delay_seconds", 0)
    monkeypatch.setattr(pipeline.load_comments, "retry_delay_seconds", 0)
    return lambda *entries: projects.write_project(tmp_path, text=False, extra=QUICK + "".join(entries))


def test_prefect_sees_which_task_depends_on_which(project):
    launchcast.run(project)
    tasks = {name: task for name, [task] in recorded_tasks().items()}
    names = {task.id: name for name, task in tasks.items()}
    upstream = {
        name: {names[source.id] for sources in task.task_inputs.values() for source in sources}
        for name, task in tasks.items()
    }
    assert upstream == {
        "load sales": set(),
        "load prices": set(),
        "load signals": set(),
        "load comments": set(),
        "tokenise": {"load comments"},
        "assemble line": {"load sales", "load prices", "load signals", "load comments", "tokenise"},
        "fit topics": {"assemble line"},
        "aggregate signals": {"assemble line", "fit topics"},
        "fit diffusion model": {"assemble line", "aggregate signals"},
        "backtest past launches": {"assemble line"},
        "forecast": {"assemble line", "fit diffusion model", "backtest past launches"},
        "explain": {"assemble line", "fit diffusion model"},
        "publish": {"assemble line", "forecast", "backtest past launches", "explain", "fit topics"},
        "alert": {"publish"},
        "report": {"publish"},
        "prune": {"publish"},
    }
    assert all(task.state.is_completed() for task in tasks.values())
    assert {name for name, task in tasks.items() if not task.empirical_policy.retries} == {"publish", "alert"}


def test_a_passing_failure_is_retried_and_bad_input_is_not(quick, monkeypatch):
    folder, failures, load_sales = quick(), [OSError("the disk is away")], load.load_sales

    def flaky(workspace):
        if failures:
            raise failures.pop()
        return load_sales(workspace)

    monkeypatch.setattr(pipeline, "load", type("Load", (), vars(load) | {"load_sales": flaky}))
    launchcast.run(folder)
    assert recorded_tasks()["load sales"][0].run_count == 2
    (folder / "sales.csv").write_text("nothing of use")
    with pytest.raises(launchcast.InputError):
        launchcast.run(folder)
    [failed] = recorded_tasks()["load sales"]
    assert (failed.state.name, failed.run_count) == ("Failed", 1)


def test_sites_load_side_by_side_but_one_site_serves_one_source_at_a_time(quick):
    both_asked = threading.Barrier(2, timeout=60)

    class Forum(servers.XenForo):
        def answer(self, path, query):
            if len(self.requests) == 1:
                both_asked.wait()  # neither answers until the other has been asked
            return super().answer(path, query)

    with Forum(servers.simulated_comments(45)) as one, Forum(servers.simulated_comments(45, 100)) as other:
        folder = quick(one.toml(), one.toml() + 'query = "remark"\n', other.toml())
        assert launchcast.run(folder).topics.values["comments"] == 90
    first, second, waited = recorded_tasks()["load comments"]
    assert not both_asked.broken
    assert second.start_time < first.end_time
    [ahead] = [task for task in (first, second) if task.id == waited.task_inputs["wait_for"][0].id]
    assert ahead.end_time <= waited.start_time


def test_the_results_do_not_depend_on_which_source_finishes_first(tmp_path, monkeypatch):
    def run(order):
        folder = projects.write_project(tmp_path / "project", text=False, extra=QUICK)
        for seed, name in enumerate("ab"):
            table = projects.comments(150, seed)
            table.loc[0, "posted_at"] = None  # for a warning from each
            table.to_csv(folder / f"{name}.csv", index=False)
            projects.add_settings(folder, f'[[comments]]\nfile = "{name}.csv"')
        done = threading.Event()

        def in_order(workspace, identity, fetch):
            assert f":{order[0]}.csv" in identity or done.wait(60)
            warnings = load_source(workspace, identity, fetch=fetch)
            done.set()
            return [*warnings, identity]

        monkeypatch.setattr(comments, "load_source", in_order)
        result = launchcast.run(folder)
        shutil.rmtree(folder)
        return result.to_dict(), result.topics.to_dict()

    load_source = comments.load_source
    assert run("ab") == run("ba")


def test_a_failed_source_stops_the_others_before_the_lock_is_released(quick):
    class Slow(servers.XenForo):
        def answer(self, path, query):
            time.sleep(0.1)
            return super().answer(path, query)

    with Slow(servers.simulated_comments(4000)) as forum:
        folder = quick('[[comments]]\nfile = "missing.csv"\n', forum.toml())
        with pytest.raises(launchcast.InputError, match="missing.csv"):
            launchcast.run(folder)
    assert len(forum.requests) < 100
    tasks = recorded_tasks()["load comments"]
    assert [(task.state.name, task.run_count) for task in tasks] == [("Failed", 1)] * 2


@pytest.mark.parametrize(
    ("task", "step", "in_thread"),
    [
        ("load_sales", "load_sales", False),
        ("load_sales", "load_sales", True),
        ("load_comments", "load_source", False),
    ],
)
def test_a_task_that_hangs_is_ended_by_its_time_out(quick, monkeypatch, task, step, in_thread):
    """In the main thread, in a job's thread, and in a source's own."""
    ended = []

    def hang(*arguments, **keywords):
        try:
            for _ in range(3000):
                time.sleep(0.01)
        finally:
            ended.append(True)

    folder = quick('[[comments]]\nfile = "sales.csv"\n')
    monkeypatch.setattr(comments if step == "load_source" else load, step, hang)
    monkeypatch.setattr(getattr(pipeline, task), "timeout_seconds", 0.2)
    with ThreadPoolExecutor() as pool, pytest.raises(TimeoutError):
        pool.submit(launchcast.run, folder).result() if in_thread else launchcast.run(folder)
    assert ended == [True]
    assert recorded_tasks()[task.replace("_", " ")][0].state.name == "TimedOut"


def test_the_temporary_server_also_answers_what_a_run_never_asks():
    with prefect_api(), get_client(sync_client=True) as client:
        assert client.api_healthcheck() is None
        assert client.read_deployments() == []


def test_both_entry_points_run_as_a_worker_loads_them(quick):
    script = """
import json, sys
from prefect.flows import load_flow_from_entrypoint
print(json.dumps([load_flow_from_entrypoint(entry)(folder=".") for entry in sys.argv[1:]]))
"""
    folder = quick()
    projects.comments(30).to_csv(folder / "comments.csv", index=False)
    projects.add_settings(folder, '[[comments]]\nfile = "comments.csv"')
    with prefect_api():
        environment = os.environ | {"PREFECT_API_URL": settings.get_current_settings().api.url}
    words = [sys.executable, "-c", script, *(deployment["entrypoint"] for deployment in DEPLOYMENTS)]
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [1, 2]
    assert (folder / "report.html").is_file()
