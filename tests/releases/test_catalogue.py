"""A release's backup restores, and the catalogue in it opens whole."""

import json
from pathlib import Path

import pandas as pd
import pytest
from fastapi.testclient import TestClient

import launchcast
from launchcast.service.access import Access
from launchcast.service.app import create_app
from tests.flows.projects import edit_table
from tests.releases.test_promises import holds


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*-catalogue.zip")), ids=lambda path: path.stem)
def restored(request, tmp_path):
    launchcast.restore(request.param, tmp_path / "restored")
    return tmp_path / "restored", json.loads((tmp_path / "restored" / "published.json").read_text())


def test_the_dashboard_shows_what_was_published(restored):
    folder, published = restored
    kept = published.pop("comments_kept")
    with TestClient(create_app(folder, Access()), base_url="http://127.0.0.1:8000") as client:
        assert holds(client.get("/api/v1/launches").json(), published["launch_forecasts"])
        assert holds(client.get("/api/v1/forecasts/latest").json()["launch_total"], published["launch_total"])
        assert client.get("/api/v1/comments").json()["total"] == kept
        for page in ("", "topics", "history", "comments", "downloads"):
            assert client.get(f"/{page}").status_code == 200


def test_a_forgotten_author_stays_forgotten_and_the_others_can_be_found(restored):
    folder, published = restored
    authors = pd.read_csv(folder / "comments.csv")["author"]
    found = launchcast.forget(folder, author="user1", dry_run=True)
    assert found.values["comments"] == (authors == "user1").sum()

    edit_table(folder / "comments.csv", lambda table: table[::-1])  # so that it is read again
    assert launchcast.forecast(folder).values["generation"] == published["generation"]
    assert launchcast.sources(folder).values["sources"][0]["comments"] == (authors != "user0").sum()
