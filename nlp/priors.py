"""What the topic model assumes of words and shares before it has read the comments."""

from collections.abc import Sequence

import numpy as np

# Seeds are taken to be at least this share of their topic's words, which bounds how large it starts.
_SEED_SHARE = 0.04
_LEAST_SHARE = 1e-5
_LEVEL_PULL = 0.5


def word_prior(allowed: np.ndarray, seen: np.ndarray, anywhere: np.ndarray) -> np.ndarray:
    """Topic x word pseudo-counts, half even and half as the words occur.

    An even prior alone starves a small topic of common words. `seen` counts each word on the seeds'
    subject and `anywhere` in all comments: one that occurs only elsewhere gets next to nothing.
    """
    even = np.where(anywhere > 0, np.clip(seen / np.clip(anywhere, 1e-30, 2), 1e-3, 1), 1)
    relative = seen / max(seen.sum(), 1e-30) * even.sum() * allowed.all(axis=0)
    return (allowed * (even + relative) / 2).astype(np.float32)


def starting_shares(
    seen: np.ndarray, seeds: Sequence[Sequence[int]], background: list[int], topics: int
) -> np.ndarray:
    """Even shares, but less for a topic whose seeds are rare. The `background` topics take the rest."""
    shares = np.full(topics, 1 / topics)
    seeded = [topic for topic in range(topics) if topic not in background]
    if background and seeded:
        rates = np.array([seen[list(seeds[topic])].sum() for topic in seeded]) / max(seen.sum(), 1e-30)
        shares[seeded] = np.clip(rates / _SEED_SHARE, _LEAST_SHARE, 1 / topics)
        shares[background] = (1 - shares[seeded].sum()) / len(background)
    return shares


def level_pull(means: np.ndarray, information: np.ndarray, start: np.ndarray) -> np.ndarray:
    """A gradient that holds each topic's overall level near its `start`, and leaves its drift free."""
    level = (information * means).sum(axis=0) / (information.sum(axis=0) + 1e-30)
    return _LEVEL_PULL * information * (start - level)
