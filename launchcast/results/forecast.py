"""The result of `launchcast forecast`."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import step_text, steps_between
from launchcast.results.backtest import BacktestResult
from launchcast.results.base import Result
from launchcast.results.brief import Brief
from launchcast.results.display import forecast_table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_PARTS = ("what_if", "target", "build")
_LAUNCHES_NAMED = 2


class ForecastResult(Result):
    """A forecast of the line and its generations, with the method's record on past launches in `backtest`.

    `tables` has `total`, `by_generation`, `horizon_by_generation`, `history`, `launches` and `drivers`. A
    what-if, a target and costs add `values` named `what_if`, `target` and `build`, and tables that begin so.
    """

    _backtest_type: type[BacktestResult] = BacktestResult

    def __init__(self, analysis: Analysis, backtest: Analysis | None = None) -> None:
        super().__init__(analysis)
        self._backtest = backtest
        self.backtest = None if backtest is None else self._backtest_type(backtest)

    @cached_property
    def brief(self) -> Brief:
        return Brief(self._analysis, self._backtest)

    @property
    def span(self) -> str:
        """The time that the forecast covers, in words."""
        return self.brief.span

    @property
    def remarks(self) -> list[str]:
        """The sentences that add something to the brief."""
        return [text for text in self.sentences if text not in self._analysis.answers]

    @property
    def doubts(self) -> list[str]:
        """The warnings that the input looks damaged or unusual. They are shown before the answer."""
        return self._findings("damage", "unusual")

    @property
    def lesser_warnings(self) -> list[str]:
        """Those that a page does not show at its top."""
        shown = self._findings("damage", "unusual", "stale")
        return [text for text in self.warnings if text not in shown]

    @property
    def staleness(self) -> str | None:
        return next(iter(self._findings("stale")), None)

    def _findings(self, *kinds: str) -> list[str]:
        return [item["text"] for item in self.values.get("findings", ()) if item["kind"] in kinds]

    def _with_warnings(self, lines: list[str]) -> str:
        first = [f"Warning: {text}" for text in self.doubts]
        last = [f"Warning: {text}" for text in self.warnings if text not in self.doubts]
        return "\n".join([*first, *lines, *last])

    def short_summary(self) -> str:
        """The brief and the warnings, in about ten lines."""
        return self._with_warnings(self._brief_lines())

    def _brief_lines(self) -> list[str]:
        return self.brief.lines()

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        values, parts = self.values, self.tables["by_generation"]
        table = forecast_table(self.tables["total"], values["period"])
        if self.brief.line_total is not None:
            shown = forecast_table(parts[parts["generation"] == values["generation"]])
            table[f"Of which {values['generation']}"] = shown["Forecast"]
            table["Its 80% range"] = shown["80% range"]
        return {
            f"The whole line as of {values['as_of']}, in {self.brief.unit}": table
        } | self._what_if_table()

    def _what_if_table(self) -> dict[str, pd.DataFrame]:
        if "what_if" not in self.values:
            return {}
        table = forecast_table(self.tables["what_if_difference"], self.values["period"])
        planned, changed = (
            self.tables[f"what_if_{name}"]["median"].to_numpy(float) for name in ("base", "scenario")
        )
        table["Forecast"] = [step_text(*steps_between(pair)) for pair in zip(planned, changed, strict=True)]
        table.insert(1, "As planned", planned)
        table.insert(2, "What-if", changed)
        return {f"If {self.values['what_if']['scenario']}": table.rename(columns={"Forecast": "Change"})}

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts import forecast as charts

        fan = charts.fan_chart(self._analysis, with_own=self.brief.line_total is not None)
        figures = {"The whole line: so far, and the forecast": fan}
        if "what_if" in self.values:
            figures["The what-if's difference from the forecast"] = charts.difference_chart(self._analysis)
        if self.tables["by_generation"]["generation"].nunique() > 1:
            figures["The forecast by generation"] = charts.generations_chart(self._analysis)
        return figures

    def brief_figure(self) -> tuple[str, Figure]:
        """The main chart, small enough to share a page, and its caption."""
        caption, figure = next(iter(self.figures().items()))
        figure.layout.annotations = figure.layout.annotations[-_LAUNCHES_NAMED:]
        figure.layout.shapes = figure.layout.shapes[-_LAUNCHES_NAMED:]
        return caption, figure.update_layout(height=figure.layout.height - 60)

    def what_if_figure(self) -> Figure:
        from launchcast.charts.forecast import what_if_chart

        return what_if_chart(self._analysis)

    def _closing_sentences(self) -> list[str]:
        return self.backtest.sentences if self.backtest else []

    def _document(self) -> dict[str, Any]:
        parts = self.tables["by_generation"].groupby("generation", sort=False)
        document = self.values | {
            "total": self.tables["total"],
            "by_generation": {name: rows.drop(columns="generation") for name, rows in parts},
        }
        if "drivers" in self.tables:
            document["drivers"] = self.tables["drivers"]
        for part in filter(self.values.__contains__, _PARTS):
            own = {name: table for name, table in self.tables.items() if name.startswith(f"{part}_")}
            tables = {name.removeprefix(f"{part}_"): table for name, table in own.items()}
            document[part] = self.values[part] | {"tables": tables}
        if self.backtest:
            document["track_record"] = self.backtest.values | {"scores": self.backtest.tables["scores"]}
        return document
