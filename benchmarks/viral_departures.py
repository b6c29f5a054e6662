"""A second simulator, whose campaigns break the model's assumptions one at a time.

Friends are drawn from a finite population, so duplicates are real ones. Day 0 is a Monday.
"""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

START = pd.Timestamp("2025-03-03")


def exponential(rng, sent, mean):
    return sent + rng.exponential(mean)


def by_day_sent(rng, sent, mean):
    return sent + rng.exponential(mean * (2 if sent % 7 >= 5 else 1))


def whole_days(rng, sent, mean):
    return np.floor(sent) + rng.geometric(-np.expm1(-1 / mean))


def long_tailed(rng, sent, mean):
    return sent + mean * rng.lognormal(-0.72, 1.2)


def gamma_waits(rng, sent, mean):
    return sent + rng.gamma(2, mean / 2)


def waking_hours(rng, sent, mean):
    awake = np.floor(sent) + np.clip((sent % 1 - 1 / 3) / 0.6, 0, 1) + rng.exponential(mean)
    return np.floor(awake) + 1 / 3 + 0.6 * (awake % 1)


def hide_sources(log, rng):
    """27% of those who join on a mail do so under another address, as in the paper."""
    hidden = log["joined_at"].notna() & (rng.random(len(log)) < 0.27)
    alias = dict(zip(log["recipient"][hidden], -log["recipient"][hidden] - 2, strict=True))
    strangers = log[hidden].assign(
        recipient=list(alias.values()), sender=np.nan, source="unknown", invited_at=pd.NaT
    )
    log = log.assign(
        joined_at=log["joined_at"].mask(hidden), sender=log["sender"].map(alias).fillna(log["sender"])
    )
    return pd.concat([log, strangers], ignore_index=True)


def only_joiners(log, rng):
    return log[log["joined_at"].notna()].assign(
        invited_at=lambda rows: rows["invited_at"].mask(rows["sender"] > 0)
    )


@dataclass(frozen=True)
class Departure:
    join_time: object = exponential
    sending_lag: float = 0.0
    fatigue_per_day: float = 0.0
    popularity_sd: float = 0.0
    record: object = None


DEPARTURES = {
    "none": Departure(),
    "weekend rate set by the day of sending": Departure(by_day_sent),
    "whole days, no same-day answers": Departure(whole_days),
    "log-normal waits": Departure(long_tailed),
    "gamma waits, shape 2": Departure(gamma_waits),
    "answers in waking hours only": Departure(waking_hours),
    "invitations sent a day after joining": Departure(sending_lag=1.0),
    "joining falls by 1% a day": Departure(fatigue_per_day=0.01),
    "some people are invited far more often": Departure(popularity_sd=1.0),
    "27% of sources unknown": Departure(record=hide_sources),
    "only joiners recorded": Departure(record=only_joiners),
}


def simulate(departure, days, seed, mails=4000):
    rng = np.random.default_rng(seed)
    join, wait = rng.uniform(0.2, 0.35), rng.uniform(1.2, 2.5)
    invitations, population = rng.uniform(0.8, 1.25) / join, int(mails * rng.uniform(20, 80))
    popularity = rng.lognormal(0, departure.popularity_sd, population)
    friends = iter((rng.choice(population, 100 * mails, p=popularity / popularity.sum()) + 1).tolist())
    rows, seen, order = [], set(), count()
    queue = [(0.4 + 3 * (mail % 2), next(order), mail + 1, np.nan) for mail in range(mails)]
    heapq.heapify(queue)
    while queue and queue[0][0] < days:
        time, _, person, sender = heapq.heappop(queue)
        seeded, joined = np.isnan(sender), np.nan
        if person not in seen and rng.random() < (
            0.12 if seeded else join * (1 - departure.fatigue_per_day) ** time
        ):
            joined = departure.join_time(rng, time, wait * (2 if seeded else 1))
            for _ in range(rng.negative_binomial(1, 1 / (1 + invitations))):
                sent = joined + rng.exponential(departure.sending_lag)
                heapq.heappush(queue, (sent, next(order), next(friends), person))
        seen.add(person)
        rows.append(
            (person, sender, "seed" if seeded else "viral", time, joined if joined < days else np.nan)
        )
    log = pd.DataFrame(rows, columns=["recipient", "sender", "source", "invited_at", "joined_at"])
    for column in ("invited_at", "joined_at"):
        log[column] = START + pd.to_timedelta(log[column], unit="D")
    return departure.record(log, rng) if departure.record else log
