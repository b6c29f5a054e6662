"""Forecasts from earlier days of a campaign, against what followed and against the paper's benchmarks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from diffusion.analysis import forecast_rows
from diffusion.scoring import coverage, mape, rmse
from diffusion.viral.bass_models import extended_bass, standard_bass
from diffusion.viral.data.events import SEED, UNKNOWN, VIRAL, Events
from diffusion.viral.data.snapshot import Snapshot, take_snapshot
from diffusion.viral.fit.campaign import fit
from diffusion.viral.forecast import run

_DRAWS = 2000


def daily_joins(times: np.ndarray | pd.Series, days: int) -> np.ndarray:
    return np.bincount(np.asarray(times).astype(int), minlength=days)[:days].astype(float)


def default_cutoffs(whole: Snapshot) -> list[int]:
    """Days 7, 14, 21 and 28 of a five-week campaign: the fifths of the time in which it was active."""
    days, joined = int(whole.now), whole.participants["joined"]
    active = min(days, 2 * (joined.quantile(0.9) + 1)) if len(joined) else days
    step = max(int(active) // 5, 1)
    return [cutoff for cutoff in range(step, 5 * step, step) if cutoff < days]


def real_seeding(whole: Snapshot, known: Snapshot, first: int, days: int) -> dict[str, np.ndarray]:
    """The mails and clicks that were really bought, which the marketer would have known ahead."""
    seeding: dict[str, np.ndarray] = {}
    for code, rows in whole.seeding.groupby("source"):
        counts = np.bincount(rows["day"], rows["count"], first + days)[first : first + days]
        are_joiners = code in whole.only_joiners and code not in known.only_joiners
        name = "outside" if are_joiners else whole.sources[code]
        seeding[name] = seeding.get(name, 0.0) + counts
    return seeding


def forecasts_from(
    events: Events, whole: Snapshot, cutoff: int, days: int, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Each model's rows of reach for `days`, knowing the first `cutoff` days. Bass models give no ranges."""
    known, periods = take_snapshot(events, cutoff), events.clock.days(cutoff, days)
    seeding = real_seeding(whole, known, cutoff, days)
    rows = {}
    for model in ("branching",) if VIRAL in known.only_joiners else ("branching", "nested"):
        parameters = fit(known, rng, seeding, nested=model == "nested").parameters
        rows[model] = forecast_rows(
            periods, run(parameters.resized(_DRAWS), cutoff, days, seeding, rng).reach
        )

    end, everyone = cutoff + days, whole.participants
    reach = daily_joins(known.participants["joined"], cutoff).cumsum()
    seeds = whole.seeding[whole.seeding["source"] == SEED]
    mails = np.bincount(seeds["day"], seeds["count"], end)[:end]
    joiners = daily_joins(everyone["joined"][everyone["source"] > UNKNOWN], end)
    curves = {
        "bass": standard_bass(reach, days),
        "extended_bass": extended_bass(reach, events.clock.is_weekend(np.arange(end)), mails, joiners),
    }
    for model, curve in curves.items():
        rows[model] = pd.DataFrame({"period": periods, "median": curve, "mean": curve})
    return rows


def backtest(
    events: Events, whole: Snapshot, cutoffs: Sequence[int], horizon: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows of forecast and actual reach, and a score per cut-off and model. Cut-offs count days known."""
    total = int(whole.now)
    actual = daily_joins(whole.participants["joined"], total).cumsum()
    rows, scores = [], []
    for cutoff in cutoffs:
        days = min(total - cutoff, horizon, max(30, max(cutoffs)))
        before, after = actual[cutoff - 1], actual[cutoff : cutoff + days]
        for model, forecast in forecasts_from(events, whole, cutoff, days, rng).items():
            names = {"model": model, "cutoff": events.clock.day(cutoff - 1)}
            median = forecast["median"].to_numpy()
            rows.append(forecast.assign(**names, actual=after))
            scores.append(
                {
                    **names,
                    "days": days,
                    "mape": mape(after, median),
                    "daily_mape": mape(np.diff(after, prepend=before), np.diff(median, prepend=before)),
                    "rmse": rmse(after, median),
                    "coverage_95": coverage(after, forecast["lo_95"], forecast["hi_95"])
                    if "lo_95" in forecast
                    else np.nan,
                    "final_forecast": median[-1],
                    "final_actual": after[-1],
                }
            )
    return pd.concat(rows, ignore_index=True), pd.DataFrame(scores)
