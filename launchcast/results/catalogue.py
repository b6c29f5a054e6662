"""A catalogue's results: the same shapes as a product line's, about one launch and the launches like it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import amount, change_text, counted
from launchcast.results.backtest import BacktestResult
from launchcast.results.display import forecast_table, percentages
from launchcast.results.explanation import ExplanationResult
from launchcast.results.forecast import ForecastResult

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MODEL_NAMES = {
    "default_no_text": "default_no_text (no comments or signals)",
    "typical_launch": "typical_launch (the median launch)",
    "last_launch": "last_launch (the line's last)",
}
_REASONS = ("effects", "terms", "comments", "analogues", "analogue_sales")


class CatalogueBacktestResult(BacktestResult):
    """`scores` also judges each launch's total: `log_rmse`, `typical_miss` and `total_coverage_80`."""

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        scores, values = self.tables["scores"], self.values
        if scores.empty:
            return {}
        scores = _without_repeats(scores)
        table = pd.DataFrame(
            {
                "Model": [_MODEL_NAMES.get(model, model) for model in scores["model"]],
                "Half within a factor of": [f"{1 + miss:.2f}" for miss in scores["typical_miss"]],
                "RMSE of the log": [f"{error:.3f}" for error in scores["log_rmse"]],
                "Inside 80% range": percentages(scores["total_coverage_80"]),
                "Inside 95% range": percentages(scores["total_coverage_95"]),
            }
        )
        length = counted(values["horizon"], values["period"])
        return {f"Errors in past launches' sales over {length} (lower is better)": table}

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts.catalogue import outcomes_chart

        if self.tables["launch_totals"].empty:
            return super().figures()
        return {"Past launches: the forecast and what they sold": outcomes_chart(self._analysis)}


class LaunchResult(ForecastResult):
    """One launch's forecast. `total` is its own sales, and the tables `drivers` and `analogues` say why."""

    _backtest_type = CatalogueBacktestResult

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        values = self.values
        caption = f"{values['generation']} as of {values['as_of']}, in {values['unit']}"
        return {caption: forecast_table(self.tables["total"], values["period"])} | self._what_if_table()

    def reason_tables(self) -> dict[str, pd.DataFrame]:
        """Each effect and each analogue, by caption. A baseline has none."""
        return _reason_tables(self._analysis)

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts.forecast import difference_chart

        figures = _launch_figures(self._analysis)
        if "what_if" in self.values:
            figures["The what-if's difference from the forecast"] = difference_chart(self._analysis)
        return figures

    def _document(self) -> dict[str, Any]:
        return super()._document() | {name: self.tables[name] for name in _REASONS if name in self.tables}


class LaunchExplanationResult(ExplanationResult):
    """What moved a launch's forecast, and in `importance`, what matters across the catalogue."""

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        return _reason_tables(self._analysis)

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts.catalogue import importance_chart

        figures = dict(reversed(_launch_figures(self._analysis).items()))
        return figures | {"What typically moves a launch in this catalogue": importance_chart(self._analysis)}

    def _document(self) -> dict[str, Any]:
        return super()._document() | {"split": [], "buyers_by_period": []}  # which every explanation has


def _without_repeats(scores: pd.DataFrame) -> pd.DataFrame:
    """Where no launch has a predecessor, the last launch is the typical one."""
    errors = scores.set_index("model")["log_rmse"]
    return (
        scores[scores["model"] != "last_launch"]
        if errors["last_launch"] == errors["typical_launch"]
        else scores
    )


def _launch_figures(analysis: Analysis) -> dict[str, Figure]:
    from launchcast.charts import catalogue as charts

    if not len(analysis.tables.get("drivers", ())):
        return {"The forecast": charts.launch_chart(analysis)}
    return {
        "The forecast, beside the earlier launches most like it": charts.launch_chart(analysis),
        "From a typical launch to this one": charts.drivers_chart(analysis),
    }


def _reason_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    if "drivers" not in analysis.tables:
        return {}
    values, terms, analogues = analysis.values, analysis.tables["terms"], analysis.tables["analogues"]
    moves = []
    for effect in analysis.tables["effects"].itertuples():
        moves.append((effect.label, change_text(effect.factor)))
        if effect.source == "topics":
            topics = terms[terms["source"] == "topics"]
            moves += [(f"of that, {row.term}", change_text(row.factor)) for row in topics.itertuples()]
    caption = f"From a typical launch's {amount(values['typical_total'])} {values['unit']} to this one"
    like = analogues[["generation", "launch", "total"]].set_axis(["Launch", "Launched", "Sold"], axis=1)
    return {
        caption: pd.DataFrame(moves, columns=["Reason", "Effect"]),
        "The earlier launches most like it, at the same age": like,
    }
