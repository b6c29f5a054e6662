"""The simulated campaigns that the viral benchmarks use."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from diffusion.viral.simulate import Campaign, Channel

DAYS = 36


def paper_seeding(times=1.0, **truth):
    """The paper's calendar: staff first, then mailings on days 4 and 7 and a banner from day 4 to day 14."""
    return Campaign(
        mailings=((3.4, round(4500 * times)), (6.4, round(24258 * times))),
        channels=(Channel("outside", 150 * times, 1.0, 0, 3), Channel("banner", 582 * times, 0.34, 3, 14)),
        **truth,
    )


LARGE = {
    "paper's estimates, 3.5 times its seeding": paper_seeding(3.5),
    "paper's seeding, faster spread": paper_seeding(
        invitations=4.29, viral_wait=(1.0, 1.5), seed_wait=(1.75, 2.77)
    ),
}


def small_campaign(rng):
    """A campaign of some hundreds to some tens of thousands, with every setting drawn at random."""
    size = np.exp(rng.uniform(np.log(0.02), np.log(0.2)))
    join, wait = rng.uniform(0.15, 0.4), rng.uniform(1.0, 3.0)
    campaign = paper_seeding(
        size,
        start=date(2025, 3, 3) + timedelta(days=int(rng.integers(7))),
        invitations=rng.uniform(0.6, 1.25) / join,
        dispersion=rng.choice([None, 0.3, 1.0, 3.0]),
        duplicate_intercept=rng.uniform(-4, -2),
        duplicate_slope=7.24e-7 / size * np.exp(rng.uniform(-1.5, 2.5)),
        viral_join=join,
        seed_join=rng.uniform(0.05, 0.25),
        viral_wait=(wait, wait * rng.uniform(1, 2)),
        seed_wait=(wait * 2, wait * rng.uniform(2, 3)),
    )
    if rng.random() < 0.25:
        campaign = replace(campaign, population=int(3e5 * size * np.exp(rng.uniform(0, 2))))
    if rng.random() < 0.25:
        campaign = replace(campaign, channels=(Channel("outside", 100 * size, 1.0), campaign.channels[1]))
    return campaign


def dates_only(log):
    return log.assign(invited_at=log["invited_at"].dt.floor("D"), joined_at=log["joined_at"].dt.floor("D"))
