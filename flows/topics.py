"""Topics as an `Analysis`: the tables for an analyst, and a few sentences."""

from __future__ import annotations

import pandas as pd
from numpy.typing import ArrayLike

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from nlp.corpus import Tokens
from nlp.describe import describe_topics
from nlp.topics import TopicFit

_LEAST_SHIFT = 0.05
_LEAST_COMMENTS_TO_COMPARE = 100


def topic_analysis(
    fit: TopicFit, tokens: Tokens, sentiment: ArrayLike | None = None, launches: pd.DataFrame | None = None
) -> Analysis:
    """The analyst's tables and a few sentences, from the tokens and sentiment of the fitted comments."""
    tables = describe_topics(fit, tokens, sentiment=sentiment if fit.language == "en" else None)
    if launches is not None:
        tables["launches"] = launches[["generation", "launch"]].reset_index(drop=True)
    is_dated = tables["prevalence"]["slice"].notna().any()
    values = {
        "comments": len(fit.shares),
        "empty_comments": int(fit.empty.sum()),
        "vocabulary_size": len(fit.vocabulary),
        "language": fit.language,
        "slice": fit.slice if is_dated else None,
    }
    sentences = [_overview(fit, tables), *_largest_shift(tables["prevalence"]), *_tone(tables)]
    return Analysis(values, tables, sentences, list(fit.warnings))


def _overview(fit: TopicFit, tables: dict[str, pd.DataFrame]) -> str:
    topics, slices = tables["topics"], tables["prevalence"]["slice"].nunique()
    span = f" over {counted(slices, fit.slice)}" if slices > 1 else ""
    seeded = topics[topics["seeds"] != ""]
    kind = "seeded topic" if 0 < len(seeded) < len(topics) else "topic"
    largest = (seeded if len(seeded) else topics).nlargest(1, "share").iloc[0]
    return (
        f'In {counted(len(fit.shares), "comment")}{span}, the largest {kind} is "{largest["topic"]}", '
        f"with {largest['share']:.0%} of the talk."
    )


def _largest_shift(prevalence: pd.DataFrame) -> list[str]:
    """Compares the slices before and after the middle comment."""
    dated = prevalence.dropna()
    running = dated.groupby("slice")["comments"].first().cumsum()
    if len(running) < 2:
        return []
    before = running.iloc[:-1]
    middle = int((before - running.iloc[-1] / 2).abs().argmin())
    if min(before.iloc[middle], running.iloc[-1] - before.iloc[middle]) < _LEAST_COMMENTS_TO_COMPARE:
        return []
    turn = running.index[middle + 1]
    talk = (dated["share"] * dated["comments"]).groupby([dated["slice"] >= turn, dated["topic"]]).sum()
    early, late = (talk[half] / talk[half].sum() for half in (False, True))
    topic = (late - early).abs().idxmax()
    if abs(late[topic] - early[topic]) < _LEAST_SHIFT:
        return ["No topic's share changed much between the earlier and the later comments."]
    return [
        f'"{topic}" changed most: {early[topic]:.0%} of the talk before {turn:%Y-%m-%d} and '
        f"{late[topic]:.0%} since."
    ]


def _tone(tables: dict[str, pd.DataFrame]) -> list[str]:
    if "sentiment" not in tables or not (total := tables["sentiment"]["comments"].sum()):
        return []
    table = tables["sentiment"]
    positive, negative = (
        (table[tone] * table["comments"]).sum() / total for tone in ("positive", "negative")
    )
    return [f"{positive:.0%} of the comments are positive in tone and {negative:.0%} negative."]
