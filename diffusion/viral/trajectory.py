"""Summary statistics of a forecast: its trend, peak and end, and its process noise."""

from typing import NamedTuple

import numpy as np

from diffusion.analysis import estimate
from diffusion.viral.data.days import is_weekend
from diffusion.viral.forecast import Paths
from diffusion.viral.moments import Rates, advance
from diffusion.viral.planning import Scenario

CONFIDENT = 0.9
_UNCLEAR_RANGE = 0.4
# A campaign has ended once a week brings under one person a day, or under this share of its best day.
_ENDED_SHARE = 0.002


class Peak(NamedTuple):
    """The busiest `day`, or None if nobody has joined. A peak that probably lies ahead has a `range_80`."""

    day: int | None
    participants: float
    probability_ahead: float
    range_80: tuple[int, int] | None = None


class Ending(NamedTuple):
    """`reach` and `daily_joins` on the paths' `last_day`, and if it has ended, the `day` of 99% of reach."""

    day: int | None
    last_day: int
    reach: dict[str, float]
    daily_joins: float


def trend(infection_rate: np.ndarray, paths: Paths, so_far: float) -> str:
    """One of over, growing, dying out, unclear and balanced."""
    if 0 < np.quantile(paths.reach[:, -1], 0.8) <= so_far:
        return "over"
    supercritical, rate = np.mean(infection_rate > 1), estimate(infection_rate)
    if supercritical >= CONFIDENT:
        return "growing"
    if supercritical <= 1 - CONFIDENT:
        return "dying out"
    return "unclear" if rate["hi_95"] - rate["lo_95"] > _UNCLEAR_RANGE else "balanced"


def peak(history: np.ndarray, paths: Paths) -> Peak:
    """`history` has the joins of each day before the paths begin."""
    best, maxima = int(history.argmax()), paths.daily.max(axis=1)
    higher = maxima > history[best]
    ahead = float(higher.mean())
    if ahead < 0.5:
        return Peak(best if history[best] else None, history[best], ahead)
    days = np.quantile(paths.daily[higher].argmax(axis=1), [0.1, 0.5, 0.9]).astype(int) + len(history)
    return Peak(days[1], float(np.median(maxima[higher])), ahead, (days[0], days[2]))


def ending(history: np.ndarray, paths: Paths) -> Ending:
    reach, last_day = estimate(paths.reach[:, -1]), len(history) + paths.reach.shape[1] - 1
    daily_joins = float(np.median(paths.daily[:, -7:].mean(axis=1)))
    if daily_joins >= max(1.0, _ENDED_SHARE * max(history.max(), np.median(paths.daily.max(axis=1)))):
        return Ending(None, last_day, reach, daily_joins)
    median_path = np.concatenate([history.cumsum(), np.median(paths.reach, axis=0)])
    return Ending(int(np.argmax(median_path >= 0.99 * median_path[-1])), last_day, reach, daily_joins)


def process_sd(scenario: Scenario, reached: np.ndarray) -> float:
    """The standard deviation of reach from process noise, at median parameters, after `len(reached)` days.

    `reached` is the paper's R each evening, which sets that day's share of duplicates. The moment
    equations need exponential waits, so for a mixture the result is 0.
    """
    if scenario.parameters.viral.weights.shape[1] > 1:
        return 0.0
    parameters, seeding = scenario.parameters.resized(100), scenario.seeding
    invitations, dispersion, outside = np.median(
        [parameters.invitations, parameters.dispersion, parameters.outside], axis=1
    )
    mails = (parameters.seed, parameters.viral)
    joins = [float(np.median(mail.join)) for mail in mails]
    openings = [[float(np.median(mail.median_rate(weekend))) for mail in mails] for weekend in (False, True)]
    state, covariance = np.array([*(np.median(mail.unopened) for mail in mails), 0.0]), np.zeros((3, 3))
    for day, midday_reached in enumerate((reached + np.append(parameters.reached, reached[:-1])) / 2):
        new = float(np.median(parameters.saturation.new_share(midday_reached)))
        visitors = sum(
            seeding[name][day] * parameters.channels[name].mean() for name in seeding.keys() - {"seed"}
        )
        state[0] += seeding["seed"][day] if "seed" in seeding else 0.0
        seed_opening, viral_opening = openings[int(is_weekend(parameters.calendar, scenario.first_day + day))]
        rates = Rates(
            invitations=invitations * new,
            invitations_variance=invitations * new * (1 - new + new * dispersion),
            seed_join=joins[0],
            viral_join=joins[1],
            seed_opening=seed_opening,
            viral_opening=viral_opening,
            arrivals=outside + visitors,
        )
        with np.errstate(all="ignore"):
            state, covariance = advance(rates, state, 1.0, covariance)
    return float(np.sqrt(abs(covariance[2, 2])))
