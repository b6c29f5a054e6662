"""The result of `launchcast topics`."""

from __future__ import annotations

import re
from datetime import date
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from diffusion.formatting import shortened
from launchcast.results.base import Result
from launchcast.results.display import percentages
from nlp.sentiment import VADER, accuracy_note
from nlp.slices import last_day, slice_starts
from storage.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable

    from plotly.graph_objects import Figure

    from diffusion.analysis import Analysis
    from flows.project.scored_comments import ScoredComments

Period = str | int | date | tuple[str | date, str | date] | None

_WORDS_SHOWN = 6
_CHANGES_SHOWN = 6
_LONGEST_COMMENT = 140


class TopicsResult(Result):
    """What the comments are about.

    `tables` has `topics`, `unseeded_topics`, `words`, `words_by_slice`, `trends`, `prevalence`, `changes`,
    `suggested_seeds` and `unmatched_seeds`; `sentiment` where tone was scored; `launches` in a project; and
    for a file `examples` and `shares`, which has a row per input row and a column per topic.
    """

    def __init__(
        self,
        analysis: Analysis,
        comments: ScoredComments | Callable[[], ScoredComments] | None = None,
        project: object = None,
    ) -> None:
        super().__init__(analysis)
        self._comments, self._project = comments, project  # a `Project` keeps its store while it is held

    def comments(
        self, topic: str | None = None, period: Period = None, *, limit: int | None = None
    ) -> pd.DataFrame:
        """The comments with their id, posted_at, text, sentiment and shares, indexed like `shares`.

        Args:
            topic: Only those about this topic: the surest first, and each wording once with its `repeats`.
            period: A day, for the slice of the charts that it falls in; a year, quarter or month such as
                "2024", "2024Q3" or "2024-09"; or a first and a last day.
            limit: At most this many.
        """
        if self._comments is None:
            raise InputError("These topics were loaded without their comments. Run the project again.")
        if callable(self._comments):
            self._comments = self._comments()
        comments = self._comments
        if topic is not None and topic not in comments.topics:
            raise InputError(f"There is no topic {topic!r}. Choose one of {', '.join(comments.topics)}.")
        if limit is not None and (not isinstance(limit, Integral) or limit < 0):
            raise InputError(f"limit must be a whole number from 0, not {limit!r}.")
        wanted = np.ones(len(comments.facts), bool)
        if period is not None:
            wanted = comments.during(*_days_of(period, self.values["slice"]))
        if topic is None:
            return comments.table(np.flatnonzero(wanted)[:limit])
        rows, repeats = comments.evidence.behind(comments.topics.index(topic), wanted)
        return comments.table(rows[:limit], repeats[:limit])

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        topics, trends = self.tables["topics"], self.tables["trends"]
        overview = pd.DataFrame({"Topic": topics["topic"], "Share": percentages(topics["share"])})
        if "positive" in topics:
            overview["Positive"] = percentages(topics["positive"])
            overview["Negative"] = percentages(topics["negative"])
        overview["Coherence"] = ["-" if pd.isna(value) else f"{value:z.2f}" for value in topics["coherence"]]
        overview["Words"] = self._words_of(self.tables["words"], 8)
        shown = {"Topics": overview, **self._evidence_tables()}
        lists = {
            "Rising and falling words": {
                "Rising": trends[trends["direction"] == "rising"],
                "Falling": trends[trends["direction"] == "falling"],
            },
            "Seeds to consider": {"Words that occur with its seeds": self.tables["suggested_seeds"]},
        }
        for caption, columns in lists.items():
            table = pd.DataFrame({name: self._words_of(rows, _WORDS_SHOWN) for name, rows in columns.items()})
            filled = (table != "-").any(axis=1)
            if filled.any():
                shown[caption] = pd.concat([overview["Topic"], table], axis=1)[filled]
        return shown

    def _evidence_tables(self) -> dict[str, pd.DataFrame]:
        """A run stored by release 1.0.0 has none of these."""
        found, changes, examples = (
            self.tables.get(name) for name in ("unseeded_topics", "changes", "examples")
        )
        shown = {}
        if examples is not None and len(surest := examples[examples["slice"].isna()]):
            shown["Comments most surely about each topic"] = pd.DataFrame(
                {"Topic": surest["topic"], "Comment": _on_one_line(surest["text"])}
            )
        if found is not None and len(found):
            shown[f"Unseeded topics found within {found['topic'].iloc[0]}"] = pd.DataFrame(
                {"Words": found["words"], "Share": percentages(found["share"])}
            )
        if changes is not None and len(changes):
            caption = "Changes beyond noise" if len(changes) <= _CHANGES_SHOWN else "The clearest changes"
            changes = changes.head(_CHANGES_SHOWN)
            shown[caption] = (
                changes[["topic", "slice", "end"]]
                .set_axis(["Topic", "From", "Through"], axis=1)
                .assign(
                    Before=percentages(changes["before"]),
                    After=percentages(changes["after"]),
                    Words=changes["words"],
                )
            )
            if examples is not None:
                first = changes.merge(
                    examples.drop_duplicates(["topic", "slice"]), "left", ["topic", "slice"]
                )
                shown[caption]["A comment"] = _on_one_line(first["text"].fillna("-"))
        return shown

    def _words_of(self, rows: pd.DataFrame, most: int) -> list[str]:
        names = self.tables["topics"]["topic"]
        return [", ".join(rows["word"][rows["topic"] == name][:most]) or "-" for name in names]

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts import topics as charts

        tables, launches = self.tables, self.tables.get("launches")
        if tables["prevalence"]["slice"].nunique() > 1:
            figures = {
                "Topics over time": charts.shares_chart(
                    tables["prevalence"], launches, tables.get("changes")
                ),
                "Comments over time": charts.volume_chart(tables["prevalence"], launches),
            }
            if "sentiment" in tables:
                note = accuracy_note(self.values.get("tone_scorer") or VADER)
                figures["Sentiment over time"] = charts.sentiment_chart(tables["sentiment"], launches, note)
        else:
            figures = {"Topics": charts.overall_chart(tables["topics"])}
        if len(tables["trends"]):
            figures["Rising and falling words"] = charts.trends_chart(tables["trends"])
        for name in tables["words"]["topic"].unique():
            figures[f"Words of {name}"] = charts.words_chart(tables["words"], name)
        return figures

    def _document(self) -> dict[str, Any]:
        # A row per comment would swamp the document; `--out` writes those.
        return {name: value for name, value in super()._document().items() if name != "shares"}


def _on_one_line(texts: pd.Series) -> list[str]:
    return [shortened(" ".join(text.split()), _LONGEST_COMMENT) for text in texts]


def _days_of(period: Period, length: str | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and the last."""
    if length is None:
        raise InputError("These comments have no dates, so leave the period out.")
    try:
        if isinstance(period, tuple | list):
            first, last = map(_day, period)
            return first, last
        if re.fullmatch(r"\d{4}(-\d\d|[- ]?Q[1-4])?", str(period), re.IGNORECASE):
            span = pd.Period(str(period).replace(" ", ""))
            return span.start_time, span.end_time.normalize()
        first = pd.Timestamp(slice_starts(np.array([_day(period).to_datetime64()]), length)[0])
        return first, last_day(first, length)
    except (ValueError, TypeError):
        raise InputError(
            f'period must be a day such as "2024-09-20", "2024", "2024Q3", "2024-09", or two days, '
            f"not {period!r}."
        ) from None


def _day(value: object) -> pd.Timestamp:
    return pd.Timestamp(date.fromisoformat(str(value)[:10]))
