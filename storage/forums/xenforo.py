"""XenForo 2 threads."""

from __future__ import annotations

import re

from selectolax.lexbor import LexborNode

from storage.forums.dates import machine_time
from storage.forums.markup import attribute_of, links, own_words, text_of
from storage.forums.posts import Document, Page, Post, page_of
from storage.forums.settings import ForumSource

_EXPECTED = "a XenForo 2 thread (/threads/NAME.123/) with posts in `article.message--post`"
_NOT_OWN_WORDS = (
    "blockquote, .bbCodeBlock--quote, .bbCodeBlock--unfurl, .bbCodeBlock-title, .bbMediaWrapper, "
    ".message-signature, .message-lastEdit, .username, a[href*='/attachments/']"
)


def parse(document: Document, source: ForumSource) -> Page:
    html = document.html
    title = text_of(html, "h1.p-title-value", "h1", "title")
    following = links(html, "link[rel=next], a.pageNav-jump--next, a.pageNavSimple-el--next")
    articles = html.css("article:is(.message--post, .message--article):not(.message--deleted)")
    posts = [_post(article, title) for article in articles]
    return page_of(document, posts, _EXPECTED, next(iter(following), None))


def first_page(url: str, document: Document | None = None) -> str:
    """The start of the thread that `url` points into."""
    url = re.sub(r"(/threads/[^?#]*)\?.*", r"\1", url.partition("#")[0])
    return re.sub(r"(\bthreads/[^/]+/)(page-\d+|post-\d+|latest|unread)/?(&.*)?$", r"\1", url)


def page_address(url: str) -> str:
    return url


def _post(article: LexborNode, title: str) -> Post | None:
    number = re.search(r"post-(\d+)", article.attributes.get("data-content") or article.id or "")
    # In 2.3 `data-time` is "12:47 AM", and other `time` elements mark edits.
    stamps = (
        attribute_of(article, ".message-attribution-main time", name)
        for name in ("datetime", "data-timestamp", "data-time")
    )
    posted_at = next(filter(None, map(machine_time, stamps)), None)
    body = article.css_first(".message-body .bbWrapper")
    if not number or posted_at is None or body is None:
        return None
    return Post(number[1], posted_at, own_words(body, _NOT_OWN_WORDS), context=title)
