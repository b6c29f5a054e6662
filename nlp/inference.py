"""The per-comment step: each comment's topic shares, given its slice's words and prevalence."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from scipy import sparse

# map_shards(function, argument tuples) returns the function's results, in order.
MapShards = Callable[[Callable[..., Any], list[tuple[Any, ...]]], list[Any]]

# Fixed, because sums are added up shard by shard and must round the same way on any number of workers.
SHARD_COMMENTS = 25_000
_SWEEPS = 5


@dataclass
class Shard:
    """Comments in order of time, as the arrays of a sparse count matrix."""

    rows: np.ndarray  # their positions in the input
    span: slice  # the slices that they fall in
    slices: np.ndarray  # counted from the start of `span`
    starts: np.ndarray
    words: np.ndarray
    counts: np.ndarray
    relevance: np.ndarray  # how much each comment counts in what the topics learn


def make_shards(
    counts: sparse.csr_array, slices: np.ndarray, relevance: np.ndarray | None = None
) -> Iterator[Shard]:
    relevance = np.ones(len(slices), np.float32) if relevance is None else relevance
    order = np.argsort(slices, kind="stable")
    for start in range(0, len(order), SHARD_COMMENTS):
        rows = order[start : start + SHARD_COMMENTS]
        part, own = counts[rows], slices[rows].astype(np.int32)
        span = slice(int(own[0]), int(own[-1]) + 1)
        arrays = part.indptr.astype(np.int32), part.indices.astype(np.int32), part.data.astype(np.float32)
        yield Shard(rows, span, own - own[0], *arrays, relevance[rows])


def map_locally(function: Callable[..., Any], arguments: list[tuple[Any, ...]]) -> list[Any]:
    """The default `map_shards`: a thread per core, or as many as NUMBA_NUM_THREADS allows."""
    threads = min(len(arguments), numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    if threads <= 1:
        return [function(*each) for each in arguments]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda each: function(*each), arguments))


@dataclass
class SufficientStatistics:
    """What a shard's comments say about their slices."""

    counts: np.ndarray  # slice x word x topic: expected tokens
    gradient: np.ndarray  # slice x topic: of the log likelihood, in the mean topic logits
    information: np.ndarray  # slice x topic: minus its second derivative


def sufficient_statistics(*arguments: Any) -> SufficientStatistics:
    """Takes the arguments of `_infer`. Leaves the shares out, as they would be sent back on every pass."""
    return _infer(*arguments)[1]


def infer_shares(*arguments: Any) -> np.ndarray:
    return _infer(*arguments)[0]


def _infer(
    shard: Shard, words: np.ndarray, means: np.ndarray, weights: np.ndarray, spread: float
) -> tuple[np.ndarray, SufficientStatistics]:
    """`words` (slice x word x topic) and `means` cover the shard's span; `weights` has one per word."""
    shares = np.empty((len(shard.slices), means.shape[1]), dtype=np.float32)
    statistics = SufficientStatistics(np.zeros(words.shape), np.zeros(means.shape), np.zeros(means.shape))
    # Arrays that crossed a network may be read-only, which numba would compile a second time for.
    inputs = (shard.slices, shard.starts, shard.words, shard.counts, shard.relevance, words, means, weights)
    arguments: list[Any] = [np.require(array, requirements=["C", "W"]) for array in inputs]
    arguments += [1 / spread, shares, statistics.counts, statistics.gradient, statistics.information]
    _sweep(*arguments)
    statistics.counts = statistics.counts.astype(np.float32)
    return shares, statistics


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _sweep(
    slices: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    counts: np.ndarray,
    relevance: np.ndarray,
    words: np.ndarray,
    means: np.ndarray,
    weights: np.ndarray,
    precision: float,
    shares: np.ndarray,
    word_counts: np.ndarray,
    gradient: np.ndarray,
    information: np.ndarray,
) -> None:
    """For each comment, alternately split its tokens among topics and move its logits towards their mode.

    It starts from the prior each time and keeps no state, so fitting and scoring give the same shares.
    """
    topics = means.shape[1]
    logits, theta, tokens = np.empty(topics), np.empty(topics), np.empty(topics)
    for comment in range(len(slices)):
        t = slices[comment]
        first, end = starts[comment], starts[comment + 1]
        length = 0.0
        for entry in range(first, end):
            length += counts[entry] * weights[columns[entry]]
        for k in range(topics):
            logits[k] = means[t, k]
        for sweep in range(_SWEEPS + 1):
            total = 0.0
            for k in range(topics):
                theta[k] = np.exp(logits[k])
                total += theta[k]
            for k in range(topics):
                theta[k] /= total
                tokens[k] = 0.0
            last = sweep == _SWEEPS
            for entry in range(first, end):
                word = columns[entry]
                probability = 1e-300
                for k in range(topics):
                    probability += words[t, word, k] * theta[k]
                if last:
                    scale = relevance[comment] * counts[entry] / probability
                    for k in range(topics):
                        word_counts[t, word, k] += scale * words[t, word, k] * theta[k]
                else:
                    scale = counts[entry] * weights[word] / probability
                    for k in range(topics):
                        tokens[k] += scale * words[t, word, k]
            if last:
                break
            for k in range(topics):
                seen, expected = tokens[k] * theta[k], length * theta[k]
                logit_gradient = seen - expected - (logits[k] - means[t, k]) * precision
                # Averaging the two counts in the curvature keeps a step from overshooting.
                logits[k] += logit_gradient / (precision + (seen + expected) / 2)
        for k in range(topics):
            shares[comment, k] = theta[k]
            gradient[t, k] += relevance[comment] * (logits[k] - means[t, k]) * precision
            expected = length * theta[k]
            information[t, k] += relevance[comment] * precision * expected / (precision + expected)
