"""The columns of the count matrix: seeds first, then the phrases and lemmas that are common enough.

A phrase is a pair of neighbouring lemmas with a high NPMI. Only the commonest are kept: `MOST_WORDS` lemmas,
and a quarter as many phrases.
"""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from os.path import commonprefix

import numpy as np
from scipy import sparse

from nlp.corpus import Corpus
from nlp.languages import SYLLABIC, UNSPACED
from nlp.seeds import Seeds, shared_seed_error
from nlp.tokens import BREAK, Token, parse_token, tokenise

MOST_WORDS = 20_000
_PHRASE_SAMPLE_TOKENS = 3_000_000
_PHRASE_NPMI = 0.5
_SYLLABLE_NPMI = 0.35
_DROPPED = -1


@dataclass(frozen=True)
class Vocabulary:
    """Each seed has a column, in order; then come the `phrases` (pairs of lemmas) and the `lemmas`."""

    seed_words: list[str]  # as the user gave them
    seed_topics: list[str]
    seed_tokens: list[str]  # as `tokenise` gave them
    phrases: list[str]
    lemmas: list[str]

    def __len__(self) -> int:
        return len(self.seed_words) + len(self.phrases) + len(self.lemmas)

    @property
    def words(self) -> list[str]:
        """A label for each column."""
        gap = re.compile(f"(?<=[{UNSPACED}]) (?=[{UNSPACED}])")
        return [*self.seed_words, *(gap.sub("", phrase) for phrase in self.phrases), *self.lemmas]

    def count(self, corpus: Corpus) -> sparse.csr_array:
        """A row per comment and a column per word. A token counts once: in a seed, a phrase or alone."""
        seeds = _SeedMatcher(self.seed_tokens, corpus.types)
        first_lemma = len(self.seed_words) + len(self.phrases)
        column_of = {lemma: first_lemma + at for at, lemma in enumerate(self.lemmas)}
        alone = np.array(
            [_DROPPED if t.is_stop else column_of.get(t.lemma, _DROPPED) for t in corpus.types], np.int32
        )
        phrases = _PhraseMatcher(self.phrases, len(self.seed_words), corpus.types)
        parts = [sparse.csr_array((0, len(self)), dtype=np.float32)]
        for block in corpus.blocks:
            columns = alone[block.ids]
            taken = seeds.mark(block.ids, columns)
            phrases.mark(block.ids, columns, taken)
            retained = columns != _DROPPED
            ends = np.cumsum(retained, dtype=np.int32)[np.cumsum(block.lengths) - 1]
            arrays = (
                np.ones(ends[-1], np.float32),
                columns[retained].astype(np.int32),
                np.insert(ends, 0, 0),
            )
            part = sparse.csr_array(arrays, shape=(len(ends), len(self)))
            part.sum_duplicates()
            parts.append(part)
        return sparse.vstack(parts, format="csr")


def learn_vocabulary(
    corpus: Corpus, seeds: Seeds, language: str, min_count: int | None, pipeline: str | None = None
) -> tuple[Vocabulary, sparse.csr_array]:
    """The vocabulary and its count matrix. Seeds are kept however rare they are."""
    from gensim.corpora import Dictionary

    seeded = _tokenise_seeds(seeds, language, pipeline)
    totals: dict[str, int] = defaultdict(int)
    for token, count in zip(corpus.types, corpus.counts.tolist(), strict=True):
        if not token.is_stop:
            totals[token.lemma] += count
    min_count = min_count or _choose_min_count(np.array(list(totals.values())))
    lemmas = sorted(lemma for lemma, count in totals.items() if count >= min_count)
    phrases = _learn_phrases(corpus, seeded, language, min_count)
    candidates = replace(seeded, phrases=phrases, lemmas=lemmas)
    counts = candidates.count(corpus)

    # Only now is it known how often each word occurs outside seeds and phrases.
    frequency = np.zeros(len(candidates))
    np.add.at(frequency, counts.indices, counts.data)
    first_lemma = len(seeded) + len(phrases)
    dictionary = Dictionary()
    dictionary.token2id = {lemma: at for at, lemma in enumerate(lemmas)}
    dictionary.dfs = dict(enumerate(frequency[first_lemma:].tolist()))
    dictionary.num_docs = int(frequency.sum())
    dictionary.filter_extremes(no_below=min_count, no_above=1.0, keep_n=MOST_WORDS)
    retained = [at for at, lemma in enumerate(lemmas) if lemma in dictionary.token2id]
    columns = np.array([*range(first_lemma), *(first_lemma + at for at in retained)], dtype=np.int32)
    return replace(candidates, lemmas=[lemmas[at] for at in retained]), counts[:, columns]


def _choose_min_count(totals: np.ndarray) -> int:
    """The paper's ten, lowered as far as two while it would drop over a tenth of the words written."""
    return next(
        (least for least in range(10, 2, -1) if totals[totals < least].sum() <= 0.1 * totals.sum()), 2
    )


def _tokenise_seeds(seeds: Seeds, language: str, pipeline: str | None) -> Vocabulary:
    listed = [(word, topic) for topic, words in seeds.items() for word in words]
    vocabulary = Vocabulary([], [], [], [], [])
    owners: dict[tuple[str, ...], str] = {}
    for (word, topic), tokens in zip(
        listed, tokenise((w for w, _ in listed), language, pipeline), strict=True
    ):
        key = tuple(parse_token(token).written for token in tokens.split()) or (word,)
        if key not in owners:
            owners[key] = topic
            vocabulary.seed_words.append(word)
            vocabulary.seed_topics.append(topic)
            vocabulary.seed_tokens.append(tokens)
        elif owners[key] != topic:
            raise shared_seed_error(word, owners[key], topic)
    return vocabulary


def _learn_phrases(corpus: Corpus, seeded: Vocabulary, language: str, min_count: int) -> list[str]:
    """Pairs of neighbouring lemmas that gensim scores as phrases, from counts over evenly spread blocks."""
    from gensim.models.phrases import Phrases

    syllabic = language in SYLLABIC
    index: dict[str, int] = {}
    lemma_ids = np.array([index.setdefault(token.lemma, len(index)) for token in corpus.types], np.int64)
    is_stop = np.array([token.is_stop for token in corpus.types], dtype=bool)
    # A number may end a phrase, as in "iphone 7".
    may_start = np.array([token.written[:1].isalpha() for token in corpus.types], bool) & (
        syllabic | ~is_stop
    )
    may_end = may_start | np.array([token.written.isdigit() for token in corpus.types], dtype=bool)
    seeds = _SeedMatcher(seeded.seed_tokens, corpus.types)
    singles = np.zeros(len(index), dtype=np.int64)
    pairs = [np.zeros(0, dtype=np.int64)]
    for block in corpus.blocks[:: 1 + int(corpus.counts.sum()) // _PHRASE_SAMPLE_TOKENS]:
        ids = block.ids
        free = ~seeds.mark(ids, np.empty(len(ids), dtype=np.int32))
        usable = (free & may_start[ids])[:-1] & (free & may_end[ids])[1:]
        starts = np.flatnonzero(usable & ~(is_stop[ids[:-1]] & is_stop[ids[1:]]))
        pairs.append(lemma_ids[ids[starts]] * len(index) + lemma_ids[ids[starts + 1]])
        singles += np.bincount(lemma_ids[ids], minlength=len(index))
    keys, counts = np.unique(np.concatenate(pairs), return_counts=True)
    least = max(min_count, 5)
    lemmas = list(index)
    threshold = _SYLLABLE_NPMI if syllabic else _PHRASE_NPMI
    model = Phrases(min_count=least, threshold=threshold, scoring="npmi", delimiter=" ")
    model.corpus_word_count = int(singles.sum())
    for key, count in zip(keys[counts >= least].tolist(), counts[counts >= least].tolist(), strict=True):
        first, second = divmod(key, len(index))
        if first != second:
            model.vocab[f"{lemmas[first]} {lemmas[second]}"] = count
            model.vocab.update({lemmas[at]: int(singles[at]) for at in (first, second)})
    scores = model.export_phrases()
    return sorted(sorted(scores, key=lambda phrase: (-model.vocab[phrase], phrase))[: MOST_WORDS // 4])


class _SeedMatcher:
    """Finds seeds in token ids: longer seeds first, and a seed as written before another's inflection."""

    def __init__(self, seed_tokens: list[str], types: list[Token]) -> None:
        seeds = [[parse_token(token) for token in tokens.split()] for tokens in seed_tokens]
        wanted = {form for words in seeds for word in words for form in (word.written, word.lemma)}
        nearby = [(at, t) for at, t in enumerate(types) if t.written in wanted or t.lemma in wanted]
        self._type_count = len(types)
        self._patterns = []
        for column, words in enumerate(seeds):
            for closeness in range(3):
                ids = [[at for at, t in nearby if _is_form_of(t, word, closeness)] for word in words]
                if words and all(ids):
                    self._patterns.append((-len(words), closeness, column, ids))
        self._patterns.sort()
        self._starts_seed = self._mask([at for *_, ids in self._patterns for at in ids[0]])

    def _mask(self, ids: list[int]) -> np.ndarray:
        mask = np.zeros(self._type_count, dtype=bool)
        mask[ids] = True
        return mask

    def mark(self, ids: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Write each seed's column at its first token and drop its others. Returns the tokens taken."""
        taken = np.zeros(len(ids), dtype=bool)
        candidates = np.flatnonzero(self._starts_seed[ids])
        for _, _, column, allowed in self._patterns:
            starts = candidates[candidates <= len(ids) - len(allowed)]
            for offset, types in enumerate(allowed):
                starts = starts[self._mask(types)[ids[starts + offset]] & ~taken[starts + offset]]
            for offset in range(len(allowed)):
                taken[starts + offset] = True
                columns[starts + offset] = _DROPPED
            columns[starts] = column
        return taken


def _is_form_of(token: Token, seed: Token, closeness: int) -> bool:
    """0: as written. 1: or an inflection of it. 2: or of its lemma, where the two look alike."""
    if token.written == seed.written or (closeness >= 1 and token.lemma == seed.written != BREAK):
        return True
    alike = len(commonprefix([seed.written, seed.lemma])) >= max(3, len(seed.lemma) - 2)
    return closeness == 2 and alike and token.lemma == seed.lemma


class _PhraseMatcher:
    """Finds phrases in token ids from left to right, as gensim does, without a loop over the tokens."""

    def __init__(self, phrases: list[str], first_column: int, types: list[Token]) -> None:
        index: dict[str, int] = {}
        pairs = [[index.setdefault(lemma, len(index)) for lemma in phrase.split(" ")] for phrase in phrases]
        self._size = len(index)
        self._lemma_ids = np.array([index.get(token.lemma, -1) for token in types], dtype=np.int64)
        keys = np.array([first * self._size + second for first, second in pairs], dtype=np.int64)
        self._keys = np.append(np.sort(keys), self._size**2)
        self._columns = first_column + np.argsort(keys)

    def mark(self, ids: np.ndarray, columns: np.ndarray, taken: np.ndarray) -> None:
        lemmas = np.where(taken, -1, self._lemma_ids[ids])
        starts = np.flatnonzero((lemmas[:-1] >= 0) & (lemmas[1:] >= 0))
        keys = lemmas[starts] * self._size + lemmas[starts + 1]
        positions = np.searchsorted(self._keys, keys)
        matched = self._keys[positions] == keys
        starts, positions = starts[matched], positions[matched]
        # Of a run of overlapping matches, every second one stands.
        run_start = np.maximum.accumulate(np.where(np.diff(starts, prepend=-2) > 1, starts, 0))
        stands = (starts - run_start) % 2 == 0
        columns[starts[stands]] = self._columns[positions[stands]]
        columns[starts[stands] + 1] = _DROPPED
