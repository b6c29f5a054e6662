"""Which columns of a file of comments hold the text, its title, its date and its id.

A column in which one text repeats down the rows ranks low as the comment, and is never taken for its title.
"""

from __future__ import annotations

import pandas as pd

from storage.files.cells import as_text
from storage.files.dates import read_stamps
from storage.files.roles import NEVER, Role, heading_words, naming
from storage.files.values import Values

_TEXT_WORDS = frozenset(
    {"text", "body", "comment", "comments", "review", "reviews", "message", "content", "feedback"}
)
_NOT_TEXT_WORDS = frozenset(
    {"id", "url", "link", "date", "time", "count", "num", "number", "author", "username", "name", "by",
     "title", "rating", "score", "type", "flair", "length", "email", "language", "status", "version",
     "headline", "subject", "summary", "entities", "location", "address", "category", "tags"}
)  # fmt: skip
_OWN_WORDS = {"comment", "review"}
# What stands beside a comment: the seller's answer, the post that it is under, another form of it.
_ANSWER_WORDS = {"response", "reply", "replied", "answer", "developer", "seller", "owner", "merchant"}
_PARENT_WORDS = {
    "post", "parent", "thread", "submission", "video", "article", "product", "quoted", "retweeted",
}  # fmt: skip
_COPY_WORDS = {"html", "display", "rendered", "translated", "translation", "preview", "excerpt"}
_DATE_WORDS = {"date", "time", "timestamp", "created", "posted", "published", "datetime", "at", "utc"}
_NEAR_DATE_WORDS = {"updated", "update", "edited", "modified", "purchase", "order"}  # a last resort
_OTHER_DATE_WORDS = _ANSWER_WORDS | {
    "retrieved", "scraped", "crawled", "fetched", "joined", "author", "account", "birth", "launch", "release",
    "exported", "deleted", "played",
}  # fmt: skip


def _judge_text(heading: str, values: Values) -> float:
    words = set(heading_words(heading))
    if (values.structured if naming(TEXT, heading) > 0 else values.lines_of_data) > 0.6:
        return NEVER
    if max(values.numbers, values.dates, values.links, values.share(_is_flag)) > 0.9:
        return 0 if words == {"text"} else NEVER
    is_prose = values.prose >= 0.5 and not words & _NOT_TEXT_WORDS
    # On the scale of `roles`: a repeated text loses about what a heading such as Review text earns.
    return (
        1.0 * is_prose
        - 4.2 * values.is_repeated
        - 1.5 * (values.filled < 0.3)
        - 3.0 * bool(words & _ANSWER_WORDS)
        - 0.9 * bool(words & (_PARENT_WORDS | _COPY_WORDS))
    )


def _is_flag(text: str) -> bool:
    return text.lower() in ("true", "false")


def _judge_date(heading: str, values: Values) -> float:
    words = set(heading_words(heading))
    if words & _OTHER_DATE_WORDS or ("user" in words and not words & _OWN_WORDS):
        return NEVER
    is_dated = values.dates > 0.9
    if words & (_DATE_WORDS | _NEAR_DATE_WORDS) and values.texts:
        stamps = read_stamps(as_text(pd.Series(values.texts[:30])))
        is_dated = bool(pd.notna(stamps.clock).any(axis=0).mean() > 0.7)
    if not is_dated:
        return 0
    if words & _NEAR_DATE_WORDS:
        return 0.5 + 0.1 * (values.dates > 0.9)
    # The comment's own date comes before that of the post which it is under.
    return 1 + bool(words & _DATE_WORDS) + 4.5 * bool(words & _OWN_WORDS) + 0.005 * (values.dates > 0.9)


def _judge_title(heading: str, values: Values) -> float:
    """A product's or a thread's name before every comment would count as what each one says."""
    return NEVER if values.is_repeated or values.structured > 0.6 else 0


def _judge_id(heading: str, values: Values) -> float:
    return NEVER if "." in heading and len(set(values.texts)) < len(values.texts) else 0


TEXT = Role(
    "text",
    (
        "body", "comment", "comments", "review", "reviews", "message", "msg", "content", "selftext",
        "comment text", "comment body", "review text", "review body", "full text", "tweet", "feedback",
        "text original", "kommentar", "commentaire", "comentario", "texte", "texto", "本文", "コメント",
        "レビュー",
    ),
    fallbacks=("post", "sentence", "opinion", "response", "description"),
    words=_TEXT_WORDS,
    against=_NOT_TEXT_WORDS,
    judge=_judge_text,
    stand_in="title",
    is_crucial=True,
)  # fmt: skip
TITLE = Role(
    "title",
    required=False,
    fallbacks=(
        "review title",
        "review headline",
        "headline",
        "subject",
        "summary",
        "titel",
        "タイトル",
        "件名",
    ),
    judge=_judge_title,
)
ROLES = (
    Role(
        "id",
        required=False,
        fallbacks=("comment id", "review id", "tweet id", "message id", "object id"),
        judge=_judge_id,
    ),
    Role(
        "posted_at",
        required=False,
        fallbacks=(
            "posted", "posted on", "date posted", "created utc", "created at", "timestamp", "datetime",
            "date unixtime", "date", "review date", "comment date", "post date", "published at", "published",
            "created", "datum", "fecha", "投稿日時", "投稿日", "日時", "日付", "unix review time", "ts",
        ),
        judge=_judge_date,
        stand_in="time_of_day",
    ),
    Role("time_of_day", required=False, fallbacks=("time", "uhrzeit", "hora", "heure", "時刻")),
    TEXT,
    TITLE,
    Role("generation", ("gen", "product generation", "世代"), required=False),
    Role("author", required=False, judge=lambda heading, values: NEVER),
)  # fmt: skip
# Unless its column is named, the author is guessed last, so that the guess never changes what else is read.
AUTHOR_HEADINGS = (
    "author", "username", "author username", "screen name", "user screen name", "author name", "user",
    "reviewer", "reviewer name", "author display name", "snippet author display name",
    "snippet top level comment snippet author display name", "author name label", "profile name", "nickname",
    "posted by", "by", "poster", "commenter", "comment author", "review author", "from name", "from",
    "user username", "owner username", "customer name", "display name", "autor", "auteur", "benutzer",
    "usuario", "投稿者", "author id", "user id", "reviewer id", "customer id", "author steamid", "name",
)  # fmt: skip
