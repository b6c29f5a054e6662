"""Finds comments by their words, through the index that the first migration makes."""

import re

import numpy as np
import sqlalchemy as sa

from storage.store.database import Database
from storage.store.facts import get_fact, set_fact
from storage.store.schema import comments

_HAS_REMOVED = "index has removed words"
_SHORTEST_PREFIX = 3
_MOST_TERMS = 8
_WORD = re.compile(r"[^\W_]+")
# Latin, Greek and Cyrillic end here. Later scripts may lack spaces, or split differently in each database.
_LAST_INDEXED_LETTER = "\u052f"
# As the index spells it, or PostgreSQL would not use the index.
_POSTGRES_WORDS = r"to_tsvector('simple', regexp_replace(left(text, 100000), '[!-/\:-@[-`{-~]', ' ', 'g'))"


def search_terms(search: str) -> list[str]:
    return search.replace("\x00", " ").split()[:_MOST_TERMS]


def matching_comments(database: Database, term: str) -> np.ndarray:
    """The ids of the comments that hold each word of one of `search_terms`, such as "wi-fi", in any case.

    A word of three letters or more also matches longer ones that begin with it. Nothing is an operator.
    Other scripts and emoji are looked for anywhere in the text, which means reading all of it.
    """
    words = _WORD.findall(term)
    number: sa.ColumnElement[int] = comments.c.id
    condition: sa.ColumnElement[bool] | sa.TextClause
    if not words or max("".join(words)) > _LAST_INDEXED_LETTER:
        condition = comments.c.text.contains(term, autoescape=True)
    elif database.is_sqlite:
        number = sa.table("comment_search", sa.column("rowid")).c.rowid
        query = " ".join(f'"{word}"' + "*" * (len(word) >= _SHORTEST_PREFIX) for word in words)
        condition = sa.text("comment_search MATCH :words").bindparams(words=query)
    else:
        query = " & ".join(map(_postgres_term, words))
        condition = sa.text(f"{_POSTGRES_WORDS} @@ to_tsquery('simple', :words)").bindparams(words=query)
    # One string, since fetching a common word's ids as rows would take ten times as long.
    joined = sa.func.aggregate_strings(sa.cast(number, sa.Text), " ")
    with database.reading() as connection:
        ids = connection.scalar(sa.select(joined).where(condition))
    return np.fromstring(ids or "", np.int64, sep=" ")


def note_removal(connection: sa.Connection) -> None:
    """SQLite's index only marks a comment's words as removed. PostgreSQL clears its own."""
    if connection.dialect.name == "sqlite":
        set_fact(connection, _HAS_REMOVED, True)


def drop_removed_words(database: Database) -> None:
    if database.is_sqlite:
        with database.writing() as connection:
            if get_fact(connection, _HAS_REMOVED):
                connection.exec_driver_sql("INSERT INTO comment_search (comment_search) VALUES ('optimize')")
                set_fact(connection, _HAS_REMOVED, False)


def _postgres_term(word: str) -> str:
    """In several cases, because a database in the C locale folds the case of ASCII letters only."""
    ending = ":*" * (len(word) >= _SHORTEST_PREFIX)
    spellings = sorted({word.lower(), word.capitalize(), word.upper()}) if not word.isascii() else [word]
    return "(" + " | ".join(f"'{spelling}'{ending}" for spelling in spellings) + ")"
