"""The result of `launchcast.read`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from launchcast.results.base import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class ReadResult(Result):
    """A file as it was understood. Its tables are `rows` and `rejected`."""

    @property
    def table(self) -> pd.DataFrame:
        """The accepted rows, under the standard column names."""
        return self.tables["rows"]

    @property
    def rejected(self) -> pd.DataFrame:
        """The `row` number and `reason` of each row that could not be used."""
        return self.tables["rejected"]

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        tables = {"First rows": self.table.head(10), "First rejected rows": self.rejected.head(10)}
        return {caption: table for caption, table in tables.items() if len(table)}

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts.read import contents_chart

        return {"What the file holds": contents_chart(self.table, self._analysis.values["kind"])}
