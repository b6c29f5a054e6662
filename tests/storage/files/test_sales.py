import pandas as pd
import pytest

from storage.errors import InputError
from storage.files import read_sales
from storage.project.settings import SalesSettings
from tests.storage.files.samples import read, rows, saved

QUARTERS = ["2017-07-01", "2017-10-01", "2018-01-01"]
TOTAL = list(zip(QUARTERS, [950.5, 1200, 31000], strict=True))
BY_GENERATION = [(QUARTERS[0], "A", 5), (QUARTERS[1], "A", 4), (QUARTERS[1], "B", 9), (QUARTERS[2], "B", 7)]


def total(*periods, heading="period"):
    return f"{heading},units\n" + "".join(
        f'"{at}",{row[1]}\n' for at, row in zip(periods, TOTAL, strict=True)
    )


@pytest.mark.parametrize(
    "content",
    [
        total("2017Q3", "2017-Q4", "2018 q1"),
        total("Q3 2017", "Q4/17", "1Q18"),
        total("3rd quarter 2017", "Q4 '17", "2018年第1四半期"),
        total("2017-09-30", "2017-12-31", "2018-03-31"),
        total("Jul 2017", "Oct-17", "2018-01"),
        total("01/07/2017", "01/10/2017", "01/01/2018"),
        total("7/1/17", "10/1/17", "1/1/18"),
        total(42917, 43009, 43101),
        total("2017-07-01T00:00:00+09:00", "2017-10-01T00:00:00+09:00", "2018-01-01T00:00:00+09:00"),
        total("2017-06-30T22:00:00Z", "2017-09-30T22:00:00Z", "2017-12-31T23:00:00Z"),
        total("2017-3", "2017-4", "2018-1", heading="Quarter"),
        total("2017-09-29", "2017-12-29", "2018-03-30"),
        total("2017-09-30", "2017-12-30", "2018-04-01", heading="Quarter ending"),
        "Quartal;Absatz\nQ3 2017;950,5\nQ4 2017;1.200\nQ1 2018;31.000,00\n",
        'sep=|\nDATE|Sales ($)\n2017Q3|$950.50\n2017Q4|"$1,200"\n2018Q1|31k\n',
        "Sales\nProduct,Phone\n\nQuarter,Phone\n,millions\n"
        "2018Q1,31 000\n2017Q4,1'200\n2017Q3,950.5\nTotal,9\nSource: us\n",
        ",,\n,period,units\n,2017Q3,950.5\n,2017Q4,1200\n,2017 Total,2150.5\n,,\n,2018Q1,31000\n",
        "Year,Quarter,Units,Revenue\n2017,3,950.5,1\n,4,1200,2\n2018,1,31000,3\n",
        ",period,units\n0,2017Q3,950.5\n1,2017Q4,1200\n2,2018Q1,31000\n",
        "Quarter,2017Q3,2017Q4,2018Q1,Total\nUnits,950.5,1200,31000,33150.5\nRevenue,1,2,3,6\n",
        "2017Q3,2017Q4,2018Q1\n950.5,1200,31000\n",
        "2017Q3,950.5\n2017Q4,1200\n2018Q1,31000\n",
        "period,units\n2017Q3,950.5\nperiod,units\n2017Q4,1200\n2018Q1,31000\n",
        "Product,Date,Qty\nPhone,2017Q3,950.5\nPhone,2017Q4,1200\nPhone,2018Q1,31000\n",
        '{"2017Q3": 950.5, "2017Q4": 1200, "2018Q1": 31000}',
        "Year,Q1,Q2,Q3,Q4,Total\n2017,,,950.5,1200,2150.5\n2018,31000,,,,31000\n",
        "Date,Units sold,Sales ($)\n"
        "Jul-Sep 2017,950.5,1\nOct-Dec 2017,1200,2\nJan-Mar 2018,31000,3\n,33150.5,6\n",
        "period units\n2017Q3 950.5\n2017Q4 1200\n2018Q1 31000\n",
    ],
)
def test_forms_of_a_total(tmp_path, content):
    reading = read("sales", tmp_path, content)
    assert (rows(reading), reading.period, reading.warnings) == (TOTAL, "quarter", [])


@pytest.mark.parametrize(
    "content",
    [
        "period,generation,units\n2017Q3,A,5\n2017Q4,a,4\n2017Q4,B,9\n2017Q4,Total,13\n2018Q1,B,7\n",
        "Model,Date,Sales\nB,2018Q1,7\nB,2017Q4,9\nA,2017Q4,4\nA,2017Q3,5\n",
        "period,A,B,Total\n2017Q3,5,-,5\n2017Q4,4,9,13\n2018Q1,,7,7\n",
        ",A sales,B sales (m)\n2017Q3,5,\n2017Q4,4,9\n2018Q1,n/a,7\n",
        "Units sold\n\nModel,Q3 2017,Q4 2017,Q1 2018\nA,5,4,\nB,,9,7\nTotal,5,13,7\n",
        ",2017-07-01,2017-10-01,2018-01-01\nA,5,4,\nB,,9,7\n",
        ",2017,,2018\nModel,Q3,Q4,Q1\nA,5,4,\nB,,9,7\n",
        ",2017,,2018\n,Q3,Q4,Q1\nA,5,4,\nB,,9,7\n",
        "Model,Quarter,Units\nA,2017Q3,5\n,2017Q4,4\nB,2017Q4,9\n,2018Q1,7\n",
        "2017Q3,A,5\n2017Q4,A,4\n2017Q4,B,9\n2018Q1,B,7\n",
    ],
)
def test_layouts_by_generation(tmp_path, content):
    assert rows(read("sales", tmp_path, content)) == BY_GENERATION


@pytest.mark.parametrize(
    ("content", "key", "value", "first"),
    [
        (
            "date,units\n01/02/2024,5\n01/03/2024,6\n01/04/2024,4\n",
            "date_order",
            "day-first",
            ("2024-02-01", 5),
        ),
        ("period;units\n2017;1.234\n2018;2.345\n", "decimal", "comma", ("2017-01-01", 1234)),
        ("period;units\n2017;1,234\n2018;2,345\n", "decimal", "comma", ("2017-01-01", 1.234)),
        ("period,units\n2017,950\n2018,2.345\n", "decimal", "point", ("2017-01-01", 950)),
        (
            "period,Sales,Shipments\n2017,1,2\n2018,3,4\n",
            "columns",
            {"units": "shipments"},
            ("2017-01-01", 2),
        ),
        ("period,Gross,Net\n2017,2,1\n2018,4,3\n", "columns", {"units": "3"}, ("2017-01-01", 1)),
        ("period,units,units\n2017,2,1\n2018,4,3\n", "columns", {"units": "3"}, ("2017-01-01", 1)),
        (",2017,2018\nSales,1,3\nShipments,2,4\n", "columns", {"units": "Shipments"}, ("2017-01-01", 2)),
        ("year,units\n2009/10,5\n2010/11,6\n", "fiscal_year_start", 4, ("2009-04-01", 5)),
        ("period,units\nFY18 Q1,5\nFY18 Q2,6\n", "fiscal_year_start", "October", ("2017-10-01", 5)),
        ("date,units\n2017-07-01,5\n2017-09-30,6\n2017-12-30,4\n", "dates_mark", "end", ("2017-04-01", 5)),
        ("date,units\n2017-03,5\n2017-06,6\n2017-09,4\n", "dates_mark", "end", ("2017-01-01", 5)),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(tmp_path, content, key, value, first):
    flag = "--" + key.replace("_", "-").removesuffix("s")
    with pytest.raises(InputError, match=f"{flag} .*in the project file: {key} ="):
        read("sales", tmp_path, content)
    assert rows(read("sales", tmp_path, content, **{key: value}))[0] == first


def test_a_fiscal_year_can_be_named_for_its_start(tmp_path):
    content = "period,units\nQ1 2018,5\nQ2 2018,6\n"
    assumed = read("sales", tmp_path, content, fiscal_year_start=4)
    assert rows(assumed)[0][0] == "2017-04-01" and "--fiscal-year-named-by" in assumed.warnings[0]
    stated = read("sales", tmp_path, content, fiscal_year_start=4, fiscal_year_named_by="start")
    assert rows(stated)[0][0] == "2018-04-01" and not stated.warnings


def test_net_returns_are_read_with_a_note_but_units_in_use_cannot_be_negative(tmp_path):
    reading = read("sales", tmp_path, "period,units\n2017Q1,5\n2017Q2,(6)\n")
    assert reading.table.units.tolist() == [5, -6] and "more returns than sales" in reading.notes[-1]
    with pytest.raises(InputError, match="row 3: -6 .* is negative"):
        read_sales(next(tmp_path.iterdir()), SalesSettings(file="", measure="in_use"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("period,units\n2017Q1,5\n2017Q2,about 6\n2017Q3,7\n", 'row 3: "about 6" in "units" is not a number'),
        ("period,units\n2017Q1,5\n2017Q5,6\n2017Q3,1\n", 'row 3: "2017Q5" is not a date or period'),
        ("period,units\n2017Q1,5\n2017Q2,1,200\n2017Q3,7\n", "row 3: it has more cells"),
        ("period,region,units\n2017Q1,EU,5\n2017Q1,US,5\n", "rows 2 and 3: .* appears twice"),
        ("period,units\n2017Q1,5\n2017Q2,6\n2017,11\n", "row 4: .* not the same kind"),
        ("period,units\n1,5\n2,6\n", "launches are dates"),
        ("period,units\n2017-01-01,5\n2017-01-15,6\n2017-02-20,1\n", "not a day, week"),
        ("period,generation,units\n2017,A,5\n2018,,6\n", "row 3: the generation is missing"),
        ("period,A,B\n2017,1,tbc\n2018,2,~5\n2019,3,7\n", 'row 2: "tbc"'),
        ("period,units\n2017,5\nabc,def\n2019,7\n", 'row 3: "abc"'),
        ("period,revenue\n2017,5\n2018,6\n", "no units column"),
        ("model,units\nA,5\nB,6\n", "no period column"),
        ("period,units\n", "no rows"),
    ],
)
def test_bad_sales_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read("sales", tmp_path, content)


def test_cumulative_sales_are_warned_of_unless_declared(tmp_path):
    path = saved(tmp_path, "year,units\n" + "".join(f"{2000 + at},{at**2}\n" for at in range(9)))
    assert "look cumulative" in read_sales(path).warnings[0]
    assert read_sales(path, SalesSettings(file="", measure="cumulative")).warnings == []


def test_gaps_repeats_and_blank_ends_are_warned_of(tmp_path):
    reading = read("sales", tmp_path, "year,units\n2001,5\n2001,5\n2002,\n2003,4\n2004,3\n2005,\n")
    assert [units for _, units in rows(reading)] == [5, 4, 3]
    for phrase in ("row 3 repeats", "1 period has no figure", "left out row 7"):
        assert any(phrase in warning for warning in reading.warnings)


def test_declared_generations_pick_their_columns(tmp_path):
    path = saved(tmp_path, "year,iphone_8,Stores,2019\n2018,5,70,\n2019,4,80,9\n")
    reading = read_sales(path, generations=["iPhone 8", "2019"])
    assert set(reading.table["generation"]) == {"iPhone 8", "2019"}
    assert '"Stores"' in reading.warnings[0]


def test_a_product_called_total_is_no_total(tmp_path):
    content = "game,period,units\nRome,2017Q1,5\nRome,2017Q2,5\nTotal War,2017Q2,6\n"
    assert rows(read("sales", tmp_path, content, columns={"generation": "game"}))[-1][1:] == ("Total War", 6)


def test_the_declared_period_settles_or_contradicts_the_dates(tmp_path):
    path = saved(tmp_path, "date,units\n01/02/2024,5\n01/03/2024,6\n01/04/2024,4\n")
    assert rows(read_sales(path, period="month"))[0][0] == "2024-02-01"
    with pytest.raises(InputError, match="a row for each month"):
        read_sales(saved(tmp_path, "date,units\n2024-01,5\n2024-02,6\n2024-03,4\n"), period="quarter")


def test_weeks_by_number_and_by_their_end(tmp_path):
    weeks = [("2020-12-28", 5), ("2021-01-04", 6)]
    assert rows(read("sales", tmp_path, "week,units\n2020-W53,5\n2021-W01,6\n")) == weeks
    assert rows(read("sales", tmp_path, "Week ending,units\n2021-01-03,5\n2021-01-10,6\n")) == weeks


@pytest.mark.parametrize("index", [pd.DatetimeIndex(QUARTERS), pd.period_range("2017Q3", periods=3, freq="Q"),
                                   pd.period_range("2017Q4", periods=3, freq="Q-SEP")])  # fmt: skip
def test_a_dataframe_may_have_its_periods_in_the_index(index):
    frame = pd.DataFrame({"Sales": [950.5, 1200, 31000]}, index)
    before = frame.copy()
    assert rows(read_sales(frame)) == TOTAL
    pd.testing.assert_frame_equal(frame, before)


def test_prices_may_change_on_any_day(tmp_path):
    content = "Date;Model;Price\n22.09.2017;A;799,00 €\n05.03.2018;A;1.049,50 €\n"
    assert rows(read("prices", tmp_path, content)) == [("2017-09-22", "A", 799), ("2018-03-05", "A", 1049.5)]
