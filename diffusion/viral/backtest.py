"""Forecasts from earlier days of a campaign, against what followed and against the paper's benchmarks."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from diffusion.analysis import forecast_rows
from diffusion.bass import bass_share
from diffusion.scoring import coverage, mape, rmse
from diffusion.viral.data.days import is_weekend
from diffusion.viral.data.events import SEED, UNKNOWN, VIRAL, Events
from diffusion.viral.data.snapshot import Snapshot, take_snapshot
from diffusion.viral.fit.campaign import fit
from diffusion.viral.forecast import forecast

_DRAWS = 2000


def backtest(
    events: Events, full: Snapshot, cutoffs: Sequence[int], horizon: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows of forecast and actual reach, and a score per cut-off and model. Cut-offs count days known."""
    total = int(full.now)
    actual = daily_joins(full.participants["joined"], total).cumsum()
    rows, scores = [], []
    for cutoff in cutoffs:
        days = min(total - cutoff, horizon, max(30, max(cutoffs)))
        before, after = actual[cutoff - 1], actual[cutoff : cutoff + days]
        for model, table in _forecast_fold(events, full, cutoff, days, rng).items():
            names = {"model": model, "cutoff": events.calendar.start(cutoff - 1)}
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
    events: Events, full: Snapshot, cutoff: int, days: int, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Each model's rows of reach for `days`, knowing the first `cutoff` days. Bass models give no ranges."""
    training, periods = take_snapshot(events, cutoff), events.calendar.starts(cutoff, cutoff + days)
    seeding = actual_seeding(full, training, cutoff, days)
    rows = {}
    for model in ("branching",) if VIRAL in training.only_joiners else ("branching", "nested"):
        parameters = fit(training, rng, seeding, nested=model == "nested").parameters
        rows[model] = forecast_rows(
            periods, forecast(parameters.resized(_DRAWS), cutoff, days, seeding, rng).reach
        )

    end, everyone = cutoff + days, full.participants
    reach = daily_joins(training.participants["joined"], cutoff).cumsum()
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


def daily_joins(times: np.ndarray | pd.Series, days: int) -> np.ndarray:
    return np.bincount(np.asarray(times).astype(int), minlength=days)[:days].astype(float)


def default_cutoffs(full: Snapshot) -> list[int]:
    """Days 7, 14, 21 and 28 of a five-week campaign: the fifths of the time in which it was active."""
    days, joined = int(full.now), full.participants["joined"]
    active = min(days, 2 * (joined.quantile(0.9) + 1)) if len(joined) else days
    step = max(int(active) // 5, 1)
    return [cutoff for cutoff in range(step, 5 * step, step) if cutoff < days]


def actual_seeding(full: Snapshot, training: Snapshot, first: int, days: int) -> dict[str, np.ndarray]:
    """The mails and clicks that were really bought, which the marketer would have known ahead."""
    seeding: dict[str, np.ndarray] = {}
    for code, rows in full.seeding.groupby("source"):
        counts = np.bincount(rows["day"], rows["count"], first + days)[first : first + days]
        are_joiners = code in full.only_joiners and code not in training.only_joiners
        name = "outside" if are_joiners else full.sources[code]
        seeding[name] = seeding.get(name, 0.0) + counts
    return seeding


def standard_bass(reach: np.ndarray, days: int) -> np.ndarray:
    """By least squares: reach over the next `days`, from the reach at the end of each day so far."""

    def curve(point: np.ndarray, length: int) -> np.ndarray:
        market, p, q = np.exp(point)
        return market * bass_share(np.arange(1, length + 1), p, q)

    rate = np.log(min(4 / len(reach), 2.0))
    starts = [[0.3, rate - 3, rate], [1.5, rate - 4, rate - 0.5], [0.1, rate, rate - 2]]
    return _least_squares_forecast(curve, reach, days, starts, ([-1, -16, -16], [7, 3, 3]))


def extended_bass(
    reach: np.ndarray, weekend: np.ndarray, mails: np.ndarray, joiners: np.ndarray
) -> np.ndarray:
    """Eq. 8: the market grows with seed `mails` and channel `joiners`, and innovation differs at weekends.

    Those three run over the days so far and the days to forecast.
    """
    fitted_days = len(reach)
    # A covariate that has been zero so far has no measurable effect.
    mailed, joined = (
        np.cumsum(covariate) / covariate[:fitted_days].sum()
        if covariate[:fitted_days].any()
        else np.zeros(len(covariate))
        for covariate in (mails, joiners)
    )

    def curve(point: np.ndarray, length: int) -> np.ndarray:
        imitation, base, per_mail, per_joiner = point[2:].tolist()
        markets = base + per_mail * mailed[:length] + per_joiner * joined[:length]
        total, path = 0.0, []
        for innovation, market in zip(point[weekend[:length] * 1].tolist(), markets.tolist(), strict=True):
            total += min(innovation + imitation * total / market, 1.0) * max(market - total, 0.0)
            path.append(total)
        return np.array(path)

    rate = min(3 / fitted_days, 0.9)
    starts = [[rate / 10, rate / 10, rate, 1, 0.5, 0.5], [rate / 2, rate / 2, rate / 3, 0.1, 1, 1]]
    bounds = ([0, 0, 0, 1e-6, 0, 0], [1.0, 1, 5, 1000, 1000, 1000])
    return _least_squares_forecast(curve, reach, len(weekend) - fitted_days, starts, bounds)


def _least_squares_forecast(
    curve: Callable[[np.ndarray, int], np.ndarray],
    reach: np.ndarray,
    days: int,
    starts: list[list[float]],
    bounds: tuple[list[float], list[float]],
) -> np.ndarray:
    """`curve` gives reach as a share of the latest. The forecast never falls below what has happened."""
    from scipy.optimize import least_squares  # slow to import, and only a backtest needs it

    scale = max(reach[-1], 1.0)
    fits = [
        least_squares(
            lambda point: curve(point, len(reach)) - reach / scale, start, bounds=bounds, max_nfev=100
        )
        for start in starts
    ]
    best = min(fits, key=lambda result: result.cost)
    return np.maximum(scale * curve(best.x, len(reach) + days)[len(reach) :], reach[-1])
