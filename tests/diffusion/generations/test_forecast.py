import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from diffusion.errors import ModelInputError
from diffusion.generations.fit import Fit, fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.simulate import simulate_line
from diffusion.generations.summary.forecast import summarise_forecast
from tests.diffusion.generations.lines import history

SMALL = simulate_line(seed=2, generations=4, comments="volume", price_effect=-1.0).history
AS_OF = SMALL.launches.launch.iloc[2] + pd.Timedelta(days=200)
HUMP = [3.0, 8, 12, 9, 7, 13, 17, 11, 9, 16, 20, 13]


def draws_of(line, model="default"):
    return forecast(fit_model(line, model, draws=150)).total


@pytest.mark.parametrize("model", ["default", "var", "last_launch"])
def test_nothing_after_the_as_of_date_counts_and_the_unit_only_rescales(model):
    def spoiled(table, column, late):
        return table.assign(**{column: table[column].where(~late, table[column] * 7 + 1)})

    unfinished = AS_OF - pd.DateOffset(months=3) + pd.Timedelta(days=1)
    changed = replace(
        SMALL,
        sales=spoiled(SMALL.sales, "units", SMALL.sales.period > unfinished),
        prices=spoiled(SMALL.prices, "price", SMALL.prices.period > AS_OF),
        signals=spoiled(SMALL.signals, "value", SMALL.signals.period > unfinished),
        prelaunch=spoiled(SMALL.prelaunch, "value", SMALL.prelaunch.generation == "Gen 4"),
    )
    known, original = changed.until(AS_OF), draws_of(SMALL.until(AS_OF), model)
    assert changed.fingerprint() != SMALL.fingerprint()
    assert known.fingerprint() == SMALL.until(AS_OF).fingerprint()
    assert np.array_equal(draws_of(known, model), original)
    rescaled = replace(known, sales=known.sales.assign(units=known.sales.units / 1000))
    assert draws_of(rescaled, model) * 1000 == pytest.approx(original, rel=1e-6)


def test_generations_add_up_to_the_total(base):
    assert sum(base.by_generation.values()) == pytest.approx(base.total)
    tables = summarise_forecast(base).tables
    sums = tables["by_generation"].groupby("period")[["median", "mean"]].sum()
    assert sums.to_numpy() == pytest.approx(tables["total"][["median", "mean"]].to_numpy(), rel=1e-3)


def test_a_longer_horizon_leaves_the_models_first_periods_alone(fit, base):
    assert forecast(fit, horizon=7).model_total[:, :4] == pytest.approx(base.model_total)


def test_a_stored_fit_forecasts_the_same_without_the_sampler(plain_fit, tmp_path):
    np.savez(tmp_path / "fit.npz", **plain_fit.to_arrays())
    script = f"""
import sys, numpy
from diffusion.generations import fit, forecast, simulate
from diffusion.generations.summary import backtest, comparison, decisions, what_if
from diffusion.generations.summary.effects import summarise_effects
from diffusion.generations.summary.forecast import summarise_forecast
line = simulate.simulate_line(seed=1, generations=4, by_generation=False).history
line = line.until("{plain_fit.history.as_of}")
stored = fit.Fit.from_arrays(numpy.load(sys.argv[1]), line)
summarise_effects(stored)
print(summarise_forecast(forecast.forecast(stored)).values["horizon_total"]["median"])
assert not {{"pymc", "numba", "arviz"}} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script, tmp_path / "fit.npz"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) == pytest.approx(
        summarise_forecast(forecast(plain_fit)).values["horizon_total"]["median"]
    )


def test_a_fit_in_another_format_is_refused(plain_fit):
    with pytest.raises(ModelInputError, match="Fit the model again"):
        Fit.from_arrays(plain_fit.to_arrays() | {"version": np.array(0)}, plain_fit.history)


def test_cumulative_sales_forecast_as_their_increments():
    launches = {"a": 0, "b": 4, "c": 8}
    running = history(np.cumsum(HUMP).tolist(), launches, measure="cumulative")
    assert draws_of(running) == pytest.approx(draws_of(history(HUMP, launches)))


def test_partly_seen_comments_count_in_part(fit):
    def with_last(factor, seen):
        rows = fit.history.prelaunch
        last = rows.generation == "Gen 8"
        volume = rows.value.where(~last | (rows.signal != "volume"), 400 * factor)
        changed = replace(fit.history, prelaunch=rows.assign(value=volume, seen=rows.seen.where(~last, seen)))
        return np.median(forecast(replace(fit, history=changed)).total.sum(axis=1))

    assert with_last(2, 1.0) / with_last(0.5, 1.0) > with_last(2, 0.3) / with_last(0.5, 0.3) > 1.1


NAN = float("nan")
AWKWARD = {
    "two periods": history([5.0, 7], {"a": 0}),
    "one generation": history([2.0, 5, 9, 12, 11, 8, 5, 3], {"a": 0}),
    "first successor": history(HUMP[:4], {"a": 0, "b": 4}),
    "gaps": history([3.0, NAN, 12, 9, NAN, NAN, 17, 11, 9, NAN, 20, 13], {"a": 0, "b": 4, "c": 8, "d": 12}),
    "late start": history(HUMP, {"a": -14, "b": -6, "c": 0, "d": 4, "e": 8}),
    "constant": history([10.0] * 12, {"a": 0, "b": 4, "c": 8, "d": 12}),
    "few and zeros": history([0.0, 1, 0, 2, 1, 0, 0, 3, 1, 0, 1, 0, 2, 0, 1, 1], {"a": 0, "b": 7}, "month"),
    "same day": history({"a": HUMP, "b": [0] * 8 + [4, 9, 7, 5], "c": [0] * 8 + [1, 2, 2, 1]},
                        {"a": 0, "b": 8, "c": 8}),
    "same period": history(HUMP, {"a": 0, "b": "2021-01-10", "c": "2021-02-20", "d": "2023-03-30"}),
    "withdrawn at once": history({"a": [9.0, 10, 9, 8], "b": [0] * 4 + [10, 11, 9, 9]},
                                 {"a": 0, "b": 4, "c": 8}),
    "newest unreported": history({"a": HUMP[:6]}, {"a": 0, "b": 5}),
    "distant launch": history(HUMP, {"a": 0, "b": 4, "c": 8, "d": "2090-01-01"}),
    "stale sales": history(HUMP, {"a": 0, "b": 4, "c": 8, "d": 12, "e": 16}, as_of="2024-05-17"),
    "days": history([50.0 + 20 * (day % 7 > 4) for day in range(45)], {"a": 0, "b": 20, "c": 50}, "day"),
    "years in use": history([1.0, 3, 6, 9, 11, 14], {"a": 0, "b": 3, "c": 6}, "year", measure="in_use"),
}  # fmt: skip


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_line_gets_a_sensible_forecast(name):
    line = AWKWARD[name]
    predictive = forecast(fit_model(line, draws=150), horizon=4)
    analysis = summarise_forecast(predictive)
    json.dumps(analysis.to_dict(), allow_nan=False)
    peak = line.sales.groupby("period").units.sum().max()
    assert predictive.total.min() >= 0
    assert sum(predictive.by_generation.values()) == pytest.approx(predictive.total)
    assert 0.03 * peak < analysis.tables["total"]["median"].mean() < 2 * peak
    assert analysis.tables["total"].hi_95.max() < 12 * peak
    assert not any(word in sentence for sentence in analysis.sentences for word in ("nan ", "unknown"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (history([5.0], {"a": 0}), "too little"),
        (history([0.0] * 6, {"a": 0}), "too little"),
        (history(HUMP, {"a": 20}), "too little"),
        (history({"x": HUMP}, {"a": 0}), "no launch date"),
        (history([1.0, np.inf, 2], {"a": 0}), "infinite"),
        (history(HUMP, {"a": "1020-01-01"}, "day"), "Check its launch date"),
    ],
)
def test_an_unusable_line_is_refused_in_plain_words(line, message):
    with pytest.raises(ModelInputError, match=message):
        fit_model(line)


def test_bad_options_are_refused(plain_fit):
    for options, message in (({"horizon": 0}, "horizon"), ({"generation": "Gen 9"}, "Choose one of")):
        with pytest.raises(ModelInputError, match=message):
            forecast(plain_fit, **options)
    with pytest.raises(ModelInputError, match="Models 1 to 3"):
        forecast(fit_model(plain_fit.history, "model_1", draws=100))


@pytest.mark.parametrize(
    ("launches", "generation", "phase", "warning"),
    [
        ({"d": 12}, "d", "pre-launch", None),
        ({"d": 11, "e": 15}, "d", "post-launch", None),
        ({}, "c", "post-launch", "assumes no new generation"),
        ({"d": 30}, "c", "post-launch", "Set the horizon to 19"),
    ],
)
def test_the_forecast_is_about_the_nearest_launch_and_says_what_it_leaves_out(
    launches, generation, phase, warning
):
    predictive = forecast(fit_model(history(HUMP, {"a": 0, "b": 4, "c": 8} | launches), "seasonal_naive"))
    assert (predictive.generation, predictive.phase) == (generation, phase)
    warnings = summarise_forecast(predictive).warnings
    assert warning in " ".join(warnings) if warning else not warnings
