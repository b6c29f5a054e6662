"""What a release scraped stays, and collecting goes on from where it stopped."""

import json
import re
import sqlite3
import tarfile
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import pytest

import launchcast
from flows.project.workspace import Workspace
from flows.runtime.jobs import carry_out
from launchcast.service.work import work
from storage.store import jobs
from tests.flows.projects import edit_settings
from tests.releases.forums import EACH, FORUMS, comments_of
from tests.releases.test_promises import RELEASES
from tests.storage.forums import servers


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def scraped(release, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"{release}-forums.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path, json.loads((tmp_path / "recorded.json").read_text())


def sql(folder, statement, *values):
    with closing(sqlite3.connect(folder / ".launchcast" / "store.db")) as connection, connection:
        return connection.execute(statement, values).fetchall()


def test_an_offline_run_leaves_every_source_and_comment_as_it_was(scraped):
    folder, recorded = scraped
    named = "SELECT name FROM pragma_table_info(?)"  # an upgrade may add others
    columns = [name for table in ("comments", "comment_tokens") for (name,) in sql(folder, named, table)]
    queries = (
        "SELECT id, identity, active, state FROM sources ORDER BY id",
        f"SELECT {', '.join(columns)} FROM comments JOIN comment_tokens ON comment_id = id ORDER BY id",
    )
    before = [sql(folder, query) for query in queries]
    result = launchcast.run(folder, offline=True)
    assert [sql(folder, query) for query in queries] == before
    assert result.topics.values["comments"] == recorded["comments"] == 8 * EACH
    assert not any("never been collected" in warning for warning in result.warnings)


def test_collecting_goes_on_where_the_release_stopped(scraped, release):
    folder, recorded = scraped
    with ExitStack() as stack:
        forums = [
            stack.enter_context(getattr(servers, name)(comments_of(at))) for at, name in enumerate(FORUMS)
        ]
        # The servers have new ports. Two passes, since one's new port may be another's old one.
        marks = [f"http://forum-{at}.invalid" for at in range(len(forums))]
        moves = [*zip(recorded["addresses"], marks, strict=True)]
        moves += zip(marks, (forum.url for forum in forums), strict=True)
        for old, new in moves:
            edit_settings(folder, old, new)
            for column in ("identity", "label", "state"):
                sql(folder, f"UPDATE sources SET {column} = replace({column}, ?, ?)", old, new)
        forums[3].comments += servers.simulated_comments(3, first=300 + EACH)
        before = sql(folder, "SELECT id, text FROM comments ORDER BY id")
        result = launchcast.run(folder)
    assert result.topics.values["comments"] == recorded["comments"] + 3
    assert sql(folder, "SELECT id, text FROM comments ORDER BY id")[:-3] == before
    # Since 1.0.0 the searches are also asked for their newest item, and for stories or submissions.
    is_new = re.compile(r"(hitsPerPage|limit)=1$|tags=story|/api/posts/").search
    asked = [[request for request in forum.requests if not is_new(request)] for forum in forums]
    comparable = asked if release == "1.0.0" else [forum.requests for forum in forums]
    assert list(map(len, comparable)) == recorded["requests_when_up_to_date"]
    for number, requests in enumerate(asked[:2]):
        bounds = [int(re.search(r"(?:%3E|after=)(\d+)", request)[1]) for request in requests]
        assert min(bounds) > comments_of(number)[-2].time


def test_a_job_that_a_release_queued_is_carried_out(scraped):
    folder, recorded = scraped
    with closing(Workspace(folder)) as workspace:
        assert [job.id for job in jobs.unfinished_jobs(workspace.database)] == [recorded["job"]]
        carry_out(workspace.database, folder, recorded["job"], partial(work, workspace))
        assert len(jobs.job_outcome(workspace.database, recorded["job"]).result["total"]) == 2
