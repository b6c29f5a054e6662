import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffusion.generations.data.screening import sold_out
from diffusion.generations.data.timeline import Timeline
from tests.diffusion.generations.lines import HUMP_YEAR, SPIKE_YEAR, history, yearly


def findings(line):
    timeline = Timeline.of(line)
    launch = int(timeline.launches[timeline.fitted_cohorts - 1])
    short = sold_out(timeline.demand, launch, timeline.same_age_last_launch(timeline.length), 2)
    return [adjustment.kind for adjustment in timeline.adjustments], list(short)


def scaled(periods, factor, months=48):
    return lambda units: (units * np.where(np.isin(np.arange(48), periods), factor, 1))[:months]


@given(st.sampled_from([HUMP_YEAR, SPIKE_YEAR]), st.integers(3, 48))
def test_a_regular_line_raises_no_alarm_wherever_it_ends(year, months):
    assert findings(yearly(year, lambda units: units[:months])) == ([], [])


@pytest.mark.parametrize("year", [HUMP_YEAR, SPIKE_YEAR])
@pytest.mark.parametrize("months", [19, 38, 48])
def test_an_incomplete_month_is_noticed(year, months):
    assert findings(yearly(year, scaled([months - 1], 0.2, months)))[0] == ["incomplete"]


def test_a_low_opening_is_doubted_but_kept():
    line = yearly(SPIKE_YEAR, scaled([36], 0.2, 37))
    assert findings(line)[0] == ["low_opening"] and Timeline.of(line).length == 37


def test_a_fall_counts_once_it_has_lasted_two_periods():
    assert findings(yearly(HUMP_YEAR, scaled([46, 47], 0.2))) == ([], [])


@pytest.mark.parametrize(("periods", "factor"), [([36, 37, 38], 0.5), ([37, 38, 39], 0.0)])
def test_a_passing_shortfall_after_launch_looks_sold_out(periods, factor):
    assert findings(yearly(HUMP_YEAR, scaled(periods, factor)))[1] == periods


def test_a_launch_that_stays_weak_does_not():
    assert findings(yearly(HUMP_YEAR, scaled(range(36, 48), 0.5)))[1] == []


def test_an_old_generations_returns_leave_the_periods_other_sales_in():
    timeline = Timeline.of(history({"a": [9.0, 7, -1, 0], "b": [0, 0, 12, 8]}, {"a": 0, "b": 2}))
    assert timeline.total.tolist() == [9, 7, 12, 8]
    assert [adjustment.kind for adjustment in timeline.adjustments] == ["clipped_at_zero"]


def test_a_shortage_is_known_only_as_far_as_it_has_come():
    line, longer = (
        yearly(HUMP_YEAR, limited=[("2023-01-20", last)]) for last in ("2023-03-01", "2023-08-01")
    )
    assert np.flatnonzero(Timeline.of(line).limited).tolist() == [36, 37, 38]
    assert line.fingerprint() != longer.fingerprint()
    assert line.until("2023-02-28").fingerprint() == longer.until("2023-02-28").fingerprint()
    assert line.until("2022-12-31").fingerprint() == yearly(HUMP_YEAR).until("2022-12-31").fingerprint()
