"""The moment equations, the day-by-day forecast and the event simulator, each against the others."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffusion.viral.forecast import forecast
from diffusion.viral.moments import Rates, advance
from diffusion.viral.planning import BudgetProblem, Scenario
from diffusion.viral.simulate import Campaign, Channel, simulate_rows
from tests.diffusion.viral.campaigns import known_parameters

PAPER = Rates(3.6, 3.6, 0.12, 0.26, 1 / 3.88, 1 / 1.64)
CRITICAL = replace(PAPER, invitations=4.0, invitations_variance=20.0, viral_join=0.25, arrivals=5)


def test_reference_means():
    mean, _ = advance(replace(PAPER, arrivals=200), [10000, 5000, 800], 7)
    assert mean == pytest.approx([1646.18647, 11250.93388, 12943.98149], abs=1e-5)


def test_reference_variance():
    mean, covariance = advance(replace(PAPER, arrivals=20), [1000, 500, 80], 7)
    assert mean[2] == pytest.approx(1294.39815, abs=1e-5)
    assert covariance[2, 2] == pytest.approx(9536.917, abs=1e-3)


@given(st.floats(0.5, 3.5), st.floats(0, 300), st.floats(0.5, 20))
def test_mean_reach_is_the_papers_equation_3(mu, arrivals, days):
    m, v, n, pm, pv, lm, lv = 900, 400, 70, 0.12, 0.26, 0.9, 0.6
    growth = lv * (pv * mu - 1)
    k1, k2 = lm * pm * mu * m / (growth + lm), arrivals * mu / growth
    k3, k4 = pv / (pv * mu - 1) * (k1 + k2 + v), m * pm * (lv - lm) / (lm + growth)
    paper = n + k3 * np.expm1(growth * days) + k4 * np.expm1(-lm * days) - arrivals / (pv * mu - 1) * days
    assert advance(Rates(mu, mu, pm, pv, lm, lv, arrivals), [m, v, n], days)[0][2] == pytest.approx(paper)


def test_reach_grows_in_a_straight_line_at_an_infection_rate_of_one():
    rates = replace(CRITICAL, arrivals=0)
    expected = 400 * rates.viral_opening * rates.viral_join * 10
    assert advance(rates, [0, 400, 0], 10)[0][2] == pytest.approx(expected)
    assert forecast(known_parameters(rates, [0, 400, 0], 1), 0, 10).reach[0, -1] == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize("rates", [replace(PAPER, arrivals=5), CRITICAL])
def test_simulator_has_the_exact_mean_and_variance(rates):
    campaign = Campaign(
        invitations=rates.invitations,
        dispersion=None if rates.invitations_variance == rates.invitations else 1.0,
        duplicate_intercept=-40,
        viral_join=rates.viral_join,
        viral_wait=(1.64, 1.64),
        seed_wait=(3.88, 3.88),
        mailings=((0.0, 60),),
        open_invitations=30,
        channels=(Channel("banner", 10, 0.5),),
    )
    runs = 1200
    reach = [sum(row[4] < 5 for row in simulate_rows(campaign, 5, seed)) for seed in range(runs)]
    mean, covariance = advance(rates, [60, 30, 0], 5)
    assert np.mean(reach) == pytest.approx(mean[2], abs=3.5 * np.sqrt(covariance[2, 2] / runs))
    assert np.var(reach) == pytest.approx(covariance[2, 2], rel=0.15)


@pytest.mark.parametrize("rates", [replace(PAPER, arrivals=20), CRITICAL, replace(PAPER, viral_opening=6.0)])
def test_forecast_has_the_exact_mean_and_variance(rates):
    state, draws = [1000, 500, 80], 10_000
    reach = forecast(known_parameters(rates, state, draws), 0, 7, rng=np.random.default_rng(0)).reach[:, -1]
    mean, covariance = advance(rates, state, 7)
    assert reach.mean() == pytest.approx(mean[2], rel=0.01)
    assert reach.var() == pytest.approx(covariance[2, 2], rel=0.08)


def test_saturation_slows_the_forecast_as_it_slows_the_simulator():
    rates = replace(PAPER, invitations=6.0, invitations_variance=6.0)
    campaign = Campaign(
        invitations=6.0,
        dispersion=None,
        duplicate_intercept=-3,
        duplicate_slope=4e-4,
        viral_wait=(1.64, 1.64),
        open_invitations=500,
    )
    simulated = np.mean([sum(row[4] < 25 for row in simulate_rows(campaign, 25, seed)) for seed in range(15)])
    expected = forecast(known_parameters(rates, [0, 500, 0], 1, slope=4e-4), 0, 25).reach[0, -1]
    assert expected == pytest.approx(simulated, rel=0.02)


def test_one_more_mail_or_click_brings_all_its_descendants():
    rates = replace(PAPER, invitations=2.0)
    gains = Scenario(known_parameters(rates, [0, 100, 0], 200), 0, 120, {}).gain_per_unit()
    total_progeny = 1 / (1 - 2.0 * 0.26)
    assert gains["seed"] == pytest.approx(0.12 * total_progeny, rel=1e-3)
    assert gains["banner"] == pytest.approx(0.34 * total_progeny, rel=1e-3)


def test_purchases_buy_the_cheapest_participants_first():
    scenario = Scenario(known_parameters(replace(PAPER, invitations=2.0), [0, 100, 0], 1), 0, 60, {})
    # A joiner costs 0.50 by radio, 0.83 by mail and 1.47 by banner.
    problem = BudgetProblem(scenario, {"seed": 0.1, "banner": 0.5, "radio": 0.35}, {"radio": 1000})
    split = problem.best_split(1030)
    assert split == {"seed": pytest.approx(6800, abs=1), "banner": 0, "radio": 1000}
    gain = (1000 * 0.7 + 6800 * 0.12) / (1 - 0.52)
    assert problem.cheapest(gain) == {"seed": pytest.approx(6800, rel=0.01), "banner": 0, "radio": 1000}
    assert BudgetProblem(scenario, {"radio": 0.35}, {"radio": 1000}).cheapest(gain) is None
