import json

import pandas as pd
import pytest

from storage.errors import InputError
from storage.files import delimited, iter_comments, limits, read_comments, records
from tests.storage.files.samples import read, rows, saved


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 3000)
    monkeypatch.setattr(limits, "ROW_CHARACTERS", 500)
    monkeypatch.setattr(records, "_BATCH_CHARACTERS", 3000)


@pytest.mark.parametrize(
    "written",
    [
        "2017-09-22T14:30:00Z", "2017-09-22 16:30+02:00", "2017-09-22 14:30:00.000 UTC", "22/09/2017 14:30",
        "9/22/17 2:30 PM", "22.09.2017, 14:30 Uhr", "September 22nd, 2017 at 10:30 a.m. EDT",
        "22-Sep-17 14:30", "Fri, 22 Sep 2017 07:30:00 -0700", "Fri Sep 22 14:30:00 +0000 2017",
        "2017年9月22日 23時30分 JST", "Fri Sep 22 2017 16:30:00 GMT+0200 (CEST)",
        "22 de septiembre de 2017 14:30", "2:30 PM - 22 Sep 2017", "1506090600", "1506090600000",
        "1506090600.0", "43000.604166667", "20170922143000", "20170922T143000Z",
    ],
)  # fmt: skip
def test_forms_of_a_time(tmp_path, written):
    assert rows(read("comments", tmp_path, f'Date,Body\n"{written}",hi\n')) == [("2017-09-22 14:30:00", "hi")]


@pytest.mark.parametrize(
    "written", ["2017-02-30", "2017-09-22 25:00", "yesterday", "12", "22 Sep", "2017-09-22 14:30 XYZ"]
)
def test_a_bad_date_rejects_its_row_which_keeps_its_place(tmp_path, written):
    reading = read("comments", tmp_path, f"date,text\n2017-09-22,a\n{written},b\n,c\n2017-09-23,\n")
    assert reading.table["text"].tolist() == ["a", "b", "c", ""]
    assert reading.table["posted_at"].isna().tolist() == [False, True, True, False]
    assert reading.rejected["row"].tolist() == [3] and written in reading.warnings[0]


def test_a_zone_applies_to_times_that_name_none(tmp_path):
    content = "Date,Time,Text\n2017-09-22,09:00,a\n2017-09-22T09:00Z,,b\n"
    times = [time for time, _ in rows(read("comments", tmp_path, content, timezone="Asia/Tokyo"))]
    assert times == ["2017-09-22", "2017-09-22 09:00:00"]
    assert (
        rows(read("comments", tmp_path, "date,text\n2017-09-22,a\n", timezone="Asia/Tokyo"))[0][0]
        == "2017-09-22"
    )


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["03/04/2024", "05/06/2024"], "ambiguous"),
        (["13/04/2024", "04/13/2024"], "mixes"),
        (["24/03/15", "24/04/28"], "year-first"),
    ],
)
def test_an_open_date_order_is_refused(tmp_path, dates, message):
    with pytest.raises(InputError, match=message):
        read("comments", tmp_path, "date,text\n" + "".join(f"{date},hi\n" for date in dates))


@pytest.mark.parametrize("early", ["03/04/2024", "01/01/2024"])
def test_the_last_row_can_settle_the_date_order(tmp_path, small_batches, early):
    content = "date,text\n" + f"{early},hello\n" * 900 + "03/04/2024,hello\n12/31/2024,bye\n"
    parts = list(iter_comments(saved(tmp_path, content)))
    assert len(parts) > 2
    assert set(pd.concat(part.table for part in parts)["posted_at"].dt.month) == {int(early[:2]), 3, 12}


def test_titles_join_bodies_and_authors_stay_out(tmp_path):
    content = (
        "Author,Title,Review Date,Body,Comments\nann,Great,2017-09-22,Love it,3\nbob,Meh,2017-09-23,,0\n"
    )
    reading = read("comments", tmp_path, content)
    assert rows(reading) == [("2017-09-22", "Great\nLove it"), ("2017-09-23", "Meh")]
    assert list(reading.table) == ["id", "posted_at", "text", "generation"]
    assert rows(read("comments", tmp_path, content, columns={"title": "none"}))[0][1] == "Love it"
    assert rows(read("comments", tmp_path, "title,comments\nGreat,3\n")) == [("Great",)]


def test_two_texts_need_a_choice(tmp_path):
    with pytest.raises(InputError, match="--column text=Review"):
        read("comments", tmp_path, "Review,Comment\ngood,thanks\n")


def test_a_mistyped_role_is_warned_of(tmp_path):
    assert (
        "txet was ignored" in read("comments", tmp_path, "text\nhi\n", columns={"txet": "text"}).warnings[0]
    )


@pytest.mark.parametrize(
    ("content", "texts"),
    [
        (
            'text\nGood, very good\n\n"Bad, sadly"\nNA\nTotal\n\n',
            ["Good, very good", "", "Bad, sadly", "NA", "Total"],
        ),
        ('text\nfine\n""\n', ["fine", ""]),
        (
            "The battery lasts all day\nThe screen is too dim\n",
            ["The battery lasts all day", "The screen is too dim"],
        ),
        (
            "2017-09-22,the battery lasts well\n2017-09-23,a dim screen here\n",
            ["the battery lasts well", "a dim screen here"],
        ),
        ('id\ttext\n1\t"Great" phone\n2\t"open\n3\ta 5" screen\n', ['"Great" phone', '"open', 'a 5" screen']),
        ('id,text\n1,"say \\"hi\\", ok"\n2, "a, b"\n', ['say "hi", ok', "a, b"]),
        ("id,text\n1,cafe\u0301\xa0noir\n```\n", ["café noir"]),
    ],
)
def test_text_survives(tmp_path, content, texts):
    assert read("comments", tmp_path, content).table["text"].tolist() == texts


def test_damaged_quoting_is_warned_of(tmp_path):
    assert "never closes" in read("comments", tmp_path, 'date,text\n2017-09-22,"cut sh').warnings[0]
    swallowing = 'date,text\n2017-09-22,"open\n2017-09-23,it is 5"\n'
    assert "further rows" in read("comments", tmp_path, swallowing).warnings[0]


def test_row_numbers_hold_across_batches(tmp_path, small_batches):
    lines = [f'{row},2017-09-22,"line one\nline ""{row}"""' for row in range(2, 1500)]
    lines[698], lines[998], lines[1198] = "700,2017-09-22,one,too many", "", "1200,never,hi"
    reading = read("comments", tmp_path, "id,date,text\n" + "\n".join(lines) + "\n")
    assert reading.rejected["row"].tolist() == [700, 1200]
    kept = reading.table.drop(index=[700, 1200])
    assert kept["text"].tolist() == [f'line one\nline "{row}"' for row in kept.index]
    assert len(reading.table) == 1497


def test_json_lines_with_a_bad_line_and_a_late_field(tmp_path, small_batches):
    lines = [json.dumps({"created_utc": 1506090600, "body": "hi \ud83d", "author": {"id": 7}})] * 200
    lines += ["{broken", json.dumps({"body": "late", "generation": "X"})]
    reading = read("comments", tmp_path, "\n".join(lines))
    assert reading.rejected["row"].tolist() == [201]
    assert reading.table["id"].isna().all() and reading.table["generation"].iloc[-1] == "X"
    assert reading.table["text"].iloc[0] == "hi \ufffd"


def test_a_dataframe_keeps_every_row():
    frame = pd.DataFrame(
        {"Review": ["a", None, "c"], "when": pd.to_datetime(["2017-09-22 09:00+09:00", None, None])},
        [7, 7, 3],
    )
    table = read_comments(frame).table
    assert table["text"].tolist() == ["a", "", "c"] and table["posted_at"].iloc[0] == pd.Timestamp(
        "2017-09-22"
    )
