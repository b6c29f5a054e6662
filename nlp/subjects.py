"""The unseeded topics that the background divides into, as many as predict comments not used to find them.

They are a mixture of multinomials over the comments that the background leads. Of `_SIZES`, the smallest is
taken whose gain over a single topic, on comments held out, comes near the best.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from nlp.sampling import sample_rows

_SIZES = (2, 3, 4, 6, 8, 12)
_SAMPLE_TOKENS = 100_000
_LEAST_COMMENTS = 100
_LEAST_WORDS = 5  # of a comment to learn from
_HELD_OUT = 5  # one in so many
_SMOOTHING = 1.0
_PASSES = 3
_LEAST_GAIN = 0.02  # in log probability per word, over a single topic
_NEAR_BEST = 0.85
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Subjects:
    """A mixture of multinomials over which words a comment holds."""

    weights: np.ndarray
    words: np.ndarray  # subject x word

    def log_joint(self, present: sparse.csr_array) -> np.ndarray:
        return present @ np.log(self.words.T) + np.log(self.weights)

    def chances(self, present: sparse.csr_array) -> np.ndarray:
        return special.softmax(self.log_joint(present), axis=1)


def find_subjects(present: sparse.csr_array) -> Subjects | None:
    """`present` is comment x word, one where it occurs. None if comments are too few, or do not divide."""
    present = present[np.diff(present.indptr) >= _LEAST_WORDS]
    present = present[sample_rows(present, _SAMPLE_TOKENS)].astype(float)
    if present.shape[0] < _LEAST_COMMENTS:
        return None
    held = np.arange(present.shape[0]) % _HELD_OUT == 0
    train, test = present[~held], present[held]
    sizes = [size for size in _SIZES if size <= len(np.unique(train.indices))]
    found = [_mixture(train, np.ones((train.shape[0], 1))), *(_divide(train, size) for size in sizes)]
    scores = np.array([special.logsumexp(each.log_joint(test), axis=1).sum() / test.nnz for each in found])
    gains = scores - scores[0]
    if gains.max() < _LEAST_GAIN:
        return None
    return found[int(np.argmax(gains >= _NEAR_BEST * gains.max()))]


def _divide(present: sparse.csr_array, size: int) -> Subjects:
    """EM from a random start sticks near it on short text, so it starts from a factorisation."""
    from sklearn.decomposition import NMF
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.feature_extraction.text import TfidfTransformer

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        factors = NMF(size, init="nndsvd", max_iter=40, random_state=0)
        loads = factors.fit_transform(TfidfTransformer().fit_transform(present))
    loads = (loads * np.linalg.norm(factors.components_, axis=1)) ** 2 + 1e-12
    subjects = _mixture(present, loads / loads.sum(axis=1, keepdims=True))
    for _ in range(_PASSES):
        chances = subjects.chances(present)
        subjects = _mixture(present, chances[:, chances.mean(axis=0) >= _LEAST_SHARE])
    return subjects


def _mixture(present: sparse.csr_array, chances: np.ndarray) -> Subjects:
    seen = present.sum(axis=0) + 0.1
    words = (present.T @ chances).T + _SMOOTHING * len(np.unique(present.indices)) * seen / seen.sum()
    return Subjects(chances.sum(axis=0) / chances.sum(), words / words.sum(axis=1, keepdims=True))
