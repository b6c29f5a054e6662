"""The result of `launchcast topics`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from launchcast.results.base import Result
from launchcast.results.display import percentages

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_WORDS_SHOWN = 6


class TopicsResult(Result):
    """What the comments are about.

    `tables` has `topics`, `words`, `words_by_slice`, `trends`, `prevalence`, `suggested_seeds` and
    `unmatched_seeds`; `sentiment` for English text; `launches` in a project; and for a file `shares`, with
    a row per input row and a column per topic.
    """

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        topics, trends = self.tables["topics"], self.tables["trends"]
        overview = pd.DataFrame({"Topic": topics["topic"], "Share": percentages(topics["share"])})
        if "positive" in topics:
            overview["Positive"] = percentages(topics["positive"])
            overview["Negative"] = percentages(topics["negative"])
        overview["Coherence"] = ["-" if pd.isna(value) else f"{value:z.2f}" for value in topics["coherence"]]
        overview["Words"] = self._words_of(self.tables["words"], 8)
        shown = {"Topics": overview}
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

    def _words_of(self, rows: pd.DataFrame, most: int) -> list[str]:
        names = self.tables["topics"]["topic"]
        return [", ".join(rows["word"][rows["topic"] == name][:most]) or "-" for name in names]

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts import topics as charts

        tables, launches = self.tables, self.tables.get("launches")
        if tables["prevalence"]["slice"].nunique() > 1:
            figures = {
                "Topics over time": charts.shares_chart(tables["prevalence"], launches),
                "Comments over time": charts.volume_chart(tables["prevalence"], launches),
            }
            if "sentiment" in tables:
                figures["Sentiment over time"] = charts.sentiment_chart(tables["sentiment"], launches)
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
