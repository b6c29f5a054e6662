import logging

import pytest

import launchcast
from flows.demo import write_demo
from tests.flows import projects


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The demo with a baseline as its sales model, to be quick. The install test runs it whole."""
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder, seed=0)
    projects.edit_settings(folder, "[forecast]", '[forecast]\nmodel = "last_launch"')
    return folder


def test_the_demo_uses_every_model_and_says_that_it_is_simulated(folder):
    result = launchcast.demo(folder)
    assert result.values["phase"] == "pre-launch"
    assert [view.kind for view in result.views] == ["viral", "network", "social"]
    report = result.report.read_text(encoding="utf-8")
    assert "simulated" in result.summary() and "(simulated)</h1>" in report
    assert report.count("and not added to it") == 3


def test_a_day_in_which_no_period_ends_does_not_refit_curves_or_surveys(folder, caplog):
    launchcast.run(folder)
    with caplog.at_level(logging.INFO, "launchcast"):
        assert len(launchcast.run(folder, as_of="2025-08-09").views) == 3
    assert "Fitting the campaign" in caplog.text
    assert "network families" not in caplog.text and "word of mouth" not in caplog.text


def test_a_view_with_no_data_by_the_as_of_date_is_left_out_with_a_warning(folder):
    result = launchcast.run(folder, as_of="2020-06-30")
    assert result.views == []
    assert sum("was left out" in text for text in result.warnings) == 3


def test_the_demo_replaces_nobodys_files(tmp_path):
    (tmp_path / "sales.csv").write_text("mine")
    with pytest.raises(launchcast.InputError, match="sales.csv"):
        write_demo(tmp_path, seed=0)
    assert [path.name for path in tmp_path.iterdir()] == ["sales.csv"]
    assert (tmp_path / "sales.csv").read_text() == "mine"
