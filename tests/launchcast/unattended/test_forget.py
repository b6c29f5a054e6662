import json
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import launchcast
from flows.runtime.prefect_server import prefect_api
from tests.flows import projects

MARKER = "zyxquokka"
PAGES = ("/", "/topics", "/comments", "/seeds", "/sources", "/history/2", "/api/v1/topics", "/downloads")


def files_with(folder, word):
    """In another process, since closing a file here would drop this one's SQLite locks on it."""
    found = subprocess.run(
        ["grep", "-rilF", word, "report.html", ".launchcast"], cwd=folder, capture_output=True
    )
    assert not found.stderr
    return [Path(name).name for name in found.stdout.decode().splitlines()]


def plant(folder):
    """Often enough to be among a topic's words."""
    new = projects.comments(60, seed=5, first=projects.EVE)
    new = new.assign(text=new["text"] + f" {MARKER}" * 6, author="Wants Out")
    new.to_csv(folder / "comments.csv", mode="a", header=False, index=False)
    return launchcast.run(folder)


def test_an_author_is_in_no_byte_and_on_no_page_and_does_not_return(project, pages_of, command):
    from launchcast.deployments import scheduled_run

    before, pages = plant(project), pages_of(project)
    assert MARKER in pages.get("/topics").text and "report.html" in files_with(project, MARKER)
    assert not files_with(project, "wants out")
    counted = command("forget", project, "--author", "wants out", "--dry-run", "--json")
    assert json.loads(counted.stdout)["comments"] == 60 and MARKER in pages.get("/comments").text
    said = command("forget", project, "--author", "wants out").stdout
    assert said.startswith("Erased 60 comments") and "stays in comments.csv" in said
    assert files_with(project, MARKER) == []
    for path in PAGES:
        assert MARKER not in pages.get(path).raise_for_status().text
    assert pages.get("/api/v1/comments").json()["total"] == 900
    assert pages.get("/api/v1/forecasts/latest").json()["total"] == before.to_dict()["total"]
    assert "already" in launchcast.forget(project, author="Wants Out").summary()

    projects.add_a_day_of_comments(project)
    with prefect_api():
        scheduled_run(str(project))
    assert pages.get("/api/v1/comments").json()["total"] == 920
    assert "shrunk" not in pages.get("/").text and files_with(project, MARKER) == []


def test_one_comment_goes_by_its_number_on_the_page(project, pages_of):
    row = pd.DataFrame({"posted_at": [projects.LINE.as_of], "text": f"My {MARKER} broke", "author": "x"})
    row.to_csv(project / "comments.csv", mode="a", header=False, index=False, date_format="%Y-%m-%d %H:%M:%S")
    launchcast.run(project)
    assert "#901" in pages_of(project).get("/comments", params={"search": MARKER}).text
    assert f"#901: My {MARKER} broke" in launchcast.forget(project, id=901, dry_run=True).summary()
    assert launchcast.forget(project, id="#901").values["comments"] == 1
    projects.edit_settings(
        project, "comments.csv", (project / "comments.csv").rename(project / "new.csv").name
    )
    assert launchcast.run(project).topics.values["comments"] == 900
    assert files_with(project, MARKER) == []


def test_a_forgotten_source_is_passed_over_and_its_pages_still_open(project, pages_of):
    plant(project)
    assert launchcast.forget(project, source="comments.csv").values["comments"] == 960
    pages = pages_of(project)
    for path in PAGES:
        pages.get(path).raise_for_status()
    result = launchcast.run(project)
    assert result.topics is None and not result.doubts and "was forgotten" in " ".join(result.warnings)
    assert files_with(project, MARKER) == []


def test_postgresql_keeps_no_byte_in_its_tables(project, postgres):
    import psycopg

    projects.add_settings(project, '[store]\nurl = "{}"\nschema = "{}"'.format(*postgres))
    plant(project)
    query = """
        SELECT count(*) FROM pg_class own JOIN pg_class part ON part.oid IN (own.oid, own.reltoastrelid)
        WHERE own.relnamespace = %s::regnamespace
        AND position(%s in pg_read_binary_file(pg_relation_filepath(part.oid))) > 0"""
    with psycopg.connect(postgres[0], autocommit=True) as connection:

        def files():
            connection.execute("CHECKPOINT")
            return connection.execute(query, [postgres[1], MARKER.encode()]).fetchone()[0]

        assert files()
        launchcast.forget(project, author="Wants Out")
        assert not files() and not files_with(project, MARKER)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({}, "one of --source"),
        ({"author": "a", "id": 1}, "one of --source"),
        ({"author": "nobody"}, "No stored comment has the author 'nobody'"),
        ({"id": "9" * 30}, "No stored comment"),
        ({"source": "other.csv"}, "Its sources are 'comments.csv'"),
    ],
)
def test_a_request_that_matches_nothing_is_explained(project, asked, words):
    with pytest.raises(launchcast.InputError, match=words):
        launchcast.forget(project, **asked)


def test_caches_level_off_and_every_published_forecast_stays(project, pages_of):
    counts = []
    for day in pd.date_range(projects.NEXT_DAY, periods=5):
        projects.add_a_day_of_comments(project, day)
        launchcast.run(project)
        counts.append(len(projects.cached_files(project)))
    assert counts[-1] <= counts[-3]
    assert pages_of(project).get("/history/1").status_code == 200
