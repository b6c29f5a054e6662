"""Each topic's tone, from the sentences about it. A comment may praise the camera and damn the battery."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from nlp.corpus import read_corpus
from nlp.sentiment import NEGATIVE_FROM, POSITIVE_FROM
from nlp.slices import to_years
from nlp.support import holds_seed
from nlp.tokens import tokenise
from nlp.topics import TopicFit

Score = Callable[[list[str]], np.ndarray]
Texts = Callable[[np.ndarray], Sequence[str | None]]  # of the comments in these rows; None if it is gone

_COMMENTS_PER_TOPIC = 1000
_MOST_CHARACTERS = 5000
_LEAST_SENTENCES = 10
_SURE_SHARE = 0.5
_BOUNDARY = re.compile(
    r"(?<=[.!?…;])\s+|(?<=[。！？])|\n+|\s(?=(?:but|however|although|whereas)\b)", re.IGNORECASE
)


def topic_tone(fit: TopicFit, counts: sparse.csr_array, texts: Texts, score: Score) -> pd.DataFrame:
    """A row per topic: positive and negative (shares of its sentences; NaN if few), and sentences."""
    rows = []
    for topic, has_seed in enumerate(_holds_seed(fit, counts).T):
        about = np.union1d(fit.evidence.behind(topic)[0], np.flatnonzero(has_seed))
        about, _ = fit.evidence.fold(about)
        # A power of two keeps most of the sample, and so of the cached scores, as comments are added.
        step = 1 << (max(len(about) - 1, 0) // _COMMENTS_PER_TOPIC).bit_length()
        sentences, _, is_about = sentences_by_topic(
            fit, texts(about[::step]), fit.slice_starts[about[::step]]
        )
        scores = score([sentences[at] for at in np.flatnonzero(is_about[:, topic])])
        tones = (scores >= POSITIVE_FROM, scores <= NEGATIVE_FROM)
        rows.append(
            [*(tone.mean() if len(scores) >= _LEAST_SENTENCES else np.nan for tone in tones), len(scores)]
        )
    return pd.DataFrame(rows, columns=["positive", "negative", "sentences"])


def sentences_by_topic(
    fit: TopicFit, texts: Sequence[str | None], posted_at: np.ndarray
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The texts' sentences, the text that each is from, and sentence x topic: whether it is about it.

    A sentence is about the topics whose seeds it holds, or else the one that has most of it.
    """
    parts = [[part.strip() for part in _BOUNDARY.split((text or "")[:_MOST_CHARACTERS])] for text in texts]
    sentences = [sentence for part in parts for sentence in part]
    source = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    counts = fit.vocabulary.count(read_corpus(tokenise(sentences, fit.language, fit.pipeline)))
    shares, by_seeds = (
        fit.model.transform(counts, times=to_years(posted_at[source])),
        _holds_seed(fit, counts),
    )
    by_words = (shares >= _SURE_SHARE) & (~by_seeds.any(axis=1) & (np.diff(counts.indptr) > 0))[:, None]
    return sentences, source, by_seeds | by_words


def _holds_seed(fit: TopicFit, counts: sparse.csr_array) -> np.ndarray:
    return holds_seed(counts, [*fit.model.seeds, *[[]] * (len(fit.names) - len(fit.model.seeds))])
