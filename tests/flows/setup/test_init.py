"""`init --sales`, and adding to the project that it wrote. Nothing is fitted here."""

import gzip
import json
import os
import pty
import subprocess
import sys
import tomllib
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import launchcast
from flows.setup.answers import Answers
from flows.setup.draft import draft_project
from flows.setup.save import save_draft
from storage.files import read_comments, read_sales
from storage.project.editing import REPLACED, Edit
from storage.project.file import load_project
from storage.project.template import template

MONTHS = pd.date_range("2022-01-01", periods=30, freq="MS")
WIDE = pd.DataFrame(
    {"Month": MONTHS, "Air 1": range(300, 0, -10), "Air 2": [0] * 14 + list(range(90, 250, 10))}
)
LONG = WIDE.melt("Month", var_name="Product", value_name="Qty")
TOTAL = pd.DataFrame({"period": MONTHS, "units": WIDE["Air 1"] + WIDE["Air 2"]})


def saved(table, path, **options):
    table.to_excel(path, index=False) if path.suffix == ".xlsx" else table.to_csv(
        path, index=False, **options
    )
    return path


def dates(folder):
    return {item.name: str(item.launch) for item in load_project(folder).generations}


def figures(folder):
    project = load_project(folder)
    return read_sales(folder / project.sales.file, project.sales, generations=list(dates(folder))).table


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def add(folder, **answers):
    answers.setdefault(
        "sales_settings", load_project(folder).sales.model_dump(exclude={"file"}, exclude_unset=True)
    )
    draft = draft_project(folder, Answers(**answers))
    save_draft(draft)
    return draft


def many(count, every):
    starts = pd.date_range("2000-01-03", periods=count, freq=every)
    rows = [
        (start + pd.Timedelta(weeks=age), f"P{at}", 100 - age)
        for at, start in enumerate(starts)
        for age in range(6)
    ]
    return pd.DataFrame(rows, columns=["period", "generation", "units"])


@pytest.fixture
def folder(tmp_path):
    launchcast.init(tmp_path / "air", sales=saved(LONG, tmp_path / "export.csv"))
    return tmp_path / "air"


@pytest.mark.parametrize(
    ("table", "name"), [(WIDE, "a.csv"), (LONG, "a.xlsx"), (LONG, "a.csv.gz"), (WIDE, None)]
)
def test_each_launch_is_taken_from_its_first_sales(tmp_path, table, name):
    result = launchcast.init(tmp_path / "p", sales=saved(table, tmp_path / name) if name else table)
    assert dates(tmp_path / "p") == {"Air 1": "2022-01-01", "Air 2": "2023-03-01"}
    assert figures(tmp_path / "p")["units"].sum() == TOTAL["units"].sum()
    assert result.values["kind"] == "line" and "Air 2 on 2023-03-01" in result.values["assumptions"][0]
    assert "# [prices]" in (tmp_path / "p" / "launchcast.toml").read_text()


@pytest.mark.parametrize(
    ("table", "arguments", "kind"),
    [
        (many(12, "52W-MON"), {}, "line"),
        (many(12, "2W-MON"), {}, "catalogue"),
        (many(5, "2W-MON"), {}, "line"),
        (many(12, "2W-MON"), {"line": True}, "line"),
        (many(12, "2W-MON"), {"measure": "in_use"}, "line"),
        (many(12, "52W-MON"), {"catalogue": True}, "catalogue"),
    ],
)
def test_launches_in_quick_succession_are_a_catalogue(tmp_path, table, arguments, kind):
    assert launchcast.init(tmp_path, sales=table, **arguments).values["kind"] == kind
    project = load_project(tmp_path)
    assert len(project.generations) == table["generation"].nunique()
    assert (project.is_catalogue, project.forecast.horizon) == (
        (True, 6) if kind == "catalogue" else (False, None)
    )


@pytest.mark.parametrize(
    "next_launch", ["Air 3=2025-09-19", ("Air 3", date(2025, 9, 19)), {"Air 3": "2025-09-19"}]
)
def test_the_forecast_reaches_the_next_launchs_first_year(tmp_path, next_launch):
    launchcast.init(tmp_path, sales=LONG, next_launch=next_launch)
    forecast = load_project(tmp_path).forecast
    assert (dates(tmp_path)["Air 3"], forecast.generation, forecast.horizon) == (
        "2025-09-19",
        "Air 3",
        14 + 12,
    )


def test_a_total_needs_dates_and_loses_no_month(tmp_path, command):
    arguments = ["init", tmp_path / "p", "--sales", saved(TOTAL, tmp_path / "t.csv")]
    done = command(*arguments, stdin=subprocess.DEVNULL)
    assert done.returncode == 2 and "--launch" in done.stderr and not (tmp_path / "p").exists()
    done = command(*arguments, "--launch", "Air=2=2023-03-10", "--json")
    assert dates(tmp_path / "p") == {"Earlier models": "2022-01-01", "Air=2": "2023-03-10"}
    assert [row["assumed"] for row in json.loads(done.stdout)["launches"]] == [True, False]


def test_a_terminal_is_asked_for_a_totals_dates(tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"Air 1\nspring\n2022-01-15\n\n")
    words = [
        sys.executable,
        "-m",
        "launchcast",
        "init",
        tmp_path / "p",
        "--sales",
        saved(TOTAL, tmp_path / "t.csv"),
    ]
    done = subprocess.run(words, stdin=terminal, capture_output=True, text=True, timeout=300)
    os.close(keyboard), os.close(terminal)
    assert "year-month-day" in done.stdout and dates(tmp_path / "p") == {"Air 1": "2022-01-15"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sales": "nowhere.csv"}, "nowhere.csv"),
        ({"sales": LONG.assign(Qty=0)}, "no sales above zero"),
        ({"sales": LONG.head(1), "period": "month", "launches": {"Air 1": "2022-01-01"}}, "too little"),
        ({"sales": LONG, "catalogue": True}, "needs the sales of 8"),
        ({"sales": LONG, "next_launch": "Air 3"}, "a name and a date"),
        ({"sales": LONG, "next_launch": "Air 3=2022-05-01"}, "already selling"),
        ({"sales": LONG, "comments": TOTAL}, "no text column"),
        ({"sales": LONG, "measure": "stock"}, "measure cannot be"),
        ({"sales": LONG, "colour": "red"}, "no option colour"),
        ({"next_launch": "Air 3=2025-01-01"}, "--sales"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, arguments, cause):
    with pytest.raises(launchcast.InputError, match=cause):
        launchcast.init(tmp_path / "p", **arguments)
    assert not (tmp_path / "p").exists()


def test_files_in_the_folder_are_used_where_they_are_and_never_replaced(tmp_path):
    (tmp_path / "p").mkdir()
    (tmp_path / "p" / "comments.csv.gz").write_text("mine")
    (tmp_path / "posts.csv.gz").write_bytes(gzip.compress(b"posted_at,text\n2023-01-05,Lovely\n"))
    launchcast.init(
        tmp_path / "p", sales=saved(LONG, tmp_path / "p" / "2024.csv"), comments=tmp_path / "posts.csv.gz"
    )
    project = load_project(tmp_path / "p")
    assert (project.sales.file, project.comments[0].file) == ("2024.csv", "comments-2.csv.gz")
    with pytest.raises(launchcast.InputError, match="already exists"):
        launchcast.init(tmp_path / "p", sales=LONG)


@pytest.mark.parametrize("table", [LONG, many(12, "2W-MON")])
def test_the_template_is_refused_until_it_is_filled_in(tmp_path, table):
    launchcast.init(tmp_path)
    saved(TOTAL, tmp_path / "sales.csv")
    for function in (launchcast.run, launchcast.forecast, launchcast.backtest):
        with pytest.raises(launchcast.InputError, match="template's Model 1 and Model 2.*fill in"):
            function(tmp_path)
    with (tmp_path / "launchcast.toml").open("a") as file:
        file.write("# Ask Finance about these.\n")
    launchcast.init(tmp_path, sales=table)
    assert len(dates(tmp_path)) == table.iloc[:, 1].nunique()
    assert "# Ask Finance" in (tmp_path / "launchcast.toml").read_text()


def test_a_new_month_is_added_and_the_old_file_is_kept(folder, tmp_path):
    before = (folder / "sales.csv").read_bytes()
    month = pd.DataFrame({"Month": "2024-07-01", "Product": ["air 2", "Air 3"], "Qty": [7, 8]})
    draft = add(
        folder,
        sales=saved(
            pd.concat([month, LONG.tail(1).assign(Month="2024-06-01", Qty=5)]), tmp_path / "july.csv"
        ),
    )
    assert "adds 2 figures and changes 1" in draft.sales.changes
    assert figures(folder).tail(3)[["generation", "units"]].to_numpy().tolist() == [
        ["Air 2", 5],
        ["Air 2", 7],
        ["Air 3", 8],
    ]
    assert len(figures(folder)) == len(LONG) + 2 and dates(folder)["Air 3"] == "2024-07-01"
    assert [path.read_bytes() for path in (folder / REPLACED).glob("*/sales.csv")] == [before]


def test_a_whole_new_export_takes_the_old_ones_place_as_it_is(folder, tmp_path):
    export = saved(WIDE.assign(**{"Air 3": [0] * 29 + [4]}), tmp_path / "all.csv", sep=";")
    add(folder, sales=export)
    assert (folder / "sales.csv").read_bytes() == export.read_bytes() and dates(folder)[
        "Air 3"
    ] == "2024-06-01"


def test_reading_options_outlast_a_merge(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Quarter;Sold;Kept\nFY2023 Q1;1,500;1\nFY2023 Q2;2,250;1\nFY2023 Q3;3,125;1\n"
    )
    (tmp_path / "b.csv").write_text("Quarter;Sold;Kept\nFY2023 Q4;4,125;1\n")
    options = {"decimal": ",", "fiscal_year_start": 10, "columns": {"units": "Sold"}}
    launchcast.init(tmp_path / "p", sales=tmp_path / "a.csv", launches={"A": "2022-10-01"}, **options)
    add(tmp_path / "p", sales=tmp_path / "b.csv")
    assert figures(tmp_path / "p")["units"].tolist() == [1.5, 2.25, 3.125, 4.125]
    assert figures(tmp_path / "p")["period"].iloc[-1] == pd.Timestamp("2023-07-01")
    assert load_project(tmp_path / "p").sales.model_dump(include=set(options)) == options


@pytest.mark.parametrize(("table", "cause"), [(TOTAL, "does not match"), (many(2, "W-MON"), "for each week")])
def test_sales_that_do_not_match_leave_the_project_as_it_was(folder, table, cause):
    before = contents(folder)
    with pytest.raises(launchcast.InputError, match=cause):
        add(folder, sales=table)
    assert contents(folder) == before


def test_a_catalogues_attributes_outlast_a_new_launch(tmp_path):
    sales = many(10, "2W-MON")
    listed = sales.groupby("generation", as_index=False)["period"].min().set_axis(["name", "launch"], axis=1)
    launchcast.init(
        tmp_path, sales=sales, launches=listed.assign(price=9.5, aliases=["One, the first;"] + [None] * 9)
    )
    add(tmp_path, next_launch=("=Next", date(2001, 1, 1)))
    project = load_project(tmp_path)
    table = project.launch_list.table
    assert table["generation"].iloc[-1] == project.forecast.generation == "=Next"
    assert table["price"].tolist()[:-1] == [9.5] * 10 and table["aliases"][0] == ["One, the first"]
    assert project.launches.file == "launches.xlsx"  # in CSV a spreadsheet would run that name


def test_comments_that_the_project_has_are_not_added_twice(folder, tmp_path):
    posts = pd.DataFrame({"posted_at": MONTHS, "text": [f"Post {number}" for number in range(30)]})
    for count in (20, 30, 30):
        add(folder, comments=[saved(posts.head(count), tmp_path / "posts.csv")])
    texts = [
        read_comments(folder / entry.file).table["text"].tolist() for entry in load_project(folder).comments
    ]
    assert texts == [posts["text"][:20].tolist(), posts["text"][20:].tolist()]


def test_a_newer_product_takes_over_from_the_launch_that_was_singled_out(folder):
    add(folder, next_launch=("Air 3", date(2024, 7, 1)))
    add(folder, sales=pd.DataFrame({"period": "2024-09", "generation": ["Air 3", "Air 4"], "units": 5}))
    assert load_project(folder).forecast.generation is None


def test_a_planned_launch_can_be_taken_back(folder):
    add(folder, next_launch=("Air 4", date(2024, 9, 1)))
    add(folder, launches={"Air 4": None, "Air 2": date(2023, 3, 20)})
    assert dates(folder) == {"Air 1": "2022-01-01", "Air 2": "2023-03-20"}
    assert load_project(folder).forecast.generation is None
    assert "# [prices]" in (folder / "launchcast.toml").read_text()


@given(
    st.lists(st.text(min_size=1, max_size=12), min_size=1, max_size=5, unique_by=str.casefold), st.booleans()
)
def test_an_edit_keeps_every_comment_and_any_name(names, inline):
    text = template("Air", catalogue=False).replace("launch = 2025-09-19", "launch = 2025-09-19  # as agreed")
    if inline:
        text = (
            'generations = [{name = "A", launch = 2020-01-01}]  # as agreed\n[sales]  # monthly\nfile = '
            '"a.csv"'
        )
    edit, entries = Edit(Path("air"), text), [{"name": name, "launch": date(2020, 1, 1)} for name in names]
    edit.set_generations(entries, reuse=True)
    edit.add_entry("comments", {"file": names[0]})
    edit.set("forecast", {"generation": names[0]})
    edit.set("sales", {"columns": {"units": names[0]}})
    settings = tomllib.loads(edit.text)
    assert settings["generations"] == entries and settings["comments"] == [{"file": names[0]}]
    assert settings["forecast"]["generation"] == settings["sales"]["columns"]["units"] == names[0]
    remarks = [line.partition("# ")[2] for line in text.splitlines()]
    assert all(remark in edit.text for remark in remarks)
