"""Works out, once for each stored comment, its tokens, its sentiment and the generation that it names.

The recipe has `TOKENISER_VERSION` in place of a `code_digest`, so only raising that rereads every comment.
"""

import logging
from collections.abc import Callable
from typing import Any

import pandas as pd

from flows.project.scorer import Scorer
from flows.project.workspace import Workspace
from nlp.mentions import named_generation
from nlp.sentiment import score_sentiment
from nlp.tokens import TOKENISER_VERSION, tokenise
from storage.fingerprints import fingerprint
from storage.store import corpus

_SHARD_COMMENTS = 5_000
_SHARDS_AT_ONCE = 4
_SHARDS_AT_ONCE_ON_A_CLUSTER = 40

log = logging.getLogger("launchcast")


def tokenise_new_comments(workspace: Workspace) -> str:
    """Gives each stored comment its tokens, sentiment and named generation, once. Returns the recipe."""
    topics, launches = workspace.project.topics, workspace.launches()
    scorer, settings = Scorer(topics.sentiment, workspace.folder), (topics.language, topics.pipeline)
    recipe = fingerprint(TOKENISER_VERSION, *settings, *([] if scorer.is_vader else [scorer.identity]))
    with_vader = scorer.is_vader and scorer.reads(topics.language)
    model = None if scorer.is_vader else scorer
    _derive(workspace, "Tokenising", "comment_tokens", recipe, _tokens, *settings, with_vader, model=model)
    # Only the order of the launches matters here, so moving a date does not reread every comment.
    naming = fingerprint(TOKENISER_VERSION, launches[["generation", "aliases"]].to_dict("records"))
    _derive(workspace, "Finding generations", "comment_mentions", naming, _mentions, launches)
    return fingerprint(recipe, naming)


def _derive(
    workspace: Workspace,
    step: str,
    table: corpus.Derived,
    recipe: str,
    function: Callable[..., pd.DataFrame],
    *settings: Any,
    model: Scorer | None = None,
) -> None:
    """A sentiment `model` runs here and not on the workers, which need not have it or its cache."""
    total, done = corpus.count_pending(workspace.database, table, recipe), 0
    shards = _SHARDS_AT_ONCE_ON_A_CLUSTER if workspace.cluster.is_remote else _SHARDS_AT_ONCE
    for batch in corpus.pending(workspace.database, table, shards * _SHARD_COMMENTS):
        workspace.cache.begin_slow_work()
        texts = batch["text"].tolist()
        calls = [
            (texts[at : at + _SHARD_COMMENTS], *settings) for at in range(0, len(texts), _SHARD_COMMENTS)
        ]
        rows = pd.concat(workspace.cluster.map(function, calls), ignore_index=True)
        if model:
            rows["sentiment"] = model(texts)
        corpus.save_derived(workspace.database, table, rows.assign(comment_id=batch["id"]))
        done += len(batch)
        log.info("%s: %s of %s comments", step, f"{done:,}", f"{total:,}")


def _tokens(texts: list[str], language: str, pipeline: str | None, with_vader: bool) -> pd.DataFrame:
    sentiment = score_sentiment(texts) if with_vader else float("nan")
    return pd.DataFrame({"tokens": tokenise(texts, language, pipeline), "sentiment": sentiment})


def _mentions(texts: list[str], launches: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"named": named_generation(texts, launches)})
