"""GSMArena, XenForo and phpBB."""

import pandas as pd
import pytest

from tests.storage.forums.servers import (
    DAY,
    Comment,
    GSMArena,
    PhpBB,
    Reply,
    XenForo,
    gsmarena_page,
    recent_comments,
    redirect,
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


@pytest.mark.parametrize("robots", [None, "User-agent: *\nDisallow: /*sd=\n"])
def test_a_phpbb_board_set_to_newest_first_gives_its_new_posts(robots):
    with PhpBB(simulated_comments(90), order="d", robots=robots) as server:
        store = Store(server).run()
        server.comments += simulated_comments(5, first=90)
        assert store.run().texts == texts_of(server.comments)


@pytest.mark.parametrize("forum", [XenForo, PhpBB])
@pytest.mark.parametrize("late", [1000, 1003, 1125])
def test_a_post_that_is_approved_late_is_found_on_any_page(forum, late):
    with forum(simulated_comments(150)) as server:
        server.withheld = {late}
        store = Store(server).run()
        server.withheld = set()
        server.requests.clear()
        assert store.run().texts == texts_of(server.comments)
    assert len(server.requests) <= (2 if late == 1125 else 8)


def test_a_recent_approval_is_found_though_a_deletion_hides_it(clock):
    with PhpBB(recent_comments(50)) as server:
        server.withheld = {1030}
        store = Store(server).run()
        server.withheld = {1035}
        assert "1030" in store.run().rows


def test_the_order_of_dates_is_remembered_for_pages_that_leave_it_open():
    comments = simulated_comments(28, first=12, every=DAY)  # the second page is early in February
    with PhpBB(comments, date_format="%m/%d/%Y %H:%M") as server:
        store = Store(server).run().run()
    assert [store.rows[str(c.id)].posted_at.timestamp() for c in comments] == [c.time for c in comments]


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Chicago"])
def test_a_gsmarena_day_is_that_day_in_any_zone(zone):
    with GSMArena(simulated_comments(1)) as server:
        assert Store(server, timezone=zone).run().rows["1000"].posted_at == pd.Timestamp("2024-01-01")


@pytest.mark.parametrize("count", [50, 60])
@pytest.mark.parametrize(
    "beyond", [None, redirect(GSMArena.path), Reply(gsmarena_page([])), Reply("<p>News")]
)
def test_a_gsmarena_pager_that_we_do_not_know_is_not_the_end(count, beyond):
    with GSMArena(simulated_comments(count), pager="<button>More</button>", past_the_end=beyond) as server:
        store = Store(server).run()
        assert store.texts == texts_of(server.comments)
        assert store.run().vouches_for(server.comments[0].time)


def test_a_passing_404_behind_an_unknown_pager_is_not_the_end():
    with GSMArena(simulated_comments(50), pager="<button>More</button>") as server:
        server.fail(404, after=1, times=1)
        store = Store(server).run()
        assert store.lost(server.comments) == []
        assert store.run().texts == texts_of(server.comments)


def test_a_phone_with_no_opinions_yet_is_followed_until_it_has_some():
    with GSMArena() as server:
        store = Store(server).run()
        assert "no opinions yet" in store.warnings[0]
        server.comments += simulated_comments(25)
        assert store.run().texts == texts_of(server.comments)


@pytest.mark.parametrize("late", [1055, 1025])
def test_a_moderated_gsmarena_comment_is_found_among_known_ones(late, clock):
    with GSMArena(recent_comments(60, every=600)) as server:
        server.withheld = {late}
        store = Store(server).run()
        server.withheld = set()
        assert (store.run().texts, store.yielded) == (texts_of(server.comments), 1)
