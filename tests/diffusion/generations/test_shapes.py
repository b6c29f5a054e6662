"""A line of each shape: how it is recognised, and what must hold of any forecast of it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diffusion.generations.curves import curves
from diffusion.generations.data.design import Design
from diffusion.generations.fit import Fit, fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.priors import UserPriors
from diffusion.generations.scenarios import under
from diffusion.generations.summary.forecast import summarise_forecast
from diffusion.scenario import Scenario
from tests.diffusion.generations.lines import history

NAN = float("nan")
RUN = [90.0, 40, 15, 6, 2, 0.5]
NOISE = np.random.default_rng(0).lognormal(0, 0.06, 36)
LINES = {
    "spike": history(
        {"a": RUN + [0] * 30, "b": [0] * 20 + [0.8 * units for units in RUN] + [0] * 10},
        {"a": 0, "b": 20, "next": 36},
        "week",
    ),
    "steady": history(100 * NOISE, {"a": 0, "b": 18, "next": 36}),
    "curve": history([3.0, 6, 11, 17, 22, 23, 19], {"a": 0, "next": 7}),
    "wave": history([3.0, 8, 12, 9, 7, 13, 17, 11], {"a": 0, "b": 4, "next": 8}),
    "rush": history([9.0, 5, 4, 4, 12, 7, 6, 6], {"a": 0, "b": 4, "next": 8}, measure="in_use"),
    "stock": history([1.0, 3, 6, 9, 11, 14], {"a": 0, "next": 6}, "year", measure="in_use"),
}
each_shape = pytest.mark.parametrize("kind", LINES)


@cache
def forecast_of(kind):
    return forecast(fit_model(LINES[kind], draws=120))


@each_shape
def test_the_shape_is_recognised(kind):
    assert Design.of(LINES[kind], "default").shape.kind == kind


def test_weeks_without_a_row_do_not_lengthen_a_spike():
    reported = history({"a": RUN + [NAN] * 95, "b": [NAN] * 100 + [70]}, {"a": 0, "b": 100}, "week")
    assert Design.of(reported, "default").shape.life == pytest.approx(2.55, abs=0.01)


def test_a_users_size_for_a_first_generation_covers_a_cycle():
    line = history([1.0, 2, 4, 8, 16], {"a": 0}, "week")
    assert Fit("default", line, UserPriors({"a": (500, 900)})).design.shape.life == 52


def test_a_spike_sells_about_what_the_last_ones_did_and_then_nothing():
    median = np.median(forecast_of("spike").total, axis=0)
    assert median[:4] == pytest.approx(0.87 * np.array(RUN[:4]), rel=0.2)
    assert not median[15:].any()
    assert not forecast_of("spike").by_generation["a"].any()


def test_a_launch_that_has_changed_little_changes_little():
    steady = forecast_of("steady")
    assert np.median(steady.model_total, axis=0) == pytest.approx(100, rel=0.12)
    assert np.median(steady.by_generation["next"][:, -1] / steady.total[:, -1]) > 0.7


def test_steady_demand_answers_to_price():
    fit = fit_model(LINES["steady"], user_priors=UserPriors(price_elasticity=(-2.1, -1.9)), draws=120)
    base = forecast(fit)
    usual, cheaper = (
        each.by_generation["next"][:, -1].mean() for each in (base, under(base, Scenario(price_change=-0.1)))
    )
    assert cheaper / usual == pytest.approx(0.9**-2, rel=0.06)


@each_shape
def test_generations_and_buyers_add_up_and_ranges_nest(kind):
    predictive = forecast_of(kind)
    assert sum(predictive.by_generation.values()) == pytest.approx(predictive.total)
    paths = curves(predictive.fit.design, predictive.fit.parameters)
    sales = np.maximum(np.diff(paths.reached), 0.0) * paths.retained if paths.is_stock else paths.expected
    assert np.allclose(sum(paths.buyers().values()), sales)
    for name in ("total", "by_generation"):
        rows = summarise_forecast(predictive).tables[name][["lo_95", "lo_80", "median", "hi_80", "hi_95"]]
        assert (np.diff(rows, prepend=0.0) >= 0).all()


@pytest.mark.parametrize(("kind", "factor"), [("spike", 1e6), ("steady", 1e-3), ("curve", 1024)])
def test_a_change_of_unit_only_rescales(kind, factor):
    line = LINES[kind]
    rescaled = replace(line, sales=line.sales.assign(units=line.sales.units * factor))
    ours = forecast(fit_model(rescaled, draws=120)).total / factor
    assert np.allclose(ours, forecast_of(kind).total, rtol=1e-5, atol=1e-7)


@each_shape
@settings(max_examples=4)
@given(share=st.floats(0.05, 0.95))
def test_a_later_launch_never_raises_the_new_generations_sales_before_its_date(kind, share):
    base = forecast_of(kind)
    day = (base.launch + share * (base.periods[-1] - base.launch)).normalize() + pd.Timedelta(days=1)
    sales = under(base, Scenario(launch=day)).by_generation["next"]
    ended = int(np.sum(base.periods <= day)) - 1
    assert not sales[:, :ended].any() and sales[:, ended:].any()
