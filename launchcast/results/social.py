"""The result of `launchcast social`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from diffusion.formatting import amount, counted
from launchcast.results.base import Result
from launchcast.results.display import forecast_table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_ROWS = 13
_ESTIMATE_NAMES = {
    "adopters_ahead": "First purchases in the forecast periods",
    "eventual_adopters": "Eventual adopters (m)",
    "recommendations_per_adopter": "Recommendations per adopter, each period",
    "recommendations_per_adopter_so_far": "Recommendations per adopter, so far",
    "q": "Chance that one recommendation persuades (q)",
    "p": "Chance of adopting unprompted, each period (p)",
    "contagion": "Adopters won per adopter and period, at first",
    "word_of_mouth_share": "Share of adoption owed to word of mouth, so far",
    "word_of_mouth_share_ahead": "Share of adoption owed to word of mouth, ahead",
}
_SEGMENT_COLUMNS = {
    "share": "Share",
    "p": "p",
    "q": "q",
    "recommendations_per_adopter": "Recommendations",
    "contagion": "Contagion",
}
_ANSWER_CAPTIONS = {"received": "Recommendations received", "given": "Recommendations given"}


def _ranges(table: pd.DataFrame) -> list[str]:
    return [
        f"{amount(low)} to {amount(high)}" for low, high in zip(table["lo_95"], table["hi_95"], strict=True)
    ]


class SocialResult(Result):
    """A forecast of first purchases.

    `tables` always has `adopters`, `estimates` and `history`. A survey adds `without_survey`, `answers` and
    `rules`; a model with segments adds `segments`; a hold-out adds `holdout`.
    """

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        tables = self.tables
        shown = dict([self._forecast(), ("Estimates", self._estimates())])
        if "segments" in tables:
            shown["Segments, with 95% ranges"] = self._segments()
        if len(tables.get("rules", ())):
            rules = tables["rules"][["answer", "respondents", "treatment"]]
            shown["Answers that needed a rule"] = rules.rename(columns=str.capitalize)
        if "holdout" in tables:
            hidden = counted(self._analysis.values["holdout_periods"], "period")
            shown[f"First purchases in the last {hidden}, forecast without them"] = self._holdout()
        return shown

    def _forecast(self) -> tuple[str, pd.DataFrame]:
        table = forecast_table(self.tables["adopters"], self.values.get("period"))
        if "without_survey" in self.tables:
            table["95% range without the survey"] = _ranges(self.tables["without_survey"])
        if len(table) <= _MOST_ROWS:
            return "First purchases", table
        chosen = np.linspace(0, len(table) - 1, _MOST_ROWS).round().astype(int)
        return f"First purchases, in {_MOST_ROWS} of the {len(table):,} periods", table.iloc[chosen]

    def _estimates(self) -> pd.DataFrame:
        table = self.tables["estimates"].set_index("name")
        table = table.loc[[name for name in _ESTIMATE_NAMES if name in table.index]]
        names = [_ESTIMATE_NAMES[name] for name in table.index]
        return pd.DataFrame(
            {"Quantity": names, "Estimate": list(table["median"]), "95% range": _ranges(table)}
        )

    def _segments(self) -> pd.DataFrame:
        table = self.tables["segments"]
        rounded = table[["median", "lo_95", "hi_95"]].map(lambda value: float(f"{value:.2g}"))
        cells = rounded["median"].map(amount) + " (" + _ranges(rounded) + ")"
        columns = {"Segment": list(table["segment"].unique())}
        for name in table["name"].unique():
            columns[_SEGMENT_COLUMNS[name]] = list(cells[table["name"] == name])
        return pd.DataFrame(columns)

    def _holdout(self) -> pd.DataFrame:
        table = self.tables["holdout"]
        return pd.DataFrame(
            {
                "Model": table["model"] + ", " + table["version"],
                "Forecast": table["median"],
                "95% range": _ranges(table),
                "Actual": table["actual"],
                "Inside": table["covered"],
                "Squared error (% of market)": table["mse"],
            }
        )

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts import social as charts

        tables, survey = self.tables, self._analysis.values.get("survey")
        surveyed_at = survey["surveyed_at"] if survey else None
        figures = {
            "First purchases": charts.forecast_chart(
                tables["history"], tables["adopters"], tables.get("without_survey"), surveyed_at
            )
        }
        for question, caption in _ANSWER_CAPTIONS.items():
            if survey and len(rows := tables["answers"][tables["answers"]["question"] == question]):
                figures[caption] = charts.answers_chart(rows, caption)
        if "holdout" in tables:
            figures["Forecasts of the hidden periods"] = charts.holdout_chart(tables["holdout"])
        return figures

    def _document(self) -> dict[str, Any]:
        values, tables = dict(self._analysis.values), dict(self.tables)
        estimates = tables.pop("estimates").set_index("name").to_dict("index")
        head = {"model": values.pop("model"), "estimates": estimates, "adopters": tables.pop("adopters")}
        return {**head, **values, **tables}
