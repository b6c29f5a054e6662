"""Shortages and returns, from a project's files to its forecast."""

import pytest

import launchcast
from storage.errors import InputError
from tests.flows import projects


def with_limited(folder, value):
    projects.write_project(folder, text=False)
    projects.edit_settings(folder, "[sales]\n", f"[sales]\nlimited = {value}\n")
    return folder


def test_the_project_files_shortage_and_the_sales_files_returns_reach_the_forecast(tmp_path):
    folder = with_limited(tmp_path, "[[2021-07-01, 2021-09-30]]")
    projects.edit_table(
        folder / "sales.csv", lambda sales: sales.assign(units=sales.units.mask(sales.index == 3, -5))
    )
    result = launchcast.forecast(folder, as_of="2022-06-30", model="model_4")
    assert "Supply limited sales in 1 quarter" in " ".join(result.sentences)
    assert "Returns exceeded sales in Q4 2021" in result.warnings[0]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("[2021-07-01, 2021-09-30]", r"sales.limited.*such as \[\[2020"),
        ("[[2021-09-30, 2021-07-01]]", "2021-07-01 comes before 2021-09-30"),
        ('[[2021-07-01, "soon"]]', "sales.limited"),
    ],
)
def test_a_bad_shortage_is_refused(tmp_path, value, message):
    with pytest.raises(InputError, match=message):
        launchcast.forecast(with_limited(tmp_path, value))
