import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffusion.calendar import Calendar
from diffusion.errors import ModelInputError
from diffusion.social.data import (
    BLANK,
    QUESTIONS,
    Launch,
    by_period,
    clean_launch,
    clean_survey,
    infer_calendar,
    survey_index,
)
from diffusion.social.summary import cleaning_warnings, rules_table

ORDINARY = [(0, 0, None)] * 20 + [(1, 1, 2)] * 5


def survey(rows, period=5, **settings):
    return clean_survey(pd.DataFrame(rows, columns=list(QUESTIONS), dtype=float), period, **settings)


def counts(cleaned):
    return {rule.name: rule.respondents for rule in rules_table(cleaned).itertuples()}


def test_identical_answers_are_grouped():
    many = survey(ORDINARY * 1000)
    assert many.answers.tolist() == [[0, 0, BLANK, 20_000], [1, 1, 2, 5000]]
    assert many.rules == []


@pytest.mark.parametrize(
    ("row", "rule", "used"),
    [
        ((None, 1, 3), "blank_received", (BLANK, 1, 3)),
        ((2, None, None), "blank_adopted", (2, BLANK, BLANK)),
        ((2, 1, None), "blank_given", (2, 1, BLANK)),
        ((2, 0, 4), "non_adopter_recommends", (2, 0, BLANK)),
        ((2, None, 4), "unknown_recommends", (2, BLANK, BLANK)),
        ((2, 1, 500), "extreme_given", (2, 1, BLANK)),
        ((99, 1, 1), "extreme_received", (BLANK, 1, 1)),
        ((-1, 1, 1), "negative_received", (BLANK, 1, 1)),
        ((2, 1, 2.5), "fractional_given", (2, 1, 3)),
        ((2, 9, None), "unclear_adopted", (2, BLANK, BLANK)),
    ],
)
def test_an_awkward_answer_is_counted_and_the_rest_of_its_row_used(row, rule, used):
    cleaned = survey([*ORDINARY, row])
    assert counts(cleaned)[rule] == 1
    assert [*used, 1] in cleaned.answers.tolist()


def test_an_empty_row_is_counted_once():
    assert counts(survey([*ORDINARY, (None, None, None)])) == {"no_answer": 1}


def test_high_counts_are_used_when_they_are_usual():
    assert survey([(40, 0, None), (60, 1, 90), (55, 1, 120), (70, 1, 80)], period=12).rules == []


def test_a_missing_column_is_no_blank_answer():
    cleaned = clean_survey(pd.DataFrame({"received": [0.0, 1.0, 2.0]}), 5)
    assert cleaned.rules == []
    assert not cleaned.asks("adopted")


def test_blank_given_means_none_when_adoption_was_not_asked():
    cleaned = clean_survey(pd.DataFrame({"given": [np.nan] * 9 + [3.0]}), 5)
    assert cleaned.answers.tolist() == [[BLANK, BLANK, 0, 9], [BLANK, BLANK, 3, 1]]


def test_one_recommendation_design_leaves_out_the_others():
    cleaned = survey([(1, 1, 0), (1, 0, None), (2, 1, 1), (0, 0, None)], design="one-recommendation")
    assert (cleaned.respondents, counts(cleaned)) == (2, {"not_one_received": 2})
    assert cleaned.adoption_only() is None


def test_a_survey_of_customers_is_a_quota():
    cleaned = survey([(1, 1, 2), (0, 1, 0)])
    assert cleaned.likelihood_rows()[-1].tolist() == [BLANK, 1, BLANK, -2]


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([(None, None, None)], {}, "No answers can be used"),
        ([(0, 1, 0), (0, 2, 0)] * 10, {}, "neither 0 nor 1"),
        ([(None, 1, None), (None, 0, None)], {"respondents": "quota"}, "received or given"),
        (ORDINARY, {"design": "panel"}, "representative, one-recommendation"),
    ],
)
def test_unusable_surveys_are_refused(rows, settings, message):
    with pytest.raises(ModelInputError, match=message):
        survey(rows, **settings)


COUNT = st.none() | st.floats(-5, 1e9) | st.integers(0, 6)


@given(st.lists(st.tuples(COUNT, st.sampled_from([0, 1, None]), COUNT), max_size=30))
def test_everyone_is_used_or_counted_as_left_out(rows):
    cleaned = survey(ORDINARY + rows)
    assert cleaned.respondents + counts(cleaned).get("no_answer", 0) == len(ORDINARY + rows)
    assert (cleaned.answers == cleaned.answers.round()).all()
    assert BLANK <= cleaned.answers.min() <= cleaned.answers[:, :3].max() <= 200


def dated(*days, period=None):
    return infer_calendar(pd.Series(pd.to_datetime(list(days))), period)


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
    assert calendar.start(3) == start
    assert [calendar.index(start + pd.Timedelta(days=days)) for days in (-1, 0, 1)] == [2, 3, 3]


@pytest.mark.parametrize(
    ("calendar", "when", "index"),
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
def test_the_surveys_period(calendar, when, index):
    assert survey_index(calendar, when, 5) == index


def test_a_skipped_period_is_missing_not_zero():
    labels = pd.Series([1, 2, 4])
    adopters = by_period(infer_calendar(labels, None), labels, pd.Series([5, 6, 8]))
    np.testing.assert_array_equal(adopters, [5, 6, np.nan, 8])
    assert "first for period 3" in cleaning_warnings(clean_launch(adopters, 100, None, Calendar(1)))[0]


def test_empty_periods_before_the_launch_are_dropped_unless_chance_explains_them():
    launch = clean_launch(np.array([0.0, 0, 500, 600]), 1e4, None, Calendar(1))
    assert (launch.adopters.tolist(), launch.survey_period(4)) == ([500, 600], 2)
    assert cleaning_warnings(launch) == ["Nobody bought before period 3, so that is taken as the launch."]
    assert clean_launch(np.array([0.0, 0, 1, 3]), 1e4, None, Calendar(1)).periods == 4


def test_a_negative_count_is_taken_as_zero():
    launch = clean_launch(np.array([5.0, -2, 7]), 100, None, Calendar(1))
    assert launch.adopters.tolist() == [5, 0, 7]
    assert "below zero" in cleaning_warnings(launch)[0]


@pytest.mark.parametrize(
    ("adopters", "market", "message"),
    [([0, 0], 10, "Nobody has adopted"), ([5, 9, 12], 20, "running total"), ([5], np.nan, "above zero")],
)
def test_impossible_launches_are_refused(adopters, market, message):
    with pytest.raises(ModelInputError, match=message):
        Launch(np.array(adopters, float), market)
