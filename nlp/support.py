"""How far a comment's seeds bear out its shares.

"Room" in a sentence on seating supports a topic that is seeded with "room" and "atmosphere". In a sentence
on leaving room for dessert it does not, since those words never stand beside "atmosphere".
"""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, sparse

Columns = Sequence[Sequence[int]]

_WITHOUT_A_SEED = 0.2
_MOST_WEIGHT = 0.4
_POWER_BY_CHANCE = 1.1  # above 1, since the topics' words were learned from these very seeds
_PURITY = (0.4, 0.6)
_MOST_SEEDLESS = 2.5
_SEEDLESS_PURITY = (0.55, 0.75)


def learn_lifts(counts: sparse.csr_array, seeds: Columns, weights: np.ndarray) -> np.ndarray:
    """Seed x word: the log of how much likelier the word makes the other seeds of the same topic."""
    present, every_seed = counts.sign(), [column for columns in seeds for column in columns]
    overall = weights @ present
    lifts = np.zeros((len(every_seed), counts.shape[1]), np.float32)
    for columns in seeds:
        held = sparse.csc_array(present[:, columns])
        any_seed = held.sum(axis=1)
        for at, column in enumerate(columns):
            others = weights * (any_seed - held[:, [at]].toarray()[:, 0] > 0)
            rows = np.flatnonzero(others)
            together = others[rows] @ present[rows]
            chance = together.sum() / max(overall.sum(), 1e-9)  # by words, as long comments hold more seeds
            lifts[every_seed.index(column)] = np.log((together + 0.5) / (overall * chance + 0.5))
    lifts[:, every_seed] = 0
    return lifts


def support(counts: sparse.csr_array, seeds: Columns, lifts: np.ndarray | None) -> np.ndarray:
    """Comment x seeded topic, from 0.2 without a seed towards 1 with several that fit the other words."""
    every_seed = [column for columns in seeds for column in columns]
    topics = [topic for topic, columns in enumerate(seeds) for _ in columns]
    held = sparse.csc_array(counts[:, every_seed])
    other_words = counts.sum(axis=1) - held.sum(axis=1)
    votes = np.zeros((counts.shape[0], len(seeds)), np.float32)
    for at, topic in enumerate(topics):
        rows = held.indices[held.indptr[at] : held.indptr[at + 1]]
        fit = 0 if lifts is None else counts[rows] @ lifts[at] / (other_words[rows] + 3)
        votes[rows, topic] += np.exp(3 * fit)
    return (votes + np.float32(2 * _WITHOUT_A_SEED)) / (votes + 2)


def support_weight(seed_counts: np.ndarray, shares: np.ndarray, exposure: np.ndarray, purity: float) -> float:
    """The power to which support enters the shares. Both tables are comment x seeded topic.

    If the model is true, seeds occur in proportion to the `shares` that the other words give, and this is 0.
    On real text they rise faster, because the lower shares are made of words that any subject uses.
    That cannot be where topics keep to their own words: where their `purity` is high.
    """
    logs, totals = np.log(np.maximum(shares, 1e-6)), seed_counts.sum(axis=0)
    if not totals.any():
        return 0.0

    def loss(power: float) -> float:
        return totals @ np.log(exposure @ np.exp(power * logs)) - power * (seed_counts * logs).sum()

    power = optimize.minimize_scalar(loss, bounds=(0.01, 4), method="bounded").x
    weight = np.clip(power - _POWER_BY_CHANCE, 0, _MOST_WEIGHT) * np.interp(purity, _PURITY, (1, 0))
    return round(float(weight), 2)


def seedless_scale(has_seed: np.ndarray, shares: np.ndarray, purity: float) -> np.ndarray:
    """What each topic keeps of its share in a comment without its seeds. Both tables are comment x topic.

    In a forum's small talk a topic with rare seeds gathers whatever is left over. So the comments without
    its seeds may give it at most 2.5 times as much as those with them.
    """
    with_seeds, without = (shares * has_seed).sum(axis=0), (shares * ~has_seed).sum(axis=0)
    scale = np.minimum(_MOST_SEEDLESS * with_seeds / np.maximum(without, 1e-9), 1)
    return (scale ** np.interp(purity, _SEEDLESS_PURITY, (1, 0))).astype(np.float32)


def holds_seed(counts: sparse.csr_array, seeds: Columns) -> np.ndarray:
    """Comment x seeded topic."""
    holds = np.zeros((counts.shape[0], len(seeds)), bool)
    for topic, columns in enumerate(seeds):
        holds[:, topic] = counts[:, list(columns)].sum(axis=1) > 0
    return holds


def word_purity(tokens: np.ndarray, seeds: Columns) -> float:
    """The mean part that a seeded topic has of its own words, seeds aside. `tokens` is topic x word."""
    tokens = np.delete(tokens, [column for columns in seeds for column in columns], axis=1)
    own = tokens[[topic for topic, columns in enumerate(seeds) if len(columns)]]
    return float((own**2 / (tokens.sum(axis=0) + 1e-30)).sum() / (own.sum() + 1e-30))
