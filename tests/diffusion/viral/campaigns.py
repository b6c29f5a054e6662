"""Campaigns and parameters that several test files use."""

from functools import cache

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar
from diffusion.viral.model import Parameters, Response, Saturation
from diffusion.viral.simulate import Campaign, Channel, simulate

TRUTH = Campaign(
    invitations=4.2,
    duplicate_slope=2e-5,
    mailings=((0.4, 6000), (4.4, 6000)),
    channels=(Channel("banner", 150, 0.34, 0, 10), Channel("radio", 60, 0.7, 2, 8)),
)
DAY_14 = "2025-04-17"


@cache
def full_log():
    return simulate(TRUTH, 28, seed=1)


def as_known(log, day):
    """The log as an export at the end of `day` would show it."""
    end = pd.Timestamp(day) + pd.Timedelta(days=1)
    return log.assign(joined_at=log["joined_at"].where(log["joined_at"] < end))[log["invited_at"] < end]


def known_parameters(rates, state, draws, slope=0.0):
    """The forecast's parameters, with no uncertainty, for `Rates` and a state (M, V, N)."""

    def mail(unopened, join, opening):
        pending = np.full((draws, 1), unopened * join)
        weights, opening = np.ones((draws, 1)), np.full((draws, 1, 2), opening)
        return Response(np.full(draws, join), weights, opening, pending, pending * (1 - join))

    return Parameters(
        calendar=Calendar(1, "day"),
        now=0.0,
        participants=state[2],
        reached=float(sum(state)),
        invitations=np.full(draws, rates.invitations),
        dispersion=np.full(draws, rates.invitations_variance / rates.invitations),
        saturation=Saturation(
            np.full(draws, -3.0 if slope else -40.0), np.full(draws, slope), np.zeros(draws, bool)
        ),
        viral=mail(state[1], rates.viral_join, rates.viral_opening),
        seed=mail(state[0], rates.seed_join, rates.seed_opening),
        channels={"outside": np.ones(draws), "banner": np.full(draws, 0.34), "radio": np.full(draws, 0.7)},
        outside=np.full(draws, float(rates.arrivals)),
    )
