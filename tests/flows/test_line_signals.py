"""A line with `[[signals]]` and no comments, from its files to each command."""

import numpy as np
import pandas as pd
import pytest

import launchcast
from diffusion.generations.simulate import simulate_line
from flows.project.workspace import locked_workspace
from flows.steps.backtest import cache_backtest
from flows.steps.load import load_line
from tests.flows import projects

NAMES = {"wish-lists": "volume", "advertising": "price/TV:"}
CUTOFF = projects.LAST_LAUNCH - pd.Timedelta(days=30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    extra = '[[signals]]\nfile = "signals.csv"'
    folder = projects.write_project(tmp_path_factory.mktemp("signals"), text=False, extra=extra)
    amounts = simulate_line(seed=3, generations=3, signal="noise", start="2021-01-01").history.amounts
    amounts.replace({"signal": NAMES}).to_csv(folder / "signals.csv", index=False)
    return folder


def test_a_fold_a_month_ahead_is_the_forecast_that_was_possible_then(folder):
    with locked_workspace(folder, 0) as workspace:
        key = cache_backtest(load_line(workspace, None), ["default"], lead=30, start=projects.LAST_LAUNCH)
        scores = workspace.cache.load(key)
    assert scores.values["lead"] == 30 and "from 30 days before launch" in scores.sentences[0]
    assert scores.sentences[-1].startswith("The signals ")
    totals = scores.tables["launch_totals"].set_index("model")
    assert totals.index.tolist() == ["default", "default_no_text", "last_launch"]
    assert set(totals.cutoff) == {CUTOFF}

    given = launchcast.forecast(folder, as_of=CUTOFF.date(), generation="Gen 3")
    assert "The signals count for" in " ".join(given.sentences)
    for name in ("lo_80", "median", "hi_80"):
        assert totals[name]["default"] == pytest.approx(given.values["launch_total"][name], rel=0.1)
    sales = pd.read_csv(folder / "sales.csv", parse_dates=["period"]).query("generation == 'Gen 3'")
    assert np.all(totals.actual == sales.units[sales.period.isin(given.tables["total"].period)].sum())


def test_a_signal_keeps_its_name_whatever_it_is(folder):
    as_of = CUTOFF.date()
    assert {"signal:volume", "signal:price/TV:", "price"} == set(
        launchcast.explain(folder, as_of=as_of).values["signals"]
    )
    assert "beta_signal:price%2FTV%3A" in launchcast.posterior(folder, as_of=as_of).posterior
    assert "beta_signal:price%2FTV%3A" in launchcast.pymc_model(folder, as_of=as_of).named_vars
