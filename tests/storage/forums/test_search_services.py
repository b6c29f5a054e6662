"""What Hacker News and Arctic Shift really do: time out, fall behind, fill in late and flag late."""

from dataclasses import replace
from datetime import date

import pytest

from tests.storage.forums.servers import (
    DAY,
    START,
    ArcticShift,
    Comment,
    HackerNews,
    recent_comments,
    simulated_comments,
)
from tests.storage.forums.store import Store, texts_of

BOTH = pytest.mark.parametrize("forum", [HackerNews, ArcticShift])


@pytest.mark.parametrize(
    "limit", [{"longest_search": 3 * DAY}, {"longest_search": 7200}, {"largest_limit": 30}]
)
def test_a_reddit_query_that_times_out_is_made_smaller(limit):
    with ArcticShift(simulated_comments(300, every=600), **limit) as server:
        store = Store(server, since=date(2023, 12, 28), until=date(2024, 1, 4)).run()
    assert (store.texts, store.warnings, len(store.spans)) == (texts_of(server.comments), [], 1)


def test_a_restored_reddit_comment_is_kept():
    meta = {
        1000: {"was_initially_deleted": True, "removal_type": "removed"},
        1001: {"was_deleted_later": True, "removal_type": "deleted"},
    }
    with ArcticShift(simulated_comments(3), meta=meta) as server:
        assert sorted(Store(server).run().rows) == ["1000", "1002"]


def test_late_deletion_flags_do_not_inflate_the_newest_days(clock):
    with ArcticShift(recent_comments(96)) as server:
        store = Store(server).run()
        assert not store.vouches_for(clock.now - 35 * 3600)
        clock.now += DAY
        server.meta = {comment.id: {"was_deleted_later": True} for comment in server.comments[-34:-20]}
        store.run()
    assert store.texts == texts_of(comment for comment in server.comments if comment.id not in server.meta)


@BOTH
def test_comments_indexed_late_are_found(forum, clock):
    with forum(recent_comments(96)) as server:
        server.withheld = {comment.id for comment in server.comments[-50:-10]}
        store = Store(server).run()
        server.withheld = set()
        assert store.run().texts == texts_of(server.comments)


@BOTH
def test_a_stalled_index_is_not_silence_and_may_fill_in_newest_first(forum, clock):
    with forum(recent_comments(20 * 6, every=4 * 3600), indexed_to=clock.now - 10 * DAY) as server:
        store = Store(server).run()
        assert store.lost(server.comments) == []
        assert "index may be behind" in store.warnings[0]
        server.indexed_to, server.withheld = None, {comment.id for comment in server.comments[-55:-5]}
        for _ in range(2):
            clock.now += DAY
            store.run()
            server.withheld = set()
    assert (store.texts, store.warnings) == (texts_of(server.comments), [])


@BOTH
def test_settled_time_is_not_read_for_ever(forum, clock):
    with forum(recent_comments(240)) as server:
        store = Store(server).run()
        for day in range(5):
            clock.now += DAY
            server.comments += recent_comments(24, first=240 + 24 * day)
            store.run()
    assert store.texts == texts_of(server.comments)
    assert store.yielded <= 4 * 24 + 1


@BOTH
def test_or_finds_either_side(forum):
    texts = ["my Pixel 9", "an iPhone", "a Pixel or an iPhone", "Pixel 8", "this or that"]
    with forum(Comment(n, START + n, text) for n, text in enumerate(texts, 2)) as server:
        assert sorted(Store(server, query='"Pixel 9" OR iPhone').run().rows) == ["2", "3", "4"]


@pytest.mark.parametrize("path", ["", "/item?id=2"])
def test_a_story_whose_title_matches_gives_all_its_comments(path):
    comments = [replace(comment, text="Well said") for comment in simulated_comments(300, topics=50)]
    titles = dict.fromkeys(range(2, 50, 2), "The iPhone, reviewed") | {3: "An iPhoneography course"}
    with HackerNews(comments, titles=titles) as server:
        store = Store(server, url=server.url + path).run()
    topics = [2] if path else range(2, 50, 2)
    assert store.texts == texts_of(comment for comment in comments if comment.topic in topics)


@pytest.mark.parametrize("subreddit", [["apple", "r/ios"], "ios+apple", "apple, ios"])
def test_several_subreddits_and_their_submissions(subreddit):
    comments, submissions = simulated_comments(450, topics=3), simulated_comments(6, topics=3)
    with ArcticShift(comments, submissions=submissions, subreddits={2: "ios", 3: "cats"}) as server:
        store = Store(server, subreddit=subreddit).run()
        without = Store(server, subreddit=subreddit, submissions=False).run()
    wanted = texts_of(comment for comment in comments if comment.topic != 3)
    assert without.texts == wanted
    assert store.texts == wanted | {f"t3_{post.id}": post.text for post in submissions if post.topic != 3}
    assert store.source.label.startswith("Reddit r/apple+ios")


def test_a_short_run_reads_the_newest_of_every_subreddit():
    with ArcticShift(simulated_comments(800, topics=2), subreddits={2: "ios"}) as server:
        store = Store(server, subreddit=["apple", "ios"], max_pages=4).run()
    assert store.lost(server.comments) == []
    assert store.vouches_for(server.comments[-150].time)


def test_a_server_without_submissions_still_gives_its_comments():
    with ArcticShift(simulated_comments(30), has_submissions=False) as server:
        store = Store(server).run()
    assert store.texts == texts_of(server.comments) and store.vouches_for(START)
    assert "no submissions" in store.warnings[0]
