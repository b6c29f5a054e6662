"""Accuracy of the viral model: `python -m benchmarks.viral_accuracy [large] [small] [real]`.

All three take about ten minutes. `real` needs the public data in ../shared/data.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import launchcast
from benchmarks.viral_campaigns import DAYS, LARGE, dates_only, small_campaign
from diffusion.viral.backtest import backtest
from diffusion.viral.events import from_table
from diffusion.viral.simulate import simulate
from diffusion.viral.snapshot import take_snapshot

REAL = Path(__file__).resolve().parents[2] / "shared" / "data" / "campaigns"


def replay(log, start, cutoffs, seed):
    events = from_table(log)
    late = (events.clock.origin - pd.Timestamp(start)).days
    whole = take_snapshot(events, DAYS - late)
    rows, scores = backtest(events, whole, [day - late for day in cutoffs], DAYS, np.random.default_rng(seed))
    for table in (rows, scores):
        table["day"] = (table["cutoff"] - pd.Timestamp(start)).dt.days + 1
    return rows, scores


def large(campaigns=12):
    for name, campaign in LARGE.items():
        scores = pd.concat(
            replay(simulate(campaign, DAYS, seed), campaign.start, [7, 14, 21, 28], seed)[1]
            for seed in range(campaigns)
        )
        sizes = scores["final_actual"]
        print(f"\n{name}: {campaigns} campaigns of {sizes.min():,.0f} to {sizes.max():,.0f} participants")
        print("Mean MAPE of reach to day 36, %, by the day forecast from")
        print((100 * scores.pivot_table("mape", "model", "day", sort=False)).round(1).to_string())


def small(campaigns=200):
    rng, tables = np.random.default_rng(0), []
    for seed in range(campaigns):
        campaign = small_campaign(rng)
        log = simulate(campaign, DAYS, seed)
        rows = replay(dates_only(log) if seed % 2 else log, campaign.start, [7, 14], seed)[0]
        tables.append(
            rows.query("model == 'branching'").assign(seed=seed, times="dates" if seed % 2 else "timestamps")
        )
    rows = pd.concat(tables)
    for level in (80, 95):
        rows[f"held_{level}"] = 100 * rows["actual"].between(rows[f"lo_{level}"], rows[f"hi_{level}"])
    rows["error"] = 100 * (rows["median"] / rows["actual"] - 1).abs()
    last = rows.groupby(["seed", "day"]).tail(1)
    print(
        f"\n{campaigns} campaigns of {last['actual'].min():,.0f} to {last['actual'].max():,.0f} participants"
    )
    for title, table in (("every forecast day", rows), ("day 36", last)):
        print(f"Reach on {title}, %")
        for keys in (["day"], ["day", "times"]):
            print(table.groupby(keys)[["held_80", "held_95", "error"]].mean().round(1).to_string())


def real():
    coupons = launchcast.viral(REAL / "coupon_referrals_curitiba.csv", backtest=True).tables[
        "backtest_scores"
    ]
    print("\nCoupon referrals\n", coupons.round(3).to_string(index=False))
    trees = pd.concat(
        launchcast.viral(REAL / "weibo_cascades.csv", cascade=cascade, cutoffs=[1, 2, 4, 7], horizon=30)
        .tables["backtest_scores"]
        .assign(cascade=cascade)
        for cascade in range(1, 11)
        if cascade != 3
    )
    short = launchcast.viral(REAL / "weibo_cascades.csv", cascade=3, cutoffs=[1, 2, 4], horizon=30)
    trees = pd.concat([trees, short.tables["backtest_scores"].assign(cascade=3)])
    for average in ("mean", "median"):
        print(f"\nWeibo cascades: {average} MAPE of reach over the next 30 days, %, by the day forecast from")
        print((100 * trees.pivot_table("mape", "model", "cutoff", average, sort=False)).round(1).to_string())
    held = trees.query("model == 'branching'").groupby("cutoff")["coverage_95"].mean()
    print("Days inside the 95% range, %\n", (100 * held).round().to_string())


if __name__ == "__main__":
    for study in sys.argv[1:] or ["large", "small", "real"]:
        {"large": large, "small": small, "real": real}[study]()
