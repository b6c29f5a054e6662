import pandas as pd
import pytest

from storage.errors import InputError
from storage.files import read_launches, read_signals
from storage.project.settings import SignalFile


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        (tmp_path / "file.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / "file.csv"

    return save


def test_a_list_of_launches_as_people_keep_it(saved):
    table = read_launches(
        saved(
            "Title;Release date;Franchise;Aliases;Budget;Genres;Age;Margin;Notes",
            "Kite 2;24.09.2025;kite;K2, Kite II;1.200,5;Action, Puzzle;12;35%;",
            "Kite;01.03.2024;Kite;;n/a;Action;PG;40%;",
            "1917;02.03.2024;;;80;;7;;",
        )
    ).table
    assert list(table) == ["generation", "launch", "line", "aliases", "Budget", "Genres", "Age", "Margin"]
    assert table["generation"].tolist() == ["Kite", "1917", "Kite 2"]
    assert table["line"].fillna("").tolist() == ["kite", "", "kite"]
    assert table["aliases"].tolist() == [[], [], ["K2", "Kite II"]]
    assert table["Budget"].fillna(-1).tolist() == [-1, 80, 1200.5]
    assert table["Age"].tolist() == ["PG", "7", "12"]
    assert table["Margin"].fillna(-1).tolist() == [40, -1, 35]


def test_a_stray_word_among_numbers_is_named(saved):
    rows = [f"p{n},2024-01-{n + 1:02},{n if n != 3 else 'ask Jo'}" for n in range(20)]
    reading = read_launches(saved("name,launch,budget", *rows))
    assert reading.table["budget"].isna().tolist() == [n == 3 for n in range(20)]
    assert "row 5" in reading.warnings[0] and "ask Jo" in reading.warnings[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("KITE,2025-01-01,", 'rows 2 and 3: the name "KITE" appears twice'),
        ("Ox,2025-01-01,k1", 'the name "k1" appears twice'),
        ("Ox,,", "row 3: the launch date is missing"),
        ("Ox,soon,", '"soon" in "launch" is not a date'),
        (",2025-01-01,x", "row 3: the name is missing"),
    ],
)
def test_a_faulty_list_names_the_row_and_the_cause(saved, row, cause):
    with pytest.raises(InputError, match=cause):
        read_launches(saved("name,launch,aliases", "Kite,2024-03-01,K1", row))


def test_signals_long_and_wide_are_the_same(saved):
    long = read_signals(
        saved(
            "date,generation,signal,value",
            "2024-01-02 09:00,Kite,ads,1",
            "2024-01-02 17:00,Kite,Ads,2",
            "2024-01-02,Kite,wish-lists,-4",
        )
    )
    wide = read_signals(saved("Day,Product,ads,wish-lists", "2024-01-02,Kite,3,-4", "2024-01-03,Kite,,"))
    pd.testing.assert_frame_equal(long.table, wide.table)
    assert long.table["value"].tolist() == [3, -4] and not long.warnings


def test_a_months_figure_is_known_only_at_its_end(saved):
    table = read_signals(
        saved("month,value", "2024-01,5", "2024-02,6"), SignalFile(file="", signal="ads")
    ).table
    assert table["date"].dt.strftime("%F").tolist() == ["2024-01-31", "2024-02-29"]
    assert set(table["signal"]) == {"ads"} and table["generation"].isna().all()


def test_running_totals_are_noticed_and_can_be_declared(saved):
    path = saved("date,generation,orders", *(f"2024-01-{day:02},Kite,{10 * day}" for day in range(1, 13)))
    assert 'measure = "cumulative"' in read_signals(path).warnings[0]
    assert set(read_signals(path, SignalFile(file="", measure="cumulative")).table["value"]) == {10}
