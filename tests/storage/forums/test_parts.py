import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from storage.forums import gsmarena, phpbb, xenforo
from storage.forums.dates import displayed_time, machine_time
from storage.forums.matching import Query
from storage.forums.posts import Document
from storage.forums.settings import ForumSource
from storage.forums.spans import gaps
from tests.storage.forums.servers import START, Comment, gsmarena_page, phpbb_page, xenforo_page


@given(st.text(st.characters(exclude_categories=["Cs", "Cc"])) | st.text("<>&;#/ap \"'"))
def test_any_text_survives_a_page(text):
    for board, page in [(gsmarena, gsmarena_page), (phpbb, phpbb_page), (xenforo, xenforo_page)]:
        document = Document(page([Comment(1, START, text)]).encode(), "page", START)
        (post,) = board.parse(document, ForumSource(forum="phpbb", file="page")).posts
        assert post.text == " ".join(text.split())


@given(st.lists(st.lists(st.integers(0, 30), min_size=2, max_size=2)), st.integers(0, 30), st.integers(0, 30))
def test_gaps_agree_with_counting_seconds(spans, first, last):
    covered = {second for start, end in spans for second in range(start, end + 1)}
    missing = [second for start, end in gaps(spans, first, last) for second in range(start, end + 1)]
    assert missing == [second for second in range(first, last + 1) if second not in covered]


@pytest.mark.parametrize(
    "query, hits, misses",
    [
        ("iPhone", ["IPHONES", "iPhone's", "iphone15", "新しいiPhoneを"], ["iPhome", "iPhoney", "miphone"]),
        ('"iPhone 5"', ["iPhone5", "an iphone-5."], ["iPhone 5s", "iPhone 15", "5 iPhones"]),
        ("pixel camera -case", ["camera of a Pixel"], ["Pixel", "Pixel camera case"]),
        ('pixel -case OR "a OR b"', ["Pixel", "a or b case"], ["Pixel case", "a", "or"]),
        ("C++", ["in c++ code"], ["in c code"]),
        ("電池", ["この電池は"], ["電話"]),
    ],
)
def test_queries(query, hits, misses):
    assert [text for text in hits + misses if Query(query).matches(text)] == hits


def test_relative_and_impossible_dates():
    for text, age in [("1 second ago", 1), ("an hour ago", 3600), ("59 minutes ago", 3540), ("just now", 0)]:
        assert displayed_time(text, START) == START - age
    for value in (None, True, "", "12:47 AM", "nan", -1, 1e300, 10**400, []):
        assert machine_time(value) is None


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"forum": "reddit"}, "needs a subreddit"),
        ({"forum": "xenforo"}, "needs a url"),
        ({"forum": "phpbb", "url": "file:///pages"}, "http"),
        ({"forum": "phpbb", "url": "forum.example", "folder": "pages"}, "only one"),
        ({"forum": "phpbb", "file": "a", "timezone": "Mars/Base"}, "time zone"),
        ({"forum": "phpbb", "file": "a", "since": 2024}, "date such as"),
        ({"forum": "phpbb", "file": "a", "since": "2024-02-01", "until": "2024-01-01"}, "after until"),
        ({"forum": "reddit", "subreddit": "apple iphone"}, "a subreddit or several"),
        ({"forum": "reddit", "subreddit": []}, "a subreddit or several"),
        ({"forum": "phpbb", "file": "a", "submissions": False}, "go with"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValidationError, match=message):
        ForumSource(**settings)


def test_identity_follows_what_is_collected():
    plain = ForumSource(forum="hackernews", query="iPhone").identity()
    assert ForumSource(forum="Hacker News", query="iPhone", delay=9, generation="5").identity() == plain
    assert ForumSource(forum="hackernews", query="iPhone", since="2020-01-01").identity() != plain


def test_settings_load_nothing_heavy():
    code = "import sys, storage.forums.settings; sys.exit(bool({'pandas', 'httpx'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
