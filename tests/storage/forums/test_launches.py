"""One entry that searches for each of a catalogue's launches."""

from datetime import timedelta

import pytest

from storage.forums.dates import day_of
from storage.forums.launches import Launch
from storage.forums.progress import unread_by_launch
from tests.storage.forums.servers import DAY, ArcticShift, Comment, HackerNews
from tests.storage.forums.store import Store, texts_of

DAYS_AWAY = {"Old Oak": -400, "Far Fir": 200, "Last Larch": -30, "Next Nut": 10}


@pytest.fixture
def launches(clock):
    today = day_of(clock.now)
    return [Launch(name, today + timedelta(days), [name.split()[1]]) for name, days in DAYS_AWAY.items()]


@pytest.fixture
def comments(clock):
    """Of each launch, one by its name and one by its alias."""
    return [
        Comment(
            100 + 2 * at + word, clock.now + (min(days, 0) - 20) * DAY + word, name.split(" ", word)[-1], 9
        )
        for at, (name, days) in enumerate(DAYS_AWAY.items())
        for word in (0, 1)
    ]


@pytest.mark.parametrize("forum", [HackerNews, ArcticShift])
def test_the_coming_launches_are_first_and_the_budget_holds(forum, launches, comments, clock):
    with forum([*comments, Comment(7, clock.now - DAY, "about no launch", 9)]) as server:
        store, order = Store(server, query=None, max_pages=2), []
        store.run(launches=launches)
        assert len(server.requests) <= 3
        for _ in range(8):
            unread = unread_by_launch(store.source, store.state, launches)
            is_read = {
                name: all(first.timestamp() > clock.now - 2 * DAY for first, _ in unread[name])
                for name in unread
            }
            order += [name for name in unread if is_read[name] and name not in order]
            assert all(comment.text not in order or str(comment.id) in store.rows for comment in comments)
            store.run(launches=launches)
    assert order == ["Next Nut", "Far Fir", "Last Larch", "Old Oak"]
    assert store.texts == texts_of(comments)


def test_a_comment_found_by_its_story_goes_to_that_launch(launches, clock):
    comments = [
        Comment(5, clock.now - DAY, "Looks good"),
        Comment(6, clock.now - DAY, "Far Fir looks better"),
    ]
    with HackerNews(comments, titles={1: "Next Nut is announced"}) as server:
        rows = Store(server, query=None).run(launches=launches).rows
    assert [str(rows[name].generation) for name in ("5", "6")] == ["Next Nut", "nan"]


def test_a_new_alias_is_searched_for_without_the_rest(launches, comments, clock):
    with HackerNews([*comments, Comment(7, clock.now - 420 * DAY, "the Acorn", 9)]) as server:
        store = Store(server, query=None).run(launches=launches)
        server.requests.clear()
        store.run(launches=[Launch("Old Oak", launches[0].day, ["Oak", "Acorn"])])
    assert "7" in store.rows and all("Acorn" in request for request in server.requests)


def test_a_subreddit_too_busy_to_search_is_read_once_for_all(launches, comments, clock):
    with ArcticShift(comments, is_busy=True) as server:
        store = Store(server).run(launches=launches)
    assert store.texts == texts_of(comments) and len(server.requests) < 8
    assert unread_by_launch(store.source, store.state, launches)["Old Oak"] == []
