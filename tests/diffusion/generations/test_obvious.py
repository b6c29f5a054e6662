"""Series whose future anyone can see."""

import numpy as np
import pytest

from diffusion.generations.backtest import backtest
from diffusion.generations.fit import fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.scenarios import under
from diffusion.generations.summary.backtest import summarise_backtest
from diffusion.generations.summary.forecast import summarise_forecast
from diffusion.scenario import Scenario
from tests.diffusion.generations.lines import HUMP_YEAR, SPIKE_YEAR, history, jiang_jain, what_if, yearly

FIRST_QUARTER = [("2023-01-01", "2023-03-31")]


def forecast_of(line, horizon=None):
    predictive = forecast(fit_model(line, draws=150), horizon=horizon)
    return predictive, np.median(predictive.total, axis=0), " ".join(summarise_forecast(predictive).warnings)


def sold_out(units):
    units[36:39] = 0.4 * units.max()
    return units


def test_an_exact_bass_curve_sells_what_is_left_of_its_market():
    [sales], _ = jiang_jain([1000], 0.03, [0.38], [range(11)])
    predictive, median, _ = forecast_of(history(sales, {"a": 0}, "month"), 40)
    assert 1000 - sales.sum() == pytest.approx(187, abs=1)
    assert np.median(predictive.total.sum(axis=1)) == pytest.approx(187, rel=0.08)
    assert median[20:].sum() < 1


def test_sales_that_have_doubled_each_period_grow_on():
    predictive, median, _ = forecast_of(history([1.0, 2, 4, 8, 16], {"a": 0}))
    assert (np.diff(median, prepend=16) > 0).all()
    assert np.quantile(predictive.total[:, 0], 0.9) >= 32


def test_a_last_month_of_a_few_days_is_left_out():
    _, median, warnings = forecast_of(yearly(HUMP_YEAR, lambda units: np.append(units[:-1], units[-1] / 8)))
    assert median == pytest.approx(HUMP_YEAR, rel=0.08)
    assert "December 2023 looks incomplete" in warnings and "The sales end" not in warnings


def test_a_launch_that_sold_out_gets_a_warning_that_names_the_setting():
    warnings = summarise_forecast(forecast(fit_model(yearly(HUMP_YEAR, sold_out), "last_launch"))).warnings
    assert "limited = [[2023-01-01, 2023-03-31]]" in warnings[0]


@pytest.mark.parametrize(("year", "months"), [(HUMP_YEAR, 39), (SPIKE_YEAR, 48)])
def test_limited_sales_are_lower_bounds_and_the_forecast_is_the_usual_cycle(year, months):
    line = yearly(year, lambda units: sold_out(units)[:months], limited=FIRST_QUARTER)
    _, median, warnings = forecast_of(line)
    assert median == pytest.approx(np.roll(year, -months), rel=0.15)
    assert "limited" not in warnings


def test_limited_sales_above_the_usual_raise_the_forecast():
    line = yearly(HUMP_YEAR, lambda units: np.append(units[:36], [2000.0] * 3), limited=FIRST_QUARTER)
    assert forecast_of(line)[1][0] > 1.3 * HUMP_YEAR[3]


def test_a_line_that_has_mostly_been_limited_gets_a_warning():
    line = yearly(HUMP_YEAR, limited=[("2021-06-01", "2030-01-01")])
    assert "largely a guess" in summarise_forecast(forecast(fit_model(line, "last_launch"))).warnings[0]


def test_a_backtest_does_not_score_limited_periods():
    line = yearly(HUMP_YEAR, sold_out, limited=FIRST_QUARTER)
    rows = summarise_backtest(line, backtest(line, [])).tables["rows"]
    assert rows[rows.generation == "d"].period.min().month == 4


def test_a_month_of_net_returns_is_left_out_with_a_note():
    _, median, warnings = forecast_of(
        yearly(HUMP_YEAR, lambda units: np.where(np.arange(48) == 40, -30, units))
    )
    assert median == pytest.approx(HUMP_YEAR, rel=0.08)
    assert "Returns exceeded sales in May 2023" in warnings


def test_a_spike_moves_with_its_launch():
    base, _, _ = forecast_of(yearly(SPIKE_YEAR))
    july = Scenario(launch="2024-07-01")
    _, planned, warnings = forecast_of(yearly(SPIKE_YEAR, next_launch=54))
    for median in (np.median(under(base, july).total, axis=0), planned):
        assert median[:6].max() < 0.06 * SPIKE_YEAR[0]
        assert median[6] == pytest.approx(SPIKE_YEAR[0], rel=0.2)
    assert "hard to tell apart" in what_if(base, july).warnings[0]
    assert "hard to tell apart" in warnings
