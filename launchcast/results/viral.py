"""The result of `launchcast viral`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from diffusion.analysis import plain
from diffusion.formatting import amount
from diffusion.viral.summary import MODEL_NAMES, people
from launchcast.results.base import Result
from launchcast.results.display import percentages

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MILESTONE_DAYS = (1, 7, 14, 30, 90)
_MOST_CHARTED_DAYS = 120
_ESTIMATE_NAMES = {
    "infection_rate": "New participants per participant, now",
    "infection_rate_start": "New participants per participant, at the start",
    "recruits_sd": "Spread of that between participants (s.d.)",
    "invitations_per_participant": "Invitations per participant",
    "invitations_sd": "Spread of invitations (s.d.)",
    "duplicate_share": "Share of invitations that are duplicates, now",
    "duplicate_intercept": "Log-odds of a duplicate, at the start",
    "duplicate_slope": "Rise in those log-odds per person reached",
    "join_probability_viral": "Share who join: viral mails",
    "join_probability_seed": "Share who join: seed mails",
    "opening_rate_viral": "Viral answers, rate per day",
    "opening_rate_viral_weekday": "Viral mails opened, rate per weekday",
    "opening_rate_viral_weekend": "Viral mails opened, rate per weekend day",
    "opening_rate_seed": "Seed mails opened, rate per day",
    "opening_rate_seed_weekday": "Seed mails opened, rate per weekday",
    "opening_rate_seed_weekend": "Seed mails opened, rate per weekend day",
    "unopened_viral": "Viral mails still to be opened",
    "unopened_seed": "Seed mails still to be opened",
    "outside_per_day": "People joining unasked, per day",
}


def _figure(value: float) -> str:
    return f"{value:.1e}" if 0 < abs(value) < 0.001 else amount(round(value, 3))


def _ranges(table: pd.DataFrame, level: int, write: Any = _figure) -> list[str]:
    bounds = zip(table[f"lo_{level}"], table[f"hi_{level}"], strict=True)
    return [f"{write(low)} to {write(high)}" for low, high in bounds]


class ViralResult(Result):
    """A campaign's forecast.

    `tables` always has `estimates`, `history`, `sources`, `daily`, `reach` and `gain_per_unit`. Where they
    apply it also has `funnel`, `units`, `budget`, `target`, `backtest`, `backtest_scores` and `rejected`.
    """

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        tables = self.tables
        shown = {"Campaign reach": self._milestones(), "Estimates": self._estimates()}
        if "funnel" in tables:
            shown["Funnel so far"] = tables["funnel"].rename(columns=str.capitalize)
        shown["Extra participants per mail or click, ripple included"] = self._gains()
        for name, caption in (
            ("budget", "Best split of the budget"),
            ("target", "Cheapest way to the target"),
        ):
            if name in tables:
                costs = [f"{cost:,.2f}" for cost in tables[name]["cost"]]
                shown[caption] = tables[name].assign(cost=costs).rename(columns=str.capitalize)
        if "backtest_scores" in tables:
            shown["Backtest"] = self._scores()
        return shown

    def _milestones(self) -> pd.DataFrame:
        days = len(self.tables["reach"])
        chosen = [day - 1 for day in _MILESTONE_DAYS if day < days] + [days - 1]
        reach = self.tables["reach"].iloc[chosen]
        # Rounding to three digits would hide a small gain on a large campaign, or show a loss.
        write = (
            people
            if reach["lo_95"].min() > 1.01 * self._analysis.values["participants"]
            else "{:,.0f}".format
        )
        table = pd.DataFrame(
            {
                "Day": [str(day) for day in plain(reach["period"])],
                "Joining that day": [people(value) for value in self.tables["daily"]["median"].iloc[chosen]],
                "Reach": [write(value) for value in reach["median"]],
                "80% range": _ranges(reach, 80, write),
                "95% range": _ranges(reach, 95, write),
            }
        )
        if "units" in self.tables:
            units = self.tables["units"].iloc[chosen]
            table["Units"] = [people(value) for value in units["median"]]
            table["Units, 95% range"] = _ranges(units, 95, people)
        return table

    def _estimates(self) -> pd.DataFrame:
        table = self.tables["estimates"]
        names = [
            _ESTIMATE_NAMES.get(name, f"Share who join: {name.removeprefix('join_probability_')} clicks")
            for name in table["name"]
        ]
        values = [_figure(value) for value in table["median"]]
        return pd.DataFrame({"Quantity": names, "Estimate": values, "95% range": _ranges(table, 95)})

    def _gains(self) -> pd.DataFrame:
        gains = self.tables["gain_per_unit"]
        table = pd.DataFrame(
            {
                "Source": gains["source"].replace("outside", "outside (per joiner)"),
                "Participants": gains["median"].round(3),
                "95% range": _ranges(gains, 95),
            }
        )
        if "cost_per_participant" in gains:
            table["Cost per participant"] = gains["cost_per_participant"]
        return table

    def _scores(self) -> pd.DataFrame:
        scores = self.tables["backtest_scores"]
        return pd.DataFrame(
            {
                "Forecast from": [str(day) for day in plain(scores["cutoff"])],
                "Model": scores["model"].map(MODEL_NAMES),
                "Days": scores["days"],
                "Error in reach": percentages(scores["mape"], 1),
                "Inside 95% range": percentages(scores["coverage_95"]),
                "Final forecast": [people(value) for value in scores["final_forecast"]],
                "Actual": [people(value) for value in scores["final_actual"]],
            }
        )

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts import viral as charts

        tables, days = self.tables, self._charted_days()
        history = tables["history"]
        figures = {
            "Campaign reach": charts.reach_chart(history, tables["reach"][:days]),
            "New participants by day": charts.daily_chart(history, tables["daily"][:days]),
        }
        if "funnel" in tables:
            figures["From invitation to joining"] = charts.funnel_chart(tables["funnel"])
        if "backtest" in tables:
            figures["Forecasts from earlier days"] = charts.backtest_chart(
                history, tables["backtest"], MODEL_NAMES
            )
        return figures

    def _charted_days(self) -> int:
        """The horizon that was asked for; by default, until the forecast has flattened."""
        gain = self.tables["reach"]["median"].to_numpy() - self._analysis.values["participants"]
        flat = int(np.argmax(gain >= 0.98 * gain[-1])) + 1
        return max(self._analysis.values["headline_days"], min(flat, _MOST_CHARTED_DAYS))

    def _document(self) -> dict[str, Any]:
        values, tables = dict(self._analysis.values), dict(self.tables)
        del values["headline_days"]
        estimates = tables.pop("estimates").set_index("name").to_dict("index")
        for name in ("budget", "target"):
            if name in tables:
                values[name] = {**values[name], "split": tables.pop(name)}
        if "backtest" in tables:
            values["backtest"] = {"rows": tables.pop("backtest"), "scores": tables.pop("backtest_scores")}
        return {
            "estimates": estimates,
            "daily": tables.pop("daily"),
            "reach": tables.pop("reach"),
            **values,
            **tables,
        }
