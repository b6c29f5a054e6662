"""What moved a forecast, against planted causes."""

from dataclasses import replace

import numpy as np
import pytest

from diffusion.generations.drivers import drivers
from diffusion.generations.fit import fit_model
from diffusion.generations.forecast import forecast, pooled
from diffusion.generations.pool import Pool
from diffusion.generations.priors import UserPriors
from diffusion.generations.scenarios import under
from diffusion.generations.summary.forecast import summarise_forecast
from diffusion.scenario import Scenario
from tests.diffusion.generations.lines import HUMP_YEAR, history

GROWTH = 1.3


def found(predictive):
    return drivers(
        predictive, float(np.median(predictive.overall(predictive.by_generation[predictive.generation])))
    )


@pytest.fixture(scope="module")
def growing():
    """Each yearly generation sells 30% more than the last, and the fifth is about to launch."""
    quarters = HUMP_YEAR.reshape(4, 3).sum(axis=1)
    units = {
        name: [np.nan] * 4 * at + list(quarters * GROWTH**at) + [0] * 4 * (3 - at)
        for at, name in enumerate("abcd")
    }
    return fit_model(history(units, {name: 4 * at for at, name in enumerate("abcde")}), draws=150)


def test_steady_growth_is_put_down_to_the_trend(growing):
    reference, factors = found(forecast(growing))
    assert reference.total == pytest.approx(HUMP_YEAR.sum() * GROWTH**3) and not reference.is_estimate
    assert factors["trend"] == pytest.approx(GROWTH, rel=0.1)
    assert [factors[name] for name in ("season", "price", "prior", "comments")] == pytest.approx(
        [1] * 4, abs=0.02
    )


def test_a_users_prior_gets_its_own_step(growing):
    size = 2 * HUMP_YEAR.sum() * GROWTH**4
    factors = found(
        forecast(replace(growing, user_priors=UserPriors({"e": (0.9 * size, 1.1 * size)})))
    ).factors
    assert (factors["prior"], factors["trend"]) == pytest.approx((2, GROWTH), rel=0.15)


def test_the_next_launch_takes_from_a_generation_on_sale(growing):
    assert found(forecast(growing, generation="d")).factors["successor"] < 0.3


def test_the_comments_step_is_what_the_pool_adds(base):
    more = under(base, Scenario(buzz=2.0))
    gain = np.median(more.by_generation[base.generation].sum(axis=1)) / np.median(
        base.by_generation[base.generation].sum(axis=1)
    )
    with_comments = found(pooled(Pool(weight=1.0, folds=0), more, base)).factors
    assert gain > 1.2 and with_comments == pytest.approx(found(base).factors | {"comments": gain})


def test_a_line_that_has_run_its_course_asks_for_the_next_launch():
    run = [900.0, 400, 150, 60, 20, 8] + [0] * 24
    line = history({"a": run + [0] * 30, "b": [np.nan] * 30 + run}, {"a": 0, "b": 30}, "week")
    analysis = summarise_forecast(forecast(fit_model(line, draws=100)))
    assert any("b has run its course" in text for text in analysis.warnings)
