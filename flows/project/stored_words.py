"""Takes what came from erased comments out of published results and cached fits. No figure changes."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from flows.project.workspace import Workspace
from storage.store import documents, erasure, runs
from storage.store.fits import pack_json, unpack_json

# Every result with words from comments has one of these: a topic's words, or a launch's telling terms.
_TABLES = ("words", "terms")
_CACHES = ("topic-tables/", "topic-models/", "catalogue/", "forecasts/", "explanations/")
_OF_EACH_COMMENT = re.compile("shares|empty|sureness|wording|comment_.*")
_NAMES_WORDS = re.compile(r" There was \w+ talk of .*|^Words in its comments .*")
_WORD = re.compile(r"[^\W_]+|[^\w\s\x00-\x7f]")


def words_at_stake(connection: sa.Connection, ids: Sequence[int]) -> set[str]:
    """The words of these comments that any result lists."""
    listed = {
        word
        for _, analysis in documents.results_with(connection, _TABLES)
        for row, at, _ in _cells(analysis)
        for word in _words(row[at])
    }
    return {word for text in erasure.wordings(connection, ids) for word in _words(text) & listed}


def scrub_results(connection: sa.Connection, ids: Collection[int], at_stake: set[str]) -> None:
    """Once the comments are deleted. A word stays if another comment has it too."""
    orphans, gone = set(at_stake), set(ids)
    for text in erasure.wordings(connection):
        orphans -= _words(text)
        if not orphans:
            break
    for number, analysis in documents.results_with(connection, _TABLES):
        if _drop_quotes(analysis, gone) | _drop_words(analysis, orphans):
            documents.replace_result(connection, number, analysis)
    documents.drop_jobs_with(connection, _TABLES)


def scrub_fits(workspace: Workspace, ids: Sequence[int]) -> None:
    """Each comment's shares stay, for the dashboard. All that has a vocabulary is made again when needed."""
    fits = workspace.fits
    fits.remove_unfinished()
    names = fits.names()
    fits.remove([name for name in names if name.startswith(_CACHES)])
    own = runs.fit_names(workspace.database)  # other projects may keep theirs in the same place
    for name in (name for name in names if name.startswith("topics/")):
        if (arrays := fits.load(name)) is None:
            fits.remove([name])
            continue
        stays = ~np.isin(arrays["comment_id"], ids if name in own else [])
        kept = {key: array[stays] for key, array in arrays.items() if _OF_EACH_COMMENT.fullmatch(key)}
        topics = pack_json({"names": unpack_json(arrays["fit"])["names"]})
        fits.save(name, kept | {"fit": topics, "generations": arrays["generations"]})


def _words(text: str) -> set[str]:
    return set(_WORD.findall(text.casefold()))


def _cells(analysis: dict[str, Any]) -> Iterator[tuple[list[Any], int, str]]:
    """Each row that names words from comments, with the place and the name of that column."""
    for name, table in analysis["tables"].items():
        columns = table["columns"]
        for column in {"word", "words", "term"}.intersection(columns) if name != "unmatched_seeds" else ():
            for row in table["rows"]:
                is_word = column != "term" or row[columns.index("source")] == "words"
                if is_word and isinstance(row[columns.index(column)], str):
                    yield row, columns.index(column), column


def _drop_quotes(analysis: dict[str, Any], gone: set[int]) -> bool:
    table = analysis["tables"].get("comments", {"columns": ["id"], "rows": []})
    before, at = table["rows"], table["columns"].index("id")
    table["rows"] = [row for row in before if row[at] not in gone]
    return len(table["rows"]) < len(before)


def _drop_words(analysis: dict[str, Any], orphans: set[str]) -> bool:
    hits = [cell for cell in _cells(analysis) if _words(cell[0][cell[1]]) & orphans]
    for row, at, column in hits:
        if column == "words":
            row[at] = ", ".join(word for word in row[at].split(", ") if not _words(word) & orphans)
        else:
            row.clear()
    for table in analysis["tables"].values():
        table["rows"] = list(filter(None, table["rows"]))
    analysis["sentences"] = [
        kept
        for text in analysis["sentences"]
        if (kept := _NAMES_WORDS.sub(lambda part: "" if _words(part[0]) & orphans else part[0], text))
    ]
    return bool(hits)
