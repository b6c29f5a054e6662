"""Whole boards on XenForo and phpBB, and Discourse's lists of topics."""

from datetime import date

import pytest

from storage.forums.errors import SourceUnavailable
from tests.storage.forums.servers import (
    BOARDS,
    DAY,
    START,
    Comment,
    Discourse,
    DiscourseSite,
    PhpBBBoard,
    Reply,
    XenForoBoard,
    simulated_comments,
)
from tests.storage.forums.store import Store, texts_of

EACH_BOARD = pytest.mark.parametrize("forum", BOARDS)
LOGIN = '<title>Log in</title><form id="login"></form>'


def threads_read(server):
    return [path for path in server.requests if "/t/" in path or "threads/" in path or "viewtopic" in path]


@pytest.mark.parametrize(
    "forum, path",
    [
        (XenForoBoard, "/forums/phones.5/"),
        (XenForoBoard, "/forums/phones.5/page-2?order=view_count&direction=asc"),
        (XenForoBoard, "/"),
        (PhpBBBoard, "/board/viewforum.php?f=5&sid=abc&start=4&sk=v"),
        (PhpBBBoard, "/board/"),
        (Discourse, "/tag/acme"),
    ],
)
def test_a_board_is_collected_with_its_sub_boards(forum, path):
    with forum(simulated_comments(300, topics=12), sub_board=(2, 7), pinned=1) as server:
        store = Store(server, url=server.url + path).run()
    assert (store.texts, store.warnings, store.yielded) == (texts_of(server.comments), [], 300)
    assert len(store.spans) == 1 and store.vouches_for(START)


@EACH_BOARD
def test_only_changed_threads_are_opened_again(forum):
    with forum(simulated_comments(60, topics=30), pinned=1) as server:
        store = Store(server).run()
        server.comments.append(Comment(9000, START + 9 * DAY, "late reply", topic=2))
        server.requests.clear()
        assert store.run().texts == texts_of(server.comments)
    assert len(threads_read(server)) == 1 and len(server.requests) <= 4


@EACH_BOARD
def test_threads_that_ended_before_the_project_are_left(forum):
    with forum(simulated_comments(30, every=DAY, topics=30)) as server:
        store = Store(server).run(since=date(2024, 1, 21))
        assert store.texts == texts_of(server.comments[20:])
        assert store.run(since=date(2023, 1, 1)).texts == texts_of(server.comments)


@pytest.mark.parametrize("forum", [XenForoBoard, PhpBBBoard])
def test_a_board_whose_robots_txt_forbids_sorting_is_read_in_its_own_order(forum):
    robots = "User-agent: *\nDisallow: /*order=\nDisallow: /*sk=\n"
    with forum(simulated_comments(40, topics=16), robots=robots) as server:
        store = Store(server).run()
        server.comments.append(Comment(9000, START + 9 * DAY, "late reply", topic=1))
        assert store.run().texts == texts_of(server.comments)


def test_a_category_with_its_own_sort_order_gives_its_new_replies():
    comments = simulated_comments(25, topics=25)
    with Discourse(comments, path="/c/phones/5", sort_order="created") as server:
        store = Store(server).run()
        server.comments += [Comment(9000 + n, START + 9 * DAY + n, "a reply", 1 + n % 5) for n in range(50)]
        assert store.run().texts == texts_of(server.comments)


def test_a_category_whose_default_view_is_top_gives_all_its_topics():
    with Discourse(simulated_comments(25, topics=25), path="/c/phones/5", default_view="top") as server:
        assert Store(server).run().texts == texts_of(server.comments)


@pytest.mark.parametrize("path", ["", "/c/phones/5"])
def test_muted_categories_are_collected(path):
    with Discourse(simulated_comments(90, topics=10), path=path, sub_board=range(5), is_muted=True) as server:
        assert Store(server).run().texts == texts_of(server.comments)


@EACH_BOARD
@pytest.mark.parametrize("reply", [Reply("", 500), Reply("", 404), Reply(LOGIN, 403), Reply(LOGIN)])
def test_a_failing_thread_holds_up_no_other_and_is_tried_again(forum, reply):
    with forum(simulated_comments(20, topics=20)) as server:
        server.broken = {4: reply}
        store = Store(server).run()
        assert store.texts == texts_of(comment for comment in server.comments if comment.topic != 4)
        assert store.lost(server.comments) == []
        server.broken = {}
        store.run()
    assert (store.texts, store.warnings, len(store.spans)) == (texts_of(server.comments), [], 1)


@pytest.mark.parametrize("status, is_still_tried", [(500, True), (404, False)])
def test_after_a_week_a_failing_thread_is_no_longer_a_gap(clock, status, is_still_tried):
    with DiscourseSite(simulated_comments(20, topics=10)) as server:
        server.broken = {4: Reply("", status)}
        store = Store(server).run()
        assert len(store.spans) == 2
        clock.now += 8 * DAY
        store.run()
    assert (len(store.spans), bool(store.warnings)) == (1, is_still_tried)


@EACH_BOARD
def test_a_site_that_fails_on_every_thread_is_left_alone(forum):
    with forum(simulated_comments(20, topics=20)) as server:
        server.broken = dict.fromkeys(range(21), Reply("", 403))
        with pytest.raises(SourceUnavailable):
            Store(server).run()
    assert len(threads_read(server)) == 3


@EACH_BOARD
def test_a_thread_that_rises_while_the_list_is_read_is_not_missed(forum):
    with forum(simulated_comments(20, topics=20)) as server:

        def reply_to_the_oldest(target):
            if len(threads_read(server)) == 2 and len(server.comments) == 20:
                server.comments.append(Comment(9000, START + 9 * DAY, "a reply", topic=1))

        server.before_answer = reply_to_the_oldest
        assert Store(server).run().texts == texts_of(server.comments)


@EACH_BOARD
def test_an_old_thread_that_appears_late_is_found_by_the_next_sweep(forum, clock):
    with forum(simulated_comments(20, topics=20)) as server:
        server.withheld = {1002}
        store = Store(server).run()
        server.withheld = set()
        clock.now += 15 * DAY
        assert store.run().texts == texts_of(server.comments)


def test_a_sub_board_for_members_is_named_and_leaves_no_gap():
    with XenForoBoard(simulated_comments(20, topics=10), sub_board=(2,)) as server:
        server.pages["/forums/cases.6/?order=last_post_date&direction=desc"] = Reply(LOGIN, 403)
        store = Store(server).run()
    assert len(store.rows) == 18 and store.vouches_for(START)
    assert "asks for a login" in store.warnings[0]


def test_one_thread_shows_the_order_of_dates_for_a_whole_phpbb_board():
    comments = simulated_comments(40, every=DAY, topics=40)  # the newest are early in February
    with PhpBBBoard(comments, date_format="%m/%d/%Y %H:%M") as server:
        store = Store(server).run()
    assert [store.rows[str(c.id)].posted_at.timestamp() for c in comments] == [c.time for c in comments]
