"""Saved pages and Reddit dumps."""

import bz2
import gzip
import html
import json
import lzma
import os
import quopri
from dataclasses import replace

import pandas as pd
import pytest
import zstandard

from storage.errors import InputError
from storage.forums import dumps
from storage.forums.errors import LayoutError
from tests.storage.forums.servers import (
    START,
    Comment,
    discourse_post,
    gsmarena_page,
    phpbb_page,
    reddit_record,
    simulated_comments,
    xenforo_page,
)
from tests.storage.forums.store import Store, texts_of

COMMENTS = simulated_comments(30)
ONE = COMMENTS[:1]


@pytest.fixture
def read(tmp_path):
    def collect_file(forum, content, name="saved", **settings):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(path, (START, START))
        return Store(forum=forum, file=str(path), **settings).run()

    return collect_file


def lines(comments, **fields):
    records = (reddit_record(comment, **fields) for comment in comments)
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records).encode()


def wide_window(content):
    parameters = zstandard.ZstdCompressionParameters(window_log=31, compression_level=1)
    compressor = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    return compressor.compress(content) + compressor.flush()


def test_a_folder_of_overlapping_pages(tmp_path):
    (tmp_path / "one.html").write_text(xenforo_page(COMMENTS[:20]))
    (tmp_path / "one_files").mkdir()
    (tmp_path / "one_files" / "advert.html").write_text("<p>Buy</p>")
    (tmp_path / "notes.txt").write_text("to do")
    store = Store(forum="xenforo", folder=str(tmp_path)).run()
    assert (store.yielded, store.spans) == (20, None)
    (tmp_path / "TWO.HTM").write_text(xenforo_page(COMMENTS[15:]))
    assert (store.run().texts, store.yielded) == (texts_of(COMMENTS), 30)
    (tmp_path / "login.html").write_text("<p>Please log in</p>")
    with pytest.raises(LayoutError, match="login.html"):
        store.run()


def test_missing_and_empty_places(tmp_path):
    for place, message in [(tmp_path / "absent", "no such folder"), (tmp_path, "holds no phpBB files")]:
        with pytest.raises(InputError, match=message):
            Store(forum="phpbb", folder=str(place)).run()


@pytest.mark.parametrize(
    "encoding, declared, text",
    [
        ("cp1252", "iso-8859-1", "café – 5 €"),
        ("utf-8", "iso-8859-1", "café 🔥"),
        ("utf-8-sig", "utf-8", "café"),
        ("utf-16", "utf-8", "café"),
        ("shift_jis", "Shift_JIS", "電池が良い"),
        ("cp1252", "nonsense", "café"),
    ],
)
def test_encodings(read, encoding, declared, text):
    page = f'<meta charset="{declared}">' + gsmarena_page([Comment(1, START, text)])
    assert read("gsmarena", page.encode(encoding)).texts == {"1": text}


def test_relative_dates_count_back_from_when_the_page_was_saved(read):
    page = gsmarena_page(ONE, date="3 hours ago")
    archive = (
        "Date: Tue, 2 Jul 2024 12:00:00 +0000\nContent-Type: multipart/related; boundary=B\n\n--B\n"
        "Content-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n"
        f"{quopri.encodestring(page.encode()).decode()}\n--B--\n"
    )
    for name, content, expected in [
        ("a.html", page, "2023-12-31 21:00"),
        ("a.html", f"<!-- saved date: Tue Jul 02 2024 14:00:00 GMT+0200 -->{page}", "2024-07-02 09:00"),
        ("a.mhtml", archive, "2024-07-02 09:00"),
    ]:
        store = read("gsmarena", content, name)
        assert store.rows["1000"].posted_at == pd.Timestamp(expected)
        assert "counted back" in store.warnings[0]


def test_a_full_comment_outranks_its_teaser(tmp_path):
    teaser = gsmarena_page([replace(ONE[0], text="iPhone rem...")]).replace(' id="1000"', "")
    for name in ("a.html", "z.html"):
        (tmp_path / name).write_text(
            teaser.replace("</p>", '</p><a href="post.php3?idOpinion=1000">Reply</a>')
        )
    (tmp_path / "m.html").write_text(gsmarena_page(ONE))
    store = Store(forum="gsmarena", folder=str(tmp_path)).run()
    assert (store.texts, store.yielded) == (texts_of(ONE), 1)


@pytest.mark.parametrize(
    "shown, footer, language, expected",
    [
        (
            "Sun Dec 17, 2023 11:23 am",
            'All times are <span title="UTC+2">UTC+02:00</span>',
            "en",
            "12-17 09:23",
        ),
        ("Sun Dec 17, 2023 11:23 pm", "All times are UTC - 5 hours [ DST ]", "en", "12-18 03:23"),
        (
            "17 Jul 2023, 11:23",
            'All times are <abbr title="Europe/Berlin">UTC+01:00</abbr>',
            "en",
            "07-17 09:23",
        ),
        ("17 Jul 2023, 11:23", '<abbr title="America/New York">UTC-05:00</abbr>', "en", "07-17 15:23"),
        ("17 Jul 2023, 11:23", "All times are Europe/London", "en", "07-17 10:23"),
        ("December 17th, 2023, 11:23 am", "All times are UTC", "en", "12-17 11:23"),
        ("So 17. Dez 2023, 11:23", "Alle Zeiten sind UTC+01:00", "de", "12-17 10:23"),
        ("mar. déc. 19, 2023 11:23 am", "Heures au format UTC+01:00", "fr", "12-19 10:23"),
        ("03.04.2023 11:23", "UTC", "en", "04-03 11:23"),
        ("04/13/2023 11:23", "UTC", "en", "04-13 11:23"),
        ("2023-04-03 11:23", "UTC", "de", "04-03 11:23"),
        ("Yesterday, 11:23 am", "All times are UTC-05:00", "en", "12-30 16:23"),
        ("5 minutes ago", "All times are UTC-05:00", "en", "12-31 23:55"),
    ],
)
def test_phpbb_dates(read, shown, footer, language, expected):
    store = read("phpbb", phpbb_page(ONE, dates=[shown], footer=footer, language=language))
    assert store.rows["1000"].posted_at == pd.Timestamp(f"2023-{expected}")
    assert store.rows["1000"].author


def test_phpbb_asks_about_what_it_cannot_know(read):
    page = phpbb_page([Comment(1, 0, "see you at 9 UTC+9")], dates=["03/04/2023 12:00"], footer="")
    with pytest.raises(InputError, match="date_order"):
        read("phpbb", page)
    assert "`timezone`" in read("phpbb", page, date_order="day-first").warnings[0]
    store = read("phpbb", page, date_order="month-first", timezone="Asia/Tokyo")
    assert (store.rows["1"].posted_at, store.warnings) == (pd.Timestamp("2023-03-04 03:00"), [])


def test_posts_without_a_date_are_counted(read):
    store = read("phpbb", phpbb_page(COMMENTS[:2], dates=["Sun Dec 17, 2023 11:23 am", "some time"]))
    assert list(store.rows) == ["1000"]
    assert "skipped 1 of 2" in store.warnings[0]


def test_discourse_notices_and_deleted_posts_are_left_out(read):
    changes = [
        {"cooked": '<aside class="onebox">Preview</aside><p><a class="mention">@ann</a> one</p><p>two</p>'},
        {"post_type": 3},
        {"hidden": True},
        {"cooked_hidden": True},
        {"user_deleted": True, "cooked": "(Beitrag gelöscht)"},
        {"cooked": "<p>(post deleted by author)</p>"},
        {"username": "system"},
    ]
    posts = [discourse_post(comment, **change) for comment, change in zip(COMMENTS, changes, strict=False)]
    assert read("discourse", json.dumps({"post_stream": {"posts": posts}})).texts == {"1000": "one two"}


def test_a_discourse_page_saved_from_a_browser(read):
    topic = json.dumps({"post_stream": {"posts": [discourse_post(comment) for comment in COMMENTS]}})
    preloaded = html.escape(json.dumps({"topic_7": topic}))
    assert read("discourse", f'<div id="data-preloaded" data-preloaded="{preloaded}">').texts == texts_of(
        COMMENTS
    )


def test_a_saved_hacker_news_tree(read):
    reply = {"type": "comment", "id": 3, "created_at": "2024-01-01T00:00:00Z", "text": "<i>&gt; a</i><p>b"}
    gone = {"type": "comment", "id": 2, "created_at_i": START, "text": None, "children": [reply]}
    assert read("hackernews", json.dumps({"type": "story", "id": 1, "children": [gone]})).texts == {"3": "b"}


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        bz2.compress,
        lzma.compress,
        wide_window,
        lambda content: zstandard.compress(content[:999]) + zstandard.compress(content[999:]),
        lambda content: content.decode().replace("}\n", "}\r\n\r\n").encode("utf-16"),
        lambda content: json.dumps({"data": [json.loads(line) for line in content.splitlines()]}, indent=1),
        lambda content: b"[" + b",".join(content.splitlines()) + b"]",
    ],
)
def test_forms_of_a_dump(read, pack):
    store = read("reddit", pack(lines([*COMMENTS, Comment(1, START, "one\u2028line\x00")])))
    assert (store.texts, store.warnings) == (texts_of(COMMENTS) | {"1": "one line"}, [])


def test_what_a_dump_keeps(read):
    changes = [
        {"author": "[deleted]", "body": "> quoted\n>!spoiler!< a?b&copy=1", "created_utc": str(START)},
        {"body": "[deleted]"},
        {"body": "[removed]"},
        {"_meta": {"was_deleted_later": True}},
        {"author": "AutoModerator"},
        {"subreddit": "pineapple"},
    ]
    content = b"".join(lines([comment], **change) for comment, change in zip(COMMENTS, changes, strict=False))
    submission = {
        "id": "1000",
        "created_utc": START,
        "title": "News",
        "selftext": "here",
        "subreddit": "Apple",
    }
    store = read("reddit", content + json.dumps(submission).encode(), subreddit="r/apple")
    assert store.texts == {"1000": ">!spoiler!< a?b&copy=1", "t3_1000": "News here"}


def test_damaged_dumps(read):
    store = read("reddit", lines(COMMENTS[:5]) + b"oops\n" + lines(COMMENTS[5:])[:-20])
    assert len(store.rows) == 29
    assert "line 6" in store.warnings[0]
    assert "incomplete" in store.warnings[1]
    with pytest.raises(InputError, match="cannot be read"):
        read("reddit", gzip.compress(lines(COMMENTS))[:-30])
    for content in ("", "date,text\n2024-01-01,hello\n", "[1, 2]"):
        with pytest.raises(LayoutError):
            read("reddit", content)


def test_a_folder_of_dumps_is_read_in_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(dumps, "POSTS_PER_STEP", 10)
    days = simulated_comments(121, every=86_400)
    for month in ("01", "02", "04"):
        (tmp_path / f"RC_2024-{month}.ndjson").write_bytes(lines(c for c in days if c.when("%m") == month))
    store = Store(forum="reddit", folder=str(tmp_path)).run(batches=2)
    assert (store.yielded, store.run().yielded, len(store.rows), store.spans) == (20, 90, 90, None)
