import pytest

from storage.errors import InputError
from storage.files import read_sales
from tests.storage.files.samples import read

APRIL = {"fiscal_year_start": 4, "fiscal_year_named_by": "start"}
RETAIL = {"fiscal_year_start": 2, "fiscal_year_named_by": "start"}


def table(headings, *periods):
    return f"{headings},Units\n" + "".join(f"{period},{5 + at % 3}\n" for at, period in enumerate(periods))


def starts(reading):
    return reading.table["period"].dt.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize(
    "content",
    [
        table("Period", "FY23 P09", "FY23 P10", "FY23 P11"),
        table("Period", "P9 2023", "P10 2023", "P11 2023"),
        table("Month", "Dec FY23", "Jan FY23", "Feb FY23"),
        table("Fiscal Period", "202309", "202310", "202311"),
        table("Fiscal Year,Month", "2023,Dec", "2023,Jan", "2023,Feb"),
        table("Year,Month", "2023,Dec", "2023,Jan", "2023,Feb"),
        table("Year,Month", "2023/24,December", "2023/24,January", "2023/24,February"),
        table("FY,Period", "FY2023,P09", "FY2023,P10", "FY2023,P11"),
        table("Fiscal Year,Month", "2023,12", "2023,1", "2023,2"),
        "Month,FY23\nDec,5\nJan,6\nFeb,7\n",
    ],
)
def test_fiscal_months_are_asked_about_and_then_placed(tmp_path, content):
    with pytest.raises(InputError, match="--fiscal-year-start"):
        read("sales", tmp_path, content)
    reading = read("sales", tmp_path, content, **APRIL)
    assert (starts(reading), reading.warnings) == (["2023-12-01", "2024-01-01", "2024-02-01"], [])


@pytest.mark.parametrize(
    "content",
    [
        table("Month", "2023-12", "2024-01"),
        table("Fiscal Month", "Dec 2023", "Jan 2024"),
        table("Year,Month", "2023,Dec", "2024,Jan"),
    ],
)
def test_calendar_months_stay_where_they_are_under_fiscal_options(tmp_path, content):
    assert starts(read("sales", tmp_path, content, **APRIL)) == ["2023-12-01", "2024-01-01"]


def test_retail_weeks_match_the_published_calendar(tmp_path):
    """The National Retail Federation's 2023 has 53 weeks and ends on 3 February 2024."""
    content = table("Year,Week", "2023,52", "2023,53", "2024,1")
    with pytest.raises(InputError, match="no week of the ISO calendar.*--fiscal-year-start"):
        read("sales", tmp_path, content)
    assert starts(read("sales", tmp_path, content, **RETAIL)) == ["2024-01-21", "2024-01-28", "2024-02-04"]


@pytest.mark.parametrize("last", [52, 53])
@pytest.mark.parametrize("year", range(2019, 2025))
def test_fiscal_weeks_run_on_whichever_years_have_53(tmp_path, year, last):
    reading = read("sales", tmp_path, table("Week", f"FY{year} W{last}", f"FY{year + 1} W1"), **APRIL)
    assert reading.table["period"].diff().dt.days.iloc[1] == 7


def test_a_year_of_thirteen_periods_is_refused_with_a_way_out(tmp_path):
    with pytest.raises(InputError, match="thirteenth period.*--sum"):
        read("sales", tmp_path, table("Period", "FY23 P12", "FY23 P13"), **APRIL)


@pytest.mark.parametrize(
    ("content", "period", "expected"),
    [
        (table("Week", "2024-01", "2024-02"), "week", ["2024-01-01", "2024-01-08"]),
        (table("Week", "２０２４０１", "202402.0"), "week", ["2024-01-01", "2024-01-08"]),
        (table("Year,Week", "2024.0,1.0", "2024.0,2.0"), "week", ["2024-01-01", "2024-01-08"]),
        ("月,2022年,2023年\n1月,,6\n12月,5,\n", "month", ["2022-12-01", "2023-01-01"]),
        (
            "Year,1,2,3,4,5,6,7,8,9,10,11,12\n2022,,,,,,,,,,,,5\n2023,6,,,,,,,,,,,\n",
            "month",
            ["2022-12-01", "2023-01-01"],
        ),
        (table("Period", "202412", "202413"), "week", ["2024-03-18", "2024-03-25"]),
        (table("Period", "202312", "202401"), "month", ["2023-12-01", "2024-01-01"]),
        (table("Month", "2023.9", "2023.1", "2023.11"), "month", ["2023-09-01", "2023-10-01", "2023-11-01"]),
        (table("Month", "2023.12", "2024.1", "2024.2"), "month", ["2023-12-01", "2024-01-01", "2024-02-01"]),
        (table("Month", "12.2019", "1.202"), "month", ["2019-12-01", "2020-01-01"]),
        ("Quarter,2023,2024,Change\nQ3,5,,\nQ4,6,,\nTotal,11,,\n", "quarter", ["2023-07-01", "2023-10-01"]),
        (",2023,2024\nJan,,6\nNov,4,\nDez,5,\n", "month", ["2023-11-01", "2023-12-01", "2024-01-01"]),
    ],
)
def test_numbers_that_name_periods(tmp_path, content, period, expected):
    reading = read("sales", tmp_path, content)
    assert (reading.period, starts(reading), reading.warnings) == (period, expected, [])


def test_a_mistyped_month_is_named_and_does_not_turn_months_into_products(tmp_path):
    with pytest.raises(InputError, match='"2022-Mch" is not a date'):
        read("sales", tmp_path, "Month,2022,2023\nJan,1,2\nFeb,3,4\nMch,5,6\nApr,7,8\n")


def test_weeks_or_months_is_asked_where_nothing_tells(tmp_path):
    assert "--period week" in read("sales", tmp_path, table("Period", "202401", "202402")).warnings[0]
    for period, second in (("week", "2024-01-08"), ("month", "2024-02-01")):
        reading = read_sales(tmp_path / "data.csv", period=period)
        assert (starts(reading)[1], reading.warnings) == (second, [])
