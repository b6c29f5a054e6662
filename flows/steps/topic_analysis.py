"""A topic fit as an analyst's tables and a few sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from flows.project.scorer import Scorer
from nlp.seeds import DEFAULT_SEEDS
from nlp.sentiment import accuracy_note

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from nlp.corpus import Tokens
    from nlp.topic_tone import Texts
    from nlp.topics import TopicFit

_LEAST_COMMENTS_TO_COMPARE = 100
_LEAST_SHARE_OF_A_DEFAULT = 0.05


def topic_analysis(
    fit: TopicFit,
    tokens: Tokens,
    sentiment: ArrayLike,
    launches: pd.DataFrame | None = None,
    *,
    texts: Texts | None = None,
    scorer: Scorer | None = None,
) -> Analysis:
    """From the fitted comments' tokens and sentiment. Each topic's tone also needs their `texts`."""
    from nlp.describe import describe_topics

    scorer = scorer or Scorer(None)
    has_tone = scorer.reads(fit.language)
    tone = (texts, scorer) if has_tone and texts else None
    tables = describe_topics(fit, tokens, sentiment=sentiment if has_tone else None, tone=tone)
    if launches is not None:
        tables["launches"] = launches[["generation", "launch"]].reset_index(drop=True)
    is_dated = tables["prevalence"]["slice"].notna().any()
    values = {
        "comments": len(fit.shares),
        "empty_comments": int(fit.empty.sum()),
        "vocabulary_size": len(fit.vocabulary),
        "language": fit.language,
        "slice": fit.slice if is_dated else None,
        "tone_scorer": scorer.name if has_tone else None,
    }
    sentences = [_overview(fit, tables), *_clearest_change(tables), *_tone(tables, scorer)]
    return Analysis(values, tables, sentences, [*_unsuited_seeds(fit, tables["topics"]), *fit.warnings])


def _overview(fit: TopicFit, tables: dict[str, pd.DataFrame]) -> str:
    topics, slices = tables["topics"], tables["prevalence"]["slice"].nunique()
    span = f" over {counted(slices, fit.slice)}" if slices > 1 else ""
    seeded = topics[topics["seeds"] != ""]
    kind = "seeded topic" if 0 < len(seeded) < len(topics) else "topic"
    largest = (seeded if len(seeded) else topics).nlargest(1, "share").iloc[0]
    unknown = int(fit.empty.sum())
    left_out = f" That leaves out {unknown:,} whose words say nothing of a topic." if unknown else ""
    return (
        f'In {counted(len(fit.shares), "comment")}{span}, the largest {kind} is "{largest["topic"]}", '
        f"with a share of {largest['share']:.0%}.{left_out}"
    )


def _clearest_change(tables: dict[str, pd.DataFrame]) -> list[str]:
    changes, sizes = tables["changes"], tables["prevalence"].dropna().groupby("slice")["comments"].first()
    if changes.empty:
        enough = sizes.sum() - max(sizes, default=0) >= _LEAST_COMMENTS_TO_COMPARE
        return ["No topic's share changed by more than noise."] * bool(enough)
    change = changes.iloc[0]
    way = "more" if change["after"] > change["before"] else "less"
    words = f" There was {way} talk of {change['words']}." if change["words"] else ""
    return [
        f'"{change["topic"]}" changed most clearly: {change["before"]:.0%} of the comments before '
        f"{change['slice']:%Y-%m-%d}, and {change['after']:.0%} from then through "
        f"{change['end']:%Y-%m-%d}.{words}"
    ]


def _tone(tables: dict[str, pd.DataFrame], scorer: Scorer) -> list[str]:
    if "sentiment" not in tables or not (total := tables["sentiment"]["comments"].sum()):
        return []
    table = tables["sentiment"]
    positive, negative = (
        (table[tone] * table["comments"]).sum() / total for tone in ("positive", "negative")
    )
    return [
        f"{positive:.0%} of the comments are positive in tone and {negative:.0%} negative. "
        + accuracy_note(scorer.name)
    ]


def _unsuited_seeds(fit: TopicFit, topics: pd.DataFrame) -> list[str]:
    defaults = [word for words in DEFAULT_SEEDS.values() for word in words]
    if fit.vocabulary.seed_words != defaults or (~fit.empty).sum() < _LEAST_COMMENTS_TO_COMPARE:
        return []
    first = topics.iloc[0]
    if first["share"] >= _LEAST_SHARE_OF_A_DEFAULT:
        return []
    return [
        f'The default seeds are for phones, and few of these comments use those of "{first["topic"]}" '
        f"({first['seeds']}), so that topic means little. Give seeds that suit your product."
    ]
