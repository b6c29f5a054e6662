"""The result of `launchcast forecast`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from launchcast.results.backtest import BacktestResult
from launchcast.results.base import Result
from launchcast.results.display import forecast_table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_PARTS = ("what_if", "target", "build")


class ForecastResult(Result):
    """A forecast of the line and its generations, with the method's record on past launches in `backtest`.

    `tables` has `total`, `by_generation`, `horizon_by_generation`, `history` and `launches`. A what-if, a
    target and costs add `values` named `what_if`, `target` and `build`, and tables that begin so.
    """

    _backtest_type: type[BacktestResult] = BacktestResult

    def __init__(self, analysis: Analysis, backtest: Analysis | None = None) -> None:
        super().__init__(analysis)
        self.backtest = backtest and self._backtest_type(backtest)

    @property
    def span(self) -> str:
        """The time that the forecast covers, in words."""
        values, first = self.values, self.tables["total"]["period"].iloc[0].date()
        length = counted(values["horizon"], values["period"])
        return (
            f"{length} on from {first}" if values["measure"] == "in_use" else f"In the {length} from {first}"
        )

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        values, heading = self.values, f"{self.values['period'].capitalize()} from"
        unit = values["unit"] + (" in use" if values["measure"] == "in_use" else "")
        table = forecast_table(self.tables["total"], heading)
        parts = self.tables["by_generation"]
        own = parts[parts["generation"] == values["generation"]]
        if len(own) and len(parts) > len(own):
            shown = forecast_table(own)
            table[f"Of which {values['generation']}"] = shown["Forecast"]
            table["Its 80% range"] = shown["80% range"]
        tables = {f"The whole line as of {values['as_of']}, in {unit}": table}
        return tables | self._what_if_table(heading)

    def _what_if_table(self, heading: str) -> dict[str, pd.DataFrame]:
        if "what_if" not in self.values:
            return {}
        change = forecast_table(self.tables["what_if_difference"], heading).rename(
            columns={"Forecast": "Change"}
        )
        change.insert(1, "What-if", self.tables["what_if_scenario"]["median"].to_numpy())
        return {f"If {self.values['what_if']['scenario']}": change}

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts import forecast as charts

        figures = {"The whole line: so far, and the forecast": charts.fan_chart(self._analysis)}
        if "what_if" in self.values:
            figures["The what-if's difference from the forecast"] = charts.difference_chart(self._analysis)
        if self.tables["by_generation"]["generation"].nunique() > 1:
            figures["The forecast by generation"] = charts.generations_chart(self._analysis)
        return figures

    def _closing_sentences(self) -> list[str]:
        return self.backtest.sentences if self.backtest else []

    def _document(self) -> dict[str, Any]:
        parts = self.tables["by_generation"].groupby("generation", sort=False)
        document = self.values | {
            "total": self.tables["total"],
            "by_generation": {name: rows.drop(columns="generation") for name, rows in parts},
        }
        for part in filter(self.values.__contains__, _PARTS):
            own = {name: table for name, table in self.tables.items() if name.startswith(f"{part}_")}
            tables = {name.removeprefix(f"{part}_"): table for name, table in own.items()}
            document[part] = self.values[part] | {"tables": tables}
        if self.backtest:
            document["track_record"] = self.backtest.values | {"scores": self.backtest.tables["scores"]}
        return document
