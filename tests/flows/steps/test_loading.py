from datetime import date

import pandas as pd
import pytest

import launchcast
from flows.project.workspace import locked_workspace
from flows.steps.load import load_line
from nlp.coverage import collected_spans
from storage.store import corpus
from tests.flows import projects


@pytest.fixture
def folder(tmp_path):
    return projects.write_project(tmp_path)


def load(folder, as_of=None):
    """The history, the warnings and the number of stored comments."""
    with locked_workspace(folder) as workspace:
        line = load_line(workspace, as_of)
        return line.history(), line.warnings(["default"]), len(corpus.read_corpus(workspace.database))


def test_edits_and_removals_are_reflected(folder):
    assert load(folder)[2] == load(folder)[2] == 900
    projects.edit_table(folder / "comments.csv", lambda table: table.tail(850))
    projects.edit_table(folder / "sales.csv", lambda table: table.assign(units=7))
    projects.edit_settings(folder, '[prices]\nfile = "prices.csv"', "")
    history, _, count = load(folder)
    assert (count, set(history.sales["units"]), history.prices) == (850, {7}, None)
    (folder / "comments.csv").write_text("posted_at,text\n")
    assert load(folder)[1:] == (["comments.csv has no comments yet."], 0)
    projects.comments(5).to_csv(folder / "comments.csv", index=False)
    assert load(folder)[2] == 5
    (folder / "comments.csv").unlink()
    history, warnings, count = load(folder)
    assert (count, history.has_comments) == (0, False)
    assert "comments.csv is no longer there" in warnings[-1]


def test_a_file_that_never_was_there_is_an_error(folder):
    projects.edit_settings(folder, "comments.csv", "coments.csv")
    with pytest.raises(launchcast.InputError, match="coments.csv"):
        load(folder)


def test_the_default_date_is_that_of_the_newest_data_but_never_a_plan(folder):
    projects.add_a_day_of_comments(folder, pd.Timestamp("2024-02-10"))
    projects.add_a_day_of_comments(folder, pd.Timestamp("2150-01-01"))
    with (folder / "prices.csv").open("a") as prices:
        prices.write("2024-10-01,Gen 3,400\n")
    assert load(folder)[0].as_of.date() == date(2024, 2, 10)


def test_sales_may_name_a_generation_by_its_alias(folder):
    projects.edit_settings(folder, 'name = "Gen 2"', 'name = "Second"\naliases = ["gen 2"]')
    assert set(load(folder)[0].sales["generation"]) == {"Gen 1", "Second", "Gen 3"}


def test_a_comments_generation_comes_from_its_column_before_its_text(folder):
    day = projects.LAST_LAUNCH - pd.Timedelta(days=10)
    rows = [("Gen 3 looks good", "Gen 1"), ("Gen 1 or Gen 2?", ""), ("a nice camera", ""), ("good", "")]
    pd.DataFrame(rows, columns=["text", "generation"]).assign(
        posted_at=[day, day, day, day - pd.Timedelta(days=100)]
    ).to_csv(folder / "comments.csv", index=False)
    with locked_workspace(folder) as workspace:
        line = load_line(workspace)
        assigned = line.comments.topics(line.as_of).comments
    assert dict(zip(assigned["rule"], assigned["generation"], strict=True)) == {
        "given": "Gen 1", "named": "Gen 2", "upcoming": "Gen 3", "latest": "Gen 2",
    }  # fmt: skip


def test_undated_comments_give_topics_but_no_signals(folder):
    projects.edit_table(folder / "comments.csv", lambda table: table[["text"]])
    projects.add_settings(folder, '[forecast]\nmodel = "var"')
    result = launchcast.run(folder)
    assert result.topics.values["comments"] == 900
    assert any("leaves out 900 comments without a date" in text for text in result.warnings)


def test_a_stretch_that_was_not_collected_is_not_silence(folder):
    projects.edit_table(
        folder / "comments.csv", lambda table: table[~table["posted_at"].between("2022-01", "2022-07")]
    )
    periods = set(load(folder)[0].signals["period"].dt.strftime("%Y-%m"))
    assert {"2021-10", "2022-07"} <= periods
    assert not {"2022-01", "2022-04"} & periods


def test_a_quiet_sources_silences_are_real():
    days = pd.to_datetime(["2024-01-01", "2024-02-15", "2024-04-01"])
    end = pd.Timestamp("2024-06-01")
    assert collected_spans(pd.Series(1, days), end) == [(days[0], end)]


def test_a_shift_in_the_mix_of_sources_is_pointed_out(folder):
    projects.comments(900, seed=5, first=projects.LAST_LAUNCH).to_csv(folder / "newer.csv", index=False)
    assert not any("mix of sources" in text for text in load(folder)[1])
    projects.add_settings(folder, '[[comments]]\nfile = "newer.csv"')
    assert any("newer.csv gave 0% of the comments on Gen 2" in text for text in load(folder)[1])


def test_a_seed_that_never_occurs_only_warns_and_a_shared_one_stops(folder):
    projects.add_settings(folder, '[topics.seeds]\nparts = ["camera", "zeppelin"]\nmood = ["good"]')
    assert any("zeppelin" in text for text in load(folder)[1])
    projects.edit_settings(folder, '["good"]', '["camera"]')
    with pytest.raises(launchcast.InputError, match="'camera' seeds two topics"):
        load(folder)
