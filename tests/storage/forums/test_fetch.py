import gzip
import json
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from itertools import pairwise

import pytest

from storage.errors import InputError
from storage.forums import fetch, hosts
from storage.forums.errors import SourceUnavailable
from tests.storage.forums.servers import (
    Discourse,
    GSMArena,
    HackerNews,
    Reply,
    XenForo,
    redirect,
    simulated_comments,
)
from tests.storage.forums.store import Store, texts_of


@pytest.fixture
def server():
    with XenForo(simulated_comments(50)) as running:
        yield running


@pytest.fixture
def waits(monkeypatch):
    """The pauses that were called for, none of which is taken."""
    asked = []
    monkeypatch.setattr(hosts.Host, "keep_quiet", lambda host, seconds: asked.append(seconds))
    return asked


def shortest_gap(server):
    return min(later - earlier for earlier, later in pairwise(server.times))


def test_sources_on_one_host_share_its_rate(server):
    with ThreadPoolExecutor() as pool:
        list(pool.map(Store.run, [Store(server, delay=0.03), Store(server, delay=0.03)]))
    assert len(server.times) == 6
    assert shortest_gap(server) >= 0.03


def test_crawl_delay_outranks_a_shorter_setting(server):
    server.robots = "User-agent: *\nCrawl-delay: 0.05\n"
    Store(server).run()
    assert shortest_gap(server) >= 0.05


def test_retry_after_is_really_waited_for(server):
    server.fail(429, times=1, headers={"Retry-After": "0.2"})
    Store(server).run()
    assert server.times[1] - server.times[0] >= 0.2


@pytest.mark.parametrize(
    "status, how",
    [
        (429, lambda: {"headers": {"Retry-After": "30"}}),
        (503, lambda: {"headers": {"Retry-After": formatdate(time.time() + 30, usegmt=True)}}),
        (429, lambda: {"body": {"extras": {"wait_seconds": 30}}}),
        (429, lambda: {"headers": {"X-RateLimit-Reset": int(time.time() + 30) * 1000}}),
    ],
)
def test_each_way_of_asking_for_a_wait(server, waits, status, how):
    server.fail(status, times=1, **how())
    assert Store(server).run().texts == texts_of(server.comments)
    assert waits == [pytest.approx(30, abs=10)]


def test_a_spent_allowance_is_waited_out(server, waits):
    server.pages["/robots.txt"] = Reply("", 200, {"X-RateLimit-Remaining": 0, "X-RateLimit-Reset": 7})
    Store(server).run()
    assert waits == [7]


def test_backing_off_doubles_and_gives_up(server, waits):
    server.fail(500)
    with pytest.raises(SourceUnavailable, match="failed 4 times.*500"):
        Store(server).run()
    assert waits == [fetch.FIRST_BACKOFF * factor for factor in (1, 2, 4)]


def test_a_long_retry_after_is_kept_across_runs(server):
    store = Store(server)
    server.fail(429, after=1, times=1, headers={"Retry-After": "3600"})
    for message in ("wait of 3,600 s", "no requests until"):
        with pytest.raises(SourceUnavailable, match=message):
            store.run()
    assert (len(server.requests), len(store.rows)) == (2, 20)
    store.state["blocked_until"] -= 3600
    assert store.run().texts == texts_of(server.comments)


@pytest.mark.parametrize("forum", [GSMArena, HackerNews])
def test_a_ban_is_not_argued_with(forum):
    with forum(simulated_comments(5)) as server:
        server.fail(429, body="<html>Slow down</html>")
        with pytest.raises(SourceUnavailable, match="block"):
            Store(server).run()
        assert len(server.requests) == 1


@pytest.mark.parametrize("status", [200, 403, 503])
def test_a_challenge_page_is_a_block(server, status):
    server.fail(status, body="<title>Just a moment...</title>")
    with pytest.raises(SourceUnavailable, match="challenge"):
        Store(server).run()
    assert len(server.requests) == 1


def test_an_unreachable_forum():
    with XenForo() as closed:
        store = Store(closed)
    with pytest.raises(SourceUnavailable, match="cannot be reached"):
        store.run()


def test_failing_robots_txt_allows_nothing(server):
    server.pages["/robots.txt"] = Reply("", 500)
    with pytest.raises(SourceUnavailable, match="robots.txt"):
        Store(server).run()
    assert server.requests == []


def test_redirects_are_checked_like_any_request(server):
    server.robots = "User-agent: *\nDisallow: /private\n"
    with XenForo() as other:
        for target, message in [
            (other.url, "another host"),
            ("/private", "forbids"),
            (server.path, "5 times"),
        ]:
            server.pages[server.path] = redirect(target)
            with pytest.raises(SourceUnavailable, match=message):
                Store(server).run()
        assert other.requests == []
    assert "/private" not in server.requests


@pytest.mark.parametrize(
    "link, is_followed",
    [
        ("https://m.forum.example/2", True),
        ("http://forum.example/2", True),
        ("//forum.example.other.example/2", False),
        ("https://forum.example:8443/2", False),
        ("ftp://forum.example/2", False),
        ("http://[broken", False),
    ],
)
def test_what_counts_as_the_same_site(link, is_followed):
    assert bool(hosts.link_on_site("https://www.forum.example/1", link)) == is_followed


@pytest.mark.parametrize(
    "reply",
    [
        Reply(b"x" * 2**21),
        Reply(lambda: iter(lambda: b"x" * 2**16, None)),
        Reply(gzip.compress(b"x" * 2**21), 200, {"Content-Encoding": "gzip"}),
    ],
)
def test_reply_size_is_capped(server, monkeypatch, reply):
    monkeypatch.setattr(fetch, "MAX_REPLY_BYTES", 2**20)
    server.pages[server.path] = reply
    with pytest.raises(SourceUnavailable, match="limit of 1 MB"):
        Store(server).run()


@pytest.mark.parametrize("pause", [0.02, 0.5])
def test_a_trickling_or_stalled_reply_times_out(server, pause):
    server.pages[server.path] = Reply(lambda: iter(lambda: time.sleep(pause) or b"x", None))
    with pytest.raises(SourceUnavailable, match="timed out"):
        Store(server, timeout=0.15).run()


def test_credentials_are_sent_but_never_shown(monkeypatch):
    with Discourse(simulated_comments(30)) as server:
        url = server.settings["url"].replace("//", "//ann:hunter2@")
        store = Store(server, url=url, api_key_env="FORUM_KEY", api_username="ann")
        with pytest.raises(InputError, match="api_key_env"):
            store.run()
        monkeypatch.setenv("FORUM_KEY", "hunter2")
        server.fail(404, after=1)
        with pytest.raises(SourceUnavailable, match="missing") as raised:
            store.run()
        assert all(sent["Api-Key"] == "hunter2" and sent["Authorization"] for sent in server.headers)
    shown = [str(raised.value), store.source.label, store.source.identity(), store.source.model_dump_json()]
    assert "hunter2" not in json.dumps([shown, store.state])


def test_robots_txt_on_another_host_is_obeyed_and_gets_no_credentials(server):
    with XenForo(robots="User-agent: *\nDisallow: /*page-3\n") as other:
        receive, sent = other.receive, []
        other.receive = lambda target, headers: sent.append(headers) or receive(target, headers)
        server.pages["/robots.txt"] = redirect(f"{other.url}/robots.txt")
        store = Store(server, url=server.settings["url"].replace("//", "//ann:hunter2@"))
        with pytest.raises(SourceUnavailable, match="robots.txt forbids"):
            store.run()
    assert len(store.rows) == 40
    assert [headers["Authorization"] for headers in sent] == [None]


@pytest.mark.parametrize(
    "link, is_followed",
    [("https://cdn.example/robots.txt", True), ("http://127.0.0.1/", False), ("http://localhost/", False)],
)
def test_a_public_site_cannot_send_us_to_a_private_address(link, is_followed):
    assert bool(hosts.link_anywhere("https://forum.example/robots.txt", link)) == is_followed
