import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import launchcast
from flows.runtime.prefect_server import prefect_api
from tests.flows import projects

QUICK = '[forecast]\nmodel = "var"'


@pytest.fixture(scope="module")
def environment():
    """Lets other processes use this one's Prefect server."""
    from prefect.settings import get_current_settings

    with prefect_api():
        return os.environ | {"PREFECT_API_URL": get_current_settings().api.url}


def test_a_run_killed_at_any_step_leaves_the_last_forecast_and_the_next_succeeds(tmp_path, environment):
    def change(folder):
        projects.add_a_day_of_comments(folder)
        projects.edit_table(folder / "sales.csv", lambda sales: sales.assign(units=sales["units"] * 2))
        projects.edit_table(folder / "prices.csv", lambda prices: prices.assign(price=prices["price"] + 1))
        return folder

    folder = projects.write_project(tmp_path / "killed", extra=QUICK)
    first = launchcast.run(folder)
    script = Path(__file__).with_name("killed_runs.py")
    output = subprocess.check_output([sys.executable, script, change(folder)], env=environment, timeout=600)
    *killed, in_the_report, in_pruning, finished = map(json.loads, output.splitlines())

    steps = ["load sales", "load prices", "load comments", "tokenise", "fit topics", "aggregate signals"]
    assert [one["step"] for one in killed] == [
        *steps,
        "fit diffusion model",
        "backtest past launches",
        "forecast",
        "publish",
    ]
    assert all((one["run"], one["median"]) == (1, first.tables["total"]["median"].tolist()) for one in killed)
    undisturbed = launchcast.forecast(change(projects.write_project(tmp_path / "undisturbed", extra=QUICK)))
    assert in_the_report["median"] == finished["median"] == undisturbed.tables["total"]["median"].tolist()
    assert (in_pruning["step"], in_pruning["median"], finished["code"]) == ("prune", finished["median"], 0)


def test_two_first_runs_at_once_both_publish_the_same(tmp_path, environment, command):
    folder = projects.write_project(tmp_path, extra=QUICK)
    with ThreadPoolExecutor() as pool:
        both = list(pool.map(lambda _: command("run", folder, "--json", env=environment), range(2)))
    assert [done.returncode for done in both] == [0, 0], [done.stderr for done in both]
    first, second = (json.loads(done.stdout) for done in both)
    assert {first["run"], second["run"]} == {1, 2}
    assert first["total"] == second["total"]
    assert sum("Tokenising: 900 of 900" in done.stderr for done in both) == 1
