import json

import pandas as pd
import pytest

import launchcast
from launchcast import InputError
from tests.flows.projects import add_settings, cached_files, edit_settings, edit_table
from tests.launchcast.catalogue.conftest import AS_OF, HOSTILE, NAMES, SIMULATED

RANGE = ["lo_95", "lo_80", "median", "hi_80", "hi_95"]


def test_a_run_forecasts_every_coming_launch(first_run):
    document = json.loads(json.dumps(first_run.to_dict(), allow_nan=False))
    coming = [row for row in document["launch_forecasts"] if row["phase"] == "pre-launch"]
    assert [row["generation"] for row in coming] == [*NAMES[-3:], HOSTILE]
    assert document["generation"] == NAMES[-3] and document["launch_total"]["median"] == coming[0]["median"]
    assert [document["launch_total"][key] for key in RANGE] == sorted(document["launch_total"].values())
    assert document["build"]["units"] > document["launch_total"]["median"]
    assert pd.Timestamp(document["total"][0]["period"]) <= pd.Timestamp(document["launch"])
    assert "No comments on <img" in " ".join(first_run.launches[HOSTILE].warnings)
    report = first_run.report.read_text()
    assert "<img src=x" not in report and "Coming launches" in report and "The comments behind it" in report


def test_comments_that_name_their_launch_help_and_are_shown(first_run):
    errors = first_run.backtest.tables["scores"].set_index("model")["log_rmse"]
    assert errors["default"] < 0.9 * errors["default_no_text"]
    assert {"attributes", "volume", "topics", "intent", "words", "signals"} <= set(
        first_run.tables["drivers"]["source"]
    )
    examples = first_run.tables["comments"]
    assert examples["text"].str.startswith(f"{NAMES[-3]}: ").all()
    words = examples[examples["source"] == "words"]
    assert len(words) and all(
        row.term[:3] in row.text.lower() for row in words.itertuples() if row.term != "buy"
    )


def test_the_commands_share_the_runs_fits(project, first_run, command):
    before = cached_files(project)
    forecast = launchcast.forecast(project, as_of=AS_OF, buzz=3, target=1000)
    explanation = launchcast.explain(project, as_of=AS_OF, generation=NAMES[-2].upper())
    assert cached_files(project) == before
    assert forecast.values["launch_total"] == first_run.values["launch_total"]
    assert forecast.values["what_if"]["difference"]["median"] > 0 and "In that what-if" in forecast.summary()
    assert explanation.values["generation"] == NAMES[-2] and len(explanation.figures()) == 3

    start = SIMULATED.launches["launch"].iloc[-8]
    done = command(
        "backtest", project, "--from", start.date(), "--lead", 1, "--as-of", AS_OF.date(), "--json"
    )
    totals = pd.DataFrame(json.loads(done.stdout)["launch_totals"])
    assert set(totals["generation"]) == set(NAMES[-8:-3]) and totals["model"].nunique() == 4
    assert set(totals) == {"model", "generation", "cutoff", "actual", *RANGE}
    earlier = first_run.backtest.tables["launch_totals"]
    assert totals["median"].tolist() == pytest.approx(
        earlier["median"][earlier["generation"].isin(NAMES[-8:])].tolist()
    )


def test_what_came_after_the_as_of_date_changes_nothing(project, first_run):
    """The run's backtest had the later comments and sales, and this forecast is given false ones."""
    name, day = NAMES[30], SIMULATED.launches["launch"][30] - pd.Timedelta(days=1)
    late = str((day + pd.Timedelta(days=1)).date())
    edit_table(
        project / "comments.csv",
        lambda t: t.assign(text=t["text"].mask(t["posted_at"] >= late, f"{name} is great")),
    )
    edit_table(project / "sales.csv", lambda t: t.assign(units=t["units"].mask(t["period"] >= late, 1)))
    total = launchcast.forecast(project, generation=name, as_of=day).values["launch_total"]
    fold = first_run.backtest.tables["launch_totals"].set_index(["model", "generation"]).loc["default", name]
    assert [total[key] for key in RANGE] == pytest.approx(fold[RANGE].tolist(), rel=1e-6)


def test_the_next_run_says_how_far_each_launch_moved(project, first_run):
    name = NAMES[-2]
    edit_table(
        project / "launches.csv",
        lambda t: t.assign(marketing_budget=t["marketing_budget"].mask(t["name"] == name, 1000)),
    )
    result = launchcast.run(project, as_of=AS_OF)
    changes = result.tables["launch_forecasts"].set_index("generation")["change"]
    moved = (
        result.launches[name].values["launch_total"]["median"]
        / first_run.launches[name].values["launch_total"]["median"]
    )
    assert changes[name] == pytest.approx(moved - 1) and moved > 1.2
    assert changes.drop(name).abs().max() < 1e-6
    assert f"the forecast for {name} is" in result.summary()


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        (
            "sales.csv",
            lambda t: t.replace(NAMES[0], NAMES[0] + "x"),
            f"no launch '{NAMES[0]}x' in launches.csv. Did you mean",
        ),
        ("launches.csv", lambda t: pd.concat([t, t.head(1)]), "appears twice"),
        ("sales.csv", lambda t: t[t["generation"].isin(NAMES[:3])], "too few earlier launches"),
        (
            "sales.csv",
            lambda t: t.groupby("period", as_index=False)["units"].sum(),
            "each launch's own sales",
        ),
        ("signals.csv", lambda t: t.drop(columns="generation"), "no generation column"),
    ],
)
def test_a_faulty_file_names_the_cause(project, file, change, cause):
    edit_table(project / file, change)
    with pytest.raises(InputError, match=cause):
        launchcast.forecast(project)


def test_what_belongs_to_a_product_line_is_refused(project):
    for ask, cause in (
        (lambda: launchcast.compare(project), "is a catalogue"),
        (lambda: launchcast.forecast(project, model="model_7"), "typical_launch"),
        (lambda: launchcast.backtest(project, after=1, lead=5), "either --after or --lead"),
    ):
        with pytest.raises(InputError, match=cause):
            ask()
    edit_settings(project, "[forecast]", '[forecast]\ngeneration = "none such"')
    with pytest.raises(InputError, match="forecast.generation: there is no launch"):
        launchcast.forecast(project)
    add_settings(project, '[[generations]]\nname = "a"\nlaunch = 2020-01-01')
    with pytest.raises(InputError, match="not both"):
        launchcast.forecast(project)


def test_the_template_runs_once_its_files_are_there(project, tmp_path):
    launchcast.init(tmp_path / "new", catalogue=True)
    for file in ("launches.csv", "sales.csv"):
        (project / file).rename(tmp_path / "new" / file)
    result = launchcast.forecast(tmp_path / "new", model="typical_launch")
    assert len(result.tables["total"]) == 52 and "extrapolation" in result.lesser_warnings[0]
