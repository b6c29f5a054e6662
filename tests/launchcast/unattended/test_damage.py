"""One real `schedule`, whose runs are asked for through its Prefect server."""

import re
import shutil

import pandas as pd
import pytest

import launchcast
from benchmarks import faults
from tests.flows import projects
from tests.launchcast.service.servers import client_of

MISHAPS = {
    "cut": (lambda folder: faults.cut_last_bytes(folder / "sales.csv"), "went from"),
    "halved": (lambda folder: faults.keep_rows(folder / "sales.csv", 0.5), "has lost"),
    "shrunk": (lambda folder: faults.keep_rows(folder / "comments.csv", 100 / 901), "900 comments to 99"),
}


@pytest.fixture(scope="module")
def deployment(first_run, tmp_path_factory):
    """The folder, and a function that has it run and returns what the webhook heard."""
    folder = shutil.copytree(first_run.report.parent, tmp_path_factory.mktemp("deployed") / "project")
    with faults.Receiver() as hook:
        projects.add_settings(folder, f'[alerts]\nwebhook = "{hook.url}"')
        with faults.schedule(folder, PREFECT_HOME=str(folder.parent)):
            address = re.search(r"http://\S+/api", (folder / ".schedule.log").read_text())[0]
            with client_of(address) as prefect:
                [deployed] = prefect.post("/deployments/filter").json()

                def run():
                    own = prefect.post(f"/deployments/{deployed['id']}/create_flow_run", json={}).json()["id"]
                    faults.wait_for(lambda: prefect.get(f"/flow_runs/{own}").json()["end_time"], every=0.5)
                    heard, hook.events = hook.events, []
                    return heard

                yield folder, run


def latest(pages):
    return pages.get("/api/v1/forecasts/latest").json()


def test_stale_sales_show_in_an_alert_and_on_every_page(deployment, pages_of):
    folder, run = deployment
    [alert] = run()
    assert alert["event"] == "data_stale" and "the whole forecast lies in the past" in alert["text"]
    pages = pages_of(folder)
    for path in ("/", "/topics", "/history", "/downloads"):
        assert alert["stale"] in pages.get(path).text
    assert alert["stale"] in (folder / "report.html").read_text()
    status = pages.get("/status")
    assert status.status_code == 200 and status.json()["stale"]


def test_a_run_notes_when_the_next_is_due(deployment, pages_of):
    from flows.project.status import due_by

    database = pages_of(deployment[0]).app.state.service.database
    assert f"{due_by(database):%m-%d %H:%M}" == "02-29 00:00"


@pytest.mark.parametrize("mishap", MISHAPS)
def test_damaged_input_is_held_back_until_it_is_mended(deployment, first_run, pages_of, mishap):
    (folder, run), (damage, words) = deployment, MISHAPS[mishap]
    pages = pages_of(folder)
    good, report = latest(pages), (folder / "report.html").read_bytes()
    damage(folder)
    try:
        heard = run()
        assert latest(pages) == good and (folder / "report.html").read_bytes() == report
        assert [alert["event"] for alert in heard] == ["run_held"]
        assert words in heard[0]["text"] and "launchcast run" in heard[0]["text"]
        assert words in pages.get("/").text and pages.get("/status").json()["held_back"]
    finally:
        for name in ("sales.csv", "comments.csv"):
            shutil.copy(first_run.report.parent / name, folder)
    assert [alert["event"] for alert in run()] == ["run_recovered"]
    assert latest(pages)["total"] == good["total"] and not pages.get("/status").json()["held_back"]


def test_a_collapse_is_held_back_once(deployment, pages_of):
    folder, run = deployment
    new = {"period": [projects.NEXT_DAY.date()], "generation": projects.LINE.launches["generation"].iloc[-1]}
    projects.edit_table(
        folder / "sales.csv", lambda sales: pd.concat([sales, pd.DataFrame(new).assign(units=900)])
    )
    [held] = run()
    assert held["event"] == "run_held" and "unusual" in held["text"]
    recovered = run()[0]
    assert recovered["event"] == "run_recovered" and "unusual" in recovered["text"]
    assert "unusual" in latest(pages_of(folder))["warnings"][0]


def test_an_alert_has_the_figures_of_the_page(project, webhook, pages_of):
    projects.edit_settings(
        project, 'model = "var"', f'[alerts]\nwebhook = "{webhook.url}"\nthreshold = 0.001'
    )
    launchcast.run(project)
    [moved], pages = webhook.events, pages_of(project)
    assert moved["text"].splitlines()[0].partition(": ")[2] in pages.get("/").text
    assert moved["after"] == latest(pages)["horizon_total"]["median"]
    assert moved["warnings"] == latest(pages)["warnings"] != []
    own = re.search(r"about (\S+)", moved["headline"])[1]
    assert own in pages.get("/").text


def test_a_run_by_hand_accepts_damage_with_the_warning_first(project, command):
    faults.keep_rows(project / "sales.csv", 0.8)
    assert command("run", project).stdout.startswith("Warning: sales.csv has lost")
    assert "has lost" not in command("forecast", project).stdout


def test_damage_can_be_published_by_choice(deployment, pages_of):
    folder, run = deployment
    projects.edit_settings(folder, "[sales]", '[sales]\non_damage = "publish"')
    faults.keep_rows(folder / "comments.csv", 0.1)
    assert [alert["event"] for alert in run()] == ["input_doubted"]
    assert "has shrunk" in " ".join(latest(pages_of(folder))["warnings"][:2])
