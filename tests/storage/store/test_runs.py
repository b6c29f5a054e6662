from datetime import date

import pandas as pd
import pytest

from storage.store import runs
from storage.store.series import StoredSeries, read_series, sync_series
from storage.store.signals import SignalSet, load_signals, save_signals

ROWS = pd.DataFrame({"period": pd.to_datetime(["2025-01-01"]), "median": [12.5]})


def publish(database, rows=ROWS):
    run_id = runs.start_run(database, 7, {"name": "Line"}, {"launchcast": "1"})
    found = [runs.StoredResult("forecast", {"values": {"n": run_id}})]
    runs.publish_run(
        database,
        run_id,
        as_of=date(2024, 12, 31),
        inputs={"a": "b"},
        fits={},
        analyses=found,
        forecast_rows=rows,
    )
    return run_id


def test_a_run_comes_back_as_it_was_published(database):
    run_id = publish(database)
    run = runs.get_run(database, run_id)
    assert (run.status, run.seed, run.as_of, run.inputs) == ("published", 7, date(2024, 12, 31), {"a": "b"})
    assert runs.run_results(database, run_id)[0].analysis == {"values": {"n": run_id}}
    assert runs.forecast_totals(database, [run_id])["median"].tolist() == [12.5]


def test_a_failure_half_way_through_publishes_nothing(database):
    first = publish(database)
    with pytest.raises(Exception, match="(?i)null"):
        publish(database, ROWS.assign(period=pd.NaT))
    assert [run.id for run in runs.list_runs(database, status="published")] == [first]
    assert runs.run_results(database, first + 1) == []


def test_a_run_that_died_is_marked_failed_by_the_next(database):
    died = runs.start_run(database, 0, {}, {})
    publish(database)
    assert runs.get_run(database, died).status == "failed"


def test_sales_are_read_again_only_when_their_fingerprint_changes(database):
    def sync(fingerprint, units):
        table = pd.DataFrame({"period": pd.to_datetime(["2024-01-01"]), "units": [units]})
        sync_series(database, "sales", fingerprint, lambda: StoredSeries(table, {}))
        return read_series(database, "sales", fingerprint).table["units"].tolist()

    assert [sync("a", 1.0), sync("a", 2.0), sync("b", 3.0)] == [[1.0], [1.0], [3.0]]


def test_signals_come_back_exactly(database):
    by_period = pd.DataFrame(
        {
            "generation": ["A"],
            "period": pd.to_datetime(["2024-01-01"]),
            "signal": ["volume"],
            "value": [1 / 3],
        }
    )
    prelaunch = pd.DataFrame({"generation": ["B"], "signal": ["volume"], "value": [2 / 3], "seen": [0.1]})
    save_signals(database, date(2024, 4, 1), SignalSet("key", by_period, prelaunch, ["careful"]))
    found = load_signals(database, "key")
    pd.testing.assert_frame_equal(found.by_period, by_period, check_exact=True)
    pd.testing.assert_frame_equal(found.prelaunch, prelaunch, check_exact=True)
    assert found.warnings == ["careful"]
    assert load_signals(database, "another") is None
