import numpy as np
import pandas as pd
import pytest

from diffusion.errors import ModelInputError
from diffusion.social.calendar import Calendar
from diffusion.social.launch import Launch, tidied


def dated(*days, period=None):
    return Calendar.of(pd.Series(pd.to_datetime(list(days))), period)


@pytest.mark.parametrize(
    ("calendar", "fourth"),
    [
        (dated("2024-01-01", period="month"), "2024-04-01"),
        (dated("2024-01-01", "2024-01-29", "2024-02-26"), "2024-03-25"),
        (dated("2024-01-01", "2024-07-01", "2025-01-01"), "2025-07-01"),
        (dated("2023-11-30", period="month"), "2024-02-29"),
    ],
)
def test_dates_fall_in_their_periods(calendar, fourth):
    start = pd.Timestamp(fourth)
    assert calendar.label(3) == start
    assert [calendar.position(start + pd.Timedelta(days=days)) for days in (-1, 0, 1)] == [2, 3, 3]


@pytest.mark.parametrize(
    ("calendar", "when", "position"),
    [
        (Calendar(1), 5, 4),
        (Calendar(1), 7, 6),
        (Calendar(0), 4, 4),
        (Calendar(0), 5, 4),
        (Calendar(2011), 2013, 2),
        (Calendar(2011), 3, 2),
        (dated("2011-01-01", period="year"), 2013, 2),
        (dated("2024-01-01", period="month"), 5, 4),
        (dated("2024-01-01", period="month"), pd.Timestamp("2024-05-31"), 4),
    ],
)
def test_the_surveys_period(calendar, when, position):
    assert calendar.survey_position(when, 5) == position


def test_a_skipped_period_is_missing_not_zero():
    labels = pd.Series([1, 2, 4])
    adopters = Calendar.of(labels, None).spread(labels, pd.Series([5, 6, 8]))
    np.testing.assert_array_equal(adopters, [5, 6, np.nan, 8])
    assert "first for period 3" in tidied(adopters, 100, None, Calendar(1))[1][0]


def test_empty_periods_before_the_launch_are_dropped_unless_chance_explains_them():
    launch, warnings = tidied(np.array([0.0, 0, 500, 600]), 1e4, None, Calendar(1))
    assert (launch.adopters.tolist(), launch.survey_period(4)[0], len(warnings)) == ([500, 600], 2, 1)
    assert tidied(np.array([0.0, 0, 1, 3]), 1e4, None, Calendar(1))[0].periods == 4


def test_a_negative_count_is_taken_as_zero():
    launch, warnings = tidied(np.array([5.0, -2, 7]), 100, None, Calendar(1))
    assert launch.adopters.tolist() == [5, 0, 7]
    assert "below zero" in warnings[0]


@pytest.mark.parametrize(
    ("adopters", "market", "message"),
    [([0, 0], 10, "Nobody has adopted"), ([5, 9, 12], 20, "running total"), ([5], np.nan, "above zero")],
)
def test_impossible_launches_are_refused(adopters, market, message):
    with pytest.raises(ModelInputError, match=message):
        Launch(np.array(adopters, float), market)
