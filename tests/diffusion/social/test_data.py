import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffusion.errors import ModelInputError
from diffusion.social.data import QUESTIONS, prepare
from diffusion.social.receiving import BLANK

ORDINARY = [(0, 0, None)] * 20 + [(1, 1, 2)] * 5


def survey(rows, period=5, **settings):
    return prepare(pd.DataFrame(rows, columns=list(QUESTIONS), dtype=float), period, **settings)


def counts(prepared):
    return {rule.name: rule.respondents for rule in prepared.rules}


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
def test_an_awkward_answer_is_counted_and_the_rest_of_its_row_kept(row, rule, used):
    prepared = survey([*ORDINARY, row])
    assert counts(prepared)[rule] == 1
    assert [*used, 1] in prepared.answers.tolist()


def test_an_empty_row_is_counted_once():
    assert counts(survey([*ORDINARY, (None, None, None)])) == {"no_answer": 1}


def test_high_counts_are_believed_when_they_are_usual():
    assert survey([(40, 0, None), (60, 1, 90), (55, 1, 120), (70, 1, 80)], period=12).rules == []


def test_a_missing_column_is_no_blank_answer():
    prepared = prepare(pd.DataFrame({"received": [0.0, 1.0, 2.0]}), 5)
    assert prepared.rules == []
    assert not prepared.asks("adopted")


def test_blank_given_means_none_when_adoption_was_not_asked():
    prepared = prepare(pd.DataFrame({"given": [np.nan] * 9 + [3.0]}), 5)
    assert prepared.answers.tolist() == [[BLANK, BLANK, 0, 9], [BLANK, BLANK, 3, 1]]


def test_one_recommendation_design_leaves_out_the_others():
    prepared = survey([(1, 1, 0), (1, 0, None), (2, 1, 1), (0, 0, None)], design="one-recommendation")
    assert (prepared.respondents, counts(prepared)) == (2, {"not_one_received": 2})
    assert prepared.purchases_only() is None


def test_a_survey_of_customers_is_a_quota():
    prepared = survey([(1, 1, 2), (0, 1, 0)])
    assert prepared.likelihood_rows()[-1].tolist() == [BLANK, 1, BLANK, -2]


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
    prepared = survey(ORDINARY + rows)
    assert prepared.respondents + counts(prepared).get("no_answer", 0) == len(ORDINARY + rows)
    assert (prepared.answers == prepared.answers.round()).all()
    assert BLANK <= prepared.answers.min() <= prepared.answers[:, :3].max() <= 200
