"""Accuracy of the viral model: `python -m benchmarks.viral_accuracy [large] [small] [departures] [real]`.

Each takes a few minutes. `real` needs the public data in ../shared/data.
"""

import sys

import numpy as np
import pandas as pd

import launchcast
from benchmarks import DATA, viral_departures
from benchmarks.viral_campaigns import DAYS, LARGE, dates_only, small_campaign
from diffusion.analysis import forecast_rows
from diffusion.viral.backtest import backtest
from diffusion.viral.data.events import from_table
from diffusion.viral.data.snapshot import take_snapshot
from diffusion.viral.fit.campaign import fit
from diffusion.viral.folds import Record, actual_seeding
from diffusion.viral.planning import Scenario
from diffusion.viral.simulate import simulate

REAL = DATA / "campaigns"


def score_folds(log, seed):
    """The default forecast's rows of reach to day 36 from days 7 and 14, scored in percent."""
    events, rng, tables = from_table(log), np.random.default_rng(seed), []
    record = Record(events, take_snapshot(events, DAYS), seed)
    actual = record.reach(DAYS)
    for day in (7, 14):
        training = take_snapshot(events, day)
        seeding = actual_seeding(record.full, training, day, DAYS - day)
        scenario = Scenario(fit(training, rng, seeding).parameters, day, DAYS - day, seeding)
        reach = record.ensemble(day).forecast(scenario, 1000).reach
        tables.append(forecast_rows(range(day + 1, DAYS + 1), reach).assign(day=day, actual=actual[day:]))
    rows = pd.concat(tables)
    for level in (80, 95):
        rows[f"held_{level}"] = 100 * rows["actual"].between(rows[f"lo_{level}"], rows[f"hi_{level}"])
    return rows.assign(error=100 * (rows["median"] / rows["actual"] - 1).abs())


def against_benchmarks(campaign, seed):
    events = from_table(simulate(campaign, DAYS, seed))
    record = Record(events, take_snapshot(events, DAYS), seed)
    scores = backtest(record, [7, 14, 21], DAYS, np.random.default_rng(seed))[1]
    return scores.assign(day=DAYS - scores["days"])


def large(campaigns=5):
    for name, campaign in LARGE.items():
        scores = pd.concat(against_benchmarks(campaign, seed) for seed in range(campaigns))
        sizes = scores["final_actual"]
        print(f"\n{name}: {campaigns} campaigns of {sizes.min():,.0f} to {sizes.max():,.0f} participants")
        print("Mean MAPE of reach to day 36, %, by the day forecast from")
        print((100 * scores.pivot_table("mape", "model", "day", sort=False)).round(1).to_string())


def small(campaigns=150):
    rng, tables = np.random.default_rng(0), []
    for seed in range(campaigns):
        log = simulate(small_campaign(rng), DAYS, seed)
        rows = score_folds(dates_only(log) if seed % 2 else log, seed)
        tables.append(rows.assign(times="dates" if seed % 2 else "timestamps"))
    rows = pd.concat(tables)
    last = rows[rows["period"] == DAYS]
    print(
        f"\n{campaigns} campaigns of {last['actual'].min():,.0f} to {last['actual'].max():,.0f} participants"
    )
    for title, table in (("every forecast day", rows), ("day 36", last)):
        print(f"Reach on {title}, %")
        for keys in (["day"], ["day", "times"]):
            print(table.groupby(keys)[["held_80", "held_95", "error"]].mean().round(1).to_string())


def departures(campaigns=10):
    rows = pd.concat(
        score_folds(viral_departures.simulate(departure, DAYS, seed), seed).assign(departure=name)
        for name, departure in viral_departures.DEPARTURES.items()
        for seed in range(campaigns)
    )
    print(f"\nReach to day 36 over {campaigns} campaigns each, %, by the day forecast from")
    print(rows.pivot_table(["error", "held_95"], "departure", "day", sort=False).round(1).to_string())


def real():
    steepest = ["2009-08-16", "2009-08-20", "2009-08-24"]
    for title, asked in (("usual cut-offs", {"backtest": True}), ("steepest rise", {"cutoffs": steepest})):
        scores = launchcast.viral(REAL / "coupon_referrals_curitiba.csv", **asked).tables["backtest_scores"]
        print(f"\nCoupon referrals, {title}\n", scores.to_string(index=False))
    options = {"cutoffs": [1, 2, 4], "horizon": 30, "draws": 100}
    trees = pd.concat(
        launchcast.viral(REAL / "weibo_cascades.csv", cascade=cascade, **options).tables["backtest_scores"]
        for cascade in range(1, 11)
    )
    for average in ("mean", "median"):
        print(f"\nWeibo cascades: {average} MAPE of reach over up to 30 days, %, by the day forecast from")
        print((100 * trees.pivot_table("mape", "model", "cutoff", average, sort=False)).round(1).to_string())
    held = trees.query("model == 'default'").groupby("cutoff")["coverage_95"].mean()
    print("Days inside the 95% range, %\n", (100 * held).round().to_string())


STUDIES = {"large": large, "small": small, "departures": departures, "real": real}

if __name__ == "__main__":
    for study in sys.argv[1:] or STUDIES:
        STUDIES[study]()
