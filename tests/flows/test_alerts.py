from dataclasses import replace

import pytest

from flows.runtime.alerts import Outcome, alert_failure, alert_outcome

FINE = Outcome(1, True, False, "About 100 units.", [], {}, False, None, {}, None)
HELD = replace(
    FINE, is_held=True, warnings=["It lost rows."], doubts={"lost": "It lost rows."}, is_damaged=True
)
STALE = replace(FINE, warnings=["They are stale."], stale="They are stale.")
MOVED = replace(STALE, move=("It is up.", {"before": 50, "after": 100, "change": 1.0}))
DOUBTED = replace(HELD, is_held=False)
NO_FORUM = replace(FINE, failed_sources={"A forum": "It is down."})


@pytest.fixture
def tell(tmp_path, webhook, monkeypatch):
    monkeypatch.setenv("LAUNCHCAST_WEBHOOK_URL", webhook.url)

    def tell_each(*events):
        for event in events:
            if isinstance(event, str):
                alert_failure(tmp_path, event, scheduled=True)
            else:
                alert_outcome(tmp_path, event)
        return webhook.names

    return tell_each


@pytest.mark.parametrize(
    ("events", "heard"),
    [
        ([FINE, FINE], []),
        (["Row 7 is bad.", "Row 8 is bad.", FINE, FINE], ["run_failed", "run_recovered"]),
        (
            ["It is down.", "It is full.", FINE, "It is down."],
            [*["run_failed"] * 2, "run_recovered", "run_failed"],
        ),
        ([HELD, HELD, DOUBTED, DOUBTED, FINE], ["run_held", "run_recovered"]),
        ([DOUBTED, DOUBTED], ["input_doubted"]),
        ([replace(DOUBTED, scheduled=False), DOUBTED], []),
        ([STALE, STALE, FINE, FINE], ["data_stale", "data_fresh"]),
        ([MOVED, STALE, FINE], ["forecast_moved", "data_stale", "data_fresh"]),
        ([NO_FORUM, NO_FORUM, FINE], ["source_failed", "source_recovered"]),
    ],
)
def test_each_trouble_alerts_once_and_its_end_once(tell, events, heard):
    assert tell(*events) == heard


def test_an_alert_that_was_refused_is_sent_again(tell, webhook):
    for event in ("It is down.", FINE):
        webhook.status = 500
        tell(event)
        webhook.status = 204
        tell(event, event)
    assert webhook.names == ["run_failed", "run_failed", "run_recovered", "run_recovered"]


def test_alerts_carry_the_headline_and_the_warnings(tell, webhook):
    tell(MOVED, "It is down.")
    moved, _, failed = webhook.events
    assert moved["text"].splitlines()[1:] == ["About 100 units.", "Warning: They are stale."]
    assert moved["stale"] == failed["stale"] == "They are stale." and "stale" in failed["text"]


def test_a_folder_that_cannot_be_written_still_alerts(tell, tmp_path):
    (tmp_path / ".launchcast").touch()
    assert tell("It is full.") == ["run_failed"]
