"""A project's stored comments as topics and signals, as they stood on any date."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from diffusion.calendar import Calendar
from flows.project.code import code_digest
from flows.project.coverage import Coverage, combine, counts_by_source, source_days
from flows.project.entries import listed_entries
from flows.project.scorer import Scorer
from flows.project.workspace import Workspace
from nlp.coverage import Span, source_mix_warnings
from nlp.mentions import assign_generations, assign_launches
from nlp.seeds import Seeds, check_seeds
from nlp.sentiment import sentiment_warnings
from nlp.signals import aggregate_signals
from storage.fingerprints import fingerprint
from storage.forums.settings import ForumSource
from storage.store import corpus
from storage.store.signals import CACHE_PREFIX, SignalSet, load_signals, save_signals
from storage.store.sources import FILE_PREFIX, Source, active_sources

if TYPE_CHECKING:
    from nlp.topics import TopicFit

_DAY = pd.Timedelta(days=1)
# The paper's variant without seeds fits as many topics as its seeded model has.
_UNSEEDED_VARIANT_TOPICS = 4

log = logging.getLogger("launchcast")


@dataclass(frozen=True)
class FittedTopics:
    """`comments` follows the fit's rows: id, source_id, posted_at, tokens, sentiment, generation, rule."""

    fit: TopicFit
    comments: pd.DataFrame


class Comments:
    """Reads the comments only when a result is not already stored."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._sources = {source.id: source for source in active_sources(workspace.database)}
        self._counts = corpus.daily_counts(workspace.database)
        self.scorer = Scorer(workspace.project.topics.sentiment, workspace.folder)
        self._last: tuple[str, FittedTopics] | None = None

    @property
    def days(self) -> pd.Series:
        """The days that have comments."""
        return self._counts["day"].dropna()

    @property
    def undated(self) -> int:
        return int(self._counts["count"][self._counts["day"].isna()].sum())

    @property
    def loads(self) -> list[tuple[int, object]]:
        """When each file was last loaded. A comment that was removed and loaded again has a new id."""
        return [
            (number, source.fingerprint and source.collected_at) for number, source in self._sources.items()
        ]

    def by_source(self) -> Iterator[tuple[Source, pd.Series]]:
        """Each source in use, with its number of comments by day. Those without a date are under NaT."""
        for number, source in self._sources.items():
            yield source, self._counts[self._counts["source_id"] == number].set_index("day")["count"]

    def has_dated(self, as_of: pd.Timestamp) -> bool:
        return bool((self.days <= as_of).any())

    def has_any(self, as_of: pd.Timestamp) -> bool:
        return self.has_dated(as_of) or self.undated > 0

    def content_hash(self, as_of: pd.Timestamp) -> str:
        """Of the comments that count on this date. Later ones do not change it."""
        day = self._counts["day"]
        counts = self._counts[day <= as_of if self.has_dated(as_of) else day.isna()]
        content = sorted(
            fingerprint(
                self._sources[number].generation,
                int(pd.util.hash_pandas_object(rows.drop(columns="source_id"), index=False).sum()),
            )
            for number, rows in counts.groupby("source_id")
        )
        return fingerprint(content)

    def key(self, as_of: pd.Timestamp, seeds: Seeds | None = None) -> str:
        """Stands for all that the topics of this date are made from."""
        workspace, content = self._workspace, self.content_hash(as_of)
        settings = workspace.project.topics.model_dump(exclude={"seeds"})
        settings["sentiment"] = self.scorer.identity
        chosen = list(self._seeds(seeds).items())
        return fingerprint(content, settings, chosen, workspace.seed, code_digest(Comments))

    def topics(self, as_of: pd.Timestamp, seeds: Seeds | None = None) -> FittedTopics:
        """Fitted to the dated comments through `as_of`, or to the undated ones if there are no others."""
        key = self.key(as_of, seeds)
        if self._last is None or self._last[0] != key:
            self._last = None  # frees the last fit before the next is made
            self._last = key, self._fit(as_of, self._seeds(seeds))
        return self._last[1]

    def signals(self, as_of: pd.Timestamp, calendar: Calendar, *, unseeded: bool = False) -> SignalSet | None:
        """None if no dated comment was there by then."""
        if not self.has_dated(as_of):
            return None
        workspace = self._workspace
        seeds: Seeds | None = {} if unseeded else None
        launches, coverage = workspace.launches(), self.coverage(as_of)
        covered = coverage.covered
        key = fingerprint(self.key(as_of, seeds), as_of, calendar, launches.to_dict("records"), covered)
        workspace.cache.note_use(CACHE_PREFIX + key)
        if (stored := load_signals(workspace.database, key)) is not None:
            return stored
        topics = self.topics(as_of, seeds)
        first, last = (int(calendar.position(day) // 1) for day in (launches["launch"].min(), as_of + _DAY))
        by_period, prelaunch = aggregate_signals(
            topics.comments,
            topics.fit.known_shares(),
            edges=calendar.starts(first, max(first, last) + 1),
            launches=launches,
            as_of=as_of,
            covered=covered,
        )
        warnings = [
            *topics.fit.warnings,
            *(sentiment_warnings(workspace.project.topics.language) if self.scorer.is_vader else []),
            *source_mix_warnings(
                topics.comments["generation"], topics.comments["source_id"].map(self._places())
            ),
            *(coverage.warnings or ended_early(covered, as_of)),
        ]
        save_signals(workspace.database, as_of.date(), SignalSet(key, by_period, prelaunch, warnings))
        return load_signals(workspace.database, key)

    def until(self, as_of: pd.Timestamp) -> pd.DataFrame:
        """The dated comments through `as_of`, or else the undated ones, as `FittedTopics` has them."""
        comments, launches = self._corpus, self._workspace.launches()
        if self.has_dated(as_of):
            comments = comments.iloc[: int((comments["posted_at"] < as_of + _DAY).sum())]
        else:
            comments = comments[comments["posted_at"].isna()].reset_index(drop=True)
        if self._workspace.project.is_catalogue:
            assigned = assign_launches(comments["given"], comments["named"], launches)
        else:
            assigned = assign_generations(
                comments["posted_at"], comments["given"], comments["named"], launches
            )
        return pd.concat([comments.drop(columns=["given", "named"]), assigned], axis=1)

    def doubling_days(self, first: int) -> list[pd.Timestamp]:
        """The days on which the dated comments came to number `first`, twice that, four times, and so on."""
        running = self._counts.groupby("day")["count"].sum().cumsum()
        counts = [first << step for step in range((int(running.max()) // first).bit_length())]
        return list(running.index[running.searchsorted(counts)])

    @cached_property
    def _corpus(self) -> pd.DataFrame:
        return corpus.read_corpus(self._workspace.database)

    def _seeds(self, seeds: Seeds | None) -> dict[str, list[str]]:
        return check_seeds(self._workspace.project.topics.seeds if seeds is None else seeds)

    def _fit(self, as_of: pd.Timestamp, seeds: Seeds) -> FittedTopics:
        self._workspace.cache.begin_slow_work()
        from nlp.topics import fit_topics

        workspace, settings = self._workspace, self._workspace.project.topics
        comments = self.until(as_of)
        log.info("Fitting topics to %s comments, as of %s", f"{len(comments):,}", as_of.date())
        fit = fit_topics(
            comments["tokens"],
            comments["posted_at"],
            seeds=seeds,
            unseeded=settings.unseeded if seeds else max(settings.unseeded, _UNSEEDED_VARIANT_TOPICS),
            slice=settings.slice,
            language=settings.language,
            pipeline=settings.pipeline,
            min_count=settings.min_count,
            seed=workspace.seed,
            map_shards=workspace.cluster.map if workspace.cluster.is_remote else None,
        )
        return FittedTopics(fit, comments)

    def coverage(self, as_of: pd.Timestamp) -> Coverage:
        """A source with no comments by then is left out, as it adds nothing to any day."""
        workspace, entries, sources = self._workspace, listed_entries(self._workspace), []
        for number, counts in counts_by_source(self._counts[self._counts["day"] <= as_of]).items():
            source = self._sources[number]
            entry = entries[source.identity][0] if source.identity in entries else None
            sources.append((source.label, source_days(workspace, entry, source, counts, as_of)))
        return combine(sources)

    def _places(self) -> dict[int, str]:
        """Entries for one generation each, such as a forum's thread per phone, count as one place."""
        places = {number: source.label for number, source in self._sources.items()}
        numbers = {source.identity: number for number, source in self._sources.items()}
        for entry in self._workspace.project.comments:
            if isinstance(entry, ForumSource) and entry.generation and entry.identity() in numbers:
                places[numbers[entry.identity()]] = entry.forum
        for number, source in self._sources.items():
            if source.generation and source.identity.startswith(FILE_PREFIX):
                places[number] = "files"
        return places


def ended_early(covered: list[Span], as_of: pd.Timestamp) -> list[str]:
    last = max((last for _, last in covered), default=as_of)
    if as_of - last < pd.Timedelta(days=14):
        return []
    return [
        f"The comments stop on {last.date()}. The time since counts as not collected, rather than as "
        "silence. Add the newer ones if you have them."
    ]
