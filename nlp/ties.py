"""Breaks the tie between several unseeded topics, which nothing else tells apart."""

import numpy as np
from scipy import sparse

from nlp.inference import infer_shares, make_shards, sufficient_statistics

_TRIALS = 12
_TRIAL_PASSES = 15
_TRIAL_TOKENS = 50_000
_PSEUDO_COUNT = 0.5


def break_tie(
    counts: sparse.csr_array, split: np.ndarray, unseeded: list[int], spread: float, random_state: int
) -> np.ndarray:
    """How the unseeded topics (rows) divide their part of each word, given its `split` among all topics.

    One random start often merges two subjects and halves a third, so this takes the best of a few short
    fits to a sample.
    """
    generator = np.random.default_rng(random_state)
    filled = generator.permutation(np.flatnonzero(np.diff(counts.indptr)))
    sample = counts[filled[: 1 + np.searchsorted(np.cumsum(counts.sum(axis=1)[filled]), _TRIAL_TOKENS)]]
    trials = []
    for _ in range(_TRIALS):
        tilted = split.copy()
        tilted[unseeded] *= generator.gamma(3, 1 / 3, (len(unseeded), split.shape[1]))
        trials.append(_trial(sample, tilted, spread))
    best = max(trials, key=lambda trial: trial[0])[1][unseeded] + _PSEUDO_COUNT
    return best / best.sum(axis=0)


def _trial(sample: sparse.csr_array, split: np.ndarray, spread: float) -> tuple[float, np.ndarray]:
    """The log likelihood of a short fit without drift, and its topic x word counts."""
    shard = next(make_shards(sample, np.zeros(sample.shape[0], dtype=int)))
    fixed = np.zeros((1, len(split))), np.ones(split.shape[1]), float(spread)
    assigned = split * sample.sum(axis=0)
    for _ in range(_TRIAL_PASSES):
        words = (assigned + _PSEUDO_COUNT * (split > 0) + 1e-20).T.astype(np.float32)
        words /= words.sum(axis=0)
        assigned = sufficient_statistics(shard, words[None], *fixed).counts[0].T
    shares = np.repeat(infer_shares(shard, words[None], *fixed), np.diff(shard.starts), axis=0)
    return float((shard.counts * np.log((shares * words[shard.words]).sum(axis=1))).sum()), assigned
