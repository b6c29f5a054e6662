"""The result of `launchcast compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from launchcast.results.base import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_CRITERIA = {"dic": "DIC", "log_marginal_likelihood": "Log marginal likelihood", "loo": "PSIS-LOO"}


class ComparisonResult(Result):
    """The paper's table of models. `tables` has `models`, and `holdout` with each one's forecast."""

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        models, values = self.tables["models"], self.values
        table = pd.DataFrame(
            {
                "Model": models["model"],
                "Training RMSE": models["train_rmse"],
                "Hold-out RMSE": models["holdout_rmse"],
            }
        )
        for column, heading in _CRITERIA.items():
            table[heading] = [None if pd.isna(value) else f"{value:,.1f}" for value in models[column]]
        table["What it is"] = models["description"]
        return {f"Fitted through {values['cutoff']}; errors in {values['unit']} a {values['period']}": table}

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts.backtest import comparison_chart

        return {"Each model's error, in training and held out": comparison_chart(self._analysis)}
