"""GSMArena's opinion pages, desktop and mobile.

Nothing here rests on the site's source or docs.
From saved pages: comments, and the mobile pager.
Reported or inferred: the desktop pager, a phone without opinions, and bans after a few dozen requests.
"""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import UTC
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from selectolax.lexbor import LexborNode

from storage.forums.dates import displayed_time, is_relative
from storage.forums.markup import attribute_of, links, own_words, text_of
from storage.forums.notices import page_of
from storage.forums.posts import Document, Page, Post
from storage.forums.settings import ForumSource

_EXPECTED = "a phone's opinions on GSMArena (NAME-reviews-123.php), with comments in `div.user-thread`"
_PHONE_PAGE = re.compile(r"(?P<phone>.*/[^/]+?)(-reviews|-pictures|-price)?-(?P<id>\d+)(p\d+)?\.php")
_ARROWS = "a.prevnextbutton:has(.icon-gallery-arrow-right), a[title='Next page']"
_NO_OPINIONS = re.compile(r"total user opinions: ?0\b|\bno (user )?opinions\b", re.IGNORECASE)
_PAGE_NUMBER = re.compile(r"-(\d+)(?:p(\d{1,6}))?\.php")


def parse(document: Document, source: ForumSource) -> Page:
    title = text_of(document.html, "h1", "title")
    threads = document.html.css("#all-opinions div.user-thread") or document.html.css("div.user-thread")
    if not threads and _has_no_opinions(document):
        return Page([], is_last=True)
    posts = [_post(thread, document, source, title) for thread in threads]
    page = page_of(document, posts, _EXPECTED, _next_link(document))
    has_pager = document.html.css_first(_ARROWS) or _page_count(document)
    return replace(page, is_last=bool(has_pager) and not page.next_link)


def numbered_page(url: str, number: int) -> str | None:
    """That page of opinions, from the address of any of the phone's pages."""
    parts = urlsplit(url)
    match = _PHONE_PAGE.fullmatch(parts.path)
    if not match:
        return None
    kind = "" if re.search(r"/(news|review)comm$", match["phone"]) else "-reviews"
    path = f"{match['phone']}{kind}-{match['id']}{f'p{number}' if number > 1 else ''}.php"
    return parts._replace(path=path, fragment="").geturl()


def following_page(url: str) -> str | None:
    here = _PAGE_NUMBER.search(url)
    return numbered_page(url, int(here[2] or 1) + 1) if here else None


def _has_no_opinions(document: Document) -> bool:
    """A box that holds something we cannot read is a new layout, and not silence."""
    box = document.html.css_first("#all-opinions")
    return bool((box and not box.text().strip()) or _NO_OPINIONS.search(text_of(document.html, "body")))


def _next_link(document: Document) -> str | None:
    if marked := links(document.html, f":is({_ARROWS}):not(.disabled)"):
        return marked[0]
    here = _PAGE_NUMBER.search(document.url or attribute_of(document.html, "link[rel=canonical]", "href"))
    if not here:
        return None
    number = int(here[2] or 1) + 1
    for link in links(document.html, "a:not(.disabled)"):
        if f"-{here[1]}p{number}.php" in link:
            return link
    return numbered_page(document.url, number) if _page_count(document) >= number else None


def _page_count(document: Document) -> int:
    total = re.fullmatch(r"of (\d{1,6})", text_of(document.html, "span.count"))
    return int(total[1]) if total else 0


def _post(thread: LexborNode, document: Document, source: ForumSource, title: str) -> Post | None:
    has_id = (thread.id or "").isdigit()
    reply = re.search(r"idOpinion=(\d+)", attribute_of(thread, "a[href*='idOpinion=']", "href"))
    name = thread.id if has_id else reply and reply[1]
    shown = text_of(thread, "li.upost")  # its `data-time` is not the comment's
    posted_at = displayed_time(
        shown, document.fetched_at, ZoneInfo(source.timezone) if source.timezone else UTC
    )
    body = thread.css_first("p.uopin")
    if not name or posted_at is None or body is None:
        return None
    text = own_words(body, ".uinreply, .uinreply-msg, .uinreply-msg-single")
    removed = text.lower() == "[deleted post]"
    author = text_of(thread, "li.uname2", "li.uname b")
    return Post(
        name, posted_at, text, removed, title, is_relative(shown), is_teaser=not has_id, author=author
    )
