"""Draws summarised as the rows and estimates that every command prints."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

QUANTILES = {"median": 0.5, "lo_80": 0.1, "hi_80": 0.9, "lo_95": 0.025, "hi_95": 0.975}
ROW_COLUMNS = ["period", "median", "mean", "lo_80", "hi_80", "lo_95", "hi_95"]


def forecast_rows(periods: Iterable[object], draws: np.ndarray) -> pd.DataFrame:
    """A row per period from draws of shape (draws, periods)."""
    quantiles = dict(zip(QUANTILES, np.quantile(draws, list(QUANTILES.values()), axis=0), strict=True))
    return pd.DataFrame({"period": list(periods), "mean": draws.mean(axis=0), **quantiles})[ROW_COLUMNS]


def estimate(draws: np.ndarray) -> dict[str, float]:
    """The median and 95% interval of one quantity."""
    return {name: float(np.quantile(draws, QUANTILES[name])) for name in ("median", "lo_95", "hi_95")}


def estimates_table(estimates: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    rows = [{"name": name, **values} for name, values in estimates.items()]
    return pd.DataFrame(rows, columns=["name", "median", "lo_95", "hi_95"])
