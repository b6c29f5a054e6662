"""Says why a page holds no posts: it is empty, a notice, a login form, or of an unknown layout."""

from __future__ import annotations

import re
from collections.abc import Sequence

from storage.forums.errors import LayoutError, LoginPage, NoticePage
from storage.forums.markup import one_line, text_of
from storage.forums.posts import Document, Page, Post

_CLOSED = re.compile(
    r"maintenance|(currently|temporarily) (un|not )available|unavailable|overloaded|be (right )?back"
    r"|(board|forum|site) is (currently )?(closed|disabled|down|offline)|being upgraded|try again later",
    re.IGNORECASE,
)
_LOGIN = re.compile(r"\b(log|sign)(ged|ed)? ?-?in\b", re.IGNORECASE)
_HEADLINES = "title, h1, h2, #message, .blockMessage"
_SHORT_PAGE = 600  # characters; a longer page is judged by its headlines, as any post may use these words


def page_of(
    document: Document, parsed: Sequence[Post | None], expected: str, next_link: str | None = None
) -> Page:
    """The page of these posts, None standing for an unreadable one. It must have one at least."""
    posts = [post for post in parsed if post]
    if not posts:
        raise why_unreadable(document, expected)
    skipped = len(parsed) - len(posts)
    warning = (
        f"{document.name}: skipped {skipped} of {len(parsed)} posts without a readable id, date or text."
    )
    return Page(posts, next_link, [warning] if skipped else [])


def why_unreadable(document: Document, expected: str) -> LayoutError:
    if not document.content.strip():
        return NoticePage(f"{document.name} is empty.")
    if _CLOSED.search(_gist(document)):
        return NoticePage(f"{document.name} shows a notice that the site is closed or under maintenance.")
    if asks_to_log_in(document):
        return LoginPage(f"{document.name} asks for a login, so no posts could be read.")
    title = "".join(filter(str.isprintable, text_of(document.html, "title")))[:80]
    return unknown_layout(document.name + (f" ({title!r})" if title else ""), expected)


def unknown_layout(name: str, expected: str) -> LayoutError:
    return LayoutError(
        f"{name}: the layout is not recognised, so no posts could be read. Expected {expected}. "
        "Check `forum` and the address or file in the [[comments]] entry. If they are right, the site "
        "needs a login or has another layout: give its comments as a CSV file instead."
    )


def asks_to_log_in(document: Document) -> bool:
    form = document.html.css_first("form#login, html[data-template=login]")
    return bool(form or _LOGIN.search(_gist(document)))


def _gist(document: Document) -> str:
    html = document.html
    headlines = " ".join(node.text(separator=" ") for node in html.css(_HEADLINES))
    text = one_line(html.body.text(separator=" ")) if html.body else ""
    return one_line(f"{headlines} {text if len(text) < _SHORT_PAGE else ''}")
