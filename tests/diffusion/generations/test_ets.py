import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ets import ETS, ets_quantiles, fit_ets
from tests.diffusion.generations.lines import HUMP_YEAR, history


def quantiles(units, periods, period="month"):
    timeline = Timeline.of(history(units, {"a": 0}, period))
    return (
        np.quantile(ets_quantiles(fit_ets(timeline), periods, 2000), [0.1, 0.5, 0.9], axis=0) * timeline.scale
    )


def test_a_damped_trends_intervals_are_those_of_statsmodels():
    roots = pd.Series(20 + np.random.default_rng(0).normal(0.3, 0.3, 60).cumsum())
    result = ETSModel(roots, trend="add", damped_trend=True).fit(disp=False)
    smoothing = result.smoothing_level, result.smoothing_trend, result.damping_trend
    state = [1, result.level.iloc[-1], result.slope.iloc[-1], *smoothing, result.mse, 1e6]
    draws = ets_quantiles({ETS: np.array([state]), "ets_season": np.zeros(1)}, 12, 2000)
    theirs = result.get_prediction(60, 71).pred_int(alpha=0.2).to_numpy().T
    assert np.sqrt(np.quantile(draws, [0.1, 0.9], axis=0)) == pytest.approx(theirs, abs=0.03)


@pytest.mark.parametrize(
    ("period", "cycle"), [("month", HUMP_YEAR), ("day", np.array([5.0, 5, 6, 6, 7, 12, 11]))]
)
def test_a_planted_season_carries_on_from_where_the_sales_end(period, cycle):
    count = 4 * len(cycle) + 5
    units = np.resize(cycle, count) * np.random.default_rng(0).lognormal(0, 0.02, count)
    assert quantiles(units, len(cycle), period)[1] == pytest.approx(np.roll(cycle, -5), rel=0.06)


def test_its_ranges_hold_on_random_walks():
    rng = np.random.default_rng(0)
    walks = (30 + rng.normal(0, 1, (40, 26)).cumsum(axis=1)) ** 2
    low, _, high = np.stack([quantiles(walk[:20], 6) for walk in walks], axis=1)
    assert np.mean((low < walks[:, 20:]) & (walks[:, 20:] < high)) == pytest.approx(0.8, abs=0.1)
