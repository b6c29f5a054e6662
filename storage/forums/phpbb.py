"""phpBB 3 topics, and the forums that list them.

From its source or docs: the order of posts and topics, a forum's list, notices that are sent with status
200, and the time zone in 3.1.
From saved pages: topics, dates and pagers.
Reported or inferred: that a post approved late keeps its place in time.
"""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace
from datetime import UTC, timedelta, timezone, tzinfo
from urllib.parse import parse_qsl, urlencode, urlsplit
from zoneinfo import ZoneInfo

from selectolax.lexbor import LexborHTMLParser, LexborNode

from storage.forums.dates import displayed_time, is_relative, machine_time, possible_orders
from storage.forums.errors import AmbiguousDates
from storage.forums.markup import attribute_of, fragment_words, links, one_line, own_words, text_of
from storage.forums.notices import page_of, why_unreadable
from storage.forums.posts import Document, Page, Post, Thread, ThreadList
from storage.forums.settings import ForumSource

POST_ORDER = {"sk": "t", "sd": "a", "st": "0"}
THREAD_ORDER = {"sk": "t", "sd": "d", "st": "0"}
_EXPECTED = "a phpBB 3 topic (viewtopic.php?t=123) with dated posts in `div.post`"
_EXPECTED_LIST = "a phpBB 3 forum (viewforum.php?f=12) with topics in `a.topictitle`"
_NOT_OWN_WORDS = (
    "blockquote, .signature, .notice, .inline-attachment, .attachbox, .codebox > p, .codebox > dt"
)
_OFFSET = re.compile(r"(?:UTC|GMT)(?: ?([+−-]) ?(\d{1,2})(?::(\d\d))?)?")
_PLACE_IN_TOPIC = ("start", "view", "hilit")


def parse(document: Document, source: ForumSource) -> Page:
    html = document.html
    title = text_of(html, "h2.topic-title", "h2", "title")
    language = attribute_of(html, "html", "lang")[:2].lower()
    nodes = [node for node in html.css("div.post") if re.fullmatch(r"p\d+", node.id or "")]
    # Before the date lines are cut down, and the search for the zone removes the posts.
    authors = [text_of(node, ".username, .username-coloured") for node in nodes]
    exact = [machine_time(attribute_of(node, "p.author time", "datetime")) for node in nodes]
    shown = ["" if time else _shown_date(node) for node, time in zip(nodes, exact, strict=True)]
    order = source.date_order or _date_order(document, shown)
    next_link = _next_link(document)
    bodies = [node.css_first("div.content") for node in nodes]
    texts = [own_words(body, _NOT_OWN_WORDS) if body else None for body in bodies]
    zone = ZoneInfo(source.timezone) if source.timezone else _board_zone(html) if any(shown) else UTC
    posts: list[Post | None] = []
    for node, author, time, date, text in zip(nodes, authors, exact, shown, texts, strict=True):
        time = time or displayed_time(date, document.fetched_at, zone or UTC, language, order)
        if time is None or text is None:
            posts.append(None)
        else:
            name = (node.id or "")[1:]
            posts.append(Post(name, time, text, context=title, is_relative=is_relative(date), author=author))
    page = page_of(document, posts, _EXPECTED, next_link)
    if zone is None:
        page.warnings.append(
            "the board names no time zone, so UTC is assumed. Set `timezone` to change that."
        )
    return replace(page, date_order=order)


def parse_list(document: Document, source: ForumSource) -> ThreadList:
    html = document.html
    rows = [(link, _row_of(link)) for link in html.css("a.topictitle")]
    boards = [link for link in links(html, "a.forumtitle") if "f=" in link]
    if not rows and not boards and not html.css_first("ul.topiclist.topics, h2.forum-title"):
        raise why_unreadable(document, _EXPECTED_LIST)
    next_link = _next_link(document, "viewforum")
    shown = [_last_post_date(row) for _, row in rows]
    orders = {source.date_order} if source.date_order else possible_orders(shown)
    order = next(iter(orders)) if orders and len(orders) == 1 else None
    zone = (ZoneInfo(source.timezone) if source.timezone else _board_zone(html)) or UTC
    language = attribute_of(html, "html", "lang")[:2].lower()
    threads = []
    for (link, row), date in zip(rows, shown, strict=True):
        activity = machine_time(attribute_of(row, "dd.lastpost time", "datetime"))
        if not activity and (order or orders is None):
            activity = displayed_time(date, document.fetched_at, zone, language, order)
        if thread := _thread(link.attributes.get("href") or "", row, activity or 0):
            threads.append(thread)
    if rows and not threads:
        raise why_unreadable(document, _EXPECTED_LIST)
    return ThreadList(threads, next_link, boards, order)


def is_list(url: str, document: Document | None = None) -> bool | None:
    if script := re.search(r"view(forum|topic)\.php", urlsplit(url).path):
        return script[1] == "forum"
    return bool(document.html.css_first("a.topictitle, a.forumtitle")) if document else None


def first_page(url: str, document: Document | None = None) -> str:
    """The start of the topic that `url` points into. A link to one post needs its page to tell."""
    parts = urlsplit(page_address(url))
    query = {key: value for key, value in parse_qsl(parts.query) if key not in _PLACE_IN_TOPIC}
    if "t" not in query and "p" in query and document:
        own = " ".join(links(document.html, "link[rel=canonical], h2 a, .pagination a"))
        if topic := re.search(r"[?&]t=(\d+)", own):
            query["t"] = topic[1]
    if "t" in query:
        query.pop("p", None)
    return parts._replace(query=urlencode(query)).geturl()


def page_address(url: str) -> str:
    """Without the session, which would differ on every run, and without the order."""
    parts = urlsplit(url.replace("&amp;", "&"))
    query = [pair for pair in parse_qsl(parts.query) if pair[0] not in ("sid", *POST_ORDER)]
    return parts._replace(query=urlencode(query), fragment="").geturl()


def _next_link(document: Document, script: str = "") -> str | None:
    marked = links(document.html, "a[rel~=next], link[rel=next], .pagination .next a")
    if following := [link for link in marked if "view=next" not in link]:  # that one is the next topic
        return following[0]
    # Before 3.1 there are only page numbers.
    numbered = [link for link in links(document.html, ".pagination a") if script in link]
    later = [link for link in numbered if _start(link) > _start(document.url)]
    return min(later, key=_start) if later and document.url else None


def _start(url: str) -> int:
    match = re.search(r"[?&]start=(\d{1,9})", url)
    return int(match[1]) if match else 0


def _shown_date(post: LexborNode) -> str:
    line = post.css_first("p.author")
    if line is None:
        return ""
    if "»" in line.text():
        return one_line(line.text().rpartition("»")[2])
    words = own_words(line, ".sr-only, .responsive-hide, strong, .username, .username-coloured")
    return re.sub(r"^(?:(?:post(?:ed)?|by|on)\b:? ?)+", "", words, flags=re.IGNORECASE)


def _row_of(link: LexborNode) -> LexborNode:
    row = link
    while row.tag not in ("li", "tr") and row.parent and len(row.parent.css("a.topictitle")) == 1:
        row = row.parent
    return row


def _last_post_date(row: LexborNode) -> str:
    """It stands on a line of its own, under the author."""
    cell = row.css_first("dd.lastpost")
    lines = re.split(r"<br\s*/?>", cell.html or "") if cell else []
    return fragment_words(lines[-1]) if len(lines) > 1 else ""


def _thread(link: str, row: LexborNode, activity: int) -> Thread | None:
    number = re.search(r"[?&]t=(\d+)|-t(\d+)\.html", link)
    if not number:
        return None
    last_post = re.search(r"[?&]p=(\d+)", attribute_of(row, "dd.lastpost a[href*='viewtopic']", "href"))
    replies = "".join(re.findall(r"\d", text_of(row, "dd.posts")))
    styles = f"{row.attributes.get('class')} {attribute_of(row, 'dl', 'class')}"
    return Thread(
        number[1] or number[2],
        activity,
        activity,
        machine_time(attribute_of(row, ".topic-poster time", "datetime")) or 0,
        [activity, replies, last_post and last_post[1]],
        bool(re.search("sticky|announce|global", styles)),
        link,
    )


def _date_order(document: Document, shown: list[str]) -> str | None:
    orders = possible_orders(shown)
    if orders is None:
        return None
    if len(orders) != 1:
        raise AmbiguousDates(
            f"{document.name}: dates such as {next(filter(None, shown))!r} may have the day or the month "
            'first. Set date_order = "day-first" or "month-first" in the [[comments]] entry.'
        )
    return orders.pop()


def _board_zone(html: LexborHTMLParser) -> tzinfo | None:
    """The zone of the footer's "All times are", in any language. The posts' text is not searched."""
    for post in reversed(html.css("div.post")):
        post.decompose()
    footer = one_line(html.body.text(separator=" ")) if html.body else ""
    named = re.search(r"All times are ([A-Z]\w+/[\w/+-]+)", footer)
    titles = [
        (node.attributes["title"] or "").replace(" ", "_")  # "America/New York"
        for node in html.css("span[title], abbr[title]")
        if _OFFSET.match(node.text())
    ]
    for name in [named[1]] if named else [title for title in titles if "/" in title]:
        with contextlib.suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
    offsets = list(_OFFSET.finditer(footer))
    if not offsets:
        return None
    sign, hours, minutes = offsets[-1].groups()
    shift = timedelta(hours=int(hours or 0), minutes=int(minutes or 0)) * (1 if sign == "+" else -1)
    if re.match(r"[^\[]{0,10}\[ ?DST ?\]", footer[offsets[-1].end() :]):
        shift += timedelta(hours=1)
    return timezone(shift) if abs(shift) <= timedelta(hours=15) else None
