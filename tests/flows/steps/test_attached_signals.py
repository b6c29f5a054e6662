"""A project's campaigns and curves as its signals."""

import pandas as pd
import pytest

import launchcast
from diffusion.viral.simulate import Campaign, simulate
from flows.project.workspace import locked_workspace
from flows.steps.load import load_line
from tests.flows import projects

LAUNCHES = projects.LINE.launches.set_index("generation")["launch"]
NEWEST = LAUNCHES.index[-1]


def teaser(folder, generation, file="teaser.csv"):
    """Writes the log of a campaign in the weeks before a launch, and its entry."""
    log = simulate(Campaign(mailings=((0.3, 400),)), 10, seed=1)
    shift = LAUNCHES[generation] - pd.Timedelta(days=35) - log["invited_at"].min().normalize()
    log[["invited_at", "joined_at"]] += shift
    log.to_csv(folder / file, index=False)
    entry = f'file = "{file}"\ngeneration = "{generation}"\nname = "Teaser"\nhorizon = 10'
    projects.add_settings(folder, f"[[campaigns]]\n{entry}")
    return log


def loaded(folder, as_of=None):
    with locked_workspace(folder) as workspace:
        line = load_line(workspace, as_of)
        return line.history(), line.warnings(["default"])


def exported(folder, values, name):
    """The same project with `values` by date in a file of signals."""
    projects.write_project(folder, text=False, extra='[[signals]]\nfile = "signals.csv"')
    rows = {"date": values.index, "generation": NEWEST, "signal": name, "value": values.to_numpy()}
    pd.DataFrame(rows).to_csv(folder / "signals.csv", index=False)
    return folder


@pytest.fixture
def folder(tmp_path):
    return projects.write_project(tmp_path / "project", text=False)


@pytest.mark.parametrize("entry", ['campaign = "teaser"', 'campaign = "teaser.csv"', 'file = "teaser.csv"'])
def test_a_campaign_gives_what_an_export_of_its_joins_would(folder, tmp_path, entry):
    joins = teaser(folder, NEWEST)["joined_at"].dropna().dt.normalize().value_counts().sort_index()
    projects.add_settings(folder, f"[[signals]]\n{entry}")
    export = exported(tmp_path / "export", joins.asfreq("D", fill_value=0), "campaign reach")
    for as_of in (None, joins.index[4].date()):
        signals = loaded(folder, as_of)[0].amounts
        assert signals["value"].sum() > 0
        pd.testing.assert_frame_equal(signals, loaded(export, as_of)[0].amounts)


def test_a_curves_period_counts_once_it_has_ended(folder, tmp_path):
    weeks = pd.Series([5, 20, 60, 90], pd.date_range(LAUNCHES[NEWEST], periods=4, freq="7D"))
    pd.DataFrame({"period": range(4), "adopters": weeks}).to_csv(folder / "app.csv", index=False)
    projects.add_settings(folder, f'[[curves]]\nfile = "app.csv"\ngeneration = "{NEWEST}"\nperiod = "week"')
    projects.add_settings(folder, '[[signals]]\ncurve = "app.csv"\nsignal = "sign-ups"')
    export = exported(tmp_path / "export", weeks.shift(6, freq="D"), "sign-ups")
    pd.testing.assert_frame_equal(loaded(folder)[0].amounts, loaded(export)[0].amounts)


def test_a_changed_log_changes_the_signal(folder):
    log = teaser(folder, NEWEST)
    projects.add_settings(folder, '[[signals]]\ncampaign = "Teaser"')
    assert loaded(folder)[0].amounts["value"].sum() == log["joined_at"].count()
    log.head(300).to_csv(folder / "teaser.csv", index=False)
    assert loaded(folder)[0].amounts["value"].sum() == log.head(300)["joined_at"].count()


def test_a_curve_that_the_project_leaves_out_is_left_out_of_the_signals(folder):
    pd.DataFrame({"period": range(400), "adopters": 5}).to_csv(folder / "app.csv", index=False)
    projects.add_settings(folder, f'[[curves]]\nfile = "app.csv"\ngeneration = "{NEWEST}"\nperiod = "year"')
    projects.add_settings(folder, '[[signals]]\ncurve = "app.csv"')
    assert any("app.csv was left out of the signals" in text for text in loaded(folder)[1])


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('campaign = "Tease"', "Use one of 'Teaser'"),
        ('curve = "Teaser"', "no .*curves.* entry"),
        ('campaign = "Teaser"\nfile = "x.csv"', "one of file, campaign and curve"),
        ('signal = "x"', "one of file, campaign and curve"),
        ('campaign = "Teaser"\nmeasure = "cumulative"', "measure does not apply"),
    ],
)
def test_a_wrong_entry_is_explained(folder, entry, words):
    teaser(folder, NEWEST)
    projects.add_settings(folder, f"[[signals]]\n{entry}")
    with pytest.raises(launchcast.InputError, match=words):
        launchcast.run(folder)


@pytest.mark.system
def test_a_run_takes_one_name_for_every_launchs_campaign(folder):
    logs = [teaser(folder, generation, f"{generation}.csv") for generation in LAUNCHES.index]
    projects.add_settings(folder, '[[signals]]\ncampaign = "Teaser"')
    launchcast.run(folder)
    assert loaded(folder)[0].amounts["value"].sum() == sum(log["joined_at"].count() for log in logs)
