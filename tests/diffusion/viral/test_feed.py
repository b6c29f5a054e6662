"""Decay, long waits and spreaders, against cascades that are simulated one repost at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import launchcast
from diffusion.viral import priors
from diffusion.viral.data.events import from_table
from diffusion.viral.data.snapshot import take_snapshot
from diffusion.viral.fit.campaign import fit
from diffusion.viral.fit.drift import fit_drift
from diffusion.viral.forecast import forecast
from diffusion.viral.model import Decay, Spreaders
from diffusion.viral.moments import Rates
from diffusion.viral.simulate import Campaign, simulate
from tests.diffusion.viral.campaigns import known_parameters

RATES = Rates(3.0, 3.0, 0.12, 0.25, 0.25, 0.6)


def reposts(seed, days=30):
    """Power-law waits, Pareto audiences, and interest that halves every day and a half."""
    rng, posts = np.random.default_rng(seed), [(0, None, 0.0)]
    for post, _, time in posts:
        audience = 400 if post == 0 else 0.2 * (1 + rng.pareto(1.5))
        waits = 0.03 * rng.pareto(0.7, rng.poisson(audience * 0.5 ** (time / 1.5)))
        for later in time + waits[time + waits < days]:
            posts.append((len(posts), post, later))
    table = pd.DataFrame(posts, columns=["post", "parent", "hours"]).astype({"parent": "Int64"})
    return table.assign(hours=24 * table["hours"])


def test_a_burst_is_not_taken_to_last():
    errors, held = [], []
    for seed in range(5):
        tree = reposts(seed)
        result = launchcast.viral(tree, until=1, horizon=29, draws=500)
        last = result.tables["reach"].iloc[-1]
        errors.append(abs(last["median"] / len(tree) - 1))
        held.append(last["lo_95"] <= len(tree) <= last["hi_95"])
        assert any("social feed" in warning for warning in result.warnings)
    assert np.mean(errors) < 0.1
    assert all(held)


def test_a_steady_campaign_is_not_taken_for_a_feed():
    log = simulate(Campaign(invitations=3.5, duplicate_slope=0, founders=300), 14)
    joiners = log.dropna(subset="joined_at").assign(
        invited_at=lambda log: log["joined_at"].where(log.index < 0)
    )
    assert not fit(take_snapshot(from_table(joiners), 14), np.random.default_rng(0)).is_feed


@pytest.mark.parametrize(("plateau", "tail"), [(0.02, 0.6), (0.2, 1.0)])
def test_a_feeds_waits_follow_a_power_law(plateau, tail):
    waiting = priors.FEED_WAITING.waiting_time(np.log([[1.0, 0.5, plateau, tail]]))
    times = np.array([0.01, 0.1, 1, 5])
    survival = waiting.weights[0] @ np.exp(-np.outer(waiting.rates[0, :, 0], times))
    assert survival == pytest.approx((1 + times / plateau) ** -tail, rel=0.15)


def test_decay_and_spreaders_give_the_mean_of_their_equations():
    draws, sizes, weights = 20_000, np.array([10.0, 40.0]), np.array([0.8, 0.2])
    parameters = replace(
        known_parameters(RATES, [0, 2000, 0], draws),
        decay=Decay(np.full(draws, 1.5), 8.0),
        spreaders=Spreaders(np.full(draws, 0.05), np.ones(draws), sizes, weights, 2.0),
    )

    def change(day, state):
        joining = RATES.viral_opening * RATES.viral_join * state[0]
        sent = (RATES.invitations + 0.05 * weights @ sizes) * (1 + day / 8) ** -1.5
        return [sent * joining - RATES.viral_opening * state[0], joining]

    exact = solve_ivp(change, (0, 12), [2000, 0], rtol=1e-8).y[1, -1]
    expected = forecast(parameters.resized(1), 0, 12).reach[0, -1]
    simulated = forecast(parameters, 0, 12, rng=np.random.default_rng(0)).reach[:, -1]
    assert [expected, simulated.mean()] == pytest.approx([exact, exact], rel=0.01)


@pytest.mark.parametrize("exponent", [0.0, 1.0, 2.0])
def test_a_planted_decay_is_recovered(exponent):
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 400)
    rate = (1 + times) ** -exponent
    observed, expected = rng.poisson(50 * rate), np.full(400, 50 * rate.mean())
    drift = fit_drift(observed, expected, times, 1.0, 1000, rng)
    assert np.median(drift.decay) == pytest.approx(exponent, abs=0.3)
    assert np.median(drift.factor) == pytest.approx(rate[-1] / rate.mean(), rel=0.08)
