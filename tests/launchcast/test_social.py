"""The function, the command and a project's entry, as their users call them."""

import json
import tomllib
from datetime import date

import pandas as pd
import pytest
from typer.testing import CliRunner

import launchcast
from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from flows.steps.survey import analyse_entry, write_simulated
from launchcast.cli import app
from launchcast.results.social import SocialResult
from storage.project.surveys import SurveySettings
from tests.flows.projects import uncached

LAUNCH, TODAY = date(2024, 1, 15), date(2024, 11, 30)
ROW = {"period", "median", "mean", "lo_80", "hi_80", "lo_95", "hi_95"}
PURCHASES = pd.DataFrame({"period": range(1, 7), "adopters": [490, 518, 580, 661, 740, 804]})
ANSWERS = pd.DataFrame({"received": [0, 1, 0], "adopted": [0, 1, 0]})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("surveys")


@pytest.fixture(scope="module")
def entry(folder):
    return SurveySettings(
        **tomllib.loads(write_simulated(folder, 'Model "7"', LAUNCH, TODAY, 0))["surveys"][0]
    )


def test_command_prints_the_promised_document(tmp_path):
    PURCHASES.to_csv(tmp_path / "first.csv", index=False)
    rows = ["0,no,"] * 260 + ["1,No,0"] * 18 + ["0,YES,1", "1,yes,0", "0,y,2"] * 6
    rows += [",no,", "0,no,3", "0,no,1", "1,yes,500"]
    (tmp_path / "survey.csv").write_text("\n".join(["received,adopted,given", *rows]))
    words = ["social", tmp_path / "first.csv", "--market", 60_000, "--survey", tmp_path / "survey.csv"]
    ran = CliRunner().invoke(app, list(map(str, [*words, "--surveyed-at", 5, "--horizon", 3, "--json"])))
    document = json.loads(ran.stdout)
    assert (document["model"], document["version"]) == ("mixed", "extended")
    assert [row["period"] for row in document["adopters"]] == [7, 8, 9]
    assert set(document["adopters"][0]) == ROW
    for name in ("q", "recommendations_per_adopter", "word_of_mouth_share"):
        low, median, high = (document["estimates"][name][key] for key in ("lo_95", "median", "hi_95"))
        assert 0 < low < median < high
    counted = {rule["name"]: rule["respondents"] for rule in document["rules"]}
    assert counted == {"blank_received": 1, "non_adopter_recommends": 2, "extreme_given": 1}
    assert document["survey"]["respondents"] == 300
    assert not any("cumulative" in warning for warning in document["warnings"])


def test_without_a_survey_the_original_model_is_used_and_the_seed_fixes_it():
    first, second = (launchcast.social(PURCHASES, 60_000, seed=3).to_dict() for _ in range(2))
    assert first == second
    assert (first["version"], len(first["adopters"])) == ("original", 4)
    assert "recommendations_per_adopter" not in first["estimates"]


def test_the_unit_does_not_change_the_forecast():
    scales = (1e-3, 1e-6)
    results = [
        launchcast.social(PURCHASES.assign(adopters=PURCHASES["adopters"] * s), 6e4 * s) for s in scales
    ]
    thousands, millions = (result.tables["adopters"]["median"].to_numpy() for result in results)
    assert thousands == pytest.approx(1000 * millions, rel=0.03)


@pytest.mark.parametrize("when", ["2024-05", "May 2024", "31.05.2024", date(2024, 5, 31), "5"])
def test_a_survey_is_dated_in_any_usual_way(when):
    months = PURCHASES.assign(period=pd.date_range("2024-01-01", periods=6, freq="MS"))
    with pytest.raises(launchcast.InputError, match=r"Hold out 1 to 1\."):
        launchcast.social(months, 60_000, survey=ANSWERS, surveyed_at=when, holdout=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"market": 1000}, "smaller than the 3,793"),
        ({"survey": ANSWERS}, "needs --surveyed-at"),
        ({"surveyed_at": 5}, "needs --survey"),
        ({"survey": ANSWERS, "surveyed_at": 0}, "before the first purchases"),
        ({"survey": ANSWERS, "surveyed_at": 50}, "long after"),
        ({"survey": ANSWERS, "surveyed_at": "soon"}, "cannot be 'soon'"),
        ({"survey": ANSWERS, "surveyed_at": "2024-05-31"}, "periods are numbered"),
        ({"survey": ANSWERS, "surveyed_at": 6, "holdout": 1}, "give them away"),
        ({"model": "bass"}, "mixed, asymmetric, heterogeneous"),
        ({"horizon": 0}, "horizon"),
    ],
)
def test_bad_arguments_say_what_to_do(arguments, message):
    with pytest.raises(launchcast.InputError, match=message):
        launchcast.social(PURCHASES, **{"market": 60_000, **arguments})


def test_an_entry_survives_the_store_and_its_hold_out_compares_the_versions(folder, entry, monkeypatch):
    monkeypatch.setattr("diffusion.social.backtest.MODELS", ["mixed"])
    analysis = analyse_entry(entry.model_copy(update={"holdout": 3}), folder, TODAY, LAUNCH, 0, uncached)
    result = SocialResult(Analysis.from_dict(json.loads(json.dumps(analysis.to_dict()))))
    assert result.to_dict() == SocialResult(analysis).to_dict()
    assert result.to_dict()["adopters"][0]["period"] == "2024-12-01"
    assert len(result.figures()) == 4
    assert len(result.headline_tables()) == 3

    scores = result.tables["holdout"]
    assert list(scores["version"]) == ["original", "original with adoption answers", "extended"]
    assert (scores["actual"] == result.tables["history"]["adopters"][-3:].sum()).all()
    errors = scores.set_index(["version", "model"])["mse"]
    assert errors["extended", "mixed"] < errors["original", "mixed"]


def test_an_entry_sees_nothing_after_its_date(folder, entry):
    analysis = analyse_entry(
        entry.model_copy(update={"holdout": 9}), folder, date(2024, 8, 30), LAUNCH, 0, uncached
    )
    assert analysis.tables["history"]["period"].max() == pd.Timestamp("2024-07-01")
    assert analysis.values["version"] == "original"
    assert [warning[:22] for warning in analysis.warnings] == [
        "The survey is left out",
        "By 2024-08-30 it was t",
    ]


def test_an_entry_with_no_period_yet_is_too_early(folder, entry):
    with pytest.raises(launchcast.InputError, match="had ended by 2024-01-30") as caught:
        analyse_entry(entry, folder, date(2024, 1, 30), LAUNCH, 0, uncached)
    assert isinstance(caught.value.__cause__, ModelInputError)


def test_a_numbered_file_starts_at_the_launch(tmp_path):
    PURCHASES.to_csv(tmp_path / "weeks.csv", index=False)
    entry = SurveySettings(file="weeks.csv", generation="7", market=60_000, period="week")
    rows = analyse_entry(entry, tmp_path, date(2024, 2, 11), LAUNCH, 0, uncached).tables["adopters"]
    assert (rows["period"][0], len(rows)) == (pd.Timestamp("2024-02-12"), 52)


def test_periods_between_the_launch_and_a_dated_file_are_missing(folder, entry):
    alone = entry.model_copy(update={"survey": None, "surveyed_at": None})
    history = analyse_entry(alone, folder, TODAY, date(2023, 11, 20), 0, uncached).tables["history"]
    assert history["adopters"].isna().tolist() == [True] * 2 + [False] * 11


def test_korean_survey(shared_data):
    files = shared_data / "survey"
    result = launchcast.social(
        files / "korea_adoptions.csv", 1047, survey=files / "korea_survey.csv", surveyed_at=10
    )
    document = result.to_dict()
    assert "150 respondents recommended without adopting" in result.summary()
    assert 673 < document["estimates"]["eventual_adopters"]["median"] < 1047
    assert document["survey"]["weight"] < 1
    assert not any("did not settle" in warning for warning in result.warnings)
