"""The result of `launchcast backtest`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from launchcast.results.base import Result
from launchcast.results.display import percentages

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_NAMES = {
    "default_no_text": "default, without comments and signals",
    "seasonal_naive": "seasonal_naive (as last year)",
    "last_launch": "last_launch (as the last launch)",
}


class BacktestResult(Result):
    """Past launches, forecast again from what was known at the time.

    `tables` has `rows` (each forecast of the line's total, with the `actual`), `scores`, `by_launch`,
    and `launch_totals` (each launch's own sales, where those are known).
    """

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        scores = self.tables["scores"]
        if scores.empty:
            return {}
        names = self._model_names()
        scores = scores[scores["model"].isin(names)]
        table = pd.DataFrame(
            {
                "Model": scores["model"].map(names),
                "Typical miss (RMSE)": scores["rmse"],
                "With ranges (CRPS)": scores["crps"],
                "Inside 80% range": percentages(scores["coverage_80"]),
                "Inside 95% range": percentages(scores["coverage_95"]),
                "Launches": scores["launches"],
            }
        )
        values = self.values
        return {f"Errors on past launches, in {values['unit']} a {values['period']} (lower is better)": table}

    def _model_names(self) -> dict[str, str]:
        """Of the models to show. Baselines that coincide are shown once."""
        from diffusion.generations.backtest import coinciding_baselines

        names = {model: _NAMES.get(model, model) for model in self.tables["scores"]["model"]}
        if coinciding_baselines(self.tables["by_launch"]):
            del names["last_launch"]
            names["seasonal_naive"] = "seasonal_naive and last_launch (the same here)"
        return names

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts.backtest import errors_chart, folds_chart
        from launchcast.charts.base import new_figure

        if self.tables["rows"].empty:
            return {"No launch could be backtested": new_figure()}
        return {
            "Past launches: the forecast and what happened": folds_chart(self._analysis),
            "The miss on each launch": errors_chart(self._analysis, self._model_names()),
        }
