"""A user's own signals, before and after launch."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from diffusion.generations.data.design import Design
from diffusion.generations.fit import fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.simulate import simulate_line
from diffusion.generations.summary.effects import summarise_effects
from diffusion.generations.summary.forecast import summarise_forecast
from tests.diffusion.generations.lines import history

LINE = history([3.0, 8, 12, 9] * 4, {"a": 0, "b": 4, "c": 8, "d": 12})
LAUNCH = dict(LINE.launches.itertuples(index=False))
BOTH = simulate_line(seed=5, generations=4, signal="noise").history


def ramps(sizes, step=1):
    """Run-ups of one shape, with a row every `step` days."""
    days = np.arange(-1, -113, -step)
    return pd.concat(
        pd.DataFrame({"date": LAUNCH[name] + pd.to_timedelta(days, "D"), "generation": name})
        .assign(signal="orders", value=size * np.exp(days / 30))
        for name, size in sizes.items()
    )  # fmt: skip


def covariates(amounts, lead=1):
    line = replace(LINE, amounts=amounts).until(LAUNCH["d"] - pd.Timedelta(days=lead))
    return Design.of(line, "default").covariates


def regressors(line, model="default"):
    design = Design.of(line, model).through(20)
    return np.concatenate([design.prelaunch.z.ravel(), *(x.ravel() for x in design.rate_terms.values())])


@pytest.mark.parametrize(("lead", "step"), [(1, 1), (45, 1), (45, 7)])
def test_a_partly_seen_run_up_is_compared_like_with_like(lead, step):
    known = covariates(ramps({"a": 100, "b": 200, "c": 400, "d": 200}, step), lead)
    a, b, c, d = known.prelaunch[:, 0]
    assert [b - a, c - b, d - b] == pytest.approx([np.log(2), np.log(2), 0], abs=0.01)
    assert (known.seen[3, 0] == 1) == (lead == 1)


def test_a_generation_without_rows_is_unknown_and_one_with_returns_is_small():
    a, b, c, d = covariates(ramps({"a": 100, "b": -5, "d": 200})).prelaunch[:, 0]
    assert np.isnan(c) and b < a < d


def test_pre_orders_that_end_at_launch_say_nothing_after_it():
    assert not covariates(ramps({"a": 100, "b": 200, "c": 400})).amounts


def test_weekly_rows_that_begin_after_launch_say_nothing_before_it():
    rows = ramps({"a": 100, "b": 200, "c": 400}, step=7)
    assert not covariates(rows.assign(date=rows.date + pd.Timedelta(days=108))).prelaunch_names


def test_neither_a_signals_unit_nor_its_later_rows_count():
    known, rows = BOTH.until(BOTH.launches.launch.iloc[-1] - pd.Timedelta(days=30)), BOTH.amounts
    changed = rows.assign(value=rows.value.where(rows.date <= known.as_of, 1e9) / 7e4)
    assert len(Design.of(known, "default").covariates.signal_names) == 2
    assert np.array_equal(regressors(replace(known, amounts=changed)), regressors(known))


def test_the_default_without_text_has_no_signals():
    assert not Design.of(BOTH, "default_no_text").covariates.signal_names


def test_a_signal_with_nothing_to_teach_is_named_in_a_warning():
    line = replace(LINE, amounts=ramps({"d": 1})).until(LAUNCH["d"] - pd.Timedelta(days=1))
    warnings = summarise_forecast(forecast(fit_model(line, draws=100))).warnings
    assert any("leaves out the signal 'orders'" in warning for warning in warnings)


def misses(line, day, generation, horizon):
    """The fit with signals, and the log error of the generation's forecast with them and without."""
    fits = [fit_model(line.until(day), model, draws=150) for model in ("default", "default_no_text")]
    forecasts = [forecast(fit, generation=generation, horizon=horizon) for fit in fits]
    own = line.sales[(line.sales.generation == generation) & line.sales.period.isin(forecasts[0].periods)]
    medians = [np.median(each.by_generation[generation].sum(axis=1)) for each in forecasts]
    return fits[0], *np.abs(np.log(np.array(medians) / own.units.sum()))


def test_wish_lists_foretell_a_launch_a_month_ahead_with_the_planted_slope():
    line = simulate_line(seed=3, generations=7, signal="wishlists", innovation=0.04).history
    day = line.launches.launch.iloc[-1] - pd.Timedelta(days=30)
    fit, with_signal, without = misses(line, day, "Gen 7", 4)
    assert with_signal < without

    def size(factor):
        rows = fit.history.amounts
        rows = rows.assign(value=rows.value * np.where(rows.generation == "Gen 7", factor, 1))
        predictive = forecast(replace(fit, history=replace(fit.history, amounts=rows)))
        return summarise_forecast(predictive).values["launch_total"]["median"]

    assert size(2) / size(1) == pytest.approx(2 ** (0.3 / 0.45), rel=0.15)
    text = " ".join(summarise_effects(fit).sentences)
    assert "Before launch, the largest effect of the signal 'wish-lists'" in text


def test_advertising_foretells_the_month_after_a_burst():
    line = simulate_line(seed=1, generations=3, period="month", cycle=12, signal="advertising", noise=0.04)
    spend = line.history.amounts.query("generation == 'Gen 3'").set_index("date").value
    burst = spend.resample("ME").mean().iloc[2:8].idxmax()
    fit, with_signal, without = misses(line.history, burst, "Gen 3", 1)
    assert np.median(fit.parameters["effect:signal:advertising"]) == pytest.approx(0.4, abs=0.1)
    assert with_signal < without / 2
