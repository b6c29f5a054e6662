import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from storage.store import corpus, schema
from storage.store.comments import merge_comments, replace_comments
from storage.store.frames import read_frame
from storage.store.sources import Listing, active_sources, register_sources


def table(*texts, ids=None):
    return pd.DataFrame({"id": ids, "posted_at": pd.Timestamp("2024-03-01 12:00"), "text": list(texts)})


def stored(database):
    with database.reading() as connection:
        return read_frame(connection, schema.comments.select().order_by(schema.comments.c.id))


def derive(database):
    """Gives each pending comment its text as its tokens, and returns how many there were."""
    count = corpus.count_pending(database, "comment_tokens", "recipe")
    for batch in corpus.pending(database, "comment_tokens", 2):
        corpus.save_derived(database, "comment_tokens", batch.set_axis(["comment_id", "tokens"], axis=1))
    for batch in corpus.pending(database, "comment_mentions", 2):
        corpus.save_derived(database, "comment_mentions", pd.DataFrame({"comment_id": batch["id"]}))
    return count


@pytest.fixture
def source(database):
    return register_sources(database, [Listing("file:a", "a", None)])[0].id


def test_loading_twice_adds_nothing(database, source):
    assert replace_comments(database, source, [table("one", "two")]) == (2, 0)
    assert replace_comments(database, source, [table("two"), table("one")]) == (0, 0)


def test_an_edit_replaces_only_that_comment_and_its_tokens(database, source):
    replace_comments(database, source, [table("one", "two", "three")])
    assert derive(database) == 3
    assert replace_comments(database, source, [table("one", "2")]) == (1, 2)
    assert derive(database) == 1
    assert sorted(corpus.read_corpus(database)["tokens"]) == ["2", "one"]


def test_equal_comments_count_twice_unless_their_id_is_equal_too(database, source):
    assert replace_comments(database, source, [table("+1"), table("+1")]) == (2, 0)
    replace_comments(database, source, [table("+1", "+1", "+1", ids=["a", "a", "b"])])
    assert stored(database)["external_id"].tolist() == ["a", "b"]


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.lists(st.sampled_from(["a", "b", "", "'; DROP TABLE comments", "日本語 🙂"]), max_size=4),
        max_size=3,
    )
)
def test_the_store_holds_the_last_version_of_a_file_whatever_came_before(database, source, chunks):
    replace_comments(database, source, [table(*texts) for texts in chunks])
    assert sorted(stored(database)["text"]) == sorted(text for texts in chunks for text in texts)


def test_a_nul_character_does_not_stop_the_load(database, source):
    replace_comments(database, source, [table("a\x00b")])
    assert stored(database)["text"].tolist() == ["a b"]


def test_a_forums_edits_and_deletions_are_followed(database, source):
    assert merge_comments(database, source, table("one", "two", ids=["1", "2"]), [], {"page": 1}) == 2
    assert merge_comments(database, source, table("one", "2", ids=["1", "2"]), [], {"page": 1}) == 1
    merge_comments(database, source, table("three", ids=["3"]), ["1"], {"page": 2})
    assert stored(database)["text"].tolist() == ["2", "three"]
    assert active_sources(database)[0].state == {"page": 2}


def test_an_unlisted_file_is_deleted_and_an_unlisted_forum_set_aside(database):
    file, forum = Listing("file:a", "a", None), Listing("forum", "forum", None)
    first, second = register_sources(database, [file, forum])
    replace_comments(database, first.id, [table("from the file")])
    merge_comments(database, second.id, table("from the forum", ids=["1"]), [], {})
    register_sources(database, [])
    assert corpus.daily_counts(database).empty
    register_sources(database, [file, forum])
    derive(database)
    assert corpus.read_corpus(database)["tokens"].tolist() == ["from the forum"]


def test_a_comment_in_two_sources_is_read_once(database):
    for listed in register_sources(database, [Listing("file:a", "a", None), Listing("file:b", "b", None)]):
        replace_comments(database, listed.id, [table("shared", listed.label)])
    derive(database)
    assert sorted(corpus.read_corpus(database)["tokens"]) == ["a", "b", "shared"]


def test_another_recipe_makes_every_comment_pending(database, source):
    replace_comments(database, source, [table("one", "two")])
    derive(database)
    assert corpus.count_pending(database, "comment_tokens", "recipe") == 0
    assert corpus.count_pending(database, "comment_tokens", "another") == 2
