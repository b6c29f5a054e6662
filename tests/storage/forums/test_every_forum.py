"""What must hold for each of the six forums, over real HTTP."""

import json
import random
from contextlib import suppress
from datetime import date

import pandas as pd
import pytest

from storage.forums.errors import LayoutError, SourceUnavailable
from tests.storage.forums.servers import AUTHOR, FORUMS, Reply, simulated_comments
from tests.storage.forums.store import Store, texts_of


@pytest.fixture(params=FORUMS)
def server(request):
    size = 6 * getattr(request.param, "page_size", 100) + 7
    with request.param(simulated_comments(size)) as running:
        yield running


def add(server, count):
    server.comments += simulated_comments(count, first=server.comments[-1].id - 999)


def test_everything_is_collected_once_clean_and_dated(server):
    store = Store(server).run()
    assert store.texts == texts_of(server.comments)
    assert (store.yielded, store.warnings) == (len(server.comments), [])
    for comment in server.comments:
        moment = pd.Timestamp(comment.time, unit="s")
        assert store.rows[str(comment.id)].posted_at == (
            moment.floor("D") if server.forum == "gsmarena" else moment
        )
    ((start, end),) = store.spans
    assert start == pd.Timestamp("2024-01-01")
    not_final = pd.Timedelta(hours=36 if server.forum == "reddit" else 0)
    assert abs(end + not_final - pd.Timestamp.now("UTC").tz_localize(None)) < pd.Timedelta(minutes=5)
    assert {row.author for row in store.rows.values()} == {AUTHOR}
    assert AUTHOR not in json.dumps(store.state)
    assert all(headers["User-Agent"].startswith("Launchcast/") for headers in server.headers)


def test_later_runs_fetch_only_what_is_new(server):
    store = Store(server).run()
    # A search service is also asked how far its index has come, and for stories or submissions.
    extra = 2 if server.forum in ("hackernews", "reddit") else 0
    for count, most_requests in [(0, 2), (25, 3), (0, 2)]:
        add(server, count)
        server.requests.clear()
        assert store.run().texts == texts_of(server.comments)
        assert len(server.requests) <= most_requests + extra
        assert store.warnings == []


def test_a_blocked_backfill_goes_on_where_it_stopped(server):
    store = Store(server)
    server.fail(403, after=4)
    with pytest.raises(SourceUnavailable, match="blocks us"):
        store.run()
    assert len(server.requests) == 5
    assert 0 < len(store.rows) < len(server.comments)
    assert store.spans
    assert store.lost(server.comments) == []
    before = len(store.rows)
    server.recover()
    add(server, 3)
    assert store.run().texts == texts_of(server.comments)
    assert store.yielded <= len(server.comments) - before + 21
    assert len(store.spans) == 1


def test_one_page_a_run_still_finishes(server):
    store = Store(server, max_pages=1).run()
    assert "max_pages" in store.warnings[0]
    for _ in range(9):
        store.run()
    assert (store.texts, store.warnings) == (texts_of(server.comments), [])


@pytest.mark.parametrize("seed", range(3))
def test_no_mix_of_failures_posts_and_deletions_loses_a_comment(server, seed):
    chance, store = random.Random(seed), Store(server)
    for _ in range(6):
        server.fail(403, after=chance.randrange(1, 6))
        with suppress(SourceUnavailable):
            store.run(batches=chance.randrange(1, 5))
        for _ in range(chance.choice([0, 3, 30])):
            server.comments.pop(chance.randrange(len(server.comments) - 1))
        add(server, chance.choice([0, 1, 20, 45, 130]))
    server.recover()
    assert store.run().texts.items() >= texts_of(server.comments).items()
    assert len(store.spans) == 1


def test_since_and_until_are_whole_days(server):
    store = Store(server, since=date(2024, 1, 2), until=date(2024, 1, 3)).run()
    assert store.texts == texts_of(server.comments[24:72])
    assert store.spans == [(pd.Timestamp("2024-01-02"), pd.Timestamp("2024-01-03 23:59:59"))]


def test_throttling_and_passing_failures_are_ridden_out(server):
    for status, headers in [(429, {"Retry-After": "0"}), (503, {}), (0, {})]:
        server.fail(status, after=1, times=2, headers=headers)
        assert Store(server).run().texts == texts_of(server.comments)


@pytest.mark.parametrize("body", ["<html><div class='MessageCard'>Hello</div></html>", {"other": 1}])
def test_an_unknown_layout_is_an_error_and_not_zero_comments(server, body):
    server.answer = lambda path, query: Reply(body)
    with pytest.raises(LayoutError, match="127.0.0.1.*layout"):
        Store(server).run()


def test_robots_txt_is_obeyed(server):
    server.robots = "User-agent: launchcast\nDisallow: /\n\nUser-agent: *\nAllow: /\n"
    with pytest.raises(SourceUnavailable, match="robots.txt forbids"):
        Store(server).run()
    assert server.requests == []
