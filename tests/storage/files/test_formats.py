import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import zstandard

from storage.errors import InputError
from storage.files import limits, read_comments
from storage.files.export import to_csv, to_excel
from tests.storage.files.samples import read, rows

PLAIN = b"date,text\n2017-09-22,hello\n"


def zipped(*contents):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return stream.getvalue()


def two_frames(content):
    return zstandard.compress(content[:9]) + zstandard.compress(content[9:])


PACKERS = [gzip.compress, zstandard.compress, two_frames, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files_are_read_and_cut_ones_refused(tmp_path, pack):
    assert rows(read("comments", tmp_path, pack(PLAIN))) == [("2017-09-22", "hello")]
    with pytest.raises(InputError, match="cut short"):
        read("comments", tmp_path, pack(PLAIN)[:-6])


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        *[(name, "größer 画面") for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")],
        ("cp1252", "It’s a café – größer, €5"),
        ("cp932", "画面がきれいです①"),
        ("euc_jp", "画面がきれいです"),
        ("cp1251", "Очень хороший телефон, но батарея быстро садится и экран слишком тёмный. " * 5 + "Всё"),
    ],
)
def test_encodings(tmp_path, encoding, text):
    reading = read("comments", tmp_path, f'date,text\r\n2017-09-22,"{text}"\r\n'.encode(encoding))
    assert rows(reading) == [("2017-09-22", text)]
    assert bool(reading.warnings) != encoding.startswith("utf")


def test_a_doubtful_code_page_needs_its_option(tmp_path):
    content = "text\nok\nхорошо\n".encode("cp1251")
    with pytest.raises(InputError, match="line 3: .*--encoding"):
        read("comments", tmp_path, content)
    assert rows(read("comments", tmp_path, content, encoding="cp1251"))[1] == ("хорошо",)


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    reading = read("comments", tmp_path, "text\ngrößer\n".encode() + b"caf\xe9\n")
    assert rows(reading) == [("größer",), ("café",)] and "line 3" in reading.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b" \n\n", "is empty"),
        (b"[]", "no rows"),
        (b"%PDF-1.7 ...", "not a table"),
        (bytes(range(256)), "not a table"),
        (b"<!DOCTYPE html><p>Sign in", "web page"),
        (b'[{"text": "a"},\n{"text": }]', "line 2"),
        (b"[" * 5000, "no table|not valid JSON"),  # by the recursion limit, which PyTensor raises
        (b"PAR1 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged"),
        (zipped(PLAIN, PLAIN), "archive of 2 files"),
    ],
    ids=range(11),
)
def test_what_is_no_table(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read("comments", tmp_path, content)


def test_parquet_with_damaged_text(tmp_path):
    content = pd.DataFrame({"text": ["hello"]}).to_parquet(compression=None)
    for word in (b"hello", b"pandas_version"):
        with pytest.raises(InputError, match="damaged"):
            read("comments", tmp_path, content.replace(word, b"\xff" + word[1:]))


def test_missing_files_and_folders(tmp_path):
    for path, message in ((tmp_path / "none.csv", "no such file"), (tmp_path, "is a folder")):
        with pytest.raises(InputError, match=message):
            read_comments(path)


def test_sheets(tmp_path):
    sales, notes = (
        pd.DataFrame({"year": [2017, 2018], "units": [1.234, 2.345]}),
        pd.DataFrame({"Notes": ["a", "b"]}),
    )
    assert rows(read("sales", tmp_path, to_excel({"About": notes, "Data": sales})))[0] == (
        "2017-01-01",
        1.234,
    )
    twins = to_excel({"EU": sales, "US": sales.assign(units=7)})
    with pytest.raises(InputError, match="--sheet EU .*sheet ="):
        read("sales", tmp_path, twins)
    assert [rows(read("sales", tmp_path, twins, sheet=sheet))[0][1] for sheet in ("us", "2", 1)] == [
        7,
        7,
        1.234,
    ]


def test_a_sheet_with_a_far_stray_cell_is_refused(tmp_path):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "text"
    book.save(stream)
    with pytest.raises(InputError, match="XFD1048576"):
        read("comments", tmp_path, stream.getvalue())


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.STREAMED_BYTES + 1)
    with pytest.raises(InputError, match="limit for such a file is 16 GB"):
        read_comments(tmp_path / "huge.csv")


@pytest.mark.parametrize("pack", [gzip.compress, zstandard.compress, zipped])
@pytest.mark.parametrize(
    ("limit", "message"), [("STREAMED_BYTES", "once decompressed"), ("PACKING_RATIO_FROM", "500 times")]
)
def test_limits_on_unpacking(tmp_path, monkeypatch, pack, limit, message):
    monkeypatch.setattr(limits, limit, 100_000)
    with pytest.raises(InputError, match=message):
        read("comments", tmp_path, pack(PLAIN + b"\n" * 3_000_000))


@pytest.mark.parametrize(
    "form", ["id,text\n1,ok\n2,{}\n", '{{"text": "a"}}\n{{"text": "b"}}\n{{"text": "{}"}}\n']
)
def test_the_limit_on_a_comment(tmp_path, form):
    longest = "x" * limits.COMMENT_CHARACTERS
    assert read("comments", tmp_path, form.format(longest)).table["text"].iloc[-1] == longest
    for text in (longest + "x", longest * 3):
        with pytest.raises(InputError, match="row 3: .*1,000,000"):
            read("comments", tmp_path, form.format(text))


def test_exports_keep_text_as_text(tmp_path):
    frame = pd.DataFrame({"text": ["=1+1", "@home", "-5", "<r>x</r>"], "n": [-1.0, 2.5, None, 0]})
    assert to_csv(frame) == b"text,n\n'=1+1,-1\n'@home,2.5\n-5,\n<r>x</r>,0\n"
    assert (
        read("comments", tmp_path, to_excel({"a/b": frame})).table["text"].tolist() == frame["text"].tolist()
    )


@pytest.mark.parametrize("suffix", ["xls", "xlsb", "ods"])
def test_the_other_workbooks(tmp_path, suffix):
    """Each has a sheet of notes first. The .ods is padded to a million rows, as LibreOffice pads it."""
    content = (Path(__file__).with_name("workbooks") / f"sales.{suffix}").read_bytes()
    expected = [("2024-01-01", "Café One", 950.5), ("2024-02-01", "Café One", 1200), ("2024-02-01", "Two", 7)]
    assert rows(read("sales", tmp_path, content)) == expected
    with pytest.raises(InputError, match="damaged"):
        read("sales", tmp_path, content[: len(content) // 2])
