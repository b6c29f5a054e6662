"""How sure we are that a comment is about a topic, and which comments repeat each other."""

import numpy as np
from scipy import sparse

from nlp.corpus import Corpus
from nlp.model import LabeledDynamicTopicModel
from nlp.support import support
from nlp.tokens import BREAK

_ENOUGH_WORDS = 5
_PADDING = 8  # words added to every comment, so that density does not favour the shortest


def sureness(model: LabeledDynamicTopicModel, counts: sparse.csr_array, shares: np.ndarray) -> np.ndarray:
    """Comment x topic scores to rank by. A high share is not enough: two words can give one, as can an essay
    that drifts near the topic. The surest comments have several words, and seeds that those bear out."""
    words = np.diff(counts.indptr).astype(np.float32)
    written = counts.sum(axis=1)
    # Length alone, and one word said over and over, earn nothing.
    scores = shares * (np.minimum(words / _ENOUGH_WORDS, 1) ** 2 / (written + _PADDING))[:, None]
    borne_out = support(counts, model.seeds, model.lifts_)
    for topic, columns in enumerate(model.seeds):
        if len(columns):
            scores[:, topic] *= borne_out[:, topic] * (np.diff(counts[:, list(columns)].indptr) + 0.1)
    scores[:, model.background] *= np.minimum(words, _PADDING)[:, None]
    return scores.astype(np.float16)


def wording(corpus: Corpus) -> np.ndarray:
    """A hash of each comment's words in order, whatever their case and punctuation."""
    codes = np.random.default_rng(0).integers(2**64, size=len(corpus.types), dtype=np.uint64)
    is_word = np.array([token.written not in ("", BREAK) for token in corpus.types], dtype=bool)
    hashes = [np.zeros(0, np.uint64)]
    for block in corpus.blocks:
        kept, starts = is_word[block.ids], np.cumsum(block.lengths) - block.lengths
        running = np.cumsum(kept, dtype=np.uint64)
        places = running - np.repeat(running[starts] - kept[starts], block.lengths)
        hashes.append(np.add.reduceat(codes[block.ids] * kept * (2 * places + 1), starts))
    return np.concatenate(hashes)
