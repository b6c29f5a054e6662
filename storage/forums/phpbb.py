"""phpBB 3 topics."""

from __future__ import annotations

import contextlib
import re
from datetime import UTC, timedelta, timezone, tzinfo
from urllib.parse import parse_qsl, urlencode, urlsplit
from zoneinfo import ZoneInfo

from selectolax.lexbor import LexborHTMLParser, LexborNode

from storage.errors import InputError
from storage.forums.dates import displayed_time, is_relative, machine_time, possible_orders
from storage.forums.markup import attribute_of, links, one_line, own_words, text_of
from storage.forums.posts import Document, Page, Post, page_of
from storage.forums.settings import ForumSource

_EXPECTED = "a phpBB 3 topic (viewtopic.php?t=123) with dated posts in `div.post`"
_NOT_OWN_WORDS = (
    "blockquote, .signature, .notice, .inline-attachment, .attachbox, .codebox > p, .codebox > dt"
)
_OFFSET = re.compile(r"(?:UTC|GMT)(?: ?([+−-]) ?(\d{1,2})(?::(\d\d))?)?")
_PLACE_IN_TOPIC = ("start", "view", "hilit", "sd", "sk", "st")


def parse(document: Document, source: ForumSource) -> Page:
    html = document.html
    title = text_of(html, "h2.topic-title", "h2", "title")
    language = attribute_of(html, "html", "lang")[:2].lower()
    nodes = [node for node in html.css("div.post") if re.fullmatch(r"p\d+", node.id or "")]
    exact = [machine_time(attribute_of(node, "p.author time", "datetime")) for node in nodes]
    shown = ["" if time else _shown_date(node) for node, time in zip(nodes, exact, strict=True)]
    order = source.date_order or _date_order(document, shown)
    next_link = _next_link(document)
    bodies = [node.css_first("div.content") for node in nodes]
    texts = [own_words(body, _NOT_OWN_WORDS) if body else None for body in bodies]
    zone = ZoneInfo(source.timezone) if source.timezone else _board_zone(html) if any(shown) else UTC
    posts: list[Post | None] = []
    for node, time, date, text in zip(nodes, exact, shown, texts, strict=True):
        time = time or displayed_time(date, document.fetched_at, zone or UTC, language, order)
        if time is None or text is None:
            posts.append(None)
        else:
            posts.append(Post((node.id or "")[1:], time, text, context=title, is_relative=is_relative(date)))
    page = page_of(document, posts, _EXPECTED, next_link)
    if zone is None:
        page.warnings.append(
            "the board names no time zone, so UTC is assumed. Set `timezone` to change that."
        )
    return page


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
    """Without the session, which would differ on every run."""
    parts = urlsplit(url.replace("&amp;", "&"))
    query = [pair for pair in parse_qsl(parts.query) if pair[0] != "sid"]
    return parts._replace(query=urlencode(query), fragment="").geturl()


def _next_link(document: Document) -> str | None:
    marked = links(document.html, "a[rel~=next], link[rel=next], .pagination .next a")
    if following := [link for link in marked if "view=next" not in link]:  # that one is the next topic
        return following[0]
    # Before 3.1 there are only page numbers.
    later = [link for link in links(document.html, ".pagination a") if _start(link) > _start(document.url)]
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


def _date_order(document: Document, shown: list[str]) -> str:
    orders = possible_orders(shown)
    if len(orders) != 1:
        raise InputError(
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
        span.attributes["title"] or "" for span in html.css("span[title]") if _OFFSET.match(span.text())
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
