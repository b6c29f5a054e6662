"""Finds comments by their words, through the index that the first migration makes."""

import re

import numpy as np
import sqlalchemy as sa

from storage.store.database import Database
from storage.store.schema import comments

_SHORTEST_PREFIX = 3
_MOST_TERMS = 8
_WORD = re.compile(r"[^\W_]+")
# Latin, Greek and Cyrillic end here. Later scripts may lack spaces, or split differently in each database.
_LAST_INDEXED_LETTER = "\u052f"
# As the index spells it, or PostgreSQL would not use the index.
_POSTGRES_WORDS = r"to_tsvector('simple', regexp_replace(left(text, 100000), '[!-/\:-@[-`{-~]', ' ', 'g'))"


def matching_comments(database: Database, search: str) -> np.ndarray:
    """The ids of the comments that hold every word of `search`, in any case and order.

    A word of three letters or more also matches longer ones that begin with it. Nothing is an operator.
    Other scripts and emoji are looked for anywhere in the text, which means reading all of it.
    """
    words: list[str] = []
    conditions: list[sa.ColumnElement[bool] | sa.TextClause] = []
    for term in search.replace("\x00", " ").split()[:_MOST_TERMS]:
        found = _WORD.findall(term)
        if found and max("".join(found)) <= _LAST_INDEXED_LETTER:
            words += found
        else:
            conditions.append(comments.c.text.contains(term, autoescape=True))
    source: sa.FromClause = comments
    number: sa.ColumnElement[int] = comments.c.id
    if words and database.is_sqlite:
        source, number = (
            sa.table("comment_search", sa.column("rowid")),
            sa.literal_column("comment_search.rowid"),
        )
        if conditions:
            source = source.join(comments, comments.c.id == number)
        query = " ".join(f'"{word}"' + "*" * (len(word) >= _SHORTEST_PREFIX) for word in words)
        conditions.append(sa.text("comment_search MATCH :words").bindparams(words=query))
    elif words:
        query = " & ".join(map(_postgres_term, words))
        conditions.append(
            sa.text(f"{_POSTGRES_WORDS} @@ to_tsquery('simple', :words)").bindparams(words=query)
        )
    # One string, since fetching a common word's ids as rows would take ten times as long.
    joined = sa.func.aggregate_strings(sa.cast(number, sa.Text), " ")
    with database.reading() as connection:
        ids = connection.scalar(sa.select(joined).select_from(source).where(*conditions))
    return np.fromstring(ids or "", np.int64, sep=" ")


def _postgres_term(word: str) -> str:
    """In several cases, because a database in the C locale folds the case of ASCII letters only."""
    ending = ":*" * (len(word) >= _SHORTEST_PREFIX)
    spellings = sorted({word.lower(), word.capitalize(), word.upper()}) if not word.isascii() else [word]
    return "(" + " | ".join(f"'{spelling}'{ending}" for spelling in spellings) + ")"
