"""The result of `launchcast network`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from diffusion.analysis import plain
from diffusion.formatting import amount, share_text
from diffusion.network.summary import people
from launchcast.results.base import Result
from launchcast.results.display import forecast_table, percentages

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MODEL_NAMES = {"network": "Network model", "bass": "Bass", "last_value": "Last value"}
_SHOWN_PERIODS = 8
_ESTIMATES = {
    "p": ("Outside influence p, per {period}", amount),
    "contagion": ("Contagion, q x mean degree, per {period}", amount),
    "q": ("Influence of one tie q, per {period}", amount),
    "mean_degree": ("Mean degree (ties per person)", amount),
    "degree_cv": ("Spread of degrees (s.d. / mean)", amount),
    "top_share": ("Ties held by the top 1%", share_text),
    "clustering": ("Contacts who know each other (not from the curve)", share_text),
    "word_of_mouth": ("Adopters won by word of mouth", share_text),
    "market": ("Market size", people),
}


def _r2(value: float | None) -> str:
    return "-" if plain(value) is None else f"{value:.3f}"


class NetworkResult(Result):
    """The network behind an adoption curve.

    `tables` always has `families`, `estimates`, `constraints`, `fitted`, `forecast` and `degrees`. Where they
    apply it also has `backtest`, `backtest_scores`, `degree_comparison` and `simulated`.
    """

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        shown = {
            "Network families": self._families(),
            "Estimates": self._estimates(),
            "Read from the curve's slopes, as starting values": self._slopes(),
        }
        if self._shows_forecast():
            rows = self.tables["forecast"]
            chosen = np.unique(np.geomspace(1, len(rows), _SHOWN_PERIODS).round().astype(int)) - 1
            few = len(rows) <= 12
            caption = "Rest of the curve" if few else "Rest of the curve, selected periods"
            shown[caption] = forecast_table(rows if few else rows.iloc[chosen], self.values["period"])
        if "backtest_scores" in self.tables:
            shown["Backtest"] = self._scores()
        if "degree_comparison" in self.tables:
            table = self.tables["degree_comparison"]
            shown["Recovered degrees against the edge list"] = pd.DataFrame(
                {
                    "Family": table["family"].replace("all", "all, weighted"),
                    "Cross entropy": table["cross_entropy"],
                    "Above a perfect match": table["divergence"],
                    "R²": table["r2"].map(_r2),
                }
            )
        return shown

    def _shows_forecast(self) -> bool:
        values = self._analysis.values
        return values["horizon_given"] or not values["finished"]

    def _families(self) -> pd.DataFrame:
        rows = [
            [
                "gaussian (Poisson)" if row["law"] == "poisson" else row["family"],
                f"{row['weight']:.0%}",
                _r2(row["r2"]),
                _r2(row["r2_counts"]),
            ]
            for row in self.tables["families"].to_dict("records")
        ]
        bass = self._analysis.values["bass"]
        rows.append(["no network (Bass)", "-", _r2(bass["r2"]), _r2(bass["r2_counts"])])
        return pd.DataFrame(rows, columns=["Family", "Weight", "Best R²", "R² of the count fit"])

    def _estimates(self) -> pd.DataFrame:
        values, estimates = self._analysis.values, self.tables["estimates"].set_index("name")
        rows = []
        for name, (title, write) in _ESTIMATES.items():
            if name not in estimates.index:  # a result stored by 1.0 has no clustering
                continue
            median, low, high = map(write, estimates.loc[name])
            if name == "market" and values["is_index"]:
                title = "Final total, in index points"
            bass = values["bass"]["estimates"].get(name)
            rows.append(
                [title.format(**values), median, f"{low} to {high}", write(bass["median"]) if bass else "-"]
            )
        return pd.DataFrame(rows, columns=["Quantity", "Estimate", "95% range", "Plain Bass"])

    def _slopes(self) -> pd.DataFrame:
        slopes = self._analysis.values["slopes"]
        names = {
            "p": "p before take-off",
            "growth": "Growth slope",
            "decline": "Decline slope",
            "z1": "Growth constraint z1",
            "z2": "Decline constraint z2",
        }
        return pd.DataFrame([{title: slopes[name] for name, title in names.items()}], dtype=float)

    def _scores(self) -> pd.DataFrame:
        scores = self.tables["backtest_scores"]
        return pd.DataFrame(
            {
                "Last period seen": [str(period) for period in plain(scores["cutoff"])],
                "Model": scores["model"].map(MODEL_NAMES),
                "Typical miss (RMSE)": scores["rmse"],
                "Inside 95% range": percentages(scores["coverage_95"]),
                "Forecast total": scores["total"],
                "Actual total": scores["actual_total"],
            }
        )

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts import network as charts

        tables, values = self.tables, self._analysis.values
        fitted = tables["fitted"]
        title = "Index" if values["is_index"] else f"New adopters per {values['period']}"
        figures = {
            "The curve and its fits": charts.fits_chart(fitted, tables["families"], title),
            "Degree distribution": charts.degrees_chart(tables["degrees"]),
        }
        if self._shows_forecast():
            figures["Rest of the curve"] = charts.forecast_chart(fitted, tables["forecast"], title)
        if "backtest" in tables:
            figures["Forecasts from earlier points"] = charts.backtest_chart(
                fitted, tables["backtest"], MODEL_NAMES, title
            )
        if "simulated" in tables:
            figures["The fit, simulated person by person"] = charts.simulated_chart(
                fitted, tables["simulated"], title
            )
        return figures

    def _document(self) -> dict[str, Any]:
        values, tables = dict(self._analysis.values), dict(self.tables)
        del values["horizon_given"]
        if "backtest" in tables:
            values["backtest"] = {"rows": tables.pop("backtest"), "scores": tables.pop("backtest_scores")}
        return {
            "family": values.pop("family"),
            "r2": values.pop("r2"),
            "families": tables.pop("families"),
            "estimates": tables.pop("estimates").set_index("name").to_dict("index"),
            **values,
            **tables,
        }
