"""Forecasts from earlier days of a campaign, against what followed and against the paper's benchmarks.

Those are the nested model, which treats seed and viral mails alike, standard Bass, and extended Bass (eq. 8).
Each model that can use them is told the mails and clicks that were bought after the cut-off.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from diffusion.analysis import forecast_rows
from diffusion.scoring import coverage, mape, rmse
from diffusion.viral.curves import extended_bass, standard_bass
from diffusion.viral.data.days import daily_joins, is_weekend
from diffusion.viral.data.events import SEED, UNKNOWN, VIRAL
from diffusion.viral.data.snapshot import Snapshot, take_snapshot
from diffusion.viral.fit.campaign import fit
from diffusion.viral.folds import Record, actual_seeding
from diffusion.viral.planning import Scenario

_DRAWS = 2000


def backtest(
    record: Record, cutoffs: Sequence[int], horizon: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows of forecast and actual reach, and a score per cut-off and model. Cut-offs count days known."""
    total = int(record.full.now)
    actual = record.reach(total)
    rows, scores = [], []
    for cutoff in cutoffs:
        days = min(total - cutoff, horizon, max(30, max(cutoffs)))
        before, after = actual[cutoff - 1], actual[cutoff : cutoff + days]
        for model, table in _forecast_fold(record, cutoff, days, rng).items():
            names = {"model": model, "cutoff": record.events.calendar.start(cutoff - 1)}
            median = table["median"].to_numpy()
            coverage_95 = coverage(after, table["lo_95"], table["hi_95"]) if "lo_95" in table else np.nan
            rows.append(table.assign(**names, actual=after))
            scores.append(
                {
                    **names,
                    "days": days,
                    "mape": mape(after, median),
                    "daily_mape": mape(np.diff(after, prepend=before), np.diff(median, prepend=before)),
                    "rmse": rmse(after, median),
                    "coverage_95": coverage_95,
                    "final_forecast": median[-1],
                    "final_actual": after[-1],
                }
            )
    return pd.concat(rows, ignore_index=True), pd.DataFrame(scores)


def _forecast_fold(
    record: Record, cutoff: int, days: int, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Each model's rows of reach for `days`, knowing the first `cutoff` days. Bass models give no ranges."""
    events, full = record.events, record.full
    training, periods = take_snapshot(events, cutoff), events.calendar.starts(cutoff, cutoff + days)
    seeding = actual_seeding(full, training, cutoff, days)
    scenario = Scenario(fit(training, rng, seeding).parameters, cutoff, days, seeding)
    branching, default = record.ensemble(cutoff).both(scenario, _DRAWS)
    paths = {"default": default, "branching": branching}
    if VIRAL not in training.only_joiners:
        nested = fit(training, rng, seeding, nested=True).parameters
        paths["nested"] = Scenario(nested, cutoff, days, seeding).forecast(_DRAWS, rng)
    rows = {model: forecast_rows(periods, draws.reach) for model, draws in paths.items()}

    end, everyone, reach = cutoff + days, full.participants, record.reach(cutoff)
    seeds = full.seeding[full.seeding["source"] == SEED]
    mails = np.bincount(seeds["day"], seeds["count"], end)[:end]
    joiners = daily_joins(everyone["joined"][everyone["source"] > UNKNOWN], end)
    curves = {
        "bass": standard_bass(reach, days),
        "extended_bass": extended_bass(reach, is_weekend(events.calendar, np.arange(end)), mails, joiners),
    }
    for model, curve in curves.items():
        rows[model] = pd.DataFrame({"period": periods, "median": curve, "mean": curve})
    return rows


def default_cutoffs(full: Snapshot) -> list[int]:
    """Days 7, 14, 21 and 28 of a five-week campaign: the fifths of the time in which it was active."""
    days, joined = int(full.now), full.participants["joined"]
    active = min(days, 2 * (joined.quantile(0.9) + 1)) if len(joined) else days
    step = max(int(active) // 5, 1)
    return [cutoff for cutoff in range(step, 5 * step, step) if cutoff < days]
