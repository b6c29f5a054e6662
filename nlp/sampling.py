"""A bounded sample of comments, for the steps that learn no more from millions."""

import numpy as np
from scipy import sparse


def sample_rows(counts: sparse.csr_array, tokens: int) -> np.ndarray:
    """Rows with words, about `tokens` in all. They depend on the comments' words and not on their order."""
    filled, lengths = np.flatnonzero(np.diff(counts.indptr)), counts.sum(axis=1)
    if lengths.sum() <= tokens:
        return filled
    draws = (counts @ np.random.default_rng(0).random(counts.shape[1], np.float32))[filled] % 1
    order = filled[np.argsort(draws, kind="stable")]
    return np.sort(order[: 1 + np.searchsorted(np.cumsum(lengths[order], dtype=float), tokens)])
