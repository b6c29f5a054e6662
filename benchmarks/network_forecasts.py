"""Forecasts of the rest of a curve, from when 30%, 55% and 80% of its adopters had come.

python -m benchmarks.network_forecasts simulated|real     `real` needs the public data in ../shared/data
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

import launchcast
from benchmarks import DATA
from benchmarks.network_cases import simulated_case
from diffusion.network.degrees import FAMILIES

CURVES_PER_FAMILY = 2


def simulated() -> Iterator[tuple[str, pd.DataFrame]]:
    for index, family in enumerate(FAMILIES):
        for number in range(CURVES_PER_FAMILY):
            counts = simulated_case(family, np.random.default_rng([0, index, number])).counts
            yield family, pd.DataFrame({"period": range(len(counts)), "adopters": counts})


def main(kind: str) -> None:
    real = ((path.stem, path) for path in sorted((DATA / "curves").glob("*.csv")))
    parts = []
    for name, source in real if kind == "real" else simulated():
        scores = launchcast.network(source, backtest=True).tables["backtest_scores"]
        bass = scores["cutoff"].map(scores[scores["model"] == "bass"].set_index("cutoff")["rmse"])
        total_error = (scores["total"] / scores["actual_total"] - 1).abs()
        parts.append(
            scores.assign(curve=name, against_bass=np.log(scores["rmse"] / bass), total_error=total_error)
        )
    table = pd.concat(parts)
    summary = {
        "forecasts": ("rmse", "size"),
        "rmse_over_bass": ("against_bass", lambda ratios: np.exp(ratios.mean())),
        "beat_bass": ("against_bass", lambda ratios: (ratios < 0).sum()),
        "median_error_of_total": ("total_error", "median"),
        "coverage_80": ("coverage_80", "mean"),
        "coverage_95": ("coverage_95", "mean"),
    }
    print(table[table["model"] == "network"].groupby("curve").agg(**summary).round(2).to_string())
    print(table.groupby("model").agg(**summary).round(2).to_string())


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "simulated")
