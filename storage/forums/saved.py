"""Reads pages that someone saved from a browser or an API."""

from __future__ import annotations

import contextlib
import email
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from email.utils import parsedate_to_datetime
from pathlib import Path

from storage.errors import InputError
from storage.forums.dates import day_of
from storage.forums.fetch import MAX_REPLY_BYTES
from storage.forums.posts import Document, Page, Post, Step
from storage.forums.settings import ForumSource

Parser = Callable[[Document, ForumSource], Page]

_POSTS_PER_STEP = 5_000
_SINGLE_FILE_DATE = re.compile(rb"saved date: (\w{3} \w{3} \d\d \d{4} [\d:]{8} GMT[+-]\d{4})")


def walk(source: ForumSource, parse: Parser, base_dir: Path) -> Iterator[Step]:
    """Every post once. Pages overlap, and a full, plainly dated copy is the better one."""
    seen: set[str] = set()
    second_best: dict[str, tuple[Post, Document]] = {}
    posts: list[Post] = []
    warnings: list[str] = []
    for path in source.local_files(base_dir):
        document = read_document(path)
        page = parse(document, source)
        warnings += page.warnings
        for post in page.posts:
            if post.is_teaser or post.is_relative:
                if post.id not in second_best or not post.is_teaser:
                    second_best[post.id] = post, Document(b"", document.name, document.fetched_at)
            elif post.id not in seen:
                seen.add(post.id)
                posts.append(post)
        if len(posts) >= _POSTS_PER_STEP:
            yield Step(posts)
            posts = []
    rest = [pair for name, pair in second_best.items() if name not in seen]
    if relative := [document for post, document in rest if post.is_relative]:
        warnings.append(
            f'dates such as "3 hours ago" ({len(relative):,} in all) were counted back from when each page '
            f"was saved, such as {day_of(relative[0].fetched_at)} for {relative[0].name}. They are wrong if "
            "copying the file changed its date."
        )
    yield Step([*posts, *(post for post, _ in rest)], warnings)


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_REPLY_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}).") from error
    if len(content) > MAX_REPLY_BYTES:
        raise InputError(
            f'{path}: a saved page may have {MAX_REPLY_BYTES // 2**20} MB. Save it as "HTML only".'
        )
    saved_at, charset = path.stat().st_mtime, None
    if path.suffix.lower() in (".mhtml", ".mht"):
        archive = email.message_from_bytes(content)
        with contextlib.suppress(ValueError):
            saved_at = parsedate_to_datetime(str(archive["Date"])).timestamp()
        page = next((part for part in archive.walk() if part.get_content_type() == "text/html"), archive)
        payload = page.get_payload(decode=True)
        content, charset = payload if isinstance(payload, bytes) else b"", page.get_content_charset()
    elif stamp := _SINGLE_FILE_DATE.search(content[:4096]):
        with contextlib.suppress(ValueError):
            saved_at = datetime.strptime(stamp[1].decode(), "%a %b %d %Y %H:%M:%S GMT%z").timestamp()
    return Document(content, str(path), int(saved_at), charset=charset)
