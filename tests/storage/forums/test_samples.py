"""Real saved pages against their known answers.

They are public samples kept outside the repository, and these tests skip without them. None is a list of
threads, or has GSMArena's current desktop pager.
"""

import json
from dataclasses import replace

import pandas as pd
import pytest

from storage.forums import reddit
from storage.forums.collect import PARSERS
from storage.forums.posts import Page
from storage.forums.saved import read_document
from storage.forums.settings import ForumSource
from tests.storage.forums.store import Store


def seconds(text):
    return int(pd.Timestamp(text).timestamp())


@pytest.fixture
def samples(shared_data):
    folder = shared_data / "forums"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))["samples"]
    return [(folder / name, name.split("/")[0], answers) for name, answers in expected.items()]


def parsed(path, forum, answers):
    if forum == "reddit":
        lines = path.with_suffix(".ndjson").read_bytes().splitlines()
        return Page([reddit.post_of(json.loads(line)) for line in lines])
    document = replace(read_document(path), fetched_at=seconds(answers.get("fetched_at", "2026-09-01")))
    return PARSERS[forum](document, ForumSource(forum=forum, file=str(path)))


def test_parsers_give_the_known_answers(samples):
    assert len(samples) >= 13
    for path, forum, answers in samples:
        page = parsed(path, forum, answers)
        assert (len(page.posts), page.warnings) == (answers["count"], []), path
        for end, post in (("first", page.posts[0]), ("last", page.posts[-1])):
            date = answers[f"{end}_date"].replace("19 hours ago", "2016-07-19 19:10:53")
            assert (post.id, post.posted_at) == (answers[f"{end}_id"], seconds(date)), path
        assert all(post.author for post in page.posts if not post.removed), path
        assert page.next_link == answers.get("next"), path


def test_collecting_keeps_every_live_comment_without_its_quotes(samples):
    for path, forum, answers in samples:
        texts = Store(forum=forum, file=str(path)).run().texts
        assert texts[answers["first_id"]][:40] == answers["first_body_40"], path
        if quoting := answers.get("first_quoting"):
            assert texts[quoting["id"]][:40] == quoting["body_40"], path
        live = answers.get("regular_posts", answers["count"])
        live -= answers.get("deleted_bodies", 0) + answers.get("removed_bodies", 0)
        only_quotes = [
            post for post in parsed(path, forum, answers).posts if not post.text and not post.removed
        ]
        assert len(texts) == live - len(only_quotes), path
        assert len(only_quotes) <= 1, path
        for leftover in ("Click to expand", " wrote:", "&gt;", "&#", "Select all"):
            assert not any(leftover in text for text in texts.values()), (path, leftover)
