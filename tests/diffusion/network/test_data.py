from datetime import date

import numpy as np
import pandas as pd
import pytest

from diffusion.errors import ModelInputError
from diffusion.network.data import Timeline, evenly_spaced
from diffusion.network.summary import spacing_warnings


def test_missing_months_are_unknown_and_the_calendar_goes_on():
    labels = pd.DatetimeIndex(["2023-11-01", "2023-12-01", "2024-01-01", "2024-02-01", "2024-05-01"])
    series = evenly_spaced(labels, np.array([50.0, 60, 70, 80, 90]), "month")
    assert np.isnan(series.values).tolist() == [False] * 4 + [True, True, False]
    assert series.timeline.at([4, 8]).tolist() == [pd.Timestamp("2024-03-01"), pd.Timestamp("2024-07-01")]
    assert spacing_warnings(series) == []


def test_rows_missing_from_a_sparse_tally_are_zeros():
    spaced = evenly_spaced(pd.Index([10, 20, 30, 40, 70]), np.array([90.0, 20, 5, 1, 1]), None)
    assert spaced.values.tolist() == [90, 20, 5, 1, 0, 0, 1]
    assert spaced.timeline.at([5, 7]).tolist() == [60, 80]
    assert "2 missing periods" in spacing_warnings(spaced)[0]


def test_uneven_times_are_regrouped_at_the_same_rate():
    spaced = evenly_spaced(pd.Index([0, 2, 3, 5, 8, 10]), np.array([20.0, 10, 20, 30, 20, 20]), None)
    assert spaced.values.tolist() == [20] * 6
    assert "unevenly" in spacing_warnings(spaced)[0]


def test_a_mistyped_time_is_pointed_out():
    with pytest.raises(ModelInputError, match="from 3 to 40000"):
        evenly_spaced(pd.Index([1, 2, 3, 40_000]), np.ones(4), None)


@pytest.mark.parametrize(
    ("period", "day", "ended"),
    [("week", 6, 0), ("week", 7, 1), ("day", 3, 3), ("hour", 2, 48), ("month", 31, 1)],
)
def test_only_periods_that_have_ended_count(period, day, ended):
    assert Timeline.from_launch(date(2024, 1, 1), period, 100).periods_through(date(2024, 1, day)) == ended
