import hashlib
import json
import logging
import re
import shutil
from contextlib import closing

import pandas as pd
import pytest

import launchcast
from flows.project.publication import load_publication
from flows.project.workspace import Workspace
from flows.runtime.prefect_server import prefect_api
from storage.store.runs import list_runs
from tests.flows import projects

ROW = {"period", "median", "mean", "lo_80", "hi_80", "lo_95", "hi_95"}


def published(folder):
    with closing(Workspace(folder)) as workspace:
        return load_publication(workspace.database), list_runs(workspace.database)


def test_the_document_has_the_agreed_shape_and_adds_up(first_run):
    document = json.loads(json.dumps(first_run.to_dict(), allow_nan=False))
    assert (document["generation"], document["phase"], document["model"]) == (
        "Gen 3",
        "post-launch",
        "default",
    )
    assert document["as_of"] == str(projects.LINE.as_of.date())
    assert document["total"][0]["period"] == str((projects.LINE.as_of + pd.Timedelta(days=1)).date())
    for at, row in enumerate(document["total"]):
        assert set(row) == ROW
        assert 0 <= row["lo_95"] <= row["lo_80"] <= row["median"] <= row["hi_80"] <= row["hi_95"]
        assert sum(rows[at]["mean"] for rows in document["by_generation"].values()) == pytest.approx(
            row["mean"]
        )


def test_a_run_records_what_it_was_made_from(project):
    run = published(project)[0].run
    assert run.inputs["sales.csv"] == hashlib.sha256((project / "sales.csv").read_bytes()).hexdigest()
    assert {"launchcast.toml", "prices.csv", "comments.csv"} < set(run.inputs)
    assert (run.seed, run.settings["name"]) == (0, "Simulated line")
    assert run.versions["launchcast"] == launchcast.__version__
    assert all((project / ".launchcast" / "fits" / f"{name}.npz").is_file() for name in run.fits.values())


def test_prefect_has_a_record_of_each_step_and_the_forecast(first_run):
    from prefect import get_client

    with prefect_api(), get_client(sync_client=True) as client:
        steps = {task.name.rsplit("-", 1)[0] for task in client.read_task_runs() if task.state.is_completed()}
        artifacts = [item.data for item in client.read_artifacts() if item.key == "forecast-simulated-line"]
    assert {"load comments", "tokenise", "fit topics", "aggregate signals", "forecast", "report"} <= steps
    assert first_run.to_dict()["total"] in map(json.loads, artifacts)


def test_the_report_stands_alone_and_gives_the_backtest(first_run):
    page = re.sub(r"(?s)<script>.*?</script>", "", first_run.report.read_text(encoding="utf-8"))
    assert not re.search(r'(src|href)="(?!data:)', page)
    for words in ("2 past launches", "seasonal_naive", "last_launch", "The comments", "Topics over time"):
        assert words in page
    assert "900 comments were assigned" in page


def test_an_unchanged_project_is_not_worked_on_again(project, first_run, caplog):
    before = projects.cached_files(project)
    with caplog.at_level(logging.INFO, "launchcast"):
        again = launchcast.run(project)
    assert projects.cached_files(project) == before
    assert not re.search("Loading|Tokenising|Fitting|Backtesting", caplog.text)
    assert again.to_dict()["total"] == first_run.to_dict()["total"]
    assert "is unchanged" in again.summary()


def test_new_comments_cost_only_their_tokens_and_the_last_fit(project, caplog):
    folds = projects.cached_files(project, "replays")
    projects.add_a_day_of_comments(project)
    with caplog.at_level(logging.INFO, "launchcast"):
        result = launchcast.run(project)
    assert "Tokenising: 20 of 20" in caplog.text
    assert caplog.text.count("Fitting topics") == 1
    assert projects.cached_files(project, "replays") == folds
    assert result.topics.values["comments"] == 920


def test_a_days_run_reweights_the_fit_and_ends_as_one_from_nothing_does(project, caplog):
    projects.add_a_day_of_comments(project)
    with caplog.at_level(logging.INFO, "launchcast"):
        from_yesterday = launchcast.forecast(project)
    assert "Updated the fit" in caplog.text and "Fitting default" not in caplog.text
    shutil.rmtree(project / ".launchcast" / "fits" / "sales")
    assert launchcast.forecast(project).to_dict() == from_yesterday.to_dict()


def test_announcing_a_generation_keeps_the_folds_and_is_forecast_before_launch(project):
    folds = projects.cached_files(project, "replays")
    launch = projects.LINE.as_of + pd.Timedelta(days=130)
    projects.add_settings(project, f'[[generations]]\nname = "<b>Gen</b> 4"\nlaunch = {launch.date()}')
    result = launchcast.run(project)
    assert (result.values["generation"], result.values["phase"]) == ("<b>Gen</b> 4", "pre-launch")
    assert [row["median"] > 0 for row in result.to_dict()["by_generation"]["<b>Gen</b> 4"]] == [0, 1, 1, 1]
    assert projects.cached_files(project, "replays") == folds
    assert "<b>Gen</b>" not in result.report.read_text(encoding="utf-8")


def test_a_bad_file_fails_the_run_and_keeps_the_last_forecast(project):
    report = (project / "report.html").read_bytes()
    projects.edit_table(project / "sales.csv", lambda sales: sales.replace({"Gen 2": "Gen two"}))
    with pytest.raises(launchcast.InputError, match="sales.csv.*no generation 'Gen two'"):
        launchcast.run(project)
    publication, runs = published(project)
    assert [run.status for run in runs] == ["failed", "published"]
    assert publication.run.id == runs[1].id
    assert (project / "report.html").read_bytes() == report


def test_a_run_gives_the_comments_behind_a_topic_and_period(first_run):
    written = pd.read_csv(first_run.report.with_name("comments.csv"))
    assert sorted(first_run.topics.comments()["text"]) == sorted(written["text"])
    behind = first_run.topics.comments("attribute", "2021", limit=5)
    assert behind["text"].str.contains("camera|screen|battery|RAM").sum() == 5
    assert set(behind["posted_at"].dt.year) == {2021}


def test_no_author_is_stored(project):
    stored = [path.read_bytes() for path in (project / ".launchcast").rglob("*") if path.is_file()]
    assert not any(projects.AUTHOR.encode() in content for content in stored)
