import numpy as np
import pandas as pd
import pytest

from storage.errors import InputError
from storage.files import read_curve
from tests.storage.files.samples import read, rows


@pytest.mark.parametrize(
    "content",
    [
        "period,adopters\n1,5\n2,9\n3,4\n",
        "Week,New customers\nWeek 3,4\nWeek 2,9\nWeek 1,5\n",
        "adopters\n5\n9\n4\n",
        "5\n9\n4\n",
        "1,5\n2,9\n3,4\n",
        "x,cumulative,joined\n1,5,5\n2,14,9\n3,18,4\n",
        "t,Cumulative adopters\n1,5\n2,14\n3,18\n",
        "period,1,2,3\nadopters,5,9,4\n",
        "[5, 9, 4]",
    ],
)
def test_undated_curves(tmp_path, content):
    assert rows(read("curve", tmp_path, content)) == [(1, 5), (2, 9), (3, 4)]


def test_a_trends_export_is_an_index(tmp_path):
    reading = read("curve", tmp_path, "Category: All\n\nMonth,gizmo: (Worldwide)\n2004-01,<1\n2004-02,100\n")
    assert (rows(reading), reading.is_index) == ([("2004-01-01", 0.5), ("2004-02-01", 100)], True)


def test_hours_across_midnight_show_the_date_order(tmp_path):
    reading = read("curve", tmp_path, "time,count\n1/7/2012 23:00,5\n2/7/2012 0:00,9\n2/7/2012 1:00,4\n")
    assert (rows(reading)[1], reading.period) == (("2012-07-02", 9), None)


def test_a_negative_count_is_kept_with_a_warning(tmp_path):
    reading = read("curve", tmp_path, "day,count\n1,5\n2,-3\n")
    assert rows(reading)[1] == (2, -3) and "row 3" in reading.warnings[0]


def test_survey_answers_in_words(tmp_path):
    content = (
        "Recommendations received,Bought?,How many did you give\nnone,Yes,2\n5+,no,\nlots,TRUE,don't know\n"
    )
    reading = read("survey", tmp_path, content)
    np.testing.assert_array_equal(reading.table, [[0, 1, 2], [5, 0, np.nan], [np.nan, 1, np.nan]])
    assert reading.rejected["row"].tolist() == [4] and len(reading.warnings) == 2


def test_a_survey_may_lack_a_column_but_not_all(tmp_path):
    assert read("survey", tmp_path, "received,adopted\n1,0\n").table["given"].isna().all()
    with pytest.raises(InputError, match="--column received=NAME"):
        read("survey", tmp_path, "age,town\n31,Oslo\n")


def test_many_unreadable_answers_are_refused(tmp_path):
    with pytest.raises(InputError, match='row 3: "3-5"'):
        read("survey", tmp_path, "received,adopted\n" + "1,0\n3-5,1\n" * 5)


@pytest.mark.parametrize(
    ("second", "from_launch", "warned"), [(12, False, True), (12, True, False), (21, True, True)]
)
def test_a_young_launch_may_rise_without_being_taken_for_a_running_total(second, from_launch, warned):
    table = pd.DataFrame({"period": range(1, 8), "adopters": [10, second, 30, 41, 55, 70, 90]})
    assert bool(read_curve(table, from_launch=from_launch).warnings) == warned
