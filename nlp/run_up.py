"""Each launch's comments, summed up as they stood a given number of days before it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from nlp.corpus import Tokens, read_corpus
from nlp.coverage import Span
from nlp.tokens import BREAK

_DAYS_THAT_MATTER = 180  # of a run-up, when asking how much of it was collected
_LEAST_COLLECTED = 0.5


class RunUps:
    """`launch` is each comment's launch, by its place in `launch_dates`, or -1 for none.

    `unread` has, for each launch, the days that are `covered` but were not collected for it.
    """

    def __init__(
        self,
        posted_at: pd.Series,
        launch: np.ndarray,
        launch_dates: pd.Series,
        covered: Sequence[Span],
        unread: Sequence[Sequence[Span]] = (),
    ) -> None:
        self._launch, self._launch_days, days = launch, _days(launch_dates), _days(posted_at)
        self.days_from_launch = np.where(launch < 0, np.nan, days - self._launch_days[launch])
        self._collected = _each_day(covered)
        self._unread = {at: _each_day(spans) for at, spans in enumerate(unread) if spans}
        self._is_counted = np.isin(days, self._collected)
        for at, missing in self._unread.items():
            rows = np.flatnonzero(launch == at)
            self._is_counted[rows] &= ~np.isin(days[rows], missing)

    def counts(self, first: float, last: float) -> np.ndarray:
        """Each launch's comments from `first` through `last` days after it.

        A stretch that was collected in part is scaled up to the whole, or is unknown if that was under half.
        """
        inside = (self.days_from_launch >= first) & (self.days_from_launch <= last) & self._is_counted
        counts = np.bincount(self._launch[inside], minlength=len(self._launch_days))
        first = max(first, last + 1 - _DAYS_THAT_MATTER)
        edges = np.column_stack([self._launch_days + first, self._launch_days + last + 1])
        days = np.diff(np.searchsorted(self._collected, edges))[:, 0]
        for at, missing in self._unread.items():
            days[at] = np.diff(np.searchsorted(np.setdiff1d(self._collected, missing), edges[at]))[0]
        share = days / max(last + 1 - first, 1)
        return counts / np.where(share >= _LEAST_COLLECTED, share, np.nan)

    def membership(self, lead: int) -> sparse.csr_array:
        """(launches, comments): one where a comment was there `lead` days before its launch."""
        rows = np.flatnonzero(self.days_from_launch <= -lead)
        shape = (len(self._launch_days), len(self._launch))
        return sparse.csr_array((np.ones(len(rows), np.float32), (self._launch[rows], rows)), shape=shape)


def means(membership: sparse.csr_array, values: pd.DataFrame) -> pd.DataFrame:
    """Each launch's mean of each column of per-comment `values`, where known. NaN where none is."""
    cells = values.to_numpy(float)
    counts, sums = membership @ (~np.isnan(cells)).astype(np.float32), membership @ np.nan_to_num(cells)
    return pd.DataFrame(sums / np.where(counts > 0, counts, np.nan), columns=values.columns)


def word_use(tokens: Tokens) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """(comments, lemmas) with one where a comment uses a lemma, the lemmas, and which are stop words.

    Stop words stay, since "my", "we" and "not" say who is writing and how. Lemmas are numbered as they first
    occur, so later comments change no earlier one's number.
    """
    corpus = read_corpus(tokens)
    spelled = [None if token.written in ("", BREAK) else token.lemma for token in corpus.types]
    codes, lemmas = pd.factorize(pd.Series(spelled, dtype="str"))
    is_stop = np.ones(len(lemmas), bool)
    is_stop[codes[(codes >= 0) & ~np.array([token.is_stop for token in corpus.types], bool)]] = False
    parts = [sparse.csr_array((0, len(lemmas)), dtype=np.float32)]
    for block in corpus.blocks:
        rows, columns = np.repeat(np.arange(len(block.lengths)), block.lengths), codes[block.ids]
        cells = (rows[columns >= 0].astype(np.int32), columns[columns >= 0].astype(np.int32))
        part = sparse.csr_array(
            (np.ones(len(cells[0]), np.float32), cells), (len(block.lengths), len(lemmas))
        )
        parts.append(part.sign())
    return sparse.vstack(parts, format="csr"), lemmas.to_numpy(object), is_stop


def _days(dates: pd.Series) -> np.ndarray:
    return dates.to_numpy("datetime64[D]").astype(np.int64)


def _each_day(spans: Sequence[Span]) -> np.ndarray:
    ends = _days(pd.Series([day for span in spans for day in span], dtype="datetime64[us]")).reshape(-1, 2)
    return np.unique(np.concatenate([[], *(np.arange(first, last + 1) for first, last in ends)]))
