"""One bad source never stops a run, and its absence is not read as silence."""

import json
import os
from contextlib import closing
from datetime import date

import pandas as pd
import pytest

import launchcast
from flows.project.comments import Comments
from flows.project.workspace import Workspace
from flows.steps.comments import load_source, source_queues
from storage.forums import hosts
from storage.store.corpus import daily_counts
from tests.flows import projects
from tests.storage.forums import servers
from tests.storage.forums.servers import DAY, Reply, simulated_comments

MAINTENANCE = "<title>Acme</title><h2>Information</h2><p>Sorry but this board is currently unavailable.</p>"
LOGIN = '<title>Acme</title><form id="login"><input type="password"></form>'


def project(folder, *entries):
    return projects.write_project(folder, text=False, extra="\n".join(entries))


def collect(folder, fetch=True):
    """A run's step for its sources: their warnings, and how many comments are stored."""
    with closing(Workspace(folder)) as workspace:
        warnings = [
            text for name in source_queues(workspace) for text in load_source(workspace, name, fetch=fetch)
        ]
        return " ".join(warnings), daily_counts(workspace.database)["count"].sum()


@pytest.mark.parametrize("forum", servers.FORUMS)
def test_a_bad_page_is_a_warning_that_names_the_cause(forum, tmp_path):
    with forum(simulated_comments(25)) as server:
        folder = project(tmp_path, server.toml())
        server.fail(200, body=MAINTENANCE)
        assert "maintenance" in collect(folder)[0]
        server.recover()
        assert collect(folder)[1] == 25
        for status, body, cause in [
            (200, MAINTENANCE, "maintenance"),
            (200, LOGIN, "login"),
            (202, "", "empty"),
            (200, "", "empty"),
            (200, "<title>Acme, redesigned</title>", "layout"),
        ]:
            server.fail(status, body=body)
            for warnings, stored in (collect(folder), collect(folder, fetch=False)):
                assert cause in warnings and "last collected on" in warnings and stored == 25
        server.recover()
        assert "could not" not in collect(folder)[0] + collect(folder, fetch=False)[0]


def test_only_a_source_that_never_worked_is_an_error(tmp_path):
    with servers.XenForo() as server:
        server.fail(200, body="<title>A shop</title>")
        with pytest.raises(launchcast.InputError, match="A shop.*layout"):
            collect(project(tmp_path, server.toml()))
    with pytest.raises(launchcast.InputError, match=r"comments\[1\]: Hacker News needs a query"):
        collect(project(tmp_path, '[[comments]]\nforum = "hackernews"'))


def test_an_empty_topic_is_a_warning(tmp_path):
    with servers.Discourse() as server:
        server.broken = {1: Reply({"id": 1, "post_stream": {"posts": [], "stream": []}})}
        assert "empty topic" in collect(project(tmp_path, server.toml()))[0]


def test_an_ambiguous_date_on_a_later_page_stops_only_that_source(tmp_path):
    comments = [*simulated_comments(20, every=60), *simulated_comments(2, first=33, every=DAY)]
    with servers.PhpBB(comments, date_format="%d/%m/%Y %H:%M") as server:
        warnings, stored = collect(project(tmp_path, server.toml()))
    assert "date_order" in warnings and stored == 20


def test_an_api_key_that_is_no_longer_set_is_a_warning(tmp_path, monkeypatch):
    with servers.Discourse(simulated_comments(5), extra={"api_key_env": "FORUM_KEY"}) as server:
        folder = project(tmp_path, server.toml())
        monkeypatch.setenv("FORUM_KEY", "hunter2")
        collect(folder)
        monkeypatch.delenv("FORUM_KEY")
        warnings, stored = collect(folder)
    assert "holds no API key" in warnings and stored == 5


@pytest.mark.parametrize("place", ['file = "dumps/0.jsonl"', 'folder = "dumps"'])
def test_a_dump_may_be_deleted_after_loading(place, tmp_path):
    def write_dump(number):
        records = map(servers.reddit_record, simulated_comments(10, first=10 * number))
        (folder / "dumps" / f"{number}.jsonl").write_text("\n".join(map(json.dumps, records)))

    entry = f'[[comments]]\nforum = "reddit"\n{place}'
    folder = project(tmp_path, entry)
    (folder / "dumps").mkdir()
    write_dump(0)
    assert collect(folder) == ("", 10)
    (folder / "dumps" / "0.jsonl").unlink()
    warnings, stored = collect(folder)
    assert "dumps" in warnings and stored == 10
    collect(project(tmp_path))  # nor does an edit of the project file lose its comments
    assert collect(project(tmp_path, entry))[1] == 10
    write_dump(1)
    assert collect(folder)[1] == (20 if "folder" in place else 10)


@pytest.mark.parametrize("headers, is_remembered", [({"Retry-After": "3600"}, True), ({}, False)])
def test_a_ban_is_shared_among_a_sites_sources(tmp_path, monkeypatch, headers, is_remembered):
    with servers.GSMArena(simulated_comments(5)) as server:
        others = [f'{server.toml()}query = "{word}"' for word in ("fine", "cheap")]
        server.fail(429, times=1, headers=headers)
        assert collect(project(tmp_path, server.toml(), others[0]))[0].count("block") >= 2
        assert len(server.requests) == 1
        # A later run in a new process, in which the source that was banned is no longer listed.
        monkeypatch.setattr(hosts, "_HOSTS", {})
        stored = collect(project(tmp_path, *others))[1]
    assert (stored, len(server.requests)) == ((0, 1) if is_remembered else (10, 3))


def test_a_socks_proxy_in_the_environment_does_not_crash_a_run(tmp_path, command):
    with servers.XenForo(simulated_comments(5)) as server, servers.Server() as not_a_proxy:
        folder = project(tmp_path, server.toml(), '[forecast]\nmodel = "seasonal_naive"')
        others = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
        done = command("run", folder, env=others | {"ALL_PROXY": not_a_proxy.url.replace("http", "socks")})
    assert done.returncode == 0, done.stderr
    assert collect(folder, fetch=False)[1] == 5


def test_a_proxy_that_does_not_answer_is_a_warning(tmp_path, monkeypatch):
    with servers.XenForo(simulated_comments(5)) as server:
        with servers.Server() as closed:
            monkeypatch.setenv("http_proxy", closed.url.replace("http", "socks5"))
        monkeypatch.setenv("no_proxy", "")
        assert "cannot be reached" in collect(project(tmp_path, server.toml()))[0]


def test_a_source_that_falls_silent_is_pointed_out(tmp_path):
    with servers.XenForo(servers.recent_comments(60, every=DAY // 4, ago=10 * DAY)) as server:
        folder = project(tmp_path, server.toml())
        assert "has had no comments since" in collect(folder)[0]
        server.comments += servers.recent_comments(1, first=60)
        assert collect(folder)[0] == ""


@pytest.mark.parametrize("every, counts", [(DAY // 4, False), (20 * DAY, True)])
def test_days_that_a_large_source_lacks_are_unknown_though_another_has_them(tmp_path, every, counts):
    steady = simulated_comments(120, first=0, every=DAY)
    with servers.Discourse(steady) as first, servers.XenForo(simulated_comments(100, every=every)) as second:
        second.page_size = 40 if every < DAY else 2
        second.fail(403, after=1)
        folder = project(tmp_path, first.toml(), second.toml())
        collect(folder)
    with closing(Workspace(folder)) as workspace:
        coverage = Comments(workspace).coverage(pd.Timestamp("2024-04-01"))
    days = {day.date() for first, last in coverage.covered for day in pd.date_range(first, last)}
    assert date(2024, 1, 5) in days
    assert (date(2024, 3, 1) in days, not coverage.warnings) == (counts, counts)
