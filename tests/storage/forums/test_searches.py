"""Hacker News, Arctic Shift and Discourse."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from storage.errors import InputError
from storage.forums import hackernews, reddit
from storage.forums.errors import SourceUnavailable
from storage.forums.settings import ForumSource
from tests.storage.forums.servers import (
    DAY,
    START,
    ArcticShift,
    Comment,
    Discourse,
    HackerNews,
    Reply,
    simulated_comments,
)
from tests.storage.forums.store import Store, texts_of


def crowded(count):
    """`count` comments in one second, between others that come seven to a second."""
    others = [replace(comment, time=START + n // 7) for n, comment in enumerate(simulated_comments(420))]
    return others + [replace(comment, time=START + 30) for comment in simulated_comments(count, first=420)]


@pytest.mark.parametrize("page_size", [100, 1000])
def test_hacker_news_gets_past_a_thousand_hits_and_crowded_seconds(page_size):
    with HackerNews(crowded(750), page_size=page_size) as server:
        store = Store(server).run()
    assert (store.texts, store.warnings) == (texts_of(server.comments), [])


@pytest.mark.parametrize("inclusive", [False, True])
def test_reddit_keeps_same_second_comments_however_bounds_are_meant(inclusive):
    with ArcticShift(crowded(150), inclusive=inclusive) as server:
        assert Store(server).run().texts == texts_of(server.comments)


@pytest.mark.parametrize("forum, count", [(HackerNews, 1100), (ArcticShift, 300)])
def test_a_second_too_crowded_to_list_is_reported_and_passed(forum, count):
    with forum(crowded(count)) as server:
        store = Store(server).run()
    assert "more comments than can be listed" in store.warnings[0]
    assert "1000" in store.rows


def test_loose_matches_are_dropped():
    texts = ["My iPhone's fine", "two iphones", "an iPhome", "iphoneography", "nothing on it"]
    with HackerNews(
        (Comment(n, START + n, text) for n, text in enumerate(texts, 2)), is_loose=True
    ) as server:
        assert sorted(Store(server).run().rows) == ["2", "3"]
        assert "none of the 6 posts" in Store(server, query="Pixel").run().warnings[0]


def test_a_service_that_ignores_time_bounds_cannot_page_for_ever():
    with HackerNews(simulated_comments(300)) as server:
        reply = server.answer("/api/v1/search_by_date", {"hitsPerPage": 100})
        answer = server.answer
        server.answer = lambda path, query: reply if query["tags"] == "comment" else answer(path, query)
        store = Store(server).run()
    assert len(server.requests) < 8 + 2  # and the newest item, and the stories
    assert "ignores time bounds" in store.warnings[-1]
    assert store.lost(server.comments) == []


@pytest.mark.parametrize("forum", [HackerNews, ArcticShift])
def test_an_earlier_project_start_extends_the_backfill(forum):
    with forum(simulated_comments(96)) as server:
        store = Store(server).run(since=date(2024, 1, 3))
        assert store.texts == texts_of(server.comments[48:])
        assert store.run(since=date(2023, 6, 1)).texts == texts_of(server.comments)
        assert store.yielded <= 49
        assert [start for start, _ in store.spans] == [pd.Timestamp("2023-06-01")]


def test_a_finished_past_window_is_not_asked_for_again():
    with HackerNews(simulated_comments(96)) as server:
        store = Store(server, until=date(2024, 1, 2)).run()
        server.requests.clear()
        store.run()
    assert server.requests == []


def test_reddit_slows_down_narrows_and_drops_the_word_search():
    comments = [*simulated_comments(150, every=DAY), Comment(5, START, "about something else")]
    with ArcticShift(comments, is_busy=True, longest_search=200 * DAY) as server:
        server.fail(422, times=2, body={"data": None, "error": "Timeout. Maybe slow down a bit"})
        store = Store(server, query="iphone", since=date(2023, 1, 1), until=date(2025, 1, 1)).run()
        assert store.texts == texts_of(comments[:-1])
        assert len(store.spans) == 1
        server.longest_search = 1
        with pytest.raises(SourceUnavailable, match="timed out"):
            Store(server).run()


def test_reddit_says_when_the_subreddit_is_missing_or_empty():
    with ArcticShift(simulated_comments(3)) as server:
        assert "no comments were found" in Store(server, subreddit="aple").run().warnings[0]
        assert len(Store(server, subreddit=None, url=f"{server.url}/r/apple/").run().rows) == 3
        with pytest.raises(InputError, match="no subreddit"):
            Store(server, subreddit=None).run()


@pytest.mark.parametrize(
    "path", ["", "/", "/api", "/api/v1/", "/api/v1/search", "/api/v1/search_by_date?query=a"]
)
def test_forms_of_the_hacker_news_address(path):
    source = ForumSource(forum="hackernews", url=f"http://mirror.example/hn{path}")
    assert hackernews.address(source) == "http://mirror.example/hn/api/v1/search_by_date"


@pytest.mark.parametrize("path", ["", "/", "/api/", "/api/comments", "/api/comments/search?subreddit=a"])
def test_forms_of_the_archive_address(path):
    source = ForumSource(forum="reddit", url=f"http://mirror.example{path}")
    assert reddit.address(source) == "http://mirror.example/api/comments/search"


def test_the_sites_own_addresses_lead_to_their_archives():
    story = ForumSource(forum="hackernews", url="https://news.ycombinator.com/item?id=1")
    assert hackernews.address(story).startswith(hackernews.SERVICE)
    assert reddit.address(ForumSource(forum="reddit", url="old.reddit.com/r/apple")).startswith(
        reddit.SERVICE
    )


@pytest.mark.parametrize("prefix", ["", "/forum"])
def test_forms_of_a_discourse_address(prefix):
    topic = ["/t/1", "/t/1.json", "/t/1/15", "/t/acme/1/", "/t/acme/1/15?u=ann", "/t/acme/1.json"]
    with Discourse(simulated_comments(8, topics=4), prefix=prefix) as server:
        for path in [*topic, "", "/", "/latest", "/categories", "/c/phones/5", "/c/phones/5/l/top"]:
            wanted = [comment for comment in server.comments if comment.topic == 1 or path not in topic]
            assert Store(server, url=server.url + prefix + path).run().texts == texts_of(wanted), path


@pytest.mark.parametrize("has_latest", [True, False])
def test_a_discourse_site_is_read_again_only_where_it_changed(has_latest):
    with Discourse(simulated_comments(30, topics=15), path="", pinned=1, has_latest=has_latest) as server:
        store = Store(server).run()
        server.comments.append(Comment(9000, START + 9 * DAY, "late reply", topic=2))
        server.requests.clear()
        assert store.run().texts == texts_of(server.comments)
    assert [path for path in server.requests if path.startswith("/t/")] == ["/t/2.json"]
    assert not any("page=3" in path for path in server.requests)


def test_a_discourse_listing_resumes_and_skips_private_topics():
    with Discourse(simulated_comments(10, topics=10), path="/c/phones/5", private=[4]) as server:
        store = Store(server, max_pages=4).run()
        assert store.spans[0][0] > pd.Timestamp(server.comments[5].time, unit="s")
        store.run().run()
    assert store.texts == texts_of(comment for comment in server.comments if comment.topic != 4)
    assert "thread was skipped" in store.warnings[0]


def test_discourse_posts_that_vanish_are_deleted():
    with Discourse(simulated_comments(50)) as server:
        store = Store(server).run()
        del server.comments[33]
        assert store.run().texts == texts_of(server.comments)


def test_a_discourse_topic_without_ids_ends_at_the_redirect():
    with Discourse(simulated_comments(90), lists_ids=False) as server:
        store = Store(server).run()
        server.comments += simulated_comments(15, first=90)
        server.requests.clear()
        assert store.run().texts == texts_of(server.comments)
    assert "/t/1.json?page=3" not in server.requests


@pytest.mark.parametrize("robots", [None, Discourse.robots])
def test_discourse_is_searched_only_where_robots_txt_allows(robots):
    comments = [*simulated_comments(25, every=DAY, topics=25), Comment(5, START, "other things", topic=99)]
    with Discourse(comments, path="", robots=robots, per_search=2) as server:
        store = Store(server, query="iPhone").run(since=date(2023, 12, 1))
    assert store.texts == texts_of(comments[:-1])
    assert any("/search" in path for path in server.requests) == (robots is None) == (not store.warnings)


def test_an_overloaded_discourse_search_is_not_an_empty_one():
    with Discourse(path="", robots=None) as server:
        server.answer = lambda path, query: Reply({"grouped_search_result": {"error": "Overloaded"}})
        with pytest.raises(SourceUnavailable, match="Overloaded"):
            Store(server, query="iPhone").run()
