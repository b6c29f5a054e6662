import json
import subprocess
import sys

import pytest

import launchcast
from tests.flows import projects


def test_forecast_prints_the_published_forecast_without_loading_a_modelling_library(project, first_run):
    words = [sys.executable, "-X", "importtime", "-m", "launchcast", "forecast", project, "--json"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["total"] == first_run.to_dict()["total"]
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pandas" in imported
    assert not imported & {"pymc", "numba", "prefect", "spacy", "gensim", "sklearn", "plotly"}


def test_a_what_if_and_decisions_reach_the_terminal(project, command):
    flags = ["--price-change", "-10%", "--target", "50000", "--cost-over", "1", "--cost-under", "4"]
    output = command("forecast", project, "--horizon", "3", *flags).stdout
    for words in ("If Gen 3 costs 10% less", "more than 50,000 units", "Build ", "In the 3 quarters"):
        assert words in output


def test_the_units_to_build_are_the_quantile_that_the_costs_set(project):
    result = launchcast.forecast(project, cost_over=1, cost_under=9)
    assert result.values["build"]["units"] == pytest.approx(result.values["horizon_total"]["hi_80"], rel=0.01)


def test_a_standing_target_is_not_applied_to_another_horizon(project):
    projects.add_settings(project, "[forecast]\ntarget = 1")
    assert launchcast.forecast(project).to_dict()["target"]["chance"] == 1
    assert "target" not in launchcast.forecast(project, horizon=2).to_dict()


def test_backtest_scores_the_baselines_beside_any_model(project, command):
    document = json.loads(command("backtest", project, "--model", "var", "--after", "1", "--json").stdout)
    assert [score["model"] for score in document["scores"]] == ["var", "seasonal_naive", "last_launch"]
    assert {"rmse", "crps", "coverage_80", "coverage_95"} < set(document["scores"][0])
    assert {"model", "generation", "cutoff", "actual", "period", "median"} < set(document["rows"][0])


def test_compare_and_explain_give_tables_words_and_charts(project):
    compared = launchcast.compare(project, model=["model_7_unseeded", "var"])
    assert compared.tables["models"]["holdout_rmse"].gt(0).tolist() == [True, True]
    explained = launchcast.explain(project)
    assert explained.tables["split"].groupby("generation")["share"].sum().tolist() == pytest.approx(
        [1] * 3, abs=0.1
    )
    for result in (compared, explained):
        assert result.summary() and result.plot().data and result.headline_tables()
        assert json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"generation": "Gen 9"}, "no generation 'Gen 9'. Use one of Gen 1, Gen 2, Gen 3"),
        ({"model": "prophet"}, "no model 'prophet'"),
        ({"as_of": "03/04/2022"}, "year-month-day"),
        ({"as_of": "1999-01-01"}, "too little to forecast from"),
        ({"horizon": 0}, "horizon must be"),
        ({"cost_over": 3}, "--cost-under"),
        ({"launch": "2030-01-01"}, "cannot move"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_a_bad_argument_is_explained(project, arguments, message):
    with pytest.raises(launchcast.InputError, match=message):
        launchcast.forecast(project, **arguments)


@pytest.mark.parametrize("name", ["run", "forecast"])
def test_bad_input_exits_with_2_and_one_message(name, tmp_path, command):
    done = command(name, tmp_path / "nowhere", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("\n") == 1 and "launchcast init" in done.stderr


def test_a_project_without_comments_is_fitted_and_forecast_without_the_heavy_libraries(tmp_path):
    folder = projects.write_project(tmp_path, text=False)
    words = [sys.executable, "-X", "importtime", "-m", "launchcast", "forecast", folder, "--model", "model_1"]
    for is_first in (True, False):
        progress = subprocess.run(words, capture_output=True, text=True, check=True).stderr
        assert ("Fitting model_1" in progress) == is_first
        imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in progress.splitlines()}
        assert "pandas" in imported
        assert not imported & {"pymc", "pytensor", "arviz", "prefect", "spacy", "gensim", "sklearn"}
