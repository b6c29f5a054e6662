import csv
import io

import numpy as np
import pandas as pd
import pytest

import launchcast
from flows.project.workspace import Workspace
from flows.steps.load import load_sales
from launchcast import InputError
from storage.files import read_sales
from storage.project.settings import SalesSettings
from tests.storage.files.samples import saved


def summed(folder, content, **options):
    return launchcast.read(saved(folder, content), "sales", sum=True, **options)


@pytest.mark.parametrize("label", ["Total", "All regions", "World", "", "Jan subtotal", "Sum of regions"])
@pytest.mark.parametrize("is_first", [False, True])
def test_a_row_that_sums_the_regions_is_never_counted(tmp_path, label, is_first):
    lines = ["Month,Region,Units"]
    for month, (north, south) in {"2024-01": (12, 7), "2024-02": (9, 30), "2024-03": (4, 4)}.items():
        rows = [f"{month},North,{north}", f"{month},South,{south}", f"{month},{label},{north + south}"]
        lines += rows[::-1] if is_first else rows
    result = summed(tmp_path, "\n".join(lines))
    assert (result.table["units"].tolist(), result.warnings) == ([19, 39, 8], [])


def test_what_only_looks_like_a_subtotal_or_a_repeat_is_counted(tmp_path):
    content = (
        "Month,Product,Size,Qty\n2024-01,Paste Total,All,3\n"
        + "2024-01,Brush,S,1\n" * 2
        + "2024-02,Brush,All,4"
    )
    result = summed(tmp_path, content)
    assert result.table["units"].tolist() == [2, 3, 4] and '"Paste Total" was counted' in result.warnings[0]


def test_a_product_whose_name_opens_like_a_total_is_counted(tmp_path):
    result = summed(tmp_path, "Month,Product,Qty\n2024-01,Soap,1\n2024-01,All Purpose,1\n2024-02,Soap,2\n")
    assert (result.table["units"].sum(), result.warnings) == (4, [])


def test_a_total_among_numbered_stores_is_not_counted(tmp_path):
    content = "Month,Store,Units\n2024-01,1,5\n2024-01,2,1\n2024-01,3,1\n2024-01,Total,7\n2024-02,1,9\n"
    assert summed(tmp_path, content).table["units"].tolist() == [7, 9]


@pytest.mark.parametrize("days", [("01-15", "02-15", "03-15"), ("01-31", "02-27", "03-30")])
def test_orders_that_happen_to_be_a_month_apart_are_still_orders(tmp_path, days):
    result = summed(tmp_path, "Date,Qty\n" + "".join(f"2024-{day},1\n" for day in days), period="month")
    assert result.table["period"].astype(str).tolist() == ["2024-01-01", "2024-02-01", "2024-03-01"]


def test_a_day_without_orders_is_zero_and_an_unsigned_return_is_warned_of(tmp_path):
    lines = ["03,Sale,5", "03,Return,2", "04,Sale,1", "06,Sale,3", "07,Return,-1"]
    result = summed(tmp_path, "Date,Type,Qty\n" + "".join(f"2024-01-{line}\n" for line in lines))
    assert result.table["units"].tolist() == [7, 1, 0, 3, -1]
    assert '1 of the rows that were added up have "Return"' in result.warnings[0]


def test_days_add_up_to_fiscal_quarters_and_an_unfinished_one_is_warned_of(tmp_path):
    days = pd.DataFrame({"day": pd.date_range("2024-02-01", "2024-08-10"), "units": 1}).to_csv(index=False)
    result = summed(tmp_path, days, period="quarter", fiscal_year_start=2)
    assert result.table.astype({"period": str}).to_numpy().tolist() == [
        ["2024-02-01", 90],
        ["2024-05-01", 92],
        ["2024-08-01", 10],
    ]
    assert "--as-of 2024-07-31" in result.warnings[0]


def test_retail_weeks_add_up_to_months_of_four_and_five(tmp_path):
    weeks = "Week,Units\n" + "".join(f"FY2024 W{week},1\n" for week in range(1, 14))
    result = summed(tmp_path, weeks, period="month", fiscal_year_start=2, fiscal_year_named_by="start")
    assert sorted(result.table["units"][:2]) == [4, 4] and result.table["units"].sum() == 13


def test_running_totals_add_up_across_regions_but_not_over_time(tmp_path):
    content = "Month,Region,Units\n" + "".join(f"2024-0{m},{r},{m * 10}\n" for m in range(1, 7) for r in "NS")
    settings = SalesSettings(file="", period="quarter", measure="cumulative", sum=True)
    reading = read_sales(saved(tmp_path, content), settings)
    assert reading.table["units"].tolist() == [60, 120]


def test_what_cannot_be_added_up_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be added up to weeks"):
        summed(tmp_path, "Month,Units\n2024-01,5\n2024-02,6\n", period="week")
    with pytest.raises(InputError, match="adds up sales, and not curve"):
        launchcast.read(tmp_path / "data.csv", "curve", sum=True)


def test_init_keeps_the_option_and_every_read_says_what_it_took(tmp_path, caplog):
    days = pd.date_range("2022-01-01 09:00", "2023-12-31 23:00", freq="29h")
    orders = pd.DataFrame({"Created at": days, "Item": np.where(days.year < 2023, "One", "Two"), "Qty": 2})
    orders.to_csv(tmp_path / "orders.csv", index=False)
    said = (
        f"24 rows as sales by month, from 2022-01-01 to 2023-12-01, totalling {2 * len(days):,} over 2 "
        'products; 0 rejected. Columns: period from "Created at", generation from "Item", units from "Qty".'
    )
    assert (
        said
        in launchcast.init(
            tmp_path / "shop", sales=tmp_path / "orders.csv", sum=True, period="month"
        ).summary()
    )
    workspace = Workspace(tmp_path / "shop")
    with caplog.at_level("INFO", "launchcast"):
        load_sales(workspace)
    workspace.close()
    assert workspace.project.sales.sum and said in caplog.text


def layouts(truth, pick, generator):
    """Monthly `truth` (period, generation, units) as rows of cells, and the options that they need."""
    names, months = sorted(set(truth["generation"])), sorted(set(truth["period"]))
    units = truth.set_index(["period", "generation"])["units"]
    layout, first = pick("orders", "regions", "years across", "months across", "fiscal"), pick(1, 4, 10)
    product, count = (
        pick("Product", "Item name", "Model", "Lineitem name"),
        pick("Qty", "Units Ordered", "数量"),
    )

    def fiscal(month):
        return month.year - (month.month < first), (month.month - first) % 12 + 1

    options = {"fiscal_year_start": first, "fiscal_year_named_by": "start"}
    if layout in ("years across", "months across"):
        years = sorted({fiscal(month)[0] for month in months})
        labels = [f"{pd.Timestamp(2000, (first + at - 1) % 12 + 1, 1):%b}" for at in range(12)]
        cells = {(*fiscal(month), name): value for (month, name), value in units.items()}
        if layout == "years across":
            body = [
                [n, labels[m], *(cells.get((y, m + 1, n), "") for y in years)]
                for n in names
                for m in range(12)
            ]
            return [[product, "Month", *years], *body], options
        body = [[n, y, *(cells.get((y, m + 1, n), "") for m in range(12))] for n in names for y in years]
        return [[product, "Year", *labels], *body], options
    if layout == "fiscal":
        headings = ["Fiscal Year", pick("Fiscal Month", "Period"), product, count]
        body = [[*fiscal(month), name, value] for (month, name), value in units.items()]
    elif layout == "regions":
        headings, body, total = ["Month", product, "Region", count], [], pick(None, "Total", "All regions")
        for (month, name), value in units.items():
            north = int(generator.integers(-2, value))
            parts = [("North", north), ("South", value - north), *[(total, value)] * bool(total)]
            body += [[f"{month:%b %Y}", name, *part] for part in parts]
        options = {"sum": True}
    else:
        headings, body, form = (
            [pick("Order Date", "Created at"), "Ship Date", product, count],
            [],
            pick("%Y-%m-%d %H:%M:%S -0500", "%d %b %Y"),
        )
        for (month, name), value in units.items():
            for part in generator.multinomial(value, [1 / 3] * 3):
                time = month + pd.Timedelta(minutes=int(generator.integers(28 * 24 * 60)))
                body.append([f"{time:{form}}", str(time + pd.Timedelta(days=9)), name, part])
        options = {"sum": True, "period": "month"}
    extras = {
        "Sales": lambda row: f"${row[-1] * 19.99:.2f}",
        "SKU": lambda row: f"AB-{1000 + names.index(row[headings.index(product)])}",
        "Unit price": lambda row: 19.99,
        "Date added": lambda row: "2031-01-01",
    }
    for heading in generator.permutation(list(extras))[: pick(0, 2, 4)]:
        cells = [extras[heading](row) for row in body]
        headings, body = [heading, *headings], [[cell, *row] for cell, row in zip(cells, body, strict=True)]
    return [headings, *body[:: pick(1, -1)]], options


@pytest.mark.parametrize("seed", range(60))
def test_random_sales_in_a_random_layout_come_back_the_same(tmp_path, seed):
    generator = np.random.default_rng(seed)

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    months = pd.date_range(
        f"{pick(2009, 2019, 2023)}-{generator.integers(1, 13):02}", periods=pick(14, 25), freq="MS"
    )
    index = pd.MultiIndex.from_product([months, ["Alpha", "Beta 2"]], names=["period", "generation"])
    truth = pd.DataFrame({"units": generator.integers(1, pick(9, 5000), len(index))}, index).reset_index()
    rows, options = layouts(truth, pick, generator)
    stream = io.StringIO()
    csv.writer(stream, delimiter=pick(",", "\t")).writerows([*rows, *pick([], [["Total_Rows", len(rows)]])])
    result = launchcast.read(saved(tmp_path, stream.getvalue()), "sales", **options)
    pd.testing.assert_frame_equal(result.table, truth, check_dtype=False)
