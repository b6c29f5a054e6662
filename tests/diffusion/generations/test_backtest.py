from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from diffusion.errors import ModelInputError
from diffusion.generations.backtest import backtest, backtest_models, forecast_fold, forecast_from
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ensemble import Ensemble
from diffusion.generations.fit import fit_model
from diffusion.generations.folds import FoldForecast, plan_folds
from diffusion.generations.forecast import forecast
from diffusion.generations.summary.backtest import summarise_backtest
from diffusion.generations.summary.forecast import summarise_forecast
from tests.diffusion.generations.lines import history, made_up

UNITS = [3.0, 8, 12, 9, 7, 6, 13, 17, 11, 9, 8, 16, 20, 13, 10]
LINE = history(UNITS, {"a": 0, "b": 6, "c": 11, "d": 15})


def scored(line, models):
    return summarise_backtest(line, backtest(line, models))


@pytest.fixture(scope="module")
def past(plain):
    folds = plan_folds(plain)
    return [
        forecast_fold(plain, fold, model) for model in backtest_models(["default"], False) for fold in folds
    ]


@pytest.mark.parametrize(("model", "guess"), [("seasonal_naive", UNITS[-4:]), ("last_launch", UNITS[11:15])])
def test_a_baselines_median_is_the_obvious_guess(model, guess):
    rows = summarise_forecast(forecast(fit_model(LINE, model))).tables["total"]
    assert rows["median"].tolist() == pytest.approx(guess)
    assert ((rows.lo_80 < rows["median"]) & (rows["median"] < rows.hi_80)).all()


def test_scores_match_a_calculation_by_hand():
    tables = scored(LINE, []).tables
    errors = tables["by_launch"].set_index(["model", "generation"]).rmse
    assert errors["seasonal_naive", "c"] == pytest.approx(
        np.sqrt(np.mean(np.square([16 - 17, 20 - 11, 13 - 9, 10 - 8])))
    )
    assert errors["last_launch", "c"] == pytest.approx(
        np.sqrt(np.mean(np.square([16 - 13, 20 - 17, 13 - 11, 10 - 9])))
    )
    assert set(tables["scores"].model) == {"seasonal_naive", "last_launch"}


def test_folds_start_the_day_before_launch_or_some_periods_after():
    for after, cutoff in ((0, "2021-06-30"), (2, "2021-12-31")):
        fold = plan_folds(LINE, after)[0]
        assert (fold.generation, fold.cutoff) == ("b", pd.Timestamp(cutoff))


def test_a_lead_moves_the_cutoff_and_a_start_drops_earlier_launches():
    [fold] = plan_folds(LINE, lead=100, start=pd.Timestamp("2022-10-01"))
    assert (fold.generation, fold.cutoff) == ("c", pd.Timestamp("2022-06-23"))
    with pytest.raises(ModelInputError, match="lead must be"):
        plan_folds(LINE, lead=0)


@pytest.mark.parametrize(
    ("measure", "median", "actual"), [("sales", 6 + 9 + 5, 8 + 12 + 7), ("in_use", 5, 7)]
)
def test_launch_totals_match_a_calculation_by_hand(measure, median, actual):
    """Only three of the last launch's four quarters are known, so both figures cover three."""
    nan = float("nan")
    units = {
        "a": [4.0, 7, 3, 2] + [1] * 7,
        "b": [nan] * 4 + [6, 9, 5, 3, 1, 1, 1],
        "c": [nan] * 8 + [8, 12, 7],
    }
    totals = scored(history(units, {"a": 0, "b": 4, "c": 8}, measure=measure), []).tables["launch_totals"]
    row = totals.iloc[-1]
    assert totals.generation.tolist() == ["b", "c"] and set(totals.model) == {"last_launch"}
    assert (row["median"], row.actual) == pytest.approx((median, actual))
    assert row.lo_95 < row.lo_80 < row["median"] < row.hi_80 < row.hi_95


def test_a_line_of_totals_has_no_launch_totals_to_score(plain, past):
    totals = summarise_backtest(plain, past).tables["launch_totals"]
    assert totals.empty
    assert " ".join(totals) == "model generation cutoff median lo_80 hi_80 lo_95 hi_95 actual"
    assert summarise_forecast(forecast(fit_model(plain, "last_launch"))).values["launch_total"] is None


def test_a_folds_launch_total_is_that_of_the_forecast(line, fit, base):
    stored = forecast_from(fit, plan_folds(line.history)[-1], 4, 0).to_arrays()
    row = summarise_backtest(line.history, [FoldForecast.from_arrays(stored)]).tables["launch_totals"].iloc[0]
    given = summarise_forecast(base).values["launch_total"]
    assert row[list(given)].to_dict() == pytest.approx(given, rel=0.02)


def test_a_launch_with_too_little_history_is_skipped_with_a_note():
    analysis = scored(history(UNITS, {"a": 0, "b": 1, "c": 8}), [])
    assert set(analysis.tables["rows"].generation) == {"c"}
    assert "b was skipped" in analysis.warnings[0]


def test_a_model_that_cannot_forecast_gets_no_rows_from_another():
    analysis = scored(LINE, ["model_1"])
    assert "model_1" not in set(analysis.tables["rows"].model)
    assert any(warning.startswith("model_1 skipped b, c") for warning in analysis.warnings)


def test_stored_folds_score_the_same(plain, past):
    stored = [FoldForecast.from_arrays(one.to_arrays()) for one in past]
    assert summarise_backtest(plain, stored).to_dict() == summarise_backtest(plain, past).to_dict()


def test_a_fold_learns_from_nothing_after_its_cutoff(plain, past):
    cutoff = past[1].fold.cutoff
    late = plain.sales.period > cutoff - pd.DateOffset(months=3) + pd.Timedelta(days=1)
    changed = replace(plain, sales=plain.sales.assign(units=plain.sales.units.where(~late, 5.0)))
    before, after = (
        summarise_backtest(line, past).tables["rows"].drop(columns="actual") for line in (plain, changed)
    )
    early = before.cutoff <= cutoff
    pd.testing.assert_frame_equal(before[early], after[early])
    assert not before[~early].equals(after[~early])


def test_a_backtest_row_is_the_forecast_that_would_have_been_given(plain, plain_fit, past):
    rows = (
        summarise_backtest(plain, past).tables["rows"].query("model == 'default' and generation == 'Gen 4'")
    )
    given = forecast(plain_fit, past=past)
    assert given.folds == 2
    assert np.median(given.total, axis=0) == pytest.approx(rows["median"].to_numpy(), rel=0.03)


def test_the_verdict_names_the_baselines_the_launches_and_the_comments(plain, past):
    text = " ".join(summarise_backtest(plain, past).sentences)
    for part in ("3 past launches", "same as last year", "same as the last launch", "no comments"):
        assert part in text


def test_weights_and_width_follow_past_errors(line):
    def learned(*factors):
        members = dict(zip(("default", "seasonal_naive", "last_launch"), factors, strict=True))
        past = list(made_up(line.history, "default", members))
        ensemble = Ensemble.fit(past, "default", Timeline.of(line.history))
        return ensemble.weights(past[-1].quantiles), ensemble.width

    assert learned(1.0, 1.4, 1.4)[0]["default"] > 0.8
    assert learned(1.4, 1.0, 1.4)[0]["seasonal_naive"] > 0.7
    assert learned(1.0, 1.0, 1.0)[1] < 1 < learned(1.4, 1.4, 1.4)[1]


@pytest.mark.parametrize(("with_comments", "helped", "word"), [(1.0, True, "helped"), (1.6, False, "hurt")])
def test_the_verdict_says_whether_comments_helped(line, with_comments, helped, word):
    factors = {"default": with_comments, "default_no_text": 1.3}
    past = [one for name, factor in factors.items() for one in made_up(line.history, name, {name: factor})]
    analysis = summarise_backtest(line.history, past)
    assert analysis.values["comments_helped"] is helped
    assert f"The comments {word}" in analysis.sentences[-1]
