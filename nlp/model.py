"""The labeled dynamic topic model of Li and Terui (2021), section 3.1 and appendix A.

For slice t and topic k, with a gap in years since the last slice that has words:

    word logits       beta[t, k] ~ N(beta[t-1, k], word_drift x gap)
    prevalence        alpha[t]   ~ N(alpha[t-1], prevalence_drift x gap)
    a comment         eta ~ N(alpha[t], spread),  shares = softmax(eta)
    each word         z ~ shares,  word ~ softmax(beta[t, z]);  z is fixed for a seed

It is fitted by variational EM, with point estimates of the logits. A pass takes five steps towards each
comment's mode (`inference`), and one Newton step of each random walk through a Kalman smoother (`drift`).
Prevalence stays at its start until the anchor is set.

Departures from the paper, at the default settings:

- A seed counts as two words in its comment's shares, since a short comment has no surer evidence.
- A quarter of each word's counts stays split as it was after five passes: the anchor. Left free, a topic
  wanders from its seeds to whatever divides the comments most, such as their source.
- The steps' variances are fixed. `fit_topics` raises them for a history under five years as if it spanned
  five, by at most 100 times, since talk changes as much in the weeks of a launch as over years.
- Each topic has two pseudo-counts for the average word, half even and half by frequency (`priors`). That
  keeps rare words and small topics stable.
- Several unseeded topics start from the best of twelve short random fits (`ties`), since a single start
  often merges two subjects.
- For little text, a word needs fewer than the paper's ten uses (`vocabulary`), or much of it would be lost.

The paper's model also shares every comment among its topics, whatever it is about. Here the topics without
seeds are a background, and four steps send it the text that is about nothing seeded. A fit needs both a
seeded and an unseeded topic for them.

1. Comments on another subject count for little in what the topics learn (`relevance`).
2. A topic with rare seeds starts small, and its overall level is pulled towards that start (`priors`).
3. A share is lowered as far as no seed bears it out (`support`).
4. If no comments were set aside, a topic's share of those without its seeds is bounded (`support`).

The last two fade out where the topics keep to their own words. A model saved in format 1 has learned none of
this, so its comments with a modelled word keep the shares that they had.
"""

from __future__ import annotations

import json
import logging
import time
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from nlp.drift import update_prevalence, update_words
from nlp.errors import TextInputError
from nlp.inference import MapShards, Shard, infer_shares, make_shards, map_locally, sufficient_statistics
from nlp.priors import level_pull, starting_shares, word_prior
from nlp.relevance import learn_relevance, relevance
from nlp.sampling import sample_rows
from nlp.seeds import MOST_TOPICS, check_count
from nlp.support import holds_seed, learn_lifts, seedless_scale, support, support_weight, word_purity
from nlp.ties import break_tie

FORMAT_VERSION = 2


_SEED_PASSES = 5  # how far the seeds spread, from neighbour to neighbour, before the anchor is set
_LEAST_PASSES = 14
_UNDATED_GAP = 1.0
_MOST_CELLS = 40_000_000
_PROGRESS_SECONDS = 10
_LEARNED = ("relevance", "set_aside", "lifts", "seedless")  # each may be None, as all are in format 1
_SAMPLE_TOKENS = 1_000_000  # enough to learn relevance and support from

log = logging.getLogger("launchcast")


class LabeledDynamicTopicModel(BaseEstimator):
    """Topics whose words and prevalence drift, with seed words that belong to one topic only.

    The first topic without seeds takes what `nlp.relevance` and `nlp.support` send to the background.

    Parameters
    ----------
    n_topics : K, counting the unseeded ones.
    seeds : the seed words' columns for each of the first topics.
    word_drift, prevalence_drift : sigma squared and delta squared, per unit of time.
    spread : a squared. The larger it is, the more a comment keeps to one topic.
    smoothing : the pseudo-count of an average word in each topic.
    seed_weight : how many words a seed counts for in its comment's shares. The paper has 1.
    anchor : how firmly each word is held to the topics whose seeds it occurs with, 0 to 1. The paper has 0.
    max_iter, tol : fitting stops when a pass moves less than `tol` of the tokens between topics.
    random_state : breaks the tie between several unseeded topics. Nothing else is random.

    Attributes
    ----------
    times_ : the slices that had words, in order. Undated comments are a first slice, at NaN.
    components_ : slice x topic x word probabilities.
    prevalence_ : slice x topic mean logits.
    topic_tokens_ : slice x topic expected tokens.
    relevance_, lifts_, support_weight_, seedless_ : what those two modules learned.
    set_aside_ : each word's count in the comments on other subjects, which `components_` leaves out.
    n_iter_, converged_, n_features_in_
    """

    def __init__(
        self,
        n_topics: int = 4,
        *,
        seeds: Sequence[Sequence[int]] = (),
        word_drift: float = 0.5,
        prevalence_drift: float = 1.0,
        spread: float = 4.0,
        smoothing: float = 2.0,
        seed_weight: float = 2.0,
        anchor: float = 0.25,
        max_iter: int = 100,
        tol: float = 2e-3,
        random_state: int = 0,
    ) -> None:
        self.n_topics = n_topics
        self.seeds = seeds
        self.word_drift = word_drift
        self.prevalence_drift = prevalence_drift
        self.spread = spread
        self.smoothing = smoothing
        self.seed_weight = seed_weight
        self.anchor = anchor
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: None = None, *, times: Any = None, map_shards: MapShards | None = None) -> Self:
        """Fit by variational EM. `X` is comment x word counts; comments of equal `times` share a slice."""
        counts, times = _check_data(X, times)
        allowed = self._check_settings(counts.shape[1])
        slices = self._find_slices(counts, times)
        sample, background = sample_rows(counts, _SAMPLE_TOKENS), self.background
        self.relevance_ = learn_relevance(counts[sample], self.seeds) if background else None
        shards = list(make_shards(counts, slices, relevance(counts, self.relevance_)))
        steps = np.nan_to_num(np.diff(self.times_), nan=_UNDATED_GAP)
        frequency = _frequency(shards, len(self.times_), counts.shape[1])
        seen = frequency.sum(axis=(0, 1))
        unseeded = background or [k for k, columns in enumerate(self.seeds) if not seen[list(columns)].any()]
        pseudo_counts = word_prior(allowed, seen, counts.sum(axis=0)) * np.float32(self.smoothing)
        start = starting_shares(seen, self.seeds, background, self.n_topics)
        split = allowed * start[:, None].astype(np.float32)
        assigned = frequency * (split / split.sum(axis=0))  # alike, so the seeds alone break the symmetry
        level = np.log(start) - np.log(start).mean()
        anchored, afresh = None, True
        self.prevalence_ = np.tile(level, (len(self.times_), 1))
        self.converged_ = False
        reported = time.monotonic()
        for self.n_iter_ in range(1, self.max_iter + 1):  # noqa: B020
            held = assigned if anchored is None else self._hold(assigned, frequency * anchored, unseeded)
            if afresh or len(self.times_) == 1:
                pooled = held.sum(axis=0) + pseudo_counts
                self.components_ = np.repeat([pooled / pooled.sum(axis=1, keepdims=True)], len(held), axis=0)
            else:
                self.components_ = update_words(
                    self.components_, held, pseudo_counts, steps * self.word_drift
                )
            previous, afresh = assigned, False
            assigned, gradient, information = self._gather(shards, map_shards or map_locally)
            if self.n_iter_ == _SEED_PASSES:
                anchored = assigned.sum(axis=0) / np.maximum(seen, 1e-30)
                if len(unseeded) > 1 and seen.any():
                    parts = break_tie(counts, anchored, unseeded, self.spread, self.random_state)
                    assigned[:, unseeded] = assigned[:, unseeded].sum(axis=1, keepdims=True) * parts
                    afresh = True
            elif self.n_iter_ > _SEED_PASSES:
                drift = steps * self.prevalence_drift
                if background and self._seed_columns:
                    gradient += level_pull(self.prevalence_, information, level)
                self.prevalence_ = update_prevalence(self.prevalence_, gradient, information, drift)
            moved = np.abs(assigned - previous).sum() / max(2 * seen.sum(), 1)
            if moved < self.tol and self.n_iter_ >= _LEAST_PASSES:
                self.converged_ = True
                break
            if time.monotonic() - reported > _PROGRESS_SECONDS:
                log.info("Fitting topics: pass %d moved %.1f%% of the words", self.n_iter_, 100 * moved)
                reported = time.monotonic()
        self.topic_tokens_ = assigned.sum(axis=2)
        self.set_aside_ = None if self.relevance_ is None else np.maximum(counts.sum(axis=0) - seen, 0)
        self._learn_support(counts[sample], times[sample])
        return self

    def transform(self, X: Any, *, times: Any = None, map_shards: MapShards | None = None) -> np.ndarray:
        """Comment x topic shares, leaving the model unchanged. A comment without words is background."""
        counts, times = self._check_new_data(X, times)
        shares, background = self._infer(counts, times, map_shards or map_locally), self.background
        if background and self._seed_columns:
            scale = support(counts, self.seeds, self.lifts_) ** np.float32(self.support_weight_)
            scale *= (relevance(counts, self.relevance_) * (np.diff(counts.indptr) > 0))[:, None]
            if self.seedless_ is not None:
                scale *= np.where(holds_seed(counts, self.seeds), 1, self.seedless_)
            scale[:, [topic for topic in background if topic < len(self.seeds)]] = 1
            shares[:, background[0]] += (shares[:, : len(self.seeds)] * (1 - scale)).sum(axis=1)
            shares[:, : len(self.seeds)] *= scale
        return shares

    def fit_transform(self, X: Any, y: None = None, **options: Any) -> np.ndarray:
        return self.fit(X, **options).transform(X, **options)

    def pooled(self, slices: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Topic x word probabilities over the given slices together."""
        weights = self.topic_tokens_[slices].astype(float) + 1e-9
        return np.einsum("tk,tkv->kv", weights / weights.sum(axis=0), self.components_[slices])

    def without_drift(self) -> Self:
        """A copy that reads the comments of all times alike."""
        steady, weights = copy(self), self.topic_tokens_.astype(float) + 1e-9
        steady.times_, steady.components_ = np.array([np.nan]), self.pooled()[None].astype(np.float32)
        steady.prevalence_ = np.average(self.prevalence_, axis=0, weights=weights.sum(axis=1))[None]
        return steady

    def at(self, times: Any) -> tuple[np.ndarray, np.ndarray]:
        """Word probabilities and mean topic logits at any times.

        A random walk is expected to run straight between the slices that were seen, and to stay level
        beyond them. NaN stands for the undated slice, or for the newest if there is none.
        """
        check_is_fitted(self)
        times = np.asarray(times, dtype=float)
        dated = np.flatnonzero(~np.isnan(self.times_))
        position = np.interp(times, self.times_[dated], dated) if len(dated) else np.zeros(len(times))
        position[np.isnan(times)] = 0 if np.isnan(self.times_[0]) else len(self.times_) - 1
        before, part = position.astype(int), (position % 1).tolist()
        words, means = self.components_[before], self.prevalence_[before]
        for row in np.flatnonzero(part):
            blend = words[row] ** (1 - part[row]) * self.components_[before[row] + 1] ** part[row]
            words[row] = blend / blend.sum(axis=1, keepdims=True)
            means[row] += part[row] * (self.prevalence_[before[row] + 1] - means[row])
        return words, means

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The fitted model as plain arrays, which `numpy.savez` writes without pickle."""
        check_is_fitted(self)
        settings = {"params": self.get_params(), "n_iter": self.n_iter_, "converged": self.converged_}
        learned = {name: getattr(self, f"{name}_") for name in _LEARNED}
        return {
            "version": np.array(FORMAT_VERSION),
            "settings": np.array(json.dumps(settings, default=lambda value: value.tolist())),
            "times": self.times_,
            "components": self.components_,
            "prevalence": self.prevalence_,
            "topic_tokens": self.topic_tokens_,
            "support_weight": np.array(self.support_weight_),
        } | {name: array for name, array in learned.items() if array is not None}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        if int(arrays["version"]) > FORMAT_VERSION:
            raise TextInputError(
                "these topics were saved by a newer Launchcast. Upgrade it, or fit them again."
            )
        settings = json.loads(str(arrays["settings"]))
        model = cls(**settings["params"])
        model.n_iter_, model.converged_ = settings["n_iter"], settings["converged"]
        model.times_, model.components_ = arrays["times"], arrays["components"]
        model.prevalence_, model.topic_tokens_ = arrays["prevalence"], arrays["topic_tokens"]
        for name in _LEARNED:
            setattr(model, f"{name}_", arrays.get(name))
        model.support_weight_ = float(arrays.get("support_weight", 0))
        model.n_features_in_ = model.components_.shape[2]
        return model

    @property
    def background(self) -> list[int]:
        """The topics without seeds."""
        return [k for k in range(self.n_topics) if k >= len(self.seeds) or not len(self.seeds[k])]

    @property
    def _seed_columns(self) -> list[int]:
        return [column for columns in self.seeds for column in columns]

    def _infer(self, counts: sparse.csr_array, times: np.ndarray, map_shards: MapShards) -> np.ndarray:
        distinct, slices = np.unique(times, return_inverse=True)
        shards = list(make_shards(counts, slices))
        arguments = [self._arguments(shard, *self.at(distinct[shard.span])) for shard in shards]
        shares = np.empty((counts.shape[0], self.n_topics), dtype=np.float32)
        for shard, part in zip(shards, map_shards(infer_shares, arguments), strict=True):
            shares[shard.rows] = part
        return shares

    def _learn_support(self, counts: sparse.csr_array, times: np.ndarray) -> None:
        weights = relevance(counts, self.relevance_)
        self.lifts_: np.ndarray | None = learn_lifts(counts, self.seeds, weights)
        self.support_weight_ = 0.0
        self.seedless_: np.ndarray | None = None
        if self.background and self._seed_columns:
            without_seeds = counts.copy()
            without_seeds.data[np.isin(counts.indices, self._seed_columns)] = 0
            shares = self._infer(without_seeds, times, map_locally)[:, : len(self.seeds)]
            found = np.column_stack([weights * counts[:, list(c)].sum(axis=1) for c in self.seeds])
            purity = word_purity(np.einsum("tk,tkv->kv", self.topic_tokens_, self.components_), self.seeds)
            self.support_weight_ = support_weight(found, shares, weights * counts.sum(axis=1), purity)
            if self.relevance_ is None:  # otherwise the small talk has been set aside
                shares = self.transform(counts, times=times)[:, : len(self.seeds)]
                self.seedless_ = seedless_scale(found > 0, shares, purity)

    def _check_settings(self, word_count: int) -> np.ndarray:
        """Returns which words (columns) each topic (row) may use."""
        check_count("n_topics", self.n_topics, max(2, len(self.seeds)), MOST_TOPICS)
        check_count("max_iter", self.max_iter, 1)
        for name in ("spread", "smoothing", "seed_weight", "word_drift", "prevalence_drift", "anchor", "tol"):
            value, lowest = getattr(self, name), 1e-3 if name in ("spread", "smoothing", "seed_weight") else 0
            highest = 1 if name in ("anchor", "tol") else 100
            if not lowest <= value <= highest:
                raise TextInputError(f"{name} must be from {lowest} to {highest}, not {value!r}.")
        allowed = np.ones((self.n_topics, word_count), dtype=np.float32)
        for topic, columns in enumerate(self.seeds):
            for column in columns:
                check_count("a seed's column", column, 0, word_count - 1)
                if not allowed[topic, column]:
                    raise TextInputError(f"column {column} seeds two topics. Remove it from one of them.")
                allowed[:, column] = np.arange(self.n_topics) == topic
        if not allowed.any(axis=1).all():
            raise TextInputError("every word is a seed, which leaves a topic without any. Add more words.")
        return allowed

    def _check_new_data(self, X: Any, times: Any) -> tuple[sparse.csr_array, np.ndarray]:
        check_is_fitted(self)
        counts, times = _check_data(X, times)
        if counts.shape[1] != self.n_features_in_:
            raise TextInputError(f"the model knows {self.n_features_in_} words, but X has {counts.shape[1]}.")
        return counts, times

    def _find_slices(self, counts: sparse.csr_array, times: np.ndarray) -> np.ndarray:
        """Set `times_`, and return each comment's slice. An empty slice is only a longer step."""
        keys = np.nan_to_num(times, nan=-np.inf)
        occupied = np.unique(keys[np.diff(counts.indptr) > 0]) if counts.nnz else np.array([-np.inf])
        if len(occupied) * self.n_topics * counts.shape[1] > _MOST_CELLS:
            raise TextInputError(
                f"{len(occupied):,} time slices of {self.n_topics} topics and {counts.shape[1]:,} words "
                "would need several gigabytes. Choose a longer slice or fewer topics."
            )
        self.times_ = np.where(np.isinf(occupied), np.nan, occupied)
        self.n_features_in_ = counts.shape[1]
        return np.minimum(np.searchsorted(occupied, keys), len(occupied) - 1)

    def _hold(self, assigned: np.ndarray, anchored: np.ndarray, unseeded: list[int]) -> np.ndarray:
        """Blend the tokens' topics with those that the seeds first gave their words.

        Unseeded topics are held only as a group.
        """
        if len(unseeded) > 1:
            within = assigned[:, unseeded] / (assigned[:, unseeded].sum(axis=1, keepdims=True) + 1e-30)
            anchored[:, unseeded] = within * anchored[:, unseeded].sum(axis=1, keepdims=True)
        return assigned + np.float32(self.anchor) * (anchored - assigned)

    def _arguments(self, shard: Shard, words: np.ndarray, means: np.ndarray) -> tuple[Any, ...]:
        weights = np.ones(self.n_features_in_)
        weights[self._seed_columns] = self.seed_weight
        return shard, np.ascontiguousarray(words.transpose(0, 2, 1)), means, weights, float(self.spread)

    def _gather(
        self, shards: list[Shard], map_shards: MapShards
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The expected counts, gradient and information of all comments, added up in a fixed order."""
        arguments = [self._arguments(s, self.components_[s.span], self.prevalence_[s.span]) for s in shards]
        counts = np.zeros_like(self.components_)
        gradient, information = np.zeros_like(self.prevalence_), np.zeros_like(self.prevalence_)
        for shard, statistics in zip(shards, map_shards(sufficient_statistics, arguments), strict=True):
            counts[shard.span] += statistics.counts.transpose(0, 2, 1)
            gradient[shard.span] += statistics.gradient
            information[shard.span] += statistics.information
        return counts, gradient, information


def _check_data(X: Any, times: Any) -> tuple[sparse.csr_array, np.ndarray]:
    counts = sparse.csr_array(X, dtype=np.float32)
    if counts.ndim != 2 or not np.isfinite(counts.data).all() or (counts.data < 0).any():
        raise TextInputError("X must be a table of counts, with a row per comment and a column per word.")
    times = np.full(counts.shape[0], np.nan) if times is None else np.asarray(times, dtype=float)
    if times.shape != counts.shape[:1] or np.isinf(times).any():
        raise TextInputError(
            f"times must have a number, or NaN, for each of the {counts.shape[0]:,} comments."
        )
    return counts, times


def _frequency(shards: list[Shard], slice_count: int, word_count: int) -> np.ndarray:
    """How often each word occurs, as slice x 1 x word."""
    frequency = np.zeros((slice_count, 1, word_count), dtype=np.float32)
    for shard in shards:
        slices = np.repeat(shard.slices + shard.span.start, np.diff(shard.starts))
        weighted = shard.counts * np.repeat(shard.relevance, np.diff(shard.starts))
        np.add.at(frequency.reshape(-1), slices * word_count + shard.words, weighted)
    return frequency
