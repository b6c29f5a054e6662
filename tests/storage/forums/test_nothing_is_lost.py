"""Seeded runs of every kind of source through all the trouble that a forum can give."""

import random
from contextlib import suppress
from datetime import date

import pytest

from storage.forums.errors import LayoutError, SourceUnavailable
from tests.storage.forums.servers import (
    BOARDS,
    DAY,
    FORUMS,
    ArcticShift,
    Comment,
    GSMArena,
    HackerNews,
    PhpBB,
    Reply,
)
from tests.storage.forums.store import Store, texts_of

BAD_PAGES = [
    (200, "<title>Down for maintenance</title>"),
    (200, '<form id="login"><input type="password"></form>'),
    (200, "<p>Something else</p>"),
    (200, ""),
    (202, ""),
    (403, "Trouble"),
    (404, "Trouble"),
    (500, "Trouble"),
    (0, ""),
]
SEEDS = range(3)


class Forum:
    """Writes to a server as time passes. `late` are the comments that came out after their time."""

    def __init__(self, server, clock, chance):
        self.server, self.clock, self.chance, self.late = server, clock, chance, {}
        self.topics = 12 if type(server) in BOARDS or server.forum == "hackernews" else 1

    def let_pass(self, seconds, count):
        server, chance, began = self.server, self.chance, self.clock.now
        self.clock.now += seconds
        # GSMArena's late comments are looked for among the newest few dozen.
        wait = 1 if server.forum == "gsmarena" else 2 * DAY
        server.withheld = {name for name in server.withheld if self.late[name] + wait > self.clock.now + DAY}
        for moment in sorted(chance.randrange(began + 1, self.clock.now) for _ in range(count)):
            self.write(moment)
        for comment in server.comments[-5:] if count > 5 else ():
            if comment.time > self.clock.now - DAY and chance.random() < 0.3:
                server.withheld.add(comment.id)
                self.late[comment.id] = comment.time

    def write(self, moment):
        name, topic = 1000 + len(self.server.comments), self.chance.randint(1, self.topics)
        is_titled = topic in getattr(self.server, "titles", ())
        self.server.comments.append(
            Comment(name, moment, f"{'a' if is_titled else 'iPhone'} word {name}", topic)
        )

    def make_trouble(self):
        server, chance = self.server, self.chance
        status, body = chance.choice(BAD_PAGES)
        server.fail(status, after=chance.randrange(12), times=chance.choice([0, 1, 4, 99]), body=body)
        if isinstance(server, HackerNews | ArcticShift):
            server.indexed_to = chance.choice([None, server.indexed_to or self.clock.now - 1])
        if type(server) in BOARDS:
            status, body = chance.choice(BAD_PAGES)
            server.broken = (
                {chance.randint(1, self.topics): Reply(body, status)} if chance.random() < 0.5 else {}
            )
        server.before_answer = self.write_meanwhile

    def write_meanwhile(self, target):
        if self.chance.random() < 0.15:
            self.clock.now += 1
            self.write(self.clock.now)

    def get_well(self):
        self.server.recover()
        vars(self.server).update(
            broken={}, indexed_to=None, withheld=set(), before_answer=lambda target: None
        )


def traits(forum, chance):
    if forum is HackerNews:
        return {"page_size": 25, "titles": {2: "The new iPhone", 5: "iPhone sales"}}
    if forum is GSMArena:
        return chance.choice([{}, {"pager": "<button>More</button>"}])
    if issubclass(forum, PhpBB):
        return {"order": chance.choice("ad"), "page_size": 5, "sub_board": (3, 4), "pinned": 2}
    return {"page_size": 5, "sub_board": (3, 4), "pinned": 2, "is_muted": True, "sort_order": "created"}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", [*FORUMS, *BOARDS])
def test_every_comment_arrives_and_unread_time_is_never_silence(kind, seed, clock):
    chance = random.Random(f"{kind.__name__} {seed}")
    with kind(**traits(kind, chance)) as server:
        forum, store = Forum(server, clock, chance), Store(server, max_pages=chance.choice([3, 2000]))
        forum.let_pass(6 * DAY, 130)
        for _ in range(6):
            forum.make_trouble()
            forum.let_pass(chance.choice([600, DAY // 4, DAY]), chance.choice([0, 3, 25]))
            with suppress(SourceUnavailable, LayoutError):
                store.run(since=date(2026, 1, 1), batches=chance.choice([None, chance.randint(1, 15)]))
            assert store.lost(comment for comment in server.comments if comment.id not in forum.late) == []
        forum.get_well()
        clock.now += 60
        store.source = store.source.model_copy(update={"max_pages": None})
        store.run(since=date(2026, 1, 1)).run(since=date(2026, 1, 1))
    assert (store.texts, store.warnings) == (texts_of(server.comments), [])
    assert len(store.spans) == 1
    assert store.vouches_for(server.comments[0].time) and store.vouches_for(clock.now - 2 * DAY)
