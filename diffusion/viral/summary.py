"""A campaign's course in figures and words: whether it grows, when it peaks, and where it ends."""

from __future__ import annotations

from typing import Any

import numpy as np

from diffusion.analysis import estimate
from diffusion.formatting import amount, counted, ranged
from diffusion.viral.data.days import Clock
from diffusion.viral.forecast import Paths
from diffusion.viral.moments import Rates, advance
from diffusion.viral.planning import Outlook

_SURE = 0.9
_UNCLEAR_RANGE = 0.4
# A campaign has ended once a week brings under one person a day, or under this share of its best day.
_TRICKLE = 0.002


def people(value: float) -> str:
    """A head count in words: whole, and to three digits once it is large."""
    return f"{round(value):,}" if abs(value) < 10_000 else amount(value)


def ranged_people(values: dict[str, float], floor: float = 0.0) -> str:
    """Counts close to `floor` keep their digits, so as not to round below it."""
    return ranged(values, "{:,.0f}".format if values["lo_95"] < floor * 1.01 else people)


def trend(infection: np.ndarray, paths: Paths, so_far: float) -> tuple[str, str]:
    """One of over, growing, dying out, unclear and balanced, and its sentence."""
    rate = estimate(infection)
    each = f"each participant now brings in {ranged(rate, '{:.2f}'.format, ' more')}"
    above_one = float(np.mean(infection > 1))
    if 0 < np.quantile(paths.reach[:, -1], 0.8) <= so_far:
        return "over", "The campaign has died out: nobody else is likely to join."
    if above_one >= _SURE:
        return (
            "growing",
            f"The campaign is growing by itself: {each}, and above 1 it spreads without seeding.",
        )
    if above_one <= 1 - _SURE:
        return "dying out", f"Left to itself the campaign is dying out: {each}, and it takes 1 to keep going."
    if rate["hi_95"] - rate["lo_95"] > _UNCLEAR_RANGE:
        return "unclear", f"The log cannot tell yet whether the campaign is growing or dying out: {each}."
    return (
        "balanced",
        f"The campaign is on the edge between growing and dying out: {each}, and 1 is the dividing line.",
    )


def peak(clock: Clock, history: np.ndarray, paths: Paths) -> tuple[dict[str, Any], str]:
    """The busiest day, whether it lies behind or ahead."""
    best, first = int(history.argmax()), len(history)
    higher = paths.daily.max(axis=1) > history[best]
    ahead = float(higher.mean())
    so_far = f"{clock.name(best)}, with {counted(int(history[best]), 'new participant')}"
    past = {"day": clock.day(best), "participants": history[best], "chance_still_ahead": ahead}
    if history[best] == 0 and ahead < 0.5:
        return past | {"day": None}, "It has had no peak, as nobody has joined."
    if ahead <= 1 - _SURE:
        return past, f"It peaked on {so_far}."
    if ahead < 0.5:
        return past, f"It has probably peaked, on {so_far}; a busier day has a chance of {ahead:.0%}."
    early, day, late = np.quantile(paths.daily[higher].argmax(axis=1), [0.1, 0.5, 0.9]).astype(int) + first
    height = float(np.median(paths.daily[higher].max(axis=1)))
    sentence = (
        f"It should peak around {clock.name(day)} (80% range {clock.name(early)} to {clock.name(late)}), "
        f"at about {people(height)} new participants a day"
    )
    if ahead < _SURE:
        sentence += f", though there is a chance of {1 - ahead:.0%} that its busiest day is behind it"
    return past | {"day": clock.day(day), "participants": height}, sentence + "."


def ending(clock: Clock, history: np.ndarray, paths: Paths) -> tuple[dict[str, Any], str]:
    """Where reach stands at the end of the long run, and the day by which 99% of that is in."""
    first, so_far = len(history), history.sum()
    final, last_day = estimate(paths.reach[:, -1]), first + paths.reach.shape[1] - 1
    pace = float(np.median(paths.daily[:, -7:].mean(axis=1)))
    if pace >= max(1.0, _TRICKLE * max(history.max(), np.median(paths.daily.max(axis=1)))):
        return {"reach": final, "day": None}, (
            f"No end is in sight: by {clock.name(last_day)} reach would be {ranged_people(final, so_far)}, "
            f"and still rising by about {people(pace)} a day."
        )
    course = np.concatenate([history.cumsum(), np.median(paths.reach, axis=0)])
    day = int(np.argmax(course >= 0.99 * course[-1]))
    when = "already in by" if day < first else "in by"
    share = f", with 99% of them {when} {clock.name(day)}" if course[-1] else ""
    return {
        "reach": final,
        "day": clock.day(day),
    }, f"It ends with a reach of about {ranged_people(final, so_far)}{share}."


def chance_sd(outlook: Outlook, reached: np.ndarray) -> float:
    """The standard deviation of reach from chance alone, at the median parameters, after `len(reached)` days.

    `reached` is the paper's R each evening, which sets that day's share of duplicates.
    """
    fitted, seeding = outlook.parameters.resized(100), outlook.seeding
    invitations, dispersion, outside = np.median(
        [fitted.invitations, fitted.dispersion, fitted.outside], axis=1
    )
    mails = (fitted.seed, fitted.viral)
    joins = [float(np.median(mail.join)) for mail in mails]
    openings = [[float(np.median(mail.typical_rate(weekend))) for mail in mails] for weekend in (False, True)]
    state, covariance = np.array([*(np.median(mail.unopened) for mail in mails), 0.0]), np.zeros((3, 3))
    for day, crowd in enumerate((reached + np.append(fitted.reached, reached[:-1])) / 2):
        new = float(np.median(fitted.crowding.new_share(crowd)))
        visitors = sum(
            seeding[name][day] * fitted.channels[name].mean() for name in seeding.keys() - {"seed"}
        )
        state[0] += seeding["seed"][day] if "seed" in seeding else 0.0
        seed_opening, viral_opening = openings[int(fitted.clock.is_weekend(outlook.first_day + day))]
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
