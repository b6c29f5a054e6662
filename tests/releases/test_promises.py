"""What released versions promised: their API keeps working, and their stores open whole."""

import json
import tarfile
from contextlib import closing
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

import launchcast
from flows.project.publication import load_publication
from flows.project.workspace import Workspace
from flows.steps.load import load_signals
from launchcast.pages.report import render_report
from launchcast.results.run import RunResult
from launchcast.service.access import Access
from launchcast.service.app import create_app
from nlp.topics import TopicFit
from storage.store.corpus import read_corpus
from storage.store.series import read_series
from tests.flows.projects import add_settings, write_project
from tests.releases.surface import public_surface

HERE = Path(__file__).parent
RELEASES = ["1.0.0", "1.1.0"]


def test_the_public_api_is_the_promised_one(tmp_path):
    promised = set((HERE / "public_api.txt").read_text().splitlines())
    today = public_surface(write_project(tmp_path, text=False))
    assert promised - today == set(), "this breaks programs written against a release"
    assert today - promised == set(), "add these to public_api.txt if they are to be kept for ever"


@pytest.fixture(params=RELEASES)
def old_project(request, tmp_path):
    with tarfile.open(HERE / f"{request.param}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path, json.loads((tmp_path / "published.json").read_text())


def holds(whole, part):
    """Whether `whole` has all of `part`. It may have gained keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_an_old_run_reads_as_it_was_published(old_project):
    folder, published = old_project
    with closing(Workspace(folder)) as workspace:
        publication = load_publication(workspace.database)
    result = RunResult(publication, None)
    assert holds(result.to_dict() | {"comments": result.topics.values["comments"]}, published)
    assert "Who buys" in render_report(publication, None)


def test_the_dashboard_shows_an_old_store(old_project):
    folder, published = old_project
    with TestClient(create_app(folder, Access()), base_url="http://127.0.0.1:8000") as client:
        for page in (
            "",
            "generations",
            "topics",
            "history",
            "comments",
            "comments?topic=others",
            "downloads",
        ):
            assert client.get(f"/{page}").status_code == 200
        assert client.get("/api/v1/comments").json()["total"] == published["comments"]


def test_old_topics_give_the_shares_that_they_gave(old_project):
    with closing(Workspace(old_project[0])) as workspace:
        arrays = workspace.fits.load(load_publication(workspace.database).run.fits["topics"])
        comments = read_corpus(workspace.database).set_index("id").loc[arrays["comment_id"]]
    shares = TopicFit.from_arrays(arrays).applied_to(comments["tokens"], comments["posted_at"]).shares
    known = ~arrays["empty"]
    assert known.any() and shares[known] == pytest.approx(arrays["shares"][known], abs=1e-5)


def test_work_goes_on_in_an_old_store(old_project):
    folder, published = old_project
    result = launchcast.forecast(folder, model="var")
    assert (result.values["as_of"], result.values["generation"]) == (
        published["as_of"],
        published["generation"],
    )


def test_an_old_store_is_migrated_to_take_signals(old_project):
    folder, published = old_project
    (folder / "ads.csv").write_text(
        f"date,generation,value\n{published['as_of']},{published['generation']},5\n"
    )
    add_settings(folder, '[[signals]]\nfile = "ads.csv"')
    with closing(Workspace(folder)) as workspace:
        stored = read_series(workspace.database, "signal_values", load_signals(workspace))
        assert stored.table["value"].tolist() == [5] and load_publication(workspace.database)
