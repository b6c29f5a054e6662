"""The result of `launchcast explain`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from diffusion.formatting import amount
from launchcast.results.base import Result

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

BUYERS = {"new_buyers": "New buyers", "leapfroggers": "Leapfroggers", "switchers": "Switchers"}


class ExplanationResult(Result):
    """Who buys each generation, and what each signal adds.

    `tables` has `split`, `buyers_by_period`, `parameters`, and `effects` for every generation.
    """

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        from diffusion.generations.summary.effects import ranged_shares

        split = self.tables["split"]
        shares = [
            share
            for _, rows in split.groupby("generation", sort=False)
            for share in (ranged_shares(rows) if rows["share"].notna().all() else [None] * len(rows))
        ]
        names = split["generation"] + split["basis"].map({"history": "", "forecast": " (forecast)"})
        buyers = _spread(pd.DataFrame({"Generation": names}), split["buyers"].map(BUYERS), shares)
        tables = {"Each generation's buyers, with 95% ranges": buyers}
        for name, rows in self._newest_effects().groupby("generation", sort=False):
            signals = rows["signal"].str.replace(":", ": ", n=1)
            sold = split["mean"][split["generation"] == name].sum()
            cells = [_with_range(row.mean, row.lo_95, row.hi_95, sold) for row in rows.itertuples()]
            keys = pd.DataFrame({"Signal": signals, "When": rows["phase"]})
            caption = f"What each signal adds to {name}, in {self.values['unit']}, with 95% ranges"
            tables[caption] = _spread(keys, rows["outcome"].str.capitalize(), cells)
        return tables

    def figures(self) -> dict[str, Figure]:
        from launchcast.charts import explanation as charts

        figures = {
            "Generations, stacked, as the model splits them": charts.stacked_chart(self._analysis),
            "New buyers, leapfroggers and switchers": charts.buyers_chart(self._analysis, BUYERS),
        }
        for name, figure in charts.effects_charts(
            self._newest_effects(), self.values["unit"], fewest=2
        ).items():
            figures[f"What clearly adds to the sales of {name}"] = figure
        return figures

    def _newest_effects(self) -> pd.DataFrame:
        """Those of the last two generations, since the very last may have sold little so far."""
        effects = self.tables["effects"]
        return effects[effects["generation"].isin(effects["generation"].unique()[-2:])]


def _with_range(mean: float, low: float, high: float, sold: float) -> str:
    """Rounded to about a thousandth of the generation's sales, below which an effect means nothing."""
    decimals = 3 - math.floor(math.log10(sold)) if sold > 0 else 0
    middle, *bounds = (amount(round(value, decimals)) for value in (mean, low, high))
    return middle if bounds == [middle, middle] else f"{middle} ({' to '.join(bounds)})"


def _spread(keys: pd.DataFrame, headings: pd.Series, cells: list) -> pd.DataFrame:
    """A row per key and a column per heading, both in the order in which they come."""
    long = keys.assign(heading=headings, cell=cells)
    wide = long.pivot_table("cell", list(keys), "heading", aggfunc="first", sort=False)
    return wide.rename_axis(columns=None).reset_index()
