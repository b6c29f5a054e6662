"""Simulated forums on loopback, which page, cap, throttle, redirect and fail like the real ones.

with HackerNews(simulated_comments(250)) as server:
    ForumSource(**server.settings)        # forum, url, query or subreddit, and delay = 0
    server.toml()                         # the same, as a [[comments]] entry
    server.comments += [...]              # new posts, oldest first
    server.withheld = {1003}              # ids that are written but not yet indexed or approved
    server.fail(503, after=2, times=1)    # let two pages through, then fail once (for ever by default)
    server.requests                       # the paths that were asked for, robots.txt aside
"""

from tests.storage.forums.servers.base import (
    AUTHOR,
    DAY,
    START,
    Comment,
    Reply,
    Server,
    recent_comments,
    redirect,
    simulated_comments,
)
from tests.storage.forums.servers.boards import (
    PhpBB,
    PhpBBBoard,
    XenForo,
    XenForoBoard,
    phpbb_page,
    xenforo_page,
)
from tests.storage.forums.servers.discourse import Discourse, DiscourseSite, discourse_post
from tests.storage.forums.servers.gsmarena import GSMArena, gsmarena_page
from tests.storage.forums.servers.searches import ArcticShift, HackerNews, reddit_record

FORUMS = [HackerNews, ArcticShift, GSMArena, XenForo, PhpBB, Discourse]
BOARDS = [XenForoBoard, PhpBBBoard, DiscourseSite]
__all__ = [
    "AUTHOR", "BOARDS", "DAY", "FORUMS", "START", "ArcticShift", "Comment", "Discourse", "DiscourseSite",
    "GSMArena", "HackerNews", "PhpBB", "PhpBBBoard", "Reply", "Server", "XenForo", "XenForoBoard",
    "discourse_post", "gsmarena_page", "phpbb_page", "recent_comments", "reddit_record", "redirect",
    "simulated_comments", "xenforo_page",
]  # fmt: skip
