"""The tables behind the analyst's view of a topic fit."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from nlp.corpus import Tokens, read_corpus
from nlp.sentiment import NEGATIVE_FROM, POSITIVE_FROM
from nlp.slices import from_years
from nlp.topics import PLACEHOLDER, TopicFit

_COHERENCE_WORDS = 10
_SAMPLE_COMMENTS = 20_000
_LEAST_CHANGE = 1.5
_LEAST_TREND_TOKENS = 10
_LEAST_TOGETHER = 3
_LEAST_LIFT = 1.5


def describe_topics(
    fit: TopicFit, tokens: Tokens, top: int = 10, *, sentiment: ArrayLike | None = None
) -> dict[str, pd.DataFrame]:
    """Small tables about a fit, from the `tokens` it was fitted to. `slice` is a first day; NaT if undated.

    topics           topic, share, comments (those it leads), coherence, seeds, words (the last two as text)
    words            topic, rank, word, probability, seed (whether it is one)
    words_by_slice   slice, topic, rank, word, probability
    trends           topic, word, direction (rising or falling), early, late (probabilities), ratio
    prevalence       slice, topic, share (NaN in a slice without comments), comments (of all topics)
    suggested_seeds  topic, word, comments (with it and a seed), lift (how much likelier it is beside a seed)
    unmatched_seeds  topic, word
    sentiment        slice, positive, negative (shares of the comments), comments

    The last needs each comment's `sentiment` score, which also gives `topics` a positive and a negative.
    """
    counts = fit.vocabulary.count(read_corpus(tokens))
    words = top_words(fit, top)
    unmatched = [(topic, word) for topic, missing in fit.unmatched_seeds.items() for word in missing]
    shares = fit.shares[~fit.empty] if (~fit.empty).any() else fit.shares
    seeds = list(zip(fit.vocabulary.seed_words, fit.vocabulary.seed_topics, strict=True))
    topics = pd.DataFrame(
        {
            "topic": fit.names,
            "share": shares.sum(axis=0, dtype=float) / max(len(shares), 1),
            "comments": np.bincount(fit.shares.argmax(axis=1)[~fit.empty], minlength=len(fit.names)),
            "coherence": coherence(_top_columns(fit, _COHERENCE_WORDS), counts),
            "seeds": [", ".join(word for word, topic in seeds if topic == name) for name in fit.names],
            "words": [", ".join(words["word"][words["topic"] == name]) for name in fit.names],
        }
    )
    tables = {
        "topics": topics,
        "words": words,
        "words_by_slice": words_by_slice(fit, top),
        "trends": word_trends(fit, top),
        "prevalence": prevalence(fit),
        "suggested_seeds": suggest_seeds(fit, counts, top),
        "unmatched_seeds": pd.DataFrame(unmatched, columns=["topic", "word"]),
    }
    if sentiment is not None:
        scores = np.asarray(sentiment, dtype=float)
        tones = {"positive": scores >= POSITIVE_FROM, "negative": scores <= NEGATIVE_FROM}
        tables["sentiment"] = _by_slice(fit, tones).reset_index()[["slice", *tones, "comments"]]
        for tone, has_it in tones.items():
            weights = fit.shares[has_it & ~fit.empty].sum(axis=0, dtype=float)
            topics[tone] = weights / np.maximum(shares.sum(axis=0, dtype=float), 1e-12)
    return tables


def top_words(fit: TopicFit, top: int = 10) -> pd.DataFrame:
    """Each topic's most telling words over all time."""
    words, probabilities = fit.vocabulary.words, _pooled(fit, np.arange(len(fit.model.times_)))
    rows = [
        (name, rank, words[at], float(probabilities[k, at]), at < len(fit.vocabulary.seed_words))
        for k, (name, columns) in enumerate(zip(fit.names, _top_columns(fit, top), strict=True))
        for rank, at in enumerate(columns, 1)
    ]
    return pd.DataFrame(rows, columns=["topic", "rank", "word", "probability", "seed"])


def words_by_slice(fit: TopicFit, top: int = 10) -> pd.DataFrame:
    model, words, rows = fit.model, fit.vocabulary.words, []
    for t, start in enumerate(from_years(model.times_)):
        for k, columns in enumerate(_most_telling(fit, model.components_[t], top)):
            for rank, at in enumerate(columns, 1):
                rows.append((start, fit.names[k], rank, words[at], float(model.components_[t, k, at])))
    table = pd.DataFrame(rows, columns=["slice", "topic", "rank", "word", "probability"])
    return table.astype({"slice": "datetime64[us]"})


def word_trends(fit: TopicFit, top: int = 10) -> pd.DataFrame:
    """The words that changed most from the earliest third of the text to the latest."""
    rows = []
    dated = np.flatnonzero(~np.isnan(fit.model.times_))
    if len(dated) > 1:
        tokens = fit.model.topic_tokens_[dated]
        running = np.cumsum(tokens.sum(axis=1)) / tokens.sum()
        first = min(int(np.searchsorted(running, 1 / 3)) + 1, len(dated) - 1)
        last = min(max(int(np.searchsorted(running, 2 / 3)), first), len(dated) - 1)
        early, late = _pooled(fit, dated[:first]), _pooled(fit, dated[last:])
        ratio = (late + 1e-12) / (early + 1e-12)
        expected = _pooled(fit, dated) * tokens.sum(axis=0)[:, None]
        # A word is listed under the topic that has most of it.
        listed = (expected >= _LEAST_TREND_TOKENS) & (expected == expected.max(axis=0))
        size = np.where(listed, (late - early) * np.log(ratio), 0)
        words = fit.vocabulary.words
        for k, name in enumerate(fit.names):
            for direction, change in (("rising", ratio[k]), ("falling", 1 / ratio[k])):
                for at in _best(np.where(change >= _LEAST_CHANGE, size[k], 0), top):
                    rows.append((name, words[at], direction, early[k, at], late[k, at], ratio[k, at]))
    return pd.DataFrame(rows, columns=["topic", "word", "direction", "early", "late", "ratio"])


def prevalence(fit: TopicFit) -> pd.DataFrame:
    """The mean shares of each slice's comments."""
    table = _by_slice(fit, {str(k): column for k, column in enumerate(fit.shares.T)}).reset_index()
    long = table.melt(["slice", "comments"], var_name="topic", value_name="share")
    long["topic"] = [fit.names[int(k)] for k in long["topic"]]
    long = long.sort_values("slice", kind="stable", ignore_index=True)
    return long[["slice", "topic", "share", "comments"]]


def _by_slice(fit: TopicFit, measures: dict[str, np.ndarray]) -> pd.DataFrame:
    """The comments and each measure's mean, with a row for every slice from the first to the last."""
    starts, slices = np.unique(fit.slice_starts, return_inverse=True)
    comments = np.bincount(slices, minlength=len(starts))
    means = {name: np.bincount(slices, values, len(starts)) / comments for name, values in measures.items()}
    index = pd.DatetimeIndex(starts, name="slice").as_unit("us")
    table = pd.DataFrame({"comments": comments, **means}, index=index)
    dated = index.dropna()
    if len(dated):
        step = {"day": "D", "week": "7D", "month": "MS", "quarter": "QS", "year": "YS"}[fit.slice]
        calendar = pd.date_range(dated[0], dated[-1], freq=step, name="slice")
        table = table.reindex(calendar.append(index[index.isna()]))
    return table.assign(comments=table["comments"].fillna(0).astype(int))


def coherence(topics: list[list[int]], counts: sparse.csr_array) -> list[float]:
    """gensim's NPMI of each list of columns, over whole comments: 0 for unrelated words, at most 1.

    It is measured on at most 20,000 comments, evenly spread, and is NaN for fewer than two words.
    """
    from gensim.topic_coherence import direct_confirmation_measure, probability_estimation, segmentation

    sample = counts[:: 1 + counts.shape[0] // (_SAMPLE_COMMENTS + 1)]
    wanted = np.intersect1d([at for columns in topics for at in columns], sample.indices).astype(int)
    lists = [np.flatnonzero(np.isin(wanted, columns)) for columns in topics]
    pairs = segmentation.s_one_one([words for words in lists if len(words) > 1])
    bags = ([(at, 1) for at in row] for row in sample[:, wanted].tolil().rows)
    together = probability_estimation.p_boolean_document(bags, pairs)
    scores = iter(direct_confirmation_measure.log_ratio_measure(pairs, together, normalize=True))
    return [float(next(scores)) if len(words) > 1 else np.nan for words in lists]


def suggest_seeds(fit: TopicFit, counts: sparse.csr_array, top: int = 10) -> pd.DataFrame:
    """Words that the model gives to a topic, and that occur with its seeds more than with others' seeds."""
    present = sparse.csr_array((np.ones_like(counts.data), counts.indices, counts.indptr), counts.shape)
    seed_count, words = len(fit.vocabulary.seed_words), fit.vocabulary.words
    has_seed = [present[:, columns].sum(axis=1) > 0 for columns in fit.model.seeds if len(columns)]
    names = [name for name, columns in zip(fit.names, fit.model.seeds, strict=False) if len(columns)]
    overall = np.ones(counts.shape[0], np.float32) @ present
    expected = _pooled(fit, np.arange(len(fit.model.times_)))
    rows = []
    for name, chosen in zip(names, has_seed, strict=True):
        together = (chosen.astype(np.float32) @ present).astype(float)
        # Long comments hold more of every word, so compare shares of words rather than of comments.
        by_chance = overall * together[seed_count:].sum() / max(overall[seed_count:].sum(), 1)
        lift = together / np.maximum(by_chance, 1e-9)
        fits = (together >= _LEAST_TOGETHER) & (lift >= _LEAST_LIFT)
        fits &= expected.argmax(axis=0) == fit.names.index(name)
        fits[:seed_count] = False
        for at in _best(np.where(fits, (together - by_chance) / np.sqrt(by_chance + 1), 0), top):
            rows.append((name, words[at], int(together[at]), lift[at]))
    return pd.DataFrame(rows, columns=["topic", "word", "comments", "lift"])


def _pooled(fit: TopicFit, slices: np.ndarray) -> np.ndarray:
    """Topic x word probabilities over the given slices together."""
    weights = fit.model.topic_tokens_[slices].astype(float) + 1e-9
    return np.einsum("tk,tkv->kv", weights / weights.sum(axis=0), fit.model.components_[slices])


def _top_columns(fit: TopicFit, top: int) -> list[list[int]]:
    return _most_telling(fit, _pooled(fit, np.arange(len(fit.model.times_))), top)


def _most_telling(fit: TopicFit, probabilities: np.ndarray, top: int) -> list[list[int]]:
    """Words that are both common in a topic and particular to it; the product's name is in every topic."""
    score = probabilities * np.log((probabilities + 1e-12) / (probabilities.mean(axis=0) + 1e-12))
    missing = {word for words in fit.unmatched_seeds.values() for word in words}
    score[:, [at for at, word in enumerate(fit.vocabulary.seed_words) if word in missing]] = 0
    if fit.vocabulary.lemmas == [PLACEHOLDER]:
        score[:, -1] = 0
    return [_best(row, top) for row in score]


def _best(scores: np.ndarray, top: int) -> list[int]:
    """The positions of the highest positive scores."""
    order = np.argsort(-scores, kind="stable")[:top]
    return order[scores[order] > 0].tolist()
