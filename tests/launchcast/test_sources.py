"""`launchcast sources`, its page, and a catalogue that searches for its launches."""

import json
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient
from typer.testing import CliRunner

import launchcast
from flows.project.catalogue import CatalogueProject
from flows.project.workspace import Workspace
from flows.steps.load import load_everything
from launchcast.cli import app
from launchcast.service.access import Access
from launchcast.service.app import create_app
from tests.flows import projects
from tests.flows.steps.test_bad_sources import MAINTENANCE, collect
from tests.storage.forums import servers
from tests.storage.forums.servers import DAY, Comment, simulated_comments


def printed(*arguments):
    done = CliRunner().invoke(app, ["sources", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout


@pytest.fixture
def collected(tmp_path):
    """A file, a thread that is whole, and one that failed after its first page."""
    with (
        servers.PhpBB(simulated_comments(21, every=DAY)) as whole,
        servers.XenForo(simulated_comments(45, every=DAY), extra={"query": "<b>remark OR iPhone"}) as cut,
    ):
        folder = projects.write_project(tmp_path, extra=whole.toml() + cut.toml())
        cut.fail(200, after=1, body=MAINTENANCE)
        collect(folder)
        yield folder, whole, cut


def test_each_source_has_its_counts_gaps_and_last_try(collected):
    folder, whole, cut = collected
    whole.requests.clear()
    file, first, second = json.loads(printed(folder, "--json"))["sources"]
    today = str(datetime.now(UTC).date())
    assert (file["name"], file["comments"], file["gaps"], file["error"]) == ("comments.csv", 900, [], None)
    assert (first["comments"], first["newest"], first["gaps"], first["error"]) == (21, "2024-01-21", [], None)
    assert pd.Timestamp.now("UTC") - pd.Timestamp(first["last_success"]) < pd.Timedelta(hours=1)
    assert (second["comments"], second["last_success"]) == (20, None)
    assert second["gaps"] == [{"start": "2024-01-20", "end": today}] and "maintenance" in second["error"]
    assert "941 comments from 3 sources. 1 failed on its last try." in printed(folder)
    assert whole.requests == []

    weeks = launchcast.sources(folder).tables["weeks"]
    assert weeks[weeks["source"] == first["name"]]["comments"].tolist()[:5] == [7, 7, 7, 0, 0]
    assert weeks[weeks["source"] == second["name"]]["comments"].tolist() == [7, 7, 6]


def test_the_page_shows_them_as_text(collected):
    with TestClient(create_app(collected[0], Access()), base_url="http://127.0.0.1:8000") as client:
        page = client.get("/sources").text
    assert page.count('class="chart"') == 3
    assert "maintenance" in page and "Not collected" in page and "<b>remark" not in page


def test_a_project_without_sources_says_so(tmp_path):
    folder = projects.write_project(tmp_path, text=False)
    assert json.loads(printed(folder, "--check", "--json"))["sources"] == []
    assert "no sources of comments" in printed(folder)


@pytest.mark.parametrize("forum", [*servers.FORUMS, *servers.BOARDS])
def test_a_check_reads_a_page_and_stores_nothing(forum, tmp_path):
    with forum(simulated_comments(300)) as server:
        folder = projects.write_project(tmp_path, extra=server.toml())
        text = printed(folder, "--check")
        assert len(server.requests) <= 3
        assert "2 of 2 sources could be read" in text and "it's fine & <cheap>" in text
        assert "Warning" not in text
        server.fail(200, after=forum in servers.BOARDS, body=MAINTENANCE)
        records = launchcast.sources(folder, check=True).values["sources"]
    assert "maintenance" in records[1]["error"] and not records[1]["check"]["works"]
    assert [(each["comments"], each["error"]) for each in launchcast.sources(folder).values["sources"]] == [
        (0, None)
    ] * 2


def test_a_launch_that_has_not_been_searched_for_is_unknown_and_not_silent(tmp_path):
    today = datetime.now(UTC).date()
    days = {"Alder": -160, "Birch": -130, "Cedar": -100, "Damson": 10}
    launches = pd.DataFrame({"name": days.keys(), "launch": [today + timedelta(n) for n in days.values()]})
    launches.to_csv(tmp_path / "launches.csv", index=False)
    weeks = pd.date_range(end=today, periods=8, freq="W-MON")
    sales = [(week.date(), name, 100) for name in list(days)[:3] for week in weeks]
    pd.DataFrame(sales, columns=["period", "generation", "units"]).to_csv(tmp_path / "sales.csv", index=False)
    noon = int(pd.Timestamp(today).timestamp()) + DAY // 2
    comments = [
        Comment(100 * at + n + 2, noon + (days[name] - 20 - n) * DAY, f"{name} looks good")
        for at, name in enumerate(days)
        for n in range(5 * (name != "Birch"))
    ]

    def counts():
        collect(tmp_path)
        with closing(Workspace(tmp_path)) as workspace:
            return CatalogueProject(workspace, load_everything(workspace)).evidence.run_ups.counts(
                -np.inf, -20
            )

    with servers.HackerNews(comments, extra={"max_pages": 4}) as server:
        files = '[launches]\nfile = "launches.csv"\n[sales]\nfile = "sales.csv"\n'
        (tmp_path / "launchcast.toml").write_text(f'name = "Trees"\n{files}{server.toml()}')
        np.testing.assert_equal(counts(), [np.nan, np.nan, 5, 5])
        assert "yet to collect all comments on Birch and Alder" in printed(tmp_path)
        np.testing.assert_equal(counts(), [5, 0, 5, 5])
    assert launchcast.sources(tmp_path).values["sources"][0]["gaps"] == []
