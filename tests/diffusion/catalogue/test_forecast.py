from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from diffusion.calendar import Calendar
from diffusion.catalogue import refits
from diffusion.catalogue.backtest import backtest
from diffusion.catalogue.data import DAY, Catalogue, Origin
from diffusion.catalogue.fitter import Fitter
from diffusion.catalogue.forecast import fold_origins, forecasts
from diffusion.catalogue.scenarios import under
from diffusion.catalogue.simulate import simulate_catalogue
from diffusion.catalogue.summary.backtest import summarise_backtest
from diffusion.catalogue.summary.forecast import summarise_forecast
from diffusion.catalogue.summary.what_if import summarise_what_if
from diffusion.catalogue.variants import MODELS
from diffusion.errors import ModelInputError
from diffusion.scenario import Scenario


def median(forecast):
    return np.median(forecast.totals)


def with_launch(table, row, **values):
    table = table.copy()
    table.loc[row, list(values)] = list(values.values())
    return table


@pytest.fixture(scope="module")
def scored(simulated):
    fitter = Fitter(simulated.catalogue(), 12)
    return summarise_backtest(fitter, backtest(fitter, list(MODELS), fold_origins(fitter)[30:]), 0, 1)


def test_attributes_and_signals_each_beat_the_last(scored):
    scores = scored.tables["scores"].set_index("model")
    errors = scores["log_rmse"]
    assert errors["default"] < 0.65 * errors["default_no_text"] < 0.65 * errors["typical_launch"]
    assert 0.7 <= scores["total_coverage_80"]["default"] <= 0.92
    assert scored.values["comments_helped"] and "The signals helped" in scored.sentences[-1]


def test_a_fold_is_the_forecast_of_its_day(scored, forecast_of):
    """The backtest had all the later sales and signals to hand, and the forecast had none."""
    forecast, totals = forecast_of(70, horizon=12), scored.tables["launch_totals"]
    fold = totals[(totals["model"] == "default") & (totals["generation"] == forecast.generation)]
    assert forecast.folds > 15
    assert fold[["lo_80", "median", "hi_95"]].to_numpy()[0] == pytest.approx(
        np.quantile(forecast.totals, [0.1, 0.5, 0.975]), rel=1e-6
    )


@pytest.mark.parametrize("days", [30, -10])
def test_nothing_after_the_cut_off_counts(simulated, days):
    origin = Origin(25, simulated.launches["launch"][25] - days * DAY)
    sales, signals = simulated.sales.copy(), simulated.signals.copy()
    sales.loc[sales["period"] + 6 * DAY > origin.cutoff, "units"] *= 50
    signals.loc[signals["date"] > origin.cutoff, "value"] *= 50
    plain, changed = (
        next(forecasts(Fitter(each.catalogue(), 8), "default", [origin])).draws
        for each in (simulated, replace(simulated, sales=sales, signals=signals))
    )
    assert np.array_equal(plain, changed)


def test_a_launch_under_way_is_learned_from(simulated, forecast_of):
    young = simulated.sales["generation"].isin(simulated.launches["generation"][16:20])
    boosted = simulated.sales.assign(units=simulated.sales["units"] * np.where(young, 20, 1))
    assert median(forecast_of(sales=boosted)) > 1.2 * median(forecast_of())


def test_a_change_of_unit_only_rescales(simulated, forecast_of):
    launches = simulated.launches.assign(marketing_budget=simulated.launches["marketing_budget"] * 1e3)
    sales = simulated.sales.assign(units=simulated.sales["units"] / 1e6)
    signals = simulated.signals.assign(value=simulated.signals["value"] / 7)
    rescaled = forecast_of(launches=launches, sales=sales, signals=signals)
    assert np.quantile(rescaled.totals * 1e6, [0.1, 0.5, 0.9]) == pytest.approx(
        np.quantile(forecast_of().totals, [0.1, 0.5, 0.9]), rel=1e-3
    )


def test_each_period_of_sales_sharpens_the_forecast(simulated):
    fitter, errors = Fitter(simulated.catalogue(), 6), []
    for after in (0, 2):
        folds = fold_origins(fitter, after)[20:45]
        errors.append(backtest(fitter, ["default_no_text"], folds)["scores"]["log_rmse"][0])
    assert errors[1] < 0.5 * errors[0]


def test_a_signal_after_launch_foretells_the_rest(simulated):
    """Searches in the first days show which launches will hold up. The first week's sales cannot."""
    lift = pd.Series(np.random.default_rng(0).normal(0, 1, 90), simulated.launches["generation"])
    age = simulated.sales.groupby("generation").cumcount()
    sales = simulated.sales.assign(
        units=simulated.sales["units"] * np.exp(simulated.sales["generation"].map(lift) * age.clip(0, 6) / 5)
    )
    searches = simulated.launches.assign(
        date=simulated.launches["launch"] + 2 * DAY, signal="searches", value=np.exp(lift.to_numpy())
    )
    fitter = Fitter(replace(simulated, sales=sales, signals=searches).catalogue(), 8)
    scores = backtest(fitter, ["default", "default_no_text"], fold_origins(fitter, 1)[40:60])["scores"]
    assert scores["log_rmse"][0] < 0.8 * scores["log_rmse"][1]


def test_launches_of_one_line_take_sales_from_each_other(simulated, forecast_of):
    apart = with_launch(
        simulated.launches, 41, launch=simulated.launches["launch"][40] + 7 * DAY, line="other"
    )
    apart = with_launch(apart, 40, line="own")
    together = with_launch(apart, 41, line="own")
    assert median(forecast_of(40, launches=together)) < 0.85 * median(forecast_of(40, launches=apart))
    effects = summarise_forecast(forecast_of(41, days=60, launches=together)).tables["effects"]
    assert effects.set_index("name")["factor"]["overlap"] < 1


def test_a_new_category_or_a_missing_attribute_widens_the_range_and_is_named(simulated, forecast_of):
    odd = forecast_of(
        40, launches=with_launch(simulated.launches, 40, category="drone", marketing_budget=np.nan)
    )
    assert odd.fit.covariance[0, 0] > 1.2 * forecast_of(40).fit.covariance[0, 0]
    warnings = " ".join(summarise_forecast(odd).warnings)
    assert "category 'drone'" in warnings and "has no marketing_budget" in warnings


@pytest.mark.parametrize("days", [5, -20])
def test_the_reasons_multiply_to_the_forecast(simulated, forecast_of, days):
    summary = summarise_forecast(forecast_of(45, days))
    drivers, analogues = summary.tables["drivers"], summary.tables["analogues"]
    assert drivers["total"].iloc[-1] == pytest.approx(summary.values["launch_total"]["median"])
    assert ("sales" in set(drivers["source"])) == (days < 0)
    signals = np.log(drivers.set_index("source")["factor"]["signals"])
    assert signals == pytest.approx(0.6 * simulated.truth["demand"][45], abs=0.3)
    categories = simulated.launches.set_index("generation")["category"]
    assert categories[analogues["generation"][0]] == categories.iloc[45]
    assert (analogues["launch"] < simulated.launches["launch"][45]).all()


def test_the_baselines_are_the_median_launch_and_the_predecessor(simulated, forecast_of):
    launches = simulated.launches.assign(line=None).astype({"line": "str"})
    launches.loc[[3, 60], "line"] = "a line"
    catalogue = simulated.catalogue(launches["launch"][60] - DAY)
    totals = catalogue.sales(np.arange(60), 4).sum(axis=1)
    typical, last = (
        forecast_of(60, model=m, horizon=4, launches=launches) for m in ("typical_launch", "last_launch")
    )
    assert (median(typical), median(last)) == pytest.approx((np.nanmedian(totals), totals[3]))
    alone = [
        forecast_of(61, model=m, horizon=4, launches=launches) for m in ("typical_launch", "last_launch")
    ]
    assert median(alone[0]) == median(alone[1])


def test_what_ifs(forecast_of):
    base = forecast_of(40, days=20)
    assert under(base, Scenario(launch=base.launch, price_change=0, buzz=1)).draws == pytest.approx(
        base.draws
    )
    moved = under(base, Scenario(launch=base.launch + 70 * DAY))
    assert moved.periods[0] == base.periods[10] and median(moved) != median(base)
    cheaper = under(base, scenario := Scenario(price_change=-0.5), (-1.01, -0.99))
    assert median(cheaper) == pytest.approx(2 * median(base), rel=0.01)
    assert not summarise_what_if(base, cheaper, scenario, None).values["identified"]
    for scenario, cause in (
        (Scenario(prices=5), "no price"),
        (Scenario(launch="2001-01-01"), "must come after"),
    ):
        with pytest.raises(ModelInputError, match=cause):
            under(base, scenario)


def test_a_users_size_replaces_the_models(simulated, forecast_of):
    name = simulated.launches["generation"][20]
    forecast = forecast_of(user_sizes={name: (80_000, 180_000)})
    assert np.quantile(forecast.totals, [0.1, 0.9]) == pytest.approx([80_000, 180_000], rel=0.03)
    with pytest.raises(ModelInputError, match="unit of your sales"):
        forecast_of(user_sizes={name: (0.08, 0.18)})


@pytest.mark.parametrize("model", ["default", "typical_launch"])
def test_too_few_earlier_launches_is_said(forecast_of, model):
    with pytest.raises(ModelInputError, match="too few earlier launches.*needs 8"):
        forecast_of(3, model=model)


@pytest.mark.parametrize(
    ("period", "years", "life", "horizon"),
    [("day", 0.5, 20, 14), ("month", 4, 8, 1), ("quarter", 6, 4, 6), ("year", 20, 3, 2)],
)
def test_any_period_works_without_attributes_or_lines(period, years, life, horizon):
    simulated = simulate_catalogue(16, period=period, years=years, life=life, start="2001-01-01")
    simulated = replace(simulated, launches=simulated.launches[["generation", "launch"]])
    fitter = Fitter(simulated.catalogue(signals=False), horizon)
    totals = backtest(fitter, list(MODELS), fold_origins(fitter)[-3:])["launch_totals"]
    assert len(totals) == 12 and (np.diff(totals[["lo_95", "lo_80", "median", "hi_80", "hi_95"]]) >= 0).all()
    assert np.abs(np.log(totals["median"] / totals["actual"])).median() < 1.5


def test_running_totals_are_differenced_and_early_sales_named():
    days = pd.date_range("2024-01-01", periods=5, freq="7D")
    launches = pd.DataFrame({"generation": ["a"], "launch": [days[1] + DAY]})
    sales = pd.DataFrame({"period": days.delete(3), "generation": "a", "units": [2, 12, 17, 30]})
    catalogue = Catalogue.of(launches, sales, Calendar(days[0], "week"), days[4] + 6 * DAY, cumulative=True)
    assert catalogue.sales(0, 4) == pytest.approx([10, 5, np.nan, np.nan], nan_ok=True)
    assert catalogue.sold_early == ["a"]


def test_a_large_catalogue_learns_from_launches_spread_over_years(simulated, monkeypatch):
    monkeypatch.setattr(refits, "MOST_IN_POOL", 20)
    catalogue = simulated.catalogue()
    pool = refits.pool(catalogue, catalogue.now(catalogue.as_of), 12)
    assert len(pool) == 20 and pool[-1] == 89 and np.ptp(catalogue.days[pool]) > 2.5 * 365


def test_films_without_their_comments(shared_data):
    folder = shared_data / "projects" / "films"
    launches = pd.read_csv(folder / "launches.csv", parse_dates=["launch"]).rename(
        columns={"name": "generation"}
    )
    sales = pd.read_csv(folder / "sales.csv", parse_dates=["period"])
    catalogue = Catalogue.of(
        launches, sales, Calendar(sales["period"].min(), "week"), pd.Timestamp("2018-12-31")
    )
    fitter = Fitter(catalogue, 8)
    folds = [fold for fold in fold_origins(fitter) if catalogue.dates[fold.launch].year >= 2016]
    scores = backtest(fitter, ["default_no_text", "typical_launch"], folds)["scores"]
    assert len(folds) == 203 and scores["log_rmse"][0] <= 0.70
    assert scores["log_rmse"][1] == pytest.approx(0.94, abs=0.01)
    assert 0.72 <= scores["total_coverage_80"][0] <= 0.88


def test_a_launch_that_has_run_its_course_sells_nothing_more(forecast_of):
    summary = summarise_forecast(forecast_of(12, days=-600, horizon=4))
    assert summary.values["launch_total"]["hi_80"] < 1
    assert "next to nothing more" in summary.sentences[0] and "stopped selling" in summary.sentences[1]
