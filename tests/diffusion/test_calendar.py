import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffusion.calendar import PERIODS_PER_YEAR, Calendar

FREQUENCIES = {"hour": "h", "day": "D", "week": "7D", "month": "MS", "quarter": "3MS", "year": "12MS"}


@pytest.mark.parametrize("period", FREQUENCIES)
def test_periods_begin_where_pandas_says(period):
    calendar = Calendar(pd.Timestamp("2019-11-01"), period)
    assert (
        calendar.starts(0, 30).tolist()
        == pd.date_range("2019-11-01", periods=30, freq=FREQUENCIES[period]).tolist()
    )
    assert calendar.per_year == PERIODS_PER_YEAR.get(period, 8766)


@given(
    st.sampled_from(list(FREQUENCIES)), st.integers(1, 3), st.integers(0, 400), st.integers(-(10**5), 10**5)
)
def test_a_moment_lies_in_the_period_that_its_position_names(period, length, day, hours):
    calendar = Calendar(pd.Timestamp("2020-01-01") + pd.Timedelta(days=day), period, length)
    moment = calendar.origin + pd.Timedelta(hours=hours)
    index = calendar.index(moment)
    assert calendar.start(index) <= moment < calendar.start(index + 1)
    assert index <= calendar.position(moment) < index + 1
    assert calendar.nearest(calendar.starts(index, index + 3).to_series()).tolist() == [
        index,
        index + 1,
        index + 2,
    ]


def test_a_position_counts_the_days_of_its_own_month():
    assert Calendar(pd.Timestamp("2021-01-01"), "month").position(pd.Timestamp("2021-02-15")) == 1.5


def test_numbered_periods():
    calendar = Calendar(1990, length=5)
    assert calendar.starts(-1, 2).tolist() == [1985, 1990, 1995]
    assert (calendar.index(1999), calendar.position(1999), calendar.shifted(2).origin) == (1, 1.8, 2000)
