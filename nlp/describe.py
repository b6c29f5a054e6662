"""The tables behind the analyst's view of a topic fit."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from nlp.changes import find_changes
from nlp.corpus import Tokens, read_corpus
from nlp.prevalence import by_slice, prevalence
from nlp.sentiment import NEGATIVE_FROM, POSITIVE_FROM
from nlp.slices import from_years
from nlp.subjects import find_subjects
from nlp.support import holds_seed
from nlp.topic_tone import Score, Texts, topic_tone
from nlp.topics import PLACEHOLDER, TopicFit

_COHERENCE_WORDS = 10
_SAMPLE_COMMENTS = 20_000
_LEAST_CHANGE = 1.5
_LEAST_TREND_TOKENS = 10
_LEAST_TOGETHER = 3
_LEAST_LIFT = 1.5


def describe_topics(
    fit: TopicFit,
    tokens: Tokens,
    top: int = 10,
    *,
    sentiment: ArrayLike | None = None,
    tone: tuple[Texts, Score] | None = None,
) -> dict[str, pd.DataFrame]:
    """Small tables about a fit, from the `tokens` it was fitted to. `slice` is a first day; NaT if undated.

    topics           topic, share, comments (those it leads), coherence, seeds, words (the last two as text)
    words            topic, rank, word, probability, seed (whether it is one)
    words_by_slice   slice, topic, rank, word, probability
    trends           topic, word, direction (rising or falling), early, late (probabilities), ratio
    prevalence       slice, topic, share (NaN if none is known), comments (in all), unknown, lo_95, hi_95
    changes          see `nlp.changes.find_changes`
    unseeded_topics  topic (the background that it is part of), share, words
    suggested_seeds  topic, word, comments (with it and a seed), lift (how much likelier it is beside a seed)
    unmatched_seeds  topic, word
    sentiment        slice, positive, negative (shares of the comments), comments

    The last needs each comment's `sentiment` score. With `tone`, a way to read comments and one to score
    sentences, `topics` also has positive, negative and sentences.
    """
    counts = fit.vocabulary.count(read_corpus(tokens))
    words, over_time = top_words(fit, top), prevalence(fit)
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
        "prevalence": over_time,
        "changes": find_changes(fit, over_time, counts),
        "unseeded_topics": unseeded_topics(fit, counts, top),
        "suggested_seeds": suggest_seeds(fit, counts, top),
        "unmatched_seeds": pd.DataFrame(unmatched, columns=["topic", "word"]),
    }
    if sentiment is not None:
        scores = np.asarray(sentiment, dtype=float)
        tones = {"positive": scores >= POSITIVE_FROM, "negative": scores <= NEGATIVE_FROM}
        tables["sentiment"] = by_slice(fit, tones).reset_index()[["slice", *tones, "comments"]]
    if tone is not None:
        tables["topics"] = topics.join(topic_tone(fit, counts, *tone))
    return tables


def top_words(fit: TopicFit, top: int) -> pd.DataFrame:
    """Each topic's most telling words over all time."""
    words, probabilities = fit.vocabulary.words, _overall(fit)
    rows = [
        (name, rank, words[at], float(probabilities[k, at]), at < len(fit.vocabulary.seed_words))
        for k, (name, columns) in enumerate(zip(fit.names, _top_columns(fit, top), strict=True))
        for rank, at in enumerate(columns, 1)
    ]
    return pd.DataFrame(rows, columns=["topic", "rank", "word", "probability", "seed"])


def words_by_slice(fit: TopicFit, top: int) -> pd.DataFrame:
    model, words, rows = fit.model, fit.vocabulary.words, []
    for t, start in enumerate(from_years(model.times_)):
        for k, columns in enumerate(_most_telling(fit, model.components_[t], top)):
            for rank, at in enumerate(columns, 1):
                rows.append((start, fit.names[k], rank, words[at], float(model.components_[t, k, at])))
    table = pd.DataFrame(rows, columns=["slice", "topic", "rank", "word", "probability"])
    return table.astype({"slice": "datetime64[us]"})


def word_trends(fit: TopicFit, top: int) -> pd.DataFrame:
    """The words that changed most from the earliest third of the text to the latest."""
    rows = []
    dated = np.flatnonzero(~np.isnan(fit.model.times_))
    if len(dated) > 1:
        tokens = fit.model.topic_tokens_[dated]
        running = np.cumsum(tokens.sum(axis=1)) / tokens.sum()
        first = min(int(np.searchsorted(running, 1 / 3)) + 1, len(dated) - 1)
        last = min(max(int(np.searchsorted(running, 2 / 3)), first), len(dated) - 1)
        early, late = fit.model.pooled(dated[:first]), fit.model.pooled(dated[last:])
        ratio = (late + 1e-12) / (early + 1e-12)
        expected = fit.model.pooled(dated) * tokens.sum(axis=0)[:, None]
        # A word is listed under the topic that has most of it.
        listed = (expected >= _LEAST_TREND_TOKENS) & (expected == expected.max(axis=0))
        size = np.where(listed, (late - early) * np.log(ratio), 0)
        words = fit.vocabulary.words
        for k, name in enumerate(fit.names):
            for direction, change in (("rising", ratio[k]), ("falling", 1 / ratio[k])):
                for at in _best(np.where(change >= _LEAST_CHANGE, size[k], 0), top):
                    rows.append((name, words[at], direction, early[k, at], late[k, at], ratio[k, at]))
    return pd.DataFrame(rows, columns=["topic", "word", "direction", "early", "late", "ratio"])


def unseeded_topics(fit: TopicFit, counts: sparse.csr_array, top: int) -> pd.DataFrame:
    """The subjects within the background of a seeded fit, the largest first."""
    model, rows = fit.model, []
    if 0 < len(model.background) < len(fit.names):
        background = model.background[0]
        led, _ = fit.evidence.fold(np.flatnonzero(fit.shares.argmax(axis=1) == background))
        if subjects := find_subjects(counts[led[:: 1 + len(led) // _SAMPLE_COMMENTS]].sign()):
            known = np.flatnonzero(~fit.empty)
            known = known[:: 1 + len(known) // (10 * _SAMPLE_COMMENTS)]
            shares = fit.shares[known, background] @ subjects.chances(counts[known].sign()) / len(known)
            telling = subjects.words * np.log(subjects.words / (subjects.weights @ subjects.words))
            words = fit.vocabulary.words
            for at in np.argsort(-shares, kind="stable"):
                listed = ", ".join(words[column] for column in _best(telling[at], top))
                rows.append((fit.names[background], shares[at], listed))
    return pd.DataFrame(rows, columns=["topic", "share", "words"])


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


def suggest_seeds(fit: TopicFit, counts: sparse.csr_array, top: int) -> pd.DataFrame:
    """Words that the model gives to a topic, and that occur with its seeds more than with others' seeds."""
    present = sparse.csr_array((np.ones_like(counts.data), counts.indices, counts.indptr), counts.shape)
    seed_count, words = len(fit.vocabulary.seed_words), fit.vocabulary.words
    has_seed = holds_seed(counts, [columns for columns in fit.model.seeds if len(columns)]).T
    names = [name for name, columns in zip(fit.names, fit.model.seeds, strict=False) if len(columns)]
    overall = np.ones(counts.shape[0], np.float32) @ present
    expected = _overall(fit)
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


def _overall(fit: TopicFit) -> np.ndarray:
    """Topic x word probabilities over all time, with the comments that the background took unread."""
    model = fit.model
    probabilities = model.pooled()
    if model.set_aside_ is not None:
        background = model.background[0]
        tokens = probabilities[background] * model.topic_tokens_[:, background].sum() + model.set_aside_
        probabilities[background] = tokens / tokens.sum()
    return probabilities


def _top_columns(fit: TopicFit, top: int) -> list[list[int]]:
    return _most_telling(fit, _overall(fit), top)


def _most_telling(fit: TopicFit, probabilities: np.ndarray, top: int) -> list[list[int]]:
    """Words that are both common in a topic and particular to it; the product's name is in every topic."""
    score = probabilities * np.log((probabilities + 1e-12) / (probabilities.mean(axis=0) + 1e-12))
    missing = {word for words in fit.unmatched_seeds.values() for word in words}
    score[:, [at for at, word in enumerate(fit.vocabulary.seed_words) if word in missing]] = 0
    for name, words in fit.unmatched_seeds.items():
        if fit.model.background and len(words) == fit.vocabulary.seed_topics.count(name):
            score[fit.names.index(name)] = 0
    if fit.vocabulary.lemmas == [PLACEHOLDER]:
        score[:, -1] = 0
    return [_best(row, top) for row in score]


def _best(scores: np.ndarray, top: int) -> list[int]:
    """The positions of the highest positive scores."""
    order = np.argsort(-scores, kind="stable")[:top]
    return order[scores[order] > 0].tolist()
