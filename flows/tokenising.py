"""Gives each stored comment its tokens, sentiment and the generation it names, once."""

import logging
from collections.abc import Callable
from typing import Any

import pandas as pd

from flows.project.workspace import Workspace
from nlp.languages import check_language
from nlp.mentions import named_generation
from nlp.sentiment import score_sentiment
from nlp.tokens import TOKENISER_VERSION, tokenise
from storage.fingerprints import fingerprint
from storage.store import corpus

_SHARD_COMMENTS = 5_000
_SHARDS_AT_ONCE = 4
_SHARDS_AT_ONCE_ON_A_CLUSTER = 40

log = logging.getLogger("launchcast")


def tokenise_new_comments(workspace: Workspace) -> None:
    topics, launches = workspace.project.topics, workspace.launches()
    recipe = fingerprint(TOKENISER_VERSION, topics.language, topics.pipeline)
    _derive(workspace, "Tokenising", "comment_tokens", recipe, _tokens, topics.language, topics.pipeline)
    # Only the order of the launches matters here, so moving a date does not reread every comment.
    recipe = fingerprint(TOKENISER_VERSION, launches[["generation", "aliases"]].to_dict("records"))
    _derive(workspace, "Finding generations", "comment_mentions", recipe, _mentions, launches)


def _derive(
    workspace: Workspace,
    step: str,
    table: corpus.Derived,
    recipe: str,
    function: Callable[..., pd.DataFrame],
    *settings: Any,
) -> None:
    total, done = corpus.count_pending(workspace.database, table, recipe), 0
    shards = _SHARDS_AT_ONCE_ON_A_CLUSTER if workspace.cluster.is_remote else _SHARDS_AT_ONCE
    for batch in corpus.pending(workspace.database, table, shards * _SHARD_COMMENTS):
        texts = batch["text"].tolist()
        calls = [
            (texts[at : at + _SHARD_COMMENTS], *settings) for at in range(0, len(texts), _SHARD_COMMENTS)
        ]
        rows = pd.concat(workspace.cluster.map(function, calls), ignore_index=True)
        corpus.save_derived(workspace.database, table, rows.assign(comment_id=batch["id"]))
        done += len(batch)
        log.info("%s: %s of %s comments", step, f"{done:,}", f"{total:,}")


def _tokens(texts: list[str], language: str, pipeline: str | None) -> pd.DataFrame:
    # VADER knows English alone. Elsewhere its score would be a signal made of loan words.
    sentiment = score_sentiment(texts) if check_language(language) == "en" else float("nan")
    return pd.DataFrame({"tokens": tokenise(texts, language, pipeline), "sentiment": sentiment})


def _mentions(texts: list[str], launches: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"named": named_generation(texts, launches)})
