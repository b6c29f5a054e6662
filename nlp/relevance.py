"""Tells the comments on the seeds' subject from those on a different one, before topics are learned.

A mixture of multinomials splits the comments in two, starting from those that hold a seed. If the two sides
are plainly apart, the one without the seeds is set aside. Its comments keep a small weight, which grows with
how often they use the seeds and with any doubt about the split.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse, special

_PASSES = 20
_SMOOTHING = 0.3
_COMMON = 10  # occurrences; rarer words would make any two sets of comments look apart
# Comments are set aside in full below the first of each pair, and not at all above the second. Any text
# splits into two classes, but those of one subject share their words, both use the seeds, or often meet
# in one comment.
_OVERLAP = (0.68, 0.8)
_SEED_RATIO = (0.27, 0.35)
_BLENDED = (0.05, 0.15)
_MOST_NARROWINGS = 3
_AT_HOME_OUTSIDE = 1.5
_CERTAIN = 1e4  # as log odds


class _Split:
    """Two classes of comments, as a mixture of multinomials. `inside` is each one's chance of the first."""

    def __init__(self, counts: sparse.csr_array, seeds: np.ndarray, start: np.ndarray | None = None) -> None:
        self._lengths, seen = counts.sum(axis=1), counts.sum(axis=0, dtype=float)
        prior = _SMOOTHING * np.count_nonzero(seen) * seen / seen.sum() + 1e-9
        words, own = counts.indices, counts.data
        rows = np.repeat(np.arange(len(seeds)), np.diff(counts.indptr))
        self.inside = ((seeds > 0) + np.mean(seeds > 0)) / 2 if start is None else start
        for _ in range(_PASSES):
            ours = self.inside @ counts
            theirs = np.maximum(seen - ours, 0)
            # A comment's own words are left out of its class, or it would never change sides.
            held = own * self.inside[rows]
            odds = ((ours + prior)[words] - held) / ((theirs + prior)[words] - (own - held))
            level = np.log((theirs.sum() + prior.sum()) / (ours.sum() + prior.sum()))
            self.base = np.log((self.inside.sum() + 1) / ((1 - self.inside).sum() + 1))
            evidence = np.bincount(rows, own * np.log(odds), len(seeds))
            self.inside = special.expit(self.base + level * self._lengths + evidence)
        self.log_odds = np.where(seen > 0, np.log((ours + prior) / (theirs + prior)) + level, 0)
        self.seed_ratio = min(self.ratio(seeds), 1)
        first, second = ours[seen >= _COMMON], theirs[seen >= _COMMON]
        sizes = first.sum() * second.sum()
        overlap = np.sqrt(first * second / sizes).sum() if sizes else 1  # Bhattacharyya's coefficient
        self.sureness = np.interp(overlap, _OVERLAP, (1, 0)) * np.interp(self.seed_ratio, _SEED_RATIO, (1, 0))
        if self.sureness:
            self.sureness *= np.interp(_blended(counts, self.log_odds), _BLENDED, (1, 0))

    def ratio(self, occurrences: np.ndarray) -> float:
        """How common something is in the text outside, against the text inside."""
        outside, inside = (
            side @ occurrences / max(side @ self._lengths, 1e-9) for side in (1 - self.inside, self.inside)
        )
        return outside / max(inside, 1e-9)


def learn_relevance(counts: sparse.csr_array, seeds: Sequence[Sequence[int]]) -> np.ndarray | None:
    """Each word's log odds of being on the subject, then the prior log odds, then the least relevance.

    None where all comments are on one subject.
    """
    seed_counts = counts[:, [column for columns in seeds for column in columns]].sum(axis=1)
    if not 0 < np.count_nonzero(seed_counts) < len(seed_counts):
        return None
    split = _Split(counts, seed_counts)
    # Among several other subjects, the first split may leave one of them beside ours.
    for _ in range(_MOST_NARROWINGS):
        rows = np.flatnonzero(split.inside > 0.5)
        if split.seed_ratio > _SEED_RATIO[1] or not seed_counts[rows].any():
            break
        within = _Split(counts[rows], seed_counts[rows])
        if not within.sureness:
            break
        narrower = _Split(counts, seed_counts, np.bincount(rows, within.inside, len(seed_counts)))
        if narrower.sureness < split.sureness:
            break
        split = narrower
    if not split.sureness:
        return None
    for columns in map(list, seeds):
        # A topic whose seeds are at home outside keeps the comments that hold them.
        if split.ratio(counts[:, columns].sum(axis=1)) > _AT_HOME_OUTSIDE:
            split.log_odds[columns] = _CERTAIN
    return np.append(split.log_odds, [split.base, split.seed_ratio ** (2 * split.sureness)])


def relevance(counts: sparse.csr_array, learned: np.ndarray | None) -> np.ndarray:
    """From 0 to 1 for each comment: how far it is on the seeds' subject."""
    if learned is None:
        return np.ones(counts.shape[0], np.float32)
    log_odds, (base, least) = learned[:-2].astype(np.float32), learned[-2:]
    return (least + (1 - least) * special.expit(base + counts @ log_odds)).astype(np.float32)


def _blended(counts: sparse.csr_array, log_odds: np.ndarray) -> float:
    """Of the comments that are inside at all, the share whose words come half from each class."""
    by_word = np.column_stack([np.zeros(len(log_odds)), np.logaddexp(log_odds, 0) - np.log(2), log_odds])
    chances, weights = special.softmax(counts @ by_word, axis=1), np.full(3, 1 / 3)
    for _ in range(_PASSES):
        weights = weights * (chances.T @ (1 / (chances @ weights))) / len(chances) + 1e-9
    return weights[1] / weights[1:].sum()
