from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffusion.formatting import (
    amount,
    percentages_of_whole,
    relative_text,
    step_text,
    steps_between,
    stretch_name,
)


@pytest.mark.parametrize(
    ("start", "period", "count", "name"),
    [
        (date(2025, 7, 1), "quarter", 1, "Q3 2025"),
        (date(2025, 10, 1), "quarter", 4, "the 4 quarters from Q4 2025"),
        (date(2025, 2, 1), "quarter", 1, "the quarter from 2025-02-01"),
        (date(2025, 2, 1), "month", 1, "February 2025"),
        (date(2025, 1, 1), "year", 1, "2025"),
        (date(2025, 4, 1), "year", 1, "the year from 2025-04-01"),
        (date(2025, 9, 1), "week", 2, "the 2 weeks from 2025-09-01"),
    ],
)
def test_a_period_has_its_usual_name(start, period, count, name):
    assert stretch_name(start, period, count) == name


@pytest.mark.parametrize(
    ("ratio", "text"),
    [(10.26, "10 times as high"), (1.4, "40% higher"), (0.1, "90% lower"), (1.001, "about the same")],
)
def test_a_large_rise_is_a_multiple(ratio, text):
    assert relative_text(ratio) == text


@given(st.lists(st.floats(0.01, 1e12), min_size=2, max_size=5))
def test_steps_add_up_as_they_are_shown(levels):
    texts = [amount(levels[0]), *map(step_text, steps_between(levels)), amount(levels[-1])]
    *terms, last = (Decimal(text.replace(",", "")) for text in texts)
    assert sum(terms) == last


@given(st.lists(st.floats(0.001, 1), min_size=1, max_size=6))
def test_percentages_add_up_and_stay_close(shares):
    whole = [int(text[:-1]) for text in percentages_of_whole(shares)]
    assert sum(whole) == 100
    assert whole == pytest.approx([100 * share / sum(shares) for share in shares], abs=1)
