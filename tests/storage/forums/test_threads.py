"""GSMArena, XenForo and phpBB."""

import pandas as pd
import pytest

from tests.storage.forums.servers import (
    Comment,
    GSMArena,
    PhpBB,
    Reply,
    XenForo,
    gsmarena_page,
    simulated_comments,
    xenforo_page,
)
from tests.storage.forums.store import Store, texts_of


@pytest.mark.parametrize(
    "forum, path",
    [
        (GSMArena, "/acme_one-77.php"),
        (GSMArena, "/acme_one-reviews-77p2.php#1003"),
        (XenForo, "/threads/acme-one.77"),
        (XenForo, "/threads/acme-one.77/page-2#post-1030"),
        (XenForo, "/threads/acme-one.77/post-1030"),
        (XenForo, "/posts/1030/"),
        (PhpBB, "/board/viewtopic.php?f=2&t=77&sid=abc&start=20"),
        (PhpBB, "/board/viewtopic.php?p=1030#p1030"),
    ],
)
def test_any_link_into_a_thread_collects_all_of_it(forum, path):
    with forum(simulated_comments(50)) as server:
        assert Store(server, url=server.url + path).run().texts == texts_of(server.comments)
    assert not any("sid=" in request for request in server.requests)


@pytest.mark.parametrize(
    "forum, pager",
    [
        (GSMArena, '<div id="user-pages"><a title="Next page" href="{}">»</a></div>'),
        (GSMArena, '<a href="other-reviews-5p2.php">2</a><a href="{}">more</a>'),
        (GSMArena, '<span class="count">of 3</span>'),
        (PhpBB, '<a href="./viewtopic.php?t=77">1</a><a href="{}">n</a>'),
    ],
)
def test_other_pagers(forum, pager):
    with forum(simulated_comments(50), pager=pager) as server:
        assert Store(server).run().texts == texts_of(server.comments)


def test_overshooting_into_a_redirect_ends_the_thread():
    with XenForo(simulated_comments(50), always_offers_next=True) as server:
        store = Store(server).run()
    assert (store.texts, store.warnings, len(server.requests)) == (texts_of(server.comments), [], 5)


@pytest.mark.parametrize("forum", [XenForo, GSMArena])
@pytest.mark.parametrize("leaves_host", [True, False])
def test_a_next_link_that_loops_or_leaves_the_host_ends_paging(forum, leaves_host):
    with forum(simulated_comments(60)) as server, forum() as other:
        link = (other.url if leaves_host else "") + server.path
        if forum is XenForo:
            server.pages[f"{server.path}page-2"] = Reply(xenforo_page(server.comments[20:40], link))
        else:
            page = gsmarena_page(server.comments[39:19:-1], server.pager.format(link))
            server.pages["/acme_one-reviews-77p2.php"] = Reply(page)
        store = Store(server).run()
    assert (len(store.rows), len(store.warnings), other.requests) == (40, 1, [])
    missed = pd.Timestamp(server.comments[45 if forum is XenForo else 15].time, unit="s")
    assert not any(start <= missed <= end for start, end in store.spans)


@pytest.mark.parametrize("arrivals", [3, 20])
def test_gsmarena_pages_that_shift_during_a_run_lose_nothing(arrivals):
    with GSMArena(simulated_comments(70)) as server:
        answer = server.answer

        def answer_then_post(path, query):
            reply = answer(path, query)
            if len(server.requests) == 1:
                server.comments += simulated_comments(arrivals, first=70)
            return reply

        server.answer = answer_then_post
        store = Store(server).run()
        assert (store.texts, store.yielded) == (texts_of(server.comments[:70]), 70)
        assert store.run().texts == texts_of(server.comments)


@pytest.mark.parametrize("forum", [XenForo, PhpBB])
def test_a_post_that_vanishes_from_the_last_page_is_deleted(forum):
    with forum(simulated_comments(50)) as server:
        store = Store(server).run()
        del server.comments[46]
        assert store.run().texts == texts_of(server.comments)


def test_a_query_keeps_the_posts_or_the_thread_that_name_it():
    comments = [*simulated_comments(2), Comment(2000, 1_710_000_000, "off topic")]
    with XenForo(comments) as server:
        assert Store(server, query="iphone").run().texts == texts_of(comments[:2])
        assert Store(server, query="acme one").run().texts == texts_of(comments)
