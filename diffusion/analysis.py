"""What every model returns: draws summarised as rows and estimates, in a form that survives JSON."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

QUANTILES = {"median": 0.5, "lo_80": 0.1, "hi_80": 0.9, "lo_95": 0.025, "hi_95": 0.975}
ROW_COLUMNS = ["period", "median", "mean", "lo_80", "hi_80", "lo_95", "hi_95"]


@dataclass
class Analysis:
    """Named values, labelled tables (their index is not kept), and sentences for a reader.

    `answers` are those of the sentences that only spell out headline values, so a page that shows the values
    can leave them out.
    """

    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        tables = {
            name: {
                "columns": [str(column) for column in table.columns],
                "dates": [str(column) for column in table.select_dtypes("datetime").columns],
                "rows": plain(list(table.itertuples(index=False, name=None))),
            }
            for name, table in self.tables.items()
        }
        return {
            "values": plain(self.values),
            "tables": tables,
            "sentences": list(self.sentences),
            "warnings": list(self.warnings),
            "answers": list(self.answers),
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Analysis:
        tables = {}
        for name, stored in document["tables"].items():
            table = pd.DataFrame(stored["rows"], columns=stored["columns"])
            for column in stored["dates"]:
                table[column] = pd.to_datetime(table[column], format="ISO8601")
            tables[name] = table
        texts = (list(document.get(name, ())) for name in ("sentences", "warnings", "answers"))
        return cls(dict(document["values"]), tables, *texts)


def forecast_rows(periods: Iterable[object], draws: np.ndarray) -> pd.DataFrame:
    """A row per period from draws of shape (draws, periods)."""
    quantiles = dict(zip(QUANTILES, np.quantile(draws, list(QUANTILES.values()), axis=0), strict=True))
    return pd.DataFrame({"period": list(periods), "mean": draws.mean(axis=0), **quantiles})[ROW_COLUMNS]


def running_totals(periods: Iterable[object], draws: np.ndarray) -> pd.DataFrame:
    """The median of the sum from the first period to each, and from each to the last."""
    sums = {"from_start": draws.cumsum(axis=1), "to_end": draws[:, ::-1].cumsum(axis=1)[:, ::-1]}
    return pd.DataFrame({"period": list(periods)} | {name: np.median(v, axis=0) for name, v in sums.items()})


def estimate(draws: np.ndarray) -> dict[str, float]:
    """The median and 95% interval of one quantity."""
    names = ("median", "lo_95", "hi_95")
    return dict(zip(names, np.quantile(draws, [QUANTILES[name] for name in names]).tolist(), strict=True))


def estimates_table(estimates: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    rows = [{"name": name, **values} for name, values in estimates.items()]
    return pd.DataFrame(rows, columns=["name", "median", "lo_95", "hi_95"])


def plain(value: Any) -> Any:
    """`value` in strict JSON types: tables become lists of rows, midnights dates, and NaN null."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if value is pd.NaT or value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date) else value
