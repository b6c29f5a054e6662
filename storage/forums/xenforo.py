"""XenForo 2 threads, and the forums that list them.

Nothing here rests on its source or docs. Sites with markup of their own are not recognised.
From saved pages: threads.
Reported or inferred: a forum's list and its order, and the redirect past the last page.
"""

from __future__ import annotations

import re

from selectolax.lexbor import LexborNode

from storage.forums.dates import machine_time
from storage.forums.markup import attribute_of, links, own_words, text_of
from storage.forums.notices import page_of, why_unreadable
from storage.forums.posts import Document, Page, Post, Thread, ThreadList
from storage.forums.settings import ForumSource

POST_ORDER: dict[str, str] = {}
THREAD_ORDER = {"order": "last_post_date", "direction": "desc"}
_EXPECTED_LIST = "a XenForo 2 forum (/forums/NAME.12/) with threads in `.structItem--thread`"
_NEXT = "link[rel=next], a.pageNav-jump--next, a.pageNavSimple-el--next"
_BOARDS = ":is(.node--forum, .node--category) .node-title a"
_EXPECTED = "a XenForo 2 thread (/threads/NAME.123/) with posts in `article.message--post`"
_NOT_OWN_WORDS = (
    "blockquote, .bbCodeBlock--quote, .bbCodeBlock--unfurl, .bbCodeBlock-title, .bbMediaWrapper, "
    ".message-signature, .message-lastEdit, .username, a[href*='/attachments/']"
)


def parse(document: Document, source: ForumSource) -> Page:
    html = document.html
    title = text_of(html, "h1.p-title-value", "h1", "title")
    following = links(html, _NEXT)
    articles = html.css("article:is(.message--post, .message--article):not(.message--deleted)")
    posts = [_post(article, title) for article in articles]
    return page_of(document, posts, _EXPECTED, next(iter(following), None))


def parse_list(document: Document, source: ForumSource) -> ThreadList:
    html = document.html
    rows, boards = html.css(".structItem--thread"), links(html, _BOARDS)
    sticky = {row.mem_id for row in html.css(".structItemContainer-group--sticky .structItem--thread")}
    threads = list(filter(None, (_thread(row, row.mem_id in sticky) for row in rows)))
    is_empty = not rows and (boards or html.css_first(".structItemContainer, [data-template^=forum_view]"))
    if not threads and not is_empty:
        raise why_unreadable(document, _EXPECTED_LIST)
    return ThreadList(threads, next(iter(links(html, _NEXT)), None), boards)


def is_list(url: str, document: Document | None = None) -> bool | None:
    """A site can rename its routes, and be installed under /forums/."""
    if re.search(r"[/?](threads|posts|goto)/", url):
        return False
    if re.search(r"[/?]forums/([^/]*\.)?\d+\b", url):
        return True
    if document is None:
        return None
    html = document.html
    return not html.css_first("article.message") and bool(html.css_first(f".structItem--thread, {_BOARDS}"))


def first_page(url: str, document: Document | None = None) -> str:
    """The start of the thread or forum that `url` points into."""
    url = re.sub(r"(/threads/[^?#]*)\?.*", r"\1", page_address(url))
    url = re.sub(r"(\bthreads/[^/]+/)(page-\d+|post-\d+|latest|unread)/?(&.*)?$", r"\1", url)
    return re.sub(r"/page-\d+/?(?=$|[?&])", "/", url)


def page_address(url: str) -> str:
    url = re.sub(r"(?<=[?&])(order|direction)=\w*&?", "", url.partition("#")[0])
    return url.rstrip("?&")


def _thread(row: LexborNode, is_sticky: bool) -> Thread | None:
    # A prefix such as "Solved" is a link too, and comes before the title.
    link = first_page(next(reversed(links(row, ".structItem-title a:not(.labelLink)")), ""))
    number = re.search(r"[./](\d+)/?$", link)
    if not number:
        return None
    activity = _time(row, ".structItem-latestDate") or _time(row, ".structItem-cell--latest time") or 0
    return Thread(
        number[1],
        activity,
        activity,
        _time(row, ".structItem-startDate time") or 0,
        [activity, text_of(row, ".structItem-cell--meta dd")],
        is_sticky or bool(row.css_first(".structItem-status--sticky")),
        link,
    )


def _time(parent: LexborNode, selector: str) -> int | None:
    """In 2.3 `data-time` is "12:47 AM"."""
    stamps = (attribute_of(parent, selector, name) for name in ("datetime", "data-timestamp", "data-time"))
    return next(filter(None, map(machine_time, stamps)), None)


def _post(article: LexborNode, title: str) -> Post | None:
    number = re.search(r"post-(\d+)", article.attributes.get("data-content") or article.id or "")
    posted_at = _time(article, ".message-attribution-main time")  # other `time` elements mark edits
    body = article.css_first(".message-body .bbWrapper")
    if not number or posted_at is None or body is None:
        return None
    author = article.attributes.get("data-author") or ""
    return Post(number[1], posted_at, own_words(body, _NOT_OWN_WORDS), context=title, author=author)
