"""How far comments count, and what follows from it."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from diffusion.generations.data.timeline import Timeline
from diffusion.generations.fit import fit_model
from diffusion.generations.folds import LEVELS
from diffusion.generations.forecast import forecast, pooled
from diffusion.generations.pool import Pool
from diffusion.generations.scenarios import under
from diffusion.generations.summary.backtest import summarise_backtest
from diffusion.generations.summary.forecast import summarise_forecast
from diffusion.scenario import Scenario
from tests.diffusion.generations.lines import made_up


def folds(line, with_comments, without):
    factors = {"default": with_comments, "default_no_text": without}
    return [
        one
        for name, factor in factors.items()
        for one in made_up(line.history, name, {name: factor}, spread=0.04)
    ]


@pytest.fixture(scope="module")
def plain_base(fit):
    return forecast(fit_model(fit.history, "default_no_text", draws=150))


@pytest.mark.parametrize(
    ("with_comments", "without", "best"),
    [(1.0, 1.3, 1), (1.2, 1.3, 1), (1.4, 1.1, 0), (1.2**2, 1.2**-3, 0.6)],
)
def test_the_weight_is_the_one_that_would_have_been_right(line, with_comments, without, best):
    pool = Pool.fit(folds(line, with_comments, without), "default", Timeline.of(line.history))
    assert (pool.weight, pool.folds) == (pytest.approx(best, abs=0.02), 7)


def test_the_weight_learns_from_no_later_outcome(line):
    past = folds(line, 1.0, 1.3)
    known = Timeline.of(line.history.until(past[2].fold.cutoff))
    earlier = [one for one in past if one.fold.cutoff < past[2].fold.cutoff]
    assert Pool.fit(past, "default", known) == Pool.fit(earlier, "default", known)


def test_a_backtest_stops_using_comments_that_misled(line):
    errors = summarise_backtest(line.history, folds(line, 1.6, 1.1)).tables["by_launch"]
    ours, theirs = (errors.rmse[errors.model == name].to_numpy() for name in ("default", "default_no_text"))
    assert ours[0] > theirs[0] and ours[1:] == pytest.approx(theirs[1:])


def test_draws_and_quantiles_are_those_of_the_mixture():
    pool, rng = Pool(0.3), np.random.default_rng(0)
    exact = [
        brentq(lambda x, p=p: 0.3 * norm.cdf(x - 2) + 0.7 * norm.cdf(x) - p, -9, 9) for p in (0.1, 0.5, 0.9)
    ]
    quantiles, draws = norm.ppf(LEVELS)[:, None], rng.standard_normal((20_000, 1))
    assert pool.quantiles(quantiles + 2, quantiles)[[19, 99, 179], 0] == pytest.approx(exact, abs=0.03)
    assert np.quantile(pool.draws(draws + 2, draws), [0.1, 0.5, 0.9]) == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("weight", [0.0, 0.4, 1.0])
def test_buzz_counts_as_far_as_the_comments_do(base, plain_base, weight):
    def gain(predictive):
        return np.mean(under(predictive, Scenario(buzz=2)).total - predictive.total)

    mixed = pooled(Pool(weight, 3), base, plain_base)
    assert gain(mixed) == pytest.approx(weight * gain(base), rel=0.05, abs=1e-6)
    assert sum(mixed.by_generation.values()) == pytest.approx(mixed.total)
    analysis = summarise_forecast(mixed)
    assert analysis.values["comments_weight"] == weight
    assert f"The comments count for {weight:.0%}" in " ".join(analysis.sentences)


def test_comments_that_count_for_nothing_leave_the_forecast_without_them(line, fit, plain_base):
    past = folds(line, 1.6, 1.1)
    mixed = forecast(fit, past=past, without_comments=plain_base.fit)
    assert np.array_equal(mixed.total, forecast(plain_base.fit, past=past).total)
