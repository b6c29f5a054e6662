"""The short answer: what it leads with, and that its figures add up."""

import math

import pytest

import launchcast
from diffusion.formatting import amount
from flows.steps.what_ifs import WhatIfs
from launchcast.results.kinds import forecast_result
from tests.flows import projects


def number(text):
    return float(text.replace(",", ""))


def test_the_terminal_leads_with_the_launch_in_about_ten_lines(project, first_run, command):
    lines = command("forecast", project).stdout.splitlines()
    own = first_run.values["launch_total"]
    assert lines[0].startswith("Gen 3, launched on") and amount(own["median"]) in lines[0]
    assert amount(own["lo_80"]) in lines[1] and any("obvious guess" in line for line in lines)
    assert len(lines) - len(first_run.warnings) <= 8
    assert first_run.sentences[-1] in command("forecast", project, "--verbose").stdout


def test_the_moves_lead_from_reported_sales_to_the_forecast(first_run):
    (_, start), *steps = first_run.brief.moves
    shown = number(amount(first_run.values["launch_total"]["median"]))
    assert 1 <= len(steps) <= 4 and number(start) + sum(number(step) for _, step in steps) == shown
    drivers = first_run.tables["drivers"]
    assert drivers["total"].iloc[-1] == pytest.approx(first_run.values["launch_total"]["median"])


def test_a_coincident_baseline_is_reported_once(first_run):
    scores = first_run.backtest.tables["scores"].set_index("model")["rmse"]
    assert math.isclose(scores["seasonal_naive"], scores["last_launch"])
    assert sum("the baseline" in text for text in first_run.backtest.sentences) == 1
    [table] = first_run.backtest.headline_tables().values()
    assert len(table) == len(scores) - 1


def test_a_generation_has_one_colour_and_the_forecast_joins_the_sales(first_run):
    stacked = {trace.name: trace.fillcolor for trace in first_run.explanation.plot().data}
    bars = {
        trace.name: trace.marker.color for trace in first_run.figures()["The forecast by generation"].data
    }
    assert all(stacked[name] == bars[name] for name in ("Gen 2", "Gen 3") if name in bars) and "Gen 3" in bars
    traces = {trace.name: trace for trace in first_run.plot().data}
    assert (traces["Forecast"].x[0], traces["Forecast"].y[0]) == (
        traces["Actual"].x[-1],
        traces["Actual"].y[-1],
    )


def test_a_held_what_if_is_the_commands_and_adds_up(project):
    what_ifs = WhatIfs(project)
    quick = forecast_result(*what_ifs.answer({"price_change": -0.2}, target=1000))
    assert quick.to_dict() == launchcast.forecast(project, price_change=-0.2, target=1000).to_dict()
    own, line = quick.brief.changes
    assert own.planned == amount(quick.values["launch_total"]["median"])
    assert all(number(each.planned) + number(each.step) == number(each.changed) for each in (own, line))
    assert "what_if" not in what_ifs.answer({})[0].values
    what_ifs.close()


def test_a_held_what_if_never_fits_or_goes_stale(project):
    what_ifs, stored = WhatIfs(project), projects.cached_files(project)
    assert what_ifs.answer({"buzz": 2}) and what_ifs.answer({"buzz": 2}, model="model_4") is None
    projects.add_settings(project, "[forecast]\ntarget = 5")
    assert what_ifs.answer({"buzz": 2})[0].values["target"]["target"] == 5
    projects.add_a_day_of_comments(project)
    assert what_ifs.answer({"buzz": 2}) is None
    projects.edit_table(project / "comments.csv", lambda table: table.iloc[:-20])
    projects.edit_table(project / "sales.csv", lambda table: table.assign(units=table["units"] + 1))
    assert what_ifs.answer({"buzz": 2}) is None and projects.cached_files(project) == stored
    what_ifs.close()
