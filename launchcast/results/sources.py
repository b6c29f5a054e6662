"""The result of `launchcast.sources`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from diffusion.analysis import plain
from launchcast.results.base import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_RECENT_WEEKS = 4
_NAMED_GAPS = 2


class SourcesResult(Result):
    """A project's sources of comments. Its table `weeks` has each one's comments by week."""

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        records = self.values["sources"]
        if not records or "check" in records[0]:
            return {}
        overview = [
            {
                "Source": record["name"],
                "Comments": record["comments"],
                "Newest": record["newest"],
                "Not collected": _gaps_text(record["gaps"])
                if record["comments"] or record["last_success"]
                else "all",
                "Last success (UTC)": (record["last_success"] or "never").replace("T", " ")[:16],
            }
            for record in records
        ]
        tables = {"Sources": pd.DataFrame(overview)}
        if len(weeks := self.tables["weeks"]):
            recent = weeks.pivot(index="source", columns="week", values="comments").iloc[:, -_RECENT_WEEKS:]
            recent = recent.reindex(weeks["source"].unique()).astype("Int64").rename_axis("Source")
            tables["Comments in the week from"] = recent.set_axis(plain(recent.columns), axis=1).reset_index()
        return tables

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts.sources import weeks_chart

        weeks = self.tables["weeks"]
        return {
            record["name"]: weeks_chart(weeks[weeks["source"] == record["name"]], record["gaps"])
            for record in self.values["sources"]
        } or {"No sources": weeks_chart(weeks, [])}


def _gaps_text(gaps: list[dict[str, Any]]) -> str:
    named = ", ".join(f"{gap['start']} to {gap['end']}" for gap in gaps[-_NAMED_GAPS:])
    return f"{named} and {len(gaps) - _NAMED_GAPS} earlier" if len(gaps) > _NAMED_GAPS else named or "nothing"
