"""A catalogue's stored comments as the evidence that its model takes, for any lead and any cut-off."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from diffusion.catalogue import data
from flows.project.comments import Comments
from flows.project.workspace import Workspace
from nlp.intent import score_intent
from nlp.languages import check_language
from nlp.run_up import RunUps, means, word_use

if TYPE_CHECKING:
    from scipy import sparse

    from nlp.topics import TopicFit

_COMMENTS_FOR_FIRST_TOPICS = 250


@dataclass
class _Topics:
    """A fit, and each comment's shares under it, worked out when they are first needed."""

    day: pd.Timestamp
    fit: TopicFit
    shares: np.ndarray  # NaN where unknown
    is_read: np.ndarray


class CommentEvidence:
    """Reads the comments only when it is first asked.

    Topics are fitted anew each time the comments have doubled, and later comments are read with those
    topics. So no fold's topics have seen its future, and all the fits together cost twice the last.
    """

    def __init__(self, workspace: Workspace, comments: Comments, catalogue: data.Catalogue) -> None:
        self._workspace, self._comments, self._catalogue = workspace, comments, catalogue
        self._topics: _Topics | None = None
        self._by_lead: tuple[int, sparse.csr_array, sparse.csr_array] | None = None

    def __call__(self, lead: int, day: pd.Timestamp, launches: np.ndarray) -> data.Comments:
        use, vocabulary, is_stop_word = self.word_use
        if self._by_lead is None or self._by_lead[0] != lead:
            membership = self.run_ups.membership(lead)
            self._by_lead = lead, membership, membership @ use
        _, membership, words = self._by_lead
        return data.Comments(
            np.column_stack([self.run_ups.counts(*stretch) for stretch in data.stretches(lead)]),
            means(membership, self.topic_shares(day, membership[launches].indices)),
            means(membership, self.intent),
            words,
            vocabulary,
            is_stop_word,
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        return self._comments.until(self._catalogue.as_of)

    @cached_property
    def launch(self) -> np.ndarray:
        """Each comment's launch by its row in the catalogue, or -1."""
        names = self.table["generation"].cat
        return np.append(pd.Index(self._catalogue.names).get_indexer(names.categories), -1)[names.codes]

    @cached_property
    def run_ups(self) -> RunUps:
        catalogue = self._catalogue
        coverage = self._comments.coverage(catalogue.as_of)
        unread = [coverage.by_launch.get(name, []) for name in catalogue.names]
        return RunUps(
            self.table["posted_at"], self.launch, catalogue.launches["launch"], coverage.covered, unread
        )

    @cached_property
    def word_use(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        return word_use(self.table["tokens"])

    @cached_property
    def intent(self) -> pd.DataFrame:
        return score_intent(self.table["tokens"], check_language(self._workspace.project.topics.language))

    def topic_shares(self, day: pd.Timestamp, rows: np.ndarray) -> pd.DataFrame:
        """Under the topics that were in force on `day`. A row per comment; at least `rows` are filled."""
        fitted_on = max((due for due in self._topic_days if due <= day), default=None)
        if fitted_on is None:
            return pd.DataFrame(index=self.table.index)
        if self._topics is None or self._topics.day != fitted_on:
            fit = self._fit(fitted_on)
            unread = np.full((len(self.table), len(fit.names)), np.nan, np.float32)
            self._topics = _Topics(fitted_on, fit, unread, np.zeros(len(self.table), bool))
        fit, shares, is_read = self._topics.fit, self._topics.shares, self._topics.is_read
        if len(new := rows[~is_read[rows]]):
            read = fit.applied_to(self.table["tokens"].iloc[new], self.table["posted_at"].iloc[new])
            shares[new], is_read[new] = read.known_shares(), True
        return pd.DataFrame(shares, columns=fit.names)

    @cached_property
    def _topic_days(self) -> list[pd.Timestamp]:
        return self._comments.doubling_days(_COMMENTS_FOR_FIRST_TOPICS)

    def _fit(self, day: pd.Timestamp) -> TopicFit:
        from nlp.topics import TopicFit

        comments, key = self._comments, f"topic-models/{self._comments.key(day)}"
        arrays = self._workspace.cache.arrays(
            key, lambda: comments.topics(day).fit.applied_to([]).to_arrays()
        )
        return TopicFit.from_arrays(arrays)
