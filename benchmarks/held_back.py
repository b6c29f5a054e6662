"""How often real sales would hold a scheduled run back: `python -m benchmarks.held_back [LINE...]`.

Each real line gains one period at a time, and is checked as a run would check it. The check asks for the
last forecast only if a figure is far from those before it, so only those forecasts are made. They are the
default's, with its usual weights.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import DATA
from benchmarks.accuracy import show
from benchmarks.accuracy_lines import PROJECTS, folder_history
from diffusion.calendar import shift
from diffusion.errors import ModelInputError
from diffusion.generations.data.history import History
from diffusion.generations.fit import fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.summary.forecast import summarise_forecast
from flows.checks.sales import TOTAL, SalesCheck
from flows.checks.snapshot import Finding, Snapshot, holds_back

_FIRST_PERIODS = 4


def forecast_rows(line: History, period: pd.Timestamp, kept: Path | None) -> pd.DataFrame:
    file = kept and kept / f"{period.date()}.pickle"
    if file and file.exists():
        return pd.read_pickle(file)
    known = line.until(shift(period, line.period, 1) - pd.Timedelta(days=1))
    tables = summarise_forecast(forecast(fit_model(known, draws=250))).tables
    rows = pd.concat([tables["total"].assign(generation=TOTAL), tables["by_generation"]])
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        rows.to_pickle(file)
    return rows


def replay(folder: Path, keep: Path | None) -> dict[str, object]:
    line = folder_history(folder)
    sales = line.sales.dropna(subset="units")
    periods = sales["period"].drop_duplicates().sort_values().tolist()[_FIRST_PERIODS - 1 :]
    published, told, held = Snapshot(line.period, sales[sales["period"] <= periods[0]]), list[Finding](), 0
    for period in periods[1:]:
        new = Snapshot(line.period, sales[sales["period"] <= period])
        last = partial(forecast_rows, line, published.sales["period"].max(), keep and keep / folder.name)
        check = SalesCheck("sales", published, new, last, list(line.launches["generation"]), line.measure)
        try:
            findings = check.findings()
        except ModelInputError:  # too short a history to have been published
            findings = []
        if holds_back(findings, told):
            held, told = held + 1, [*published.findings, *findings]
        else:
            published, told = replace(new, findings=findings), findings
    return {"line": folder.name, "period": line.period, "runs": len(periods) - 1, "held back": held}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="*", help="by default all")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public data sets")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the forecasts for next time")
    options = parser.parse_args()
    folders = [
        *sorted((options.data / "lines").iterdir()),
        *(options.data / "projects" / n for n in PROJECTS),
    ]
    folders = [folder for folder in folders if folder.name in options.lines or not options.lines]
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        table = pd.DataFrame(pool.map(partial(replay, keep=options.keep), folders))
    sums = table.groupby("period", as_index=False)[["runs", "held back"]].sum().assign(line="all")
    whole = pd.DataFrame([{"line": "all", "period": "any", **table[["runs", "held back"]].sum()}])
    table = pd.concat([table, sums, whole])
    shares = (table["held back"] / table["runs"]).map("{:.1%}".format)
    show("Runs held back, on undamaged sales", table.assign(share=shares).to_dict("records"))


if __name__ == "__main__":
    main()
