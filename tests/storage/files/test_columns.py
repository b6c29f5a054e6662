"""Columns are judged by their values as well as their headings, and advice works when it is followed."""

import json
import re
import shlex

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from storage.errors import InputError
from storage.files.markup import as_written, plain_text
from storage.files.toml import parse_toml
from tests.storage.files.samples import read, rows


def months(headings, *cells):
    return f"Month,{headings}\n" + "".join(f"2024-0{at},{row}\n" for at, row in enumerate(cells, 1))


def followed(message):
    """The columns that a message's last advice chooses."""
    return dict([shlex.split(re.findall(r"--column (.*?) \(in the", message)[-1])[0].split("=", 1)])


@pytest.mark.parametrize(
    "content",
    [
        months("Sales,Pieces", "€39.90,4", "€69.30,7", "€19.80,2"),
        months("Umsatz,Menge", "39.9,4", "69.3,7", "19.8,2"),
        months("Sprzedaż,Sztuki", "40 zł,4", "99 zł,7", "15 zł,2"),
        months("Sales,Quantity", "400,4", "700,7", "200,2"),
        months("Units returned,Units sold,Stock units", "1,4,90", "0,7,83", "0,2,81"),
        months("Product ID,Temperature,Weekly sales", "7,-2,4", "7,5,7", "7,9,2"),
    ],
)
def test_counts_come_before_money_and_other_figures(tmp_path, content):
    assert [units for _, units in rows(read("sales", tmp_path, content))] == [4, 7, 2]


@pytest.mark.parametrize(
    "content",
    [
        months("Sales,Widgets", "$39.90,4", "$69.30,7", "$19.80,2"),
        months("매출액,판매량", "39600,4", "69300,7", "19800,2"),
        months("Quantity,Sales", "50,4", "11,7", "90,2"),
    ],
)
def test_where_two_are_plausible_a_warning_gives_the_other(tmp_path, content):
    (warning,) = read("sales", tmp_path, content).warnings
    assert all(heading in warning for heading in content.splitlines()[0].split(",")[1:])
    reading = read("sales", tmp_path, content, columns=followed(warning))
    assert ([units for _, units in rows(reading)], reading.warnings) == ([4, 7, 2], [])


def test_only_a_column_that_tells_rows_apart_is_offered_as_the_generation(tmp_path):
    content = "Month,Link,Cost,Flavour,Units\n" + "".join(
        f"2024-0{m},https://example.com/{n}{m},{n + m},{name},5\n"
        for m in (1, 2)
        for n, name in enumerate(["Mint", "Lime"])
    )
    with pytest.raises(InputError, match="--sum") as refusal:
        read("sales", tmp_path, content)
    reading = read("sales", tmp_path, content, columns=followed(str(refusal.value)))
    assert set(reading.table["generation"]) == {"Mint", "Lime"}


@pytest.mark.parametrize("headings", ["Product,Product name", "SKU,Description"])
def test_a_products_name_comes_before_its_code(tmp_path, headings):
    content = f"Month,{headings},Units\n2024-01,AB-1001,Mint,5\n2024-01,AB-1002,Lime,6\n"
    assert set(read("sales", tmp_path, content).table["generation"]) == {"Mint", "Lime"}


@pytest.mark.parametrize(
    ("own", "other", "repeats"),
    [
        ("comment_text", "text", True),
        ("comment_message", "post_message", False),
        ("review", "seller_reply_text", False),
        ("Bewertung", "Produkt", True),
        ("review", "app_title", True),
    ],
)
def test_the_comment_comes_before_what_stands_beside_it(tmp_path, own, other, repeats):
    texts = [f"my own words, number {at}" for at in range(6)]
    beside = [f"the very same thing {0 if repeats else at}" for at in range(6)]
    content = pd.DataFrame({other: beside, own: texts}).to_csv(index=False)
    assert read("comments", tmp_path, content).table["text"].tolist() == texts


def test_a_repeated_title_is_left_out_unless_it_is_asked_for(tmp_path):
    content = "title,review\n" + "Some Game,fun\nSome Game,dull\n" * 2
    (note,) = [note for note in read("comments", tmp_path, content).notes if "left out" in note]
    assert (
        read("comments", tmp_path, content, columns=followed(note)).table["text"].iloc[0] == "Some Game\nfun"
    )


@pytest.mark.parametrize(
    "content",
    [
        "- id: 1\n  text: the battery is bad\n- id: 2\n  text: the price is fine\n",
        "<reviews>\n<review>the battery is bad</review>\n<review>the price is fine</review>\n</reviews>\n",
        'export(data);\nmore = [\n  {\n    "text": "the battery is bad"\n  }\n]\n',
        'id,text\n1,"{""a"": ""the battery is bad""}"\n2,"{""a"": ""fine""}"\n',
    ],
)
def test_structured_text_is_never_prose(tmp_path, content):
    with pytest.raises(InputError, match="holds JSON, XML, code"):
        read("comments", tmp_path, content)


def test_comments_that_open_with_a_label_are_prose(tmp_path):
    assert len(read("comments", tmp_path, "text\npros: the battery\ncons: the price\n").table) == 2


def test_pages_of_an_api_are_joined_and_nested_replies_are_warned_of(tmp_path):
    item = {
        "snippet": {"textOriginal": "the battery is bad"},
        "replies": {"comments": [{"id": 1}, {"id": 2}]},
    }
    reading = read("comments", tmp_path, "show(" + json.dumps([{"kind": "page", "items": [item]}] * 2) + ");")
    assert len(reading.table) == 2 and 'the 4 records nested in "replies.comments"' in reading.warnings[0]
    lines = read("comments", tmp_path, f"{json.dumps(item)}\n" * 3)
    assert len(lines.table) == 3 and 'the 6 records nested in "replies.comments"' in lines.warnings[0]


@pytest.mark.parametrize(
    ("written", "text"),
    [
        ("don&#39;t &amp;lt; &quot;it&quot;", 'don\'t &lt; "it"'),
        ('<p>one</p><p>t<b>w</b>o<br/><a href="x>y">three</a></p>', "one\ntwo\nthree"),
        ("&lt;b&gt;bold&lt;/b&gt;", "<b>bold</b>"),
        *[
            (text, text)
            for text in (
                "I <3 it, a<b and c>d",
                "AT&T ?a=1&copy=2 &nothing;",
                "sure <sarcasm>",
                "<b><script>x</script>",
            )
        ],
    ],
)
def test_html_is_decoded_once(tmp_path, written, text):
    content = pd.DataFrame({"id": [1], "text": [written]}).to_csv(index=False)
    assert read("comments", tmp_path, content).table["text"].tolist() == [text]


@given(st.lists(st.sampled_from(["<b>", "</p>", "&lt;", "&amp;", "&", "a", ";", "<", "b c"])).map("".join))
def test_text_that_was_read_is_saved_so_that_it_reads_the_same(text):
    assert plain_text(as_written(text)) == text


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 5000, "a = " + "{b=" * 40 + "1" + "}" * 40, "a" + ".a" * 99_999 + " = 1"]
)
def test_deep_toml_is_refused_with_the_limit(text):
    with pytest.raises(InputError, match="x.toml nests .* the limit is 32"):
        parse_toml(text.encode(), "x.toml", str)
