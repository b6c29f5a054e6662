"""A table that is saved in any form comes back the same, or is refused with the option that settles it."""

import csv
import gzip
import io
import unicodedata
from datetime import UTC, datetime, timedelta, timezone

import pandas as pd
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from storage.errors import InputError
from storage.files.export import to_excel
from tests.storage.files.samples import read, rows

EXCEL_EPOCH = datetime(1899, 12, 30)
# Each form of a time, and the date order that it is written in.
DAY_FORMS = [
    (lambda time: f"{time:%Y-%m-%d}", None),
    (lambda time: f"{time:%Y%m%d}", None),
    (lambda time: f"{time:%d/%m/%Y}", "day-first"),
    (lambda time: f"{time:%d.%m.%Y}", "day-first"),
    (lambda time: f"{time.month}/{time.day}/{time:%y}", "month-first"),
    (lambda time: f"{time:%B %d, %Y}", None),
    (lambda time: f"{time:%d-%b-%y}", None),
    (lambda time: str((time - EXCEL_EPOCH).days), None),
]
TIME_FORMS = [
    (datetime.isoformat, None),
    (lambda time: time.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=-9.5))).isoformat(), None),
    (lambda time: f"{time:%d/%m/%Y %H:%M:%S}", "day-first"),
    (lambda time: f"{time:%m/%d/%Y %I:%M:%S %p}", "month-first"),
    (lambda time: f"{time:%a, %d %b %Y %H:%M:%S} GMT", None),
    (lambda time: f"{time.replace(tzinfo=UTC).timestamp():.0f}", None),
    (lambda time: f"{time.replace(tzinfo=UTC).timestamp() * 1000:.0f}", None),
    (lambda time: f"{(time - EXCEL_EPOCH) / timedelta(days=1):.8f}", None),
]
QUARTER_FORMS = [
    (lambda time: f"{time.year}Q{time.quarter}", None),
    (lambda time: f"Q{time.quarter} {time.year}", None),
    (lambda time: f"Q{time.quarter}/{time:%y}", None),
]
FREQUENCIES = {"day": "D", "week": "7D", "month": "MS", "quarter": "QS", "year": "YS"}


@st.composite
def delimited(draw, delimiters=",;\t|"):
    """A function from rows of text to a file, with title rows, empty rows and an empty column."""
    delimiter, ending = draw(st.sampled_from(delimiters)), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    pack = draw(st.sampled_from([bytes, gzip.compress, zstandard.compress]))
    title = draw(st.sampled_from([[], [["Our export, final"], []]]))
    margin, gap = draw(st.sampled_from([[], [""]])), draw(st.sampled_from([[], [[]]]))

    def save(table):
        stream = io.StringIO()
        body = [margin + list(row) for row in table]
        csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(
            title + body[:2] + gap + body[2:] + gap
        )
        return pack(stream.getvalue().replace("\n", ending).encode(encoding))

    return save


def read_or_settle(kind, folder, content, **truth):
    """Reads without help, giving an option only when a message asks for it."""
    options = {}
    while True:
        try:
            return read(kind, folder, content, **options)
        except InputError as error:
            asked = [key for key in truth if f"{key} = " in str(error) and key not in options and truth[key]]
            if not asked:
                raise
            options[asked[0]] = truth[asked[0]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("round_trips")


@settings(max_examples=25)
@given(data=st.data())
def test_sales(folder, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    period, count = pick(*FREQUENCIES), data.draw(st.integers(3, 14))
    start = data.draw(st.dates(datetime(1990, 1, 1).date(), datetime(2030, 1, 1).date()))
    starts = pd.date_range(start, periods=count, freq=FREQUENCIES[period])
    write_date, order = pick(*DAY_FORMS, *(QUARTER_FORMS if period == "quarter" else []))
    places, grouping, decimal, sign = (
        pick(0, 1, 2, 3),
        pick("", ","),
        pick(".", ","),
        pick("{}", "${}", "{} €"),
    )
    layout = pick("total", "long", "wide", "across")
    names = ["Mk 1"] if layout == "total" else ["Mk 1", "Mk 2"]
    amounts = st.lists(st.integers(0, 10 ** pick(3, 5, 8)), min_size=count, max_size=count)
    units = {name: [amount / 10**places for amount in data.draw(amounts)] for name in names}

    def write(amount):
        text = f"{amount:{grouping}.{places}f}"
        return sign.format(text if decimal == "." else text.translate({44: ".", 46: ","}))

    body = [[write_date(at), *(write(units[name][row]) for name in names)] for row, at in enumerate(starts)]
    body = body[:: pick(1, -1)]
    heading = pick("period", "Date", "TIME")
    if layout == "long":
        table = [
            [heading, "Model", "Sales"],
            *([row[0], *pair] for row in body for pair in zip(names, row[1:], strict=True)),
        ]
    else:
        table = [[heading, *(["Units sold"] if layout == "total" else names)], *body]
    table = list(zip(*table, strict=True)) if layout == "across" else table
    if pick(True, False):
        table.append(["Total", *[""] * (len(table[0]) - 2), "1"])
    content = data.draw(delimited(",;\t|" if decimal == "." else ";"))(table)

    reading = read_or_settle("sales", folder, content, date_order=order, decimal=decimal)
    if any("--decimal" in warning for warning in reading.warnings):
        reading = read("sales", folder, content, date_order=order, decimal=decimal)
    expected = [
        (f"{at:%Y-%m-%d}", *([name] if len(names) > 1 else []), units[name][row])
        for row, at in enumerate(starts)
        for name in names
    ]
    assert (rows(reading), reading.period) == (expected, period)


LETTERS = st.sampled_from([*"ab ,;|\t\"'\n\\=#é画😀0", "NA", "Total", "text", "2017-09-22"])
TEXTS = st.lists(LETTERS, max_size=12).map(lambda letters: "".join(letters).strip())
TIMES = st.datetimes(datetime(1995, 1, 1), datetime(2040, 1, 1)).map(lambda time: time.replace(microsecond=0))
COMMENTS = st.lists(st.tuples(TIMES, TEXTS), min_size=1, max_size=8)


def as_expected(comments):
    return [
        (str(time).removesuffix(" 00:00:00"), unicodedata.normalize("NFC", text)) for time, text in comments
    ]


@settings(max_examples=25)
@given(COMMENTS, st.sampled_from(TIME_FORMS), delimited(), st.sampled_from([1, 1, 1, 120]))
def test_comments_as_text(folder, comments, form, save, copies):
    comments = comments * copies  # enough rows reach the quick parser
    table = [["Date", "Author", "Review"], *([form[0](time), "ann", text] for time, text in comments)]
    assert rows(read_or_settle("comments", folder, save(table), date_order=form[1])) == as_expected(comments)


SAVERS = [
    lambda frame: frame.to_parquet(),
    lambda frame: gzip.compress(frame.set_index("date").to_parquet()),
    lambda frame: to_excel({"Sheet": frame}),
    lambda frame: frame.to_json(orient="records", lines=True, date_format="iso"),
    *(
        lambda frame, orient=orient: frame.to_json(orient=orient, date_format="iso", indent=1)
        for orient in ("records", "columns", "index", "split", "table")
    ),
]


@settings(max_examples=20)
@given(COMMENTS, st.sampled_from(SAVERS))
def test_comments_in_typed_formats(folder, comments, save):
    frame = pd.DataFrame(comments, columns=["date", "body"])
    assert rows(read("comments", folder, save(frame))) == as_expected(comments)


@settings(max_examples=12)
@given(st.lists(st.integers(0, 10**6), min_size=2, max_size=8), st.sampled_from(SAVERS))
def test_stored_numbers_are_never_in_doubt(folder, amounts, save):
    days = pd.date_range("2020-01-01", periods=len(amounts))
    frame = pd.DataFrame({"date": days, "units": [amount / 1000 for amount in amounts]})
    assert read("sales", folder, save(frame), decimal=",").table["units"].tolist() == frame["units"].tolist()


PIECES = st.sampled_from([*',,;\n\n\n"{}[]:-', "period", "units", "text", "date", "received", "2017",
                          "2017Q1", "2018-01-01", "1", "2.5", "Total", " ", "a"])  # fmt: skip


@settings(max_examples=30)
@given(st.lists(PIECES, max_size=25).map("".join), st.sampled_from(["sales", "curve", "comments", "survey"]))
def test_any_text_gives_rows_or_a_message(folder, content, kind):
    try:
        assert len(read(kind, folder, content).table)
    except InputError as error:
        assert "data.csv" in str(error)
